"""Every command and snippet of the manual runs, and prints what the manual shows."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def words(text):
    """Without figures, whose last digits and widths may differ between processors."""
    return re.sub(r"\d+(?:[.,]\d+)*", "0", text)


def check_session(session, run):
    for entry in re.split(r"^\$ ", session.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "capopt"
        result = run(*arguments)
        fails = "Error:" in shown or "Infeasible" in shown
        assert (result.exit_code != 0) == fails, f"{command}\n{result.output}"
        printed = re.sub(r"Compiling on first use.*\n", "", result.output)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        same = doctest.OutputChecker().check_output(words(shown or "..."), words(printed), flags)
        assert same, f"{command}\n{printed}"


@every_page
def test_the_examples_run(page, run):
    namespace = {"__name__": "__main__"}
    for file, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "console":
            check_session(code, run)
        else:  # the sh blocks install and measure; .ci/run and the benchmarks run those
            assert language in ("text", "sh")


@every_page
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
