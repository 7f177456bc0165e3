"""The app's logic without a browser."""

import shlex
import socket
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner
from streamlit.testing.v1 import AppTest

import capopt
from capopt.app import exports, server, showing
from capopt.app.jobs import Job
from capopt.app.session import Session, Study
from capopt.app.steps.edit import _Draft, _in_our_headings
from capopt.cli import app, cli
from capopt.files.studies import EXAMPLES
from capopt.files.studies.editing import network_of

# Erlang's loss formula gives 1/2 with one bed, 1/5 with two, and 1/16 with three.
WARD = capopt.Network([capopt.Station("Ward", 1, mean_stay=1, arrival_rate=1)])


class Page:
    def __init__(self):
        script = Path(server.__file__).with_name("script.py")
        self.test = AppTest.from_file(str(script), default_timeout=300).run()
        self.session = self.test.session_state["session"]

    def at(self, step):
        """The text of a step once its work is done."""
        for _ in range(2):
            self.test.session_state["step"] = showing.STEPS[step - 1]
            self.test.run()
            assert all(job.wait(300) for job in self.session.jobs.values())
        text = " ".join(html.proto.body for html in self.test.tabs[step - 1].get("html"))
        assert "error of its own" not in text
        return text

    def widget(self, kind, label):
        return next(each for each in getattr(self.test, kind) if each.label.startswith(label))


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr(Session, "opening", Study("ward.toml", WARD))
    return Page()


def test_a_plan_is_shown_only_for_its_own_study_and_question(page):
    assert "50.0%" in page.at(3)
    page.widget("radio", "Find").set_value("The cheapest plan for a target")
    page.at(4)
    page.widget("number_input", "Target").set_value(10)
    page.widget("button", "Find the plan").click()
    assert "With 3 beds" in page.at(4)
    page.at(6)
    assert "optimize study.xlsx --objective rejection --target 0.1" in page.test.code[0].value
    page.widget("number_input", "Target").set_value(25)
    assert "With 3 beds" not in page.at(4)
    page.widget("number_input", "Target").set_value(10)
    assert "With 3 beds" in page.at(4)
    page.session.revise(Study("ward.toml", WARD.with_servers([2])))
    assert "has changed since the last plan" in page.at(4)
    assert "20.0%" in page.at(3)


def test_a_what_if_follows_the_study_and_says_when_it_cannot(page):
    page.widget("number_input", "Ward").set_value(2)
    page.at(5)
    page.widget("button", "Keep this one").click()
    text = page.at(5)
    assert ("Ward +1" in text, "−30" in text, "Better" in text) == (True, True, True)
    renamed = capopt.Network([WARD.stations[0].replace(name="Other")])
    page.session.revise(Study("ward.toml", renamed))
    assert "no longer has a number to change" in page.at(5)


def test_the_study_before_can_be_had_back(page):
    page.widget("button", "Tandem").click()
    page.at(1)
    assert page.session.network == capopt.example("tandem")
    page.widget("button", "Go back").click()
    page.at(1)
    assert page.session.network == WARD


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_tables_lose_nothing_by_being_text(name):
    network = capopt.example(name)
    assert network_of(_Draft(Study(name, network)).typed) == network


def test_a_mistake_is_named_by_the_headings_on_the_page():
    draft = _Draft(Study("ward.toml", WARD))
    draft.typed["stations"] = [draft.first["stations"][0] | {"servers": "eight"}]
    message = _in_our_headings(draft.read(), "stations")
    assert message.startswith("Wards, row 1 (Ward): column 'Beds' holds 'eight'")


def test_cancelled_work_stops_at_its_next_progress_and_gives_nothing():
    go_on, steps = threading.Event(), []

    def work(job):
        go_on.wait(10)
        job.progress("Searching", 1, 2)
        steps.append("after")

    job = Job(None, work)
    job.cancel()
    assert not job.running
    go_on.set()
    assert (job.wait(10), job.result, job.error, steps) == (True, None, None, [])


def test_the_work_of_a_closed_tab_is_cancelled():
    session, go_on = Session(), threading.Event()
    job = session.start("plan", None, lambda _: go_on.wait(10))
    del session
    assert job.cancelled
    go_on.set()


def test_an_unforeseen_error_shows_none_of_its_data(caplog):
    job = Job(None, lambda _: {}["Ann Lee"])
    assert job.wait(10)
    assert "Ann Lee" not in job.error
    assert "KeyError" in caplog.text


def test_a_name_in_a_command_is_never_run():
    words = ["--beds", "A&E $(x) 'b'=3"]
    assert shlex.split(exports.command_line(words)) == words
    assert exports._quoted_for_windows(words[1]) == "'A&E $(x) ''b''=3'"
    assert exports._quoted_for_windows("1,1.2") == '"1,1.2"'


def test_no_address_is_looked_up_and_no_upload_is_spooled(monkeypatch):
    from starlette.formparsers import MultiPartParser
    from streamlit import net_util
    from streamlit.web.server.server_util import is_url_from_allowed_origins

    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda: pytest.fail("An address was looked up."))
    monkeypatch.setattr(MultiPartParser, "spool_max_size", 1)
    server._keep_to_this_computer()
    assert not is_url_from_allowed_origins("http://other.test")
    assert MultiPartParser.spool_max_size > 1e6 * server._OPTIONS["server.maxUploadSize"]


def test_every_setting_is_one_that_streamlit_has():
    from streamlit import config

    assert server._OPTIONS.keys() <= config.get_config_options().keys()


def test_the_command_says_what_is_wrong(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert (
            "Choose another with --port" in CliRunner().invoke(cli, ["app", "--port", port]).output
        )
    assert "no such file" in CliRunner().invoke(cli, ["app", "missing.toml"]).output
    monkeypatch.setattr(app, "find_spec", lambda _: None)
    result = CliRunner().invoke(cli, ["app"])
    assert (result.exit_code, 'pip install ".[app]"' in result.output) == (2, True)
