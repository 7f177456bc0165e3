import csv
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import capopt
from capopt import InputError, Network, Station
from capopt.files.studies import EXAMPLES, resolve
from capopt.files.tables import words

FORMATS = ["toml", "json", "csv", "xlsx"]
every_format = pytest.mark.parametrize("extension", FORMATS)

CLOSED = Network(
    [
        Station("a", 1, service_rate=2, routes={"b": 1}),
        Station("b", 2, mean_stay=1, routes={"a": 1}),
    ],
    name="=Loop",
    time_unit="minute",
    population=2,
    blocking="bbs-so",
    notes='Two lines,\nand "quotes"',
)
BOUNDED = Network(
    [Station("a", 3, mean_stay=1, arrival_rate=0.1 + 0.2)],
    blocking="stop",
    min_population=0,
    max_population=2,
)
SATURATED = Network(
    [Station("a", 1, mean_stay=1e-9, saturated=True, routes={"b": 1}), Station("b", 1, mean_stay=3)]
)
AWKWARD = ["=SUM(A1)", "+1", "-", "@a", "'=b", "'tis", "#N/A", "007", "1,5", "a;b", "Total"]
AWKWARD += ["ICU", "icu", "to ICU", "name", "Bay (%)", 'the "annex"', "外科", "a\nb", "a_b", "a b"]


def chain(names, **fields):
    routes = [{name: 0.5} for name in names[1:]] + [{}]
    return Network(
        Station(name, 2, **{"mean_stay": 1.531, "arrival_rate": 1, "routes": onward} | fields)
        for name, onward in zip(names, routes, strict=True)
    )


def reread(network, path):
    capopt.save(network, path)
    return capopt.load(path)


@every_format
@pytest.mark.parametrize(
    "network",
    [*map(capopt.example, EXAMPLES), CLOSED, BOUNDED, SATURATED, chain(AWKWARD), chain(["Sum"])],
    ids=[*EXAMPLES, "closed", "bounded", "saturated", "awkward names", "named like a total"],
)
def test_every_field_survives(network, extension, tmp_path):
    assert reread(network, tmp_path / f"study.{extension}").to_dict() == network.to_dict()


names = st.text(st.characters(exclude_categories=["C"]), min_size=1, max_size=8).map(words.tidy)
amounts = st.floats(1e-12, 1e12)


@every_format
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(names.filter(bool), min_size=1, max_size=4, unique=True), amounts, amounts)
def test_any_names_and_numbers_survive(tmp_path_factory, extension, names, stay, cost):
    network = chain(names, mean_stay=stay, cost=cost, uses={names[0]: cost}, notes=names[-1])
    path = tmp_path_factory.getbasetemp() / f"any.{extension}"
    assert reread(network, path).to_dict() == network.to_dict()


@every_format
def test_files_stored_by_the_first_release_still_open(extension):
    """Never write the stored files again: users keep theirs."""
    assert capopt.load(Path(__file__).parent / "stored" / f"wards.{extension}").to_dict() == {
        "name": "Pôle neuro",
        "time_unit": "day",
        "notes": "Every station field.",
        "stations": [
            {
                "name": "Acute",
                "servers": 10,
                "mean_stay": 5.46,
                "arrival_rate": 1.531,
                "buffer": 2,
                "routes": {"=Réhab, east": 0.1615},
                "cost": 3,
                "min_servers": 4,
                "max_servers": 20,
                "max_full": 0.2,
                "max_wait": 0.5,
                "uses": {"nurses": 2.5},
                "stay": {"distribution": "lognormal", "sd": 7.1},
                "notes": "Ground floor",
            },
            {
                "name": "=Réhab, east",
                "servers": 12,
                "service_rate": 0.04,
                "buffer": "unlimited",
                "stay": {"distribution": "deterministic"},
                "blocking": "rs-rd",
            },
        ],
    }


def test_no_name_becomes_a_formula(tmp_path):
    for extension in ("csv", "xlsx"):
        capopt.save(chain(AWKWARD), tmp_path / f"s.{extension}")
    with (tmp_path / "s.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[:1] in set("=+-@")]
    sheet = openpyxl.load_workbook(tmp_path / "s.xlsx")["Stations"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(n, "s") for n in AWKWARD]


def test_the_template_explains_every_column_and_can_be_filled_in(tmp_path):
    capopt.save(capopt.example("stroke"), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert {cell.value for cell in book["Guide"]["A"]} >= {
        "mean_stay",
        "sd",
        "to <station>",
        "study name",
        "priority",
        "hours",
    }
    assert all(cell.comment.text for cell in book["Stations"][1])
    columns = {cell.value: cell.column for cell in book["Stations"][1]}
    book["Stations"].cell(3, columns["to Acute"], 0.05)
    book.save(tmp_path / "plan.xlsx")
    assert capopt.load(tmp_path / "plan.xlsx").stations[1].routes == {"Acute": 0.05}


def test_a_study_that_could_not_be_read_again_is_not_written(tmp_path):
    with pytest.raises(InputError, match="differ only in spaces"):
        capopt.save(chain(["a", "a "]), tmp_path / "s.csv")
    with pytest.raises(InputError, match=r"\.toml, \.json, \.csv, \.xlsx"):
        capopt.save(CLOSED, tmp_path / "s.yaml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("limit", "extension"), [("MAX_COLUMNS", "csv"), ("MAX_UNPACKED", "xlsx")])
def test_a_table_too_large_to_read_again_is_not_written(tmp_path, monkeypatch, limit, extension):
    monkeypatch.setattr(f"capopt.files.studies.sheets.{limit}", 5)
    with pytest.raises(InputError, match="too large to read again"):
        capopt.save(CLOSED, tmp_path / f"s.{extension}")


def test_the_bundled_studies_are_the_published_ones():
    assert capopt.example("geneva").servers == (4, 8, 5, 18, 18, 4, 4, 10, 6)
    assert (
        capopt.example("tandem").stations == Network.tandem(10, [2, 1, 0.5], [5, 10, 15]).stations
    )
    acute, rehab = capopt.example("stroke").stations
    onward = acute.arrival_rate * acute.routes["Rehab"]
    assert acute.arrival_rate * acute.mean_stay == pytest.approx(8.355, abs=0.01)
    assert (rehab.arrival_rate + onward) * rehab.mean_stay == pytest.approx(9.718, abs=0.01)
    assert all("costs 1" in capopt.example(name).notes for name in ("geneva", "tandem", "stroke"))
    assert "invented" in capopt.example("district").name


def test_a_study_is_a_bundled_name_or_a_file(tmp_path):
    capopt.save(CLOSED, tmp_path / "geneva.JSON")
    assert resolve(str(tmp_path / "geneva.JSON")) == CLOSED
    assert resolve("Geneva") == capopt.example("geneva")
    with pytest.raises(InputError, match="Did you mean 'geneva'"):
        resolve("genva")
    with pytest.raises(InputError, match=r"wards\.toml: there is no such file"):
        resolve(str(tmp_path / "wards.toml"))


def test_loading_toml_imports_nothing_heavy():
    code = "import capopt, sys; capopt.example('geneva'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "tomllib" in modules
    assert {"numpy", "pandas", "numba", "openpyxl"}.isdisjoint(modules)
