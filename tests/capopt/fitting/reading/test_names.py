"""Spellings of a unit's name, and the names of patients, which no message may show."""

import pandas as pd
import pytest

import capopt
from capopt.fitting.reading import read_log
from capopt.problems.notices import codes_of


def log_of(*units):
    return read_log(pd.DataFrame({"id": range(len(units)), "unit": units, "start": 0, "end": 1}))


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("Acute", "Acute."),
        ("ICU", "I.C.U"),
        ("Ward 1", "ward_1"),
        ("Ward 1", "Ward1"),
        ("A&E", "A & E"),
    ],
)
def test_names_that_differ_in_punctuation_or_spacing_are_one(name, other):
    log = log_of(other, name, name)
    assert log.units == [name]
    assert f"{other!r} as {name!r}" in log.tally.warnings[0]


@pytest.mark.parametrize(
    "pair",
    [
        ("Acute", "Actue"),
        ("Medicine", "Medcine"),
        ("Rehab", "Rehabilitation"),
        ("Réanimation", "Reanimation"),
        ("Acute", "Acute ward"),
        ("Ward 01", "Ward 1"),
        ("Surgery East", "East Surgery"),
    ],
)
def test_near_twins_are_kept_apart_and_pointed_out(pair):
    log = log_of(*pair)
    assert (len(log.units), codes_of(log.tally.warnings)) == (2, ["near-twin-names"])


def test_names_that_are_meant_to_differ_draw_no_warning():
    names = ["Ward 1", "Ward 2", "Ward 12", "Ward 1.2", "Ward A", "Ward B", "Ward II", "Ward III"]
    names += ["MICU", "NICU", "SICU", "TSICU", "CSICU", "Urology", "Neurology", "Nephrology"]
    names += ["Male", "Female", "East", "West", "Surgery", "Day surgery"]
    log = log_of(*names)
    assert (len(log.units), log.tally.warnings) == (len(names), [])


def test_one_id_however_it_is_typed_and_no_id_for_an_error():
    ids = ["17", "１７", "#REF!", "#REF!"]
    log = read_log(pd.DataFrame({"id": ids, "unit": "A", "start": range(4), "end": range(1, 5)}))
    assert (len(set(log.rows.id)), log.tally.set_aside) == (1, {"no id": 2})


PEOPLE = pd.DataFrame(
    {
        "MRN": range(471_100_000, 471_100_030),
        "Name": [f"Quincy Zed{'a' * i}" for i in range(30)],
        "Ward": "Ward",
        "In": "2024-01-01",
        "Out": "2024-01-02",
    }
)


@pytest.mark.parametrize(
    ("frame", "header", "settings"),
    [
        (PEOPLE, False, {}),
        (PEOPLE, False, {"id": "MRN"}),
        (PEOPLE, True, {"start": "Name"}),
        (PEOPLE, True, {"unit": "Name"}),
        (PEOPLE, True, {"class_": "Name"}),
        (PEOPLE, True, {"home": "Name"}),
        (PEOPLE, True, {"length": "Name"}),
        (PEOPLE, True, {"id": "Name", "end": "MRN"}),
        (PEOPLE.assign(Out=PEOPLE.Out.mask(PEOPLE.index == 3, "see 471100003")), True, {}),
    ],
)
def test_no_error_shows_a_patient(tmp_path, frame, header, settings):
    frame.to_csv(tmp_path / "log.csv", index=False, header=header)
    with pytest.raises(capopt.InputError) as raised:
        read_log(tmp_path / "log.csv", **settings)
    assert "4711" not in str(raised.value)
    assert "Quincy" not in str(raised.value)


def test_a_row_is_not_named_by_its_label():
    frame = PEOPLE.assign(In=PEOPLE.In.mask(PEOPLE.index == 3)).set_index("MRN", drop=False)
    assert read_log(frame).tally.warnings[0].endswith("The first is row 3.")
