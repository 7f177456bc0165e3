"""Every command and snippet of the manual runs, and prints what the manual shows."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest
from manual import BLOCK, run_page, shows
from sources import MODULES
from surface import NAMES, public

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
WITH_EXAMPLES = [name for name, path in MODULES.items() if ">>>" in path.read_text("utf-8")]


@every_page
def test_the_examples_run(page, run):
    run_page(page, run)


def test_a_page_cannot_show_another_figure():
    assert shows("Rehab  19.9\n...", "Rehab 19.9\nAcute 3\n")
    assert not shows("Rehab  19.7\n...", "Rehab 19.9\nAcute 3\n")


@every_page
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    broken = []
    for file, section in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        if not target.exists() or (section and section not in sections(target)):
            broken.append(f"{file}#{section}")
    assert broken == []


def sections(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if path not in readme] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_docstrings_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(module), optionflags=flags)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", [name for name in NAMES if name.islower()])
def test_a_public_function_documents_its_parameters_its_result_and_an_example(name):
    function = public(name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    assert [key for key in signature.parameters if not re.search(rf"\b{key}\b", text)] == []
    assert "Returns" in text or signature.return_annotation == "None"
    assert ">>>" in text
