"""Calendars, classes and the rest: through every format, as typed, and as tables in memory."""

import contextlib
import io
import re
import subprocess
import sys
import tempfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from random_studies import random_study
from strategies import quick

import capopt
from capopt import InputError, Network
from capopt.files import studies
from capopt.files.studies.editing import network_of, tables_of
from capopt.files.tables import words
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS, STUDY_FIELDS, VISIT_FIELDS

pytestmark = pytest.mark.filterwarnings("error::capopt.FileWarning")
every_form = pytest.mark.parametrize("form", [".toml", ".json", ".csv", ".xlsx", "tables"])


def through(form, network):
    if form == "tables":
        return network_of(tables_of(network))
    return capopt.load(studies.to_bytes(network, form))


def everything(a="A", b="B", c="C"):
    """A study with every field that can go together, and three names for everything."""
    visit = {
        "arrival_rate": 2,
        "service_rate": 0.3,
        "routes": {b: 0.2, c: 0},
        "stay": {"distribution": "gamma", "sd": 1.5},
        "arrival_calendar": a,
        "discharge_calendar": b,
        "overflow": {b: 0.25, c: 0.5},
        "reserve": 0,
        "patience": 4,
        "exit_delay": 0.5,
        "delay_limit": 0,
        "uncertainty": {"service_rate": 0.05, "routes": 0.1, f"routes.{b}": 0.2},
    }
    limits = {"min_servers": 2, "max_servers": 9, "min_buffer": 1, "max_buffer": 4, "buffer": 2}
    limits |= {name: 0.5 for name, row in STATION_FIELDS.items() if row.ceiling_on}
    own = {"cost": 2, "buffer_cost": 0.3, "uses": {a: 1.5}, "open_calendar": c, "notes": a}
    undone = {"routes": {}, "overflow": [], "uncertainty": {}, "exit_delay": 0, "mean_stay": 1}
    ceilings = {name: 0.25 for name, row in CLASS_FIELDS.items() if row.ceiling_on}
    return Network.from_dict(
        {
            "name": b,
            "notes": c,
            "time_unit": "day",
            "objective": "displacement",
            "words": {"server": a, "job": "person", "jobs": "people"},
            "calendars": {
                a: {"hours": "8-17", "months": "Dec-Feb = 1.15", "daily_sd": 0.2},
                b: {"weekdays": [1e-7, 2, 3, 4, 5, 1 / 3, 0]},
                c: {},
            },
            "stations": [
                {"name": a, "servers": 3} | visit | limits | own | {"arrival_rate": 0},
                {"name": b, "servers": 4, "mean_stay": 2, "overflow": [c, a]},
                {"name": c, "servers": "unlimited", "mean_stay": 3, "overflow": [b]},
            ],
            "classes": [
                {"name": a, "priority": -1, "weight": 3, "notes": b, "at": {a: visit}} | ceilings,
                {
                    "name": b,
                    "at": {
                        a: undone | {"stay": {"distribution": "exponential"}},
                        b: {"overflow": [a]},
                    },
                },
                {"name": c},
            ],
        }
    )


def test_the_sample_has_every_field():
    study = everything().to_dict()
    of_other_networks = {"blocking", "saturated", "population", "min_population", "max_population"}
    visits = [visit for entry in study["classes"] for visit in entry.get("at", {}).values()]
    assert STUDY_FIELDS.keys() - study.keys() <= of_other_networks
    assert (
        STATION_FIELDS.keys() - set().union(*study["stations"], ["arrival_rate"])
        <= of_other_networks
    )
    assert CLASS_FIELDS.keys() <= study["classes"][0].keys()
    assert VISIT_FIELDS.keys() == set().union(*visits)


AWKWARD = [
    "-",
    "NA",
    "none",
    "Total",
    "class",
    "station",
    "calendar",
    "Classes",
    "# a",
    "=1",
    "007",
]
AWKWARD += [
    "a",
    "A",
    "a; b",
    "a, b",
    '"a"',
    "a = 0.5",
    "a 50%",
    "%",
    "(%)",
    "a.b",
    "a\nb",
    "_x0041_",
]
AWKWARD += ["to", "wards", "routes", "LOS", "days", "Mon", "*", "unlimited", "1,5", "TRUE", "外科"]
names = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["C"]), max_size=6)


@every_form
@quick(20)
@given(st.lists(names.map(words.tidy).filter(bool), min_size=3, max_size=3, unique=True))
@example(["Total", "none", "-"])
@example(["class", "station", "Classes"])
@example(["a", "A", "a; A"])
def test_every_field_survives_under_any_names(form, names):
    network = everything(*names)
    assert through(form, network).to_dict() == network.to_dict()


@every_form
def test_random_studies_survive(form):
    networks = []
    for number in range(15):
        with contextlib.suppress(InputError):
            networks.append(Network.from_dict(random_study(number)))
    assert len(networks) > 10
    assert [through(form, n).to_dict() for n in networks] == [n.to_dict() for n in networks]


NEW_ROW = """
import importlib.util, sys
spec = importlib.util.find_spec("capopt.problems.fields")
row = 'cleaning: float = row(Amount(), "New.", unit=Unit.TIME, per_class=True, synonyms="mop")'
source = spec.loader.get_source(spec.name).replace("    saturated:", f"    {row}\\n    saturated:")
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
exec(source, vars(sys.modules[spec.name]))

import capopt
from capopt.files import studies
from capopt.files.studies import editing, guide
network = capopt.load(b'''Ward,Beds,LOS (days),Mop (hours)\\nA,1,1,12\\n
class,station,arrivals per day,cleaning (days)\\nurgent,A,1,3''')
assert (network.stations[0].cleaning, network.classes[0].at["A"]["cleaning"]) == (0.5, 3)
for extension in (".toml", ".json", ".csv", ".xlsx"):
    assert capopt.load(studies.to_bytes(network, extension)) == network
assert editing.network_of(editing.tables_of(network)) == network
assert ["cleaning", "New.", None, "mop"] in guide.sheet().rows
"""


def test_one_new_row_in_the_table_of_fields_reaches_every_format():
    subprocess.run([sys.executable, "-c", NEW_ROW], check=True)


TOML = """\
time_unit = "day"

[calendars.planned]
weekdays = [1, 1, 1, 1, 1, 0, 0]

[[stations]]
name = "Medicine"
servers = 88
mean_stay = 5.5
overflow = ["Surgery"]
delay_limit = 0.25

[[stations]]
name = "Surgery"
servers = 54
mean_stay = 4.0

[[classes]]
name = "Urgent"
priority = 1
at.Medicine = { arrival_rate = 13.0 }

[[classes]]
name = "Planned"
at.Surgery = { arrival_rate = 7.0, routes = { Medicine = 0.1 }, arrival_calendar = "planned" }
"""
HOSPITAL = capopt.load(TOML.encode())
WARDS = (
    "Ward,Beds,LOS (days),Overflow,Delay limit\nMedicine,88,5.5,surgery,6 hours\nSurgery,54,4,,\n"
)
CALENDARS = "Calendar,Weekdays\nplanned,Mon-Fri\n"
CLASSES = """\
Class,Ward,Priority,Arrivals per day,Arrival calendar,To Medicine
Urgent,Medicine,1,13,,
Planned,surgery,,7,Planned,10%
"""
CSV = f"{WARDS}\n{CALENDARS}\n{CLASSES}"
SHEETS = {
    title: [line.split(",") for line in text.splitlines()]
    for title, text in {"Wards": WARDS, "Calendars": CALENDARS, "Classes": CLASSES}.items()
}


def test_saved_toml_reads_as_one_would_type_it():
    assert studies.dumps(HOSPITAL) == TOML


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        f"From,1 May,To,31 May\n\nName,Notes\n\n{CSV}",
        CSV.replace(",", ";").replace("5.5", "5,5"),
        f"{CLASSES}\n{CALENDARS}\n{WARDS}",
        f"{WARDS}# Calendars\n{CALENDARS}[Classes]\n{CLASSES}",
        CSV.replace(
            CALENDARS,
            "Calendars\nname,Mon,Tues,Wed,Thu,Fri,Saturday,Sun\nplanned,1,1,1,1,100%,0,0\n",
        ),
        CSV.replace(",1,13,,", ",,13,,\nURGENT,,1,,,").replace("URGENT", "Urgent"),
        CSV.replace(",10%", ",") + "\nFrom,To,Share (%),Class\nSurgery,Medicine,10,planned",
        CSV.replace("To Medicine", "Routes").replace("10%", "Medicine 10%"),
    ],
)
def test_tables_as_typed(read, text):
    assert read(text) == HOSPITAL


def test_documents_as_typed(read):
    text = TOML.replace("[1, 1, 1, 1, 1, 0, 0]", '"weekdays only"').replace("0.25", '"6 h"')
    text = text.replace('["Surgery"]', '"surgery"').replace("at.Surgery", "At.SURGERY")
    assert read(text.replace("0.1 ", "10% ").replace('"planned"', '"Planned"'), "toml") == HOSPITAL


def test_sheets_as_typed(read_book):
    assert read_book(**SHEETS) == HOSPITAL
    assert read_book(All=[line.split(",") for line in CSV.splitlines()]) == HOSPITAL
    with pytest.warns(capopt.FileWarning, match="'Old' was ignored. To have it read, name it 'Cl"):
        assert read_book(**SHEETS, Old=SHEETS["Classes"]) == HOSPITAL
    wrong = [*SHEETS["Classes"], ["Planned", "Medicine", None, -1]]
    where = "wards.xlsx, sheet 'Classes', row 4 (class 'Planned', station 'Medicine'): arrival_rate"
    with pytest.raises(InputError, match=re.escape(where)):
        read_book(**SHEETS | {"Classes": wrong})


def test_a_workbook_has_its_sheets_and_never_touches_the_disk(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "no such folder")
    book = openpyxl.load_workbook(io.BytesIO(studies.to_bytes(HOSPITAL, ".xlsx")))
    assert book.sheetnames == ["Stations", "Calendars", "Classes", "Guide"]
    calendar = dict(zip(*book["Calendars"].values, strict=True))
    assert (calendar["calendar"], calendar["Fri"], calendar["Sat"]) == ("planned", 1, 0)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("Mon-Fri", "0 0 0 0 0 0 0", "row 6 (planned): weekdays is all zeros"),
        (
            "Weekdays\nplanned,Mon-Fri",
            "Hours\nplanned," + "1 " * 23,
            "hours has 23 numbers. Give 24",
        ),
        ("Weekdays\nplanned,Mon-Fri", "Mon,Tue\nplanned,1,1", "has no number for Wednesday"),
        ("Weekdays\nplanned,Mon-Fri", "Weekdays,Mon\nplanned,Mon,1", "weekdays is given twice"),
        ("Mon-Fri\n", "Mon-Fri\nplanned,Sat\n", "row 7 (planned): two calendars have this name"),
        ("5.5,surgery", "5.5,Medicine", "row 2 (Medicine): its overflow"),
        ("5.5,surgery", "5.5,Surgery 50%; ICU", "cell D2 (overflow) gives 'ICU' no value"),
        ("7,Planned", "7,plannd", "row 10 (class 'Planned', station 'surgery'): its arrival_cal"),
        ("7,Planned", "many,", "station 'surgery'): cell D10 (arrival_rate) holds 'many'"),
        ("Planned,surgery", "Planned,Surgry", "unknown station 'Surgry'. Did you mean 'Surgery'?"),
        ("Planned,surgery", "Planned,", "row 10 (class 'Planned'): its station is missing"),
        ("Planned,surgery", "urgent,medicine", "row 10 (class 'urgent', station 'medicine'): this"),
        ("Planned,surgery,", "Urgent,surgery,2", "priority is 2 here and 1 elsewhere"),
        ("Priority", "Beds", "row 8: column C ('Beds') is the same for every class"),
        ("Priority", "Priorty", "Did you mean 'priority'?"),
        ("10%\n", "\n\nfrom,to,share,class\nSurgery,Medicine,1%,Plan", "unknown class 'Plan'"),
    ],
)
def test_a_mistake_in_a_table_is_named_by_its_place(read, before, after, message):
    with pytest.raises(InputError, match=r"^wards\.csv, row .*") as caught:
        read(CSV.replace(before, after))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("= 7.0", '= "x"', ", class 'Planned', station 'Surgery': arrival_rate holds 'x'"),
        ("= 7.0", "= -7", ", class 'Planned', station 'Surgery': arrival_rate is -7"),
        ("= 7.0", "= 7, servers = 1", ", class 'Planned', station 'Surgery': servers is the same"),
        (
            "priority = 1",
            "patience = 1",
            ", class 'Urgent': unknown field 'patience'. It belongs u",
        ),
        ("at.Medicine", "at.Medcine", ", class 'Urgent': at names an unknown station 'Medcine'"),
        ("1, 1, 1, 1, 1, 0", "0", ": calendar 'planned': weekdays has 2 numbers"),
        ("[calendars.planned]", "[[calendars]]", ": calendars must be a table by name"),
    ],
)
def test_a_mistake_in_a_document_is_named_by_its_place(read, before, after, message):
    with pytest.raises(InputError, match=re.escape(f"wards.toml{message}")):
        read(TOML.replace(before, after), "toml")


def test_tables_come_back_from_dataframes_with_blank_rows():
    frames = {name: pd.DataFrame([{}, *rows]) for name, rows in tables_of(everything()).items()}
    assert network_of(frames).to_dict() == everything().to_dict()


@pytest.mark.parametrize(
    ("table", "row", "column", "value"),
    [
        ("stations", 2, "servers", "many"),
        ("stations", 2, "servers", None),
        ("stations", 1, "overflow", "Medicine"),
        ("stations", 2, "name", "Medicine"),
        ("routes", 1, "share", 1.5),
        ("routes", 1, "from", "Nowhere"),
        ("classes", 2, "arrival_calendar", "other"),
        ("classes", 1, "weight", -1),
        ("calendars", 1, "hours", "9-5"),
        ("study", 1, "objective", "speed"),
    ],
)
def test_a_mistake_in_memory_names_its_table_row_and_column(table, row, column, value):
    tables = tables_of(HOSPITAL.replace(name="Plan"))
    tables[table][row - 1][column] = value
    if column == "name":
        tables = {"stations": tables["stations"]}
    with pytest.raises(InputError, match=f"^{table}, row {row}") as caught:
        network_of(tables)
    assert (caught.value.table, caught.value.row, caught.value.column) == (table, row, column)
