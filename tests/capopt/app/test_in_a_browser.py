"""`capopt app` in Chromium, with its figures checked against the API's. Run with `-m browser`."""

import io
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import openpyxl
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

import capopt
from capopt.cli import cli
from capopt.fitting import invented_log
from capopt.planning.comparing import trial
from capopt.problems.changes import scaled
from capopt.wording import answers, phrases, results

pytestmark = pytest.mark.browser

PATIENCE = 300_000  # milliseconds: enough to compile the simulator on a busy machine
STROKE = capopt.example("stroke")
# The user's own Streamlit settings, which the app must overrule.
CARELESS = "[browser]\ngatherUsageStats = true\n[server]\naddress = 'localhost'\nenableCORS = false"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / ".streamlit").mkdir()
    (home / ".streamlit" / "config.toml").write_text(CARELESS)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    process = subprocess.Popen(
        [sys.executable, "-m", "capopt", "app", "--port", str(port), "--no-browser"],
        cwd=home,
        env=os.environ | {"TMPDIR": str(home)},
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        address = re.search(r"http://\S+", process.stdout.readline())[0]
        yield SimpleNamespace(address=address, port=port, process=process, home=home)
        process.send_signal(signal.SIGINT)
        process.wait(10)
    finally:
        process.kill()
        process.stdout.close()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


class Tab:
    """A browser tab, used as a person would."""

    def __init__(self, context, address):
        from playwright.sync_api import expect

        self.expect, self.page = expect, context.new_page()
        self.page.goto(address)
        self.sees("Try an example")

    def settle(self):
        """Wait until the page has answered the last click."""
        self.page.wait_for_timeout(400)
        self.page.locator("[data-test-script-state=notRunning]").wait_for()

    def shown(self, text):
        return self.page.get_by_text(text).locator("visible=true")

    def sees(self, text):
        self.expect(self.shown(text).first).to_be_visible()

    def go(self, step):
        self.page.get_by_role("tab", name=step).click()
        self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def type(self, label, value):
        self.page.get_by_role("spinbutton", name=label).fill(str(value))
        self.page.keyboard.press("Enter")
        self.settle()

    def choose(self, label, option):
        entry = self.page.get_by_role("option", name=option, exact=True)
        for _ in range(5):  # a list closes again if the page is still moving
            self.page.get_by_role("combobox", name=label).click()
            self.page.wait_for_timeout(700)
            if entry.count():
                break
        entry.click()
        self.settle()

    def unfold(self, title):
        self.shown(title).first.click()
        self.settle()

    def upload(self, kind, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.locator(f".st-key-{kind} input[type=file]").set_input_files(file)

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).click()
        return download.value.path().read_bytes()

    def edit(self, table, row, column, text, then="Enter"):
        """Tables are drawn on a canvas, so a cell is reached by the keyboard."""
        grid = self.page.get_by_test_id("stDataFrame").nth(table)
        editor = self.page.locator("#portal textarea, #portal input").first
        for _ in range(5):  # the canvas misses a click that comes before it has seen the mouse
            grid.click(position={"x": 60, "y": 52 + 35 * row}, delay=100)
            self.page.wait_for_timeout(500)
            if grid.locator(f"#glide-cell-1-{row}[aria-selected=true]").count():
                break
        for key in ["ArrowRight"] * column + ["Enter"]:
            self.page.keyboard.press(key)
            self.page.wait_for_timeout(300)
        editor.fill(text)
        if then:
            self.page.keyboard.press(then)
            self.settle()

    def row(self, text):
        return self.page.get_by_role("row").filter(has_text=text).first


@pytest.fixture
def new_tab(browser, server):
    """Opens tabs of one browser window, and fails if any of them asks for anything elsewhere."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE)
    elsewhere = []

    def refuse(route):
        elsewhere.append(route.request.url)
        route.abort()

    context.route(lambda url: not url.startswith(server.address), refuse)
    yield lambda: Tab(context, server.address)
    context.close()
    assert elsewhere == []


def test_the_six_steps_give_the_figures_of_the_api(new_tab, tmp_path, monkeypatch):
    tab = new_tab()
    tab.press("Stroke")
    tab.sees(results.summary(capopt.evaluate(STROKE)))

    tab.go("Edit")
    tab.edit(0, 0, 1, "11")
    tab.edit(1, 0, 2, "110%")
    tab.sees("Routes, row 1 (Acute)")
    tab.go("Today")
    tab.sees("There are no figures until this is mended")
    assert not tab.shown("turns away").count()
    tab.press("Go to Edit")
    tab.edit(1, 0, 2, "20%", then=None)  # an edit left open must count too
    tab.go("Today")
    acute, rehab = STROKE.stations
    study = STROKE.replace(stations=[acute.replace(servers=11, routes={"Rehab": 0.2}), rehab])
    today = capopt.evaluate(study)
    tab.sees(results.summary(today))
    tab.expect(tab.row("Rehab")).to_contain_text(f"{today.stations.occupancy['Rehab']:.2f}")
    tab.expect(tab.page.get_by_role("img", name="who blocks whom")).to_be_visible()

    tab.go("Ask")
    tab.type("Budget", 26)
    tab.unfold("Ceilings and limits")
    tab.choose("Ceiling", "Most beds")
    tab.type("Set it to", 12)
    tab.press("Add")
    tab.unfold("Scenarios")
    tab.press("As today")
    tab.press("+20%")
    tab.press("Find the plan")
    study = study.replace(stations=[study.stations[0].replace(max_servers=12), rehab])
    futures = {"demand 1": study, "demand 1.2": scaled(study, "arrival_rate", 1.2)}
    solution = capopt.optimize(capopt.MinimizeRejection(study, 26, scenarios=futures))
    tab.sees(answers.headline(solution))

    tab.press("Set it beside what-ifs")
    tab.type("Acute", 9)
    tab.press("Keep this one")
    fewer = trial(study.with_servers({"Acute": 9}))
    tab.expect(tab.row("Acute -2")).to_contain_text(phrases.span(fewer.performance.rejection_ci))
    tab.expect(tab.row("Acute -2")).to_contain_text("Worse")
    tab.expect(tab.row("Plan:")).to_contain_text("Better")

    tab.go("Take away")
    (tmp_path / "study.xlsx").write_bytes(tab.download("Download the study"))
    assert capopt.load(tmp_path / "study.xlsx") == study
    sheets = pd.read_excel(io.BytesIO(tab.download("Download the results")), sheet_name=None)
    assert tuple(sheets["Plan, stations"].servers) == solution.servers
    assert sheets["What-ifs"].change.iloc[-1] == pytest.approx(fewer.against(trial(study)).value)
    tab.press("Make the report")
    assert phrases.percent(solution.value) in tab.download("Download the report").decode()
    monkeypatch.chdir(tmp_path)
    command = shlex.split(tab.page.locator("code").last.inner_text().splitlines()[1])
    printed = json.loads(CliRunner().invoke(cli, [*command[1:], "--json"]).stdout)
    assert (printed["value"], tuple(printed["servers"])) == (solution.value, solution.servers)

    tab.go("Ask")
    tab.type("Budget", 27)
    tab.sees("has changed since the last plan")
    tab.go("Take away")
    tab.sees("It needs a plan")
    assert not tab.shown("Download the report").count()


def test_a_log_is_fitted_and_checked_and_leaves_nothing_on_disk(new_tab, server):
    log = invented_log(STROKE, days=730)
    log = log.rename(columns={"Spell": "Nr", "Unit": "Wo", "Start": "Von", "End": "Bis"})
    content = log.assign(Notes="private " * 250).to_csv(index=False).encode()
    assert len(content) > 2_000_000  # past what the web server would hold in memory
    tab = new_tab()
    tab.upload("log", "stays.csv", content)
    tab.sees("no column has a usual name")
    columns = {"id": "Nr", "unit": "Wo", "start": "Von", "end": "Bis"}
    for label, name in zip(
        ["Admission", "Ward", "Start of", "End of"], columns.values(), strict=True
    ):
        tab.choose(re.compile(f"^{label}"), name)
    tab.type("Acute", 10)
    tab.type("Rehab", 12)
    fitted = capopt.fit(content, beds={"Acute": 10, "Rehab": 12}, **columns)
    tab.sees(fitted.check().summary)
    tab.expect(tab.page.get_by_role("img", name="The model beside the log")).to_be_visible()
    tab.press("Use this study")
    tab.sees(results.summary(capopt.evaluate(fitted)))
    files = [path for path in server.home.rglob("*") if path.is_file()]
    assert [path for path in files if b"private" in path.read_bytes()] == []


def test_long_work_can_be_cancelled(new_tab):
    tab = new_tab()
    tab.press("District")
    tab.expect(tab.page.get_by_role("img", name="The week")).to_be_visible()
    tab.go("Ask")
    tab.press("Find the plan")
    tab.expect(tab.page.get_by_role("progressbar")).to_be_visible()
    tab.press("Cancel")
    tab.sees("Cancelled.")


def test_names_stay_text_and_in_their_own_tab(new_tab):
    names = ["<b>A</b> ![x](/x.png)", "=1+1 **B** :red[c] $d$ www.ward.test"]
    stations = [capopt.Station(name, 3, mean_stay=1, arrival_rate=2) for name in names]
    study = capopt.Network(stations, name=names[0])
    tab, other = new_tab(), new_tab()
    tab.upload("study", "wards.json", json.dumps(study.to_dict()).encode())
    tab.press("Open this study")
    for step in ("Today", "What if"):
        tab.go(step)
        tab.sees("Today" if step == "What if" else "turns away")
        text = tab.page.get_by_role("tabpanel").inner_text().replace("\u2060", "")
        assert [name for name in names if name not in text] == []
        assert not tab.page.locator(
            "[role=tabpanel] :is(b, a[href], img[src$='x.png'], .katex)"
        ).count()
    tab.go("Take away")
    book = openpyxl.load_workbook(io.BytesIO(tab.download("Download the results")))
    cells = book["Today, stations"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    other.go("Today")
    other.sees("Open a study first")


@pytest.mark.parametrize(
    ("kind", "name", "size", "message"),
    [
        ("study", "wards.csv", 11_000_000, "larger than the limit of 10 MB"),
        ("study", "wards.pdf", 10, "the extension gives the format"),
        ("log", "stays.xlsx", 10, "this is not an .xlsx workbook"),
    ],
)
def test_a_bad_file_gets_our_message(new_tab, kind, name, size, message):
    tab = new_tab()
    tab.upload(kind, name, b"x" * size)
    tab.sees(message)
    assert not tab.page.get_by_test_id("stException").count()


def test_it_listens_on_the_loopback_address_alone_and_to_its_own_page(server):
    connections = psutil.Process(server.process.pid).net_connections()
    listening = [tuple(each.laddr) for each in connections if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]

    def answer(host, origin):
        with socket.create_connection(("127.0.0.1", server.port)) as connection:
            connection.sendall(
                f"GET /_stcore/stream HTTP/1.1\r\nHost: {host}\r\nOrigin: http://{origin}\r\n"
                "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
                "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
            )
            return int(connection.recv(100).split()[1])

    own = f"127.0.0.1:{server.port}"
    assert answer(own, own) == 101
    assert answer(own, "other.test") == answer("other.test", "other.test") == 403
