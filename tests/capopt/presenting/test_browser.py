"""The report in Chromium. Run with `pytest -m browser`."""

import shutil

import pytest
from region import region

import capopt
from capopt.problems.questions import for_budget

pytestmark = pytest.mark.browser

# Every line of text with its rectangle, and the rectangle that it must stay inside.
LINES = """() => {
  const lines = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, parent = node.parentElement, range = new Range();
    const head = parent.closest("thead");
    if (!node.data.trim() || head && getComputedStyle(head).clipPath != "none") continue;
    const svg = parent.closest("svg"), frame = svg || parent.closest("td, th, dd, li, pre, body");
    const size = parseFloat(getComputedStyle(parent).fontSize);
    range.selectNodeContents(node);
    for (const box of range.getClientRects()) {
      if (box.width) lines.push({
        text: node.data, box: box.toJSON(), frame: frame.getBoundingClientRect().toJSON(),
        size: svg ? size * svg.getScreenCTM().a : size,
      });
    }
  }
  return lines;
}"""
SLACK = 2  # pixels: a line's rectangle is taller than its letters


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="module", params=["geneva", "stroke", "region", "district"])
def report(request, tmp_path_factory):
    network = region() if request.param == "region" else capopt.example(request.param)
    path = tmp_path_factory.mktemp("report") / "report.html"
    problem = for_budget(network, network.objective or "rejection", network.cost)
    budgets = [] if request.param == "district" else None
    capopt.report(problem, path, verify=request.param != "region", budgets=budgets)
    return path


def overlap(a, b):
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
    return across > 1 and down > 2 * SLACK


def is_cut_off(line):
    box, frame = line["box"], line["frame"]
    return any(box[side] < frame[side] - SLACK for side in ("left", "top")) or any(
        box[side] > frame[side] + SLACK for side in ("right", "bottom")
    )


@pytest.mark.parametrize(
    ("width", "media"), [(1280, "screen"), (700, "screen"), (375, "screen"), (672, "print")]
)
def test_the_report_opens_offline_with_nothing_overlapping_or_cut_off(
    browser, report, width, media
):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    page.locator("summary").first.click()
    page.emulate_media(media=media)
    lines = sorted(page.evaluate(LINES), key=lambda line: line["box"]["top"])
    page_width = page.evaluate("document.documentElement.scrollWidth")
    page.close()

    assert complaints == []
    assert requests == [report.as_uri()]
    assert page_width <= width
    assert len(lines) > 200
    assert [line["text"] for line in lines if is_cut_off(line)] == []
    least = 11 if media == "screen" else 9
    assert [line["text"] for line in lines if line["size"] < least] == []
    assert [
        (line["text"], other["text"])
        for i, line in enumerate(lines)
        for other in lines[i + 1 : i + 40]
        if overlap(line["box"], other["box"])
    ] == []
