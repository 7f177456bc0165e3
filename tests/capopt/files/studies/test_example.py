"""`capopt example` replaces a bundled study as it was written, and nothing else."""

import shutil
from pathlib import Path

import openpyxl
import pytest

import capopt
from capopt.files import studies

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("extension", [".toml", ".json", ".csv", ".xlsx"])
def test_what_the_first_release_wrote_is_replaced(run, extension):
    name = Path(shutil.copy(STORED / f"stroke{extension}", ".")).name
    for study in ("district", "tandem"):
        assert run("example", study, "-o", name).exit_code == 0
        assert capopt.load(name) == capopt.example(study)


@pytest.mark.parametrize("extension", [".toml", ".json", ".csv"])
def test_a_study_without_the_newer_fields_is_saved_as_before(extension):
    before = (STORED / f"stroke{extension}").read_bytes().splitlines()
    assert studies.to_bytes(capopt.example("stroke"), extension).splitlines() == before


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("stroke.csv", "Acute,10", "Acute,1O"),
        ("stroke.csv", "Pooled", "Our own"),
        ("stroke.toml", "servers = 10", "servers = 10  # ask the ward"),
        ("stroke.json", "{", "shopping list"),
    ],
)
def test_an_edited_file_is_kept(run, name, before, after):
    edited = (STORED / name).read_text("utf-8").replace(before, after)
    Path(name).write_text(edited, "utf-8")
    result = run("example", "stroke", "-o", name)
    assert (result.exit_code, Path(name).read_text("utf-8")) == (2, edited)


@pytest.mark.parametrize("sheet", ["Stations", "Guide", "Hidden"])
def test_a_workbook_with_anything_added_is_kept(run, sheet):
    book = openpyxl.load_workbook(STORED / "stroke.xlsx")
    if sheet == "Hidden":
        book.create_sheet(sheet).sheet_state = "hidden"
    book[sheet]["Z9"] = "mine"
    book.save("plan.xlsx")
    assert run("example", "stroke", "-o", "plan.xlsx").exit_code == 2


def test_an_invented_log_replaces_only_itself(run):
    command = ["example", "stroke", "--log", "-o", "stays.csv", "--days"]
    assert [run(*command, days).exit_code for days in (60, 60, 30)] == [0, 0, 2]
    assert set(capopt.fit("stays.csv", steady=True).names) == {"Acute", "Rehab"}
