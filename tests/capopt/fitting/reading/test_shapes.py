"""Logs of other shapes than one row a stay give the stays that they were made from."""

import logs
import numpy as np
import pandas as pd
import pytest

import capopt
from capopt.fitting.reading import outline, read_log
from capopt.problems.notices import codes_of

STAYS = logs.patient_log(400).dropna().sort_values(["id", "start"], ignore_index=True)
LAST = STAYS.drop_duplicates("id", keep="last")
BY_ID = STAYS.groupby("id")


def stays_of(frame, **columns):
    log = read_log(frame, **columns)
    return sorted(
        zip(np.array(log.units)[log.rows.unit], log.rows.start, log.rows.end, strict=True)
    )


def seconds(times):
    return (times - pd.Timestamp(0)).dt.total_seconds()


EXPECTED = sorted(zip(STAYS.unit, seconds(STAYS.start), seconds(STAYS.end), strict=True))


def events(*parts, columns):
    rows = [part.set_axis(columns, axis=1) for part in parts]
    return pd.concat(rows).sample(frac=1, random_state=0)


@pytest.mark.parametrize("way_out", ["Discharge", "Discharged home", "Died", "Austritt", None])
def test_one_row_a_move(way_out):
    exits = LAST.assign(unit=way_out)[["id", "unit", "end"]]
    moves = events(STAYS[["id", "unit", "start"]], exits, columns=["case", "activity", "timestamp"])
    assert stays_of(moves) == EXPECTED
    assert stays_of(moves.assign(lifecycle="complete")) == EXPECTED
    assert stays_of(moves.set_axis(list("abc"), axis=1), id="a", unit="b", time="c") == EXPECTED
    assert stays_of(moves.assign(LOS=3).rename(columns={"activity": "Moved to"})) == EXPECTED
    (warning,) = read_log(moves).tally.warnings
    assert (way_out or "no unit") in warning


@pytest.mark.parametrize(
    ("opens", "closes"),
    [("start", "complete"), ("Ward in", "Left ward"), ("Transfer in", "Transfer out")],
)
def test_start_and_complete_rows(opens, closes):
    log = events(
        STAYS[["id", "unit", "start"]].assign(kind=opens),
        STAYS[["id", "unit", "end"]].assign(kind=closes),
        STAYS[["id", "unit", "start"]].assign(kind="schedule"),
        columns=["case:concept:name", "concept:name", "time:timestamp", "what"],
    )
    assert stays_of(log) == EXPECTED
    assert read_log(log).tally.set_aside == {"not a move": len(STAYS)}


def test_admissions_transfers_and_discharges():
    kind = np.where(STAYS.id.duplicated(), "Transfer", "Admit")
    log = events(
        STAYS[["id", "unit", "start"]].assign(kind=kind),
        LAST[["id", "unit", "end"]].assign(kind="Discharge"),
        columns=["Encounter", "Ward", "Event time", "Event"],
    )
    assert stays_of(log) == EXPECTED


def small_log(*rows):
    return pd.DataFrame(rows, columns=["case", "activity", "time", "lifecycle"][: len(rows[0])])


def test_events_that_tie_or_lack_their_partner():
    log = small_log(
        *[(1, "A", 0, "start"), (1, "A", 2, "start"), (1, "A", 2, "complete")],
        *[(1, "A", 3, "complete"), (1, "A", 3, "complete")],
        *[(2, "B", 1, "complete"), (2, "B", 1, "start"), (2, "A", 1, "start")],
        *[(3, "B", 4, "complete")],
        *[(4, "A", 5, "start"), (4, "B", 6, "start"), (4, "B", 8, "complete")],
    )
    assert stays_of(log) == [
        *[("A", 0, 2), ("A", 1, np.inf), ("A", 2, 3), ("A", 5, 6)],
        *[("B", 1, 1), ("B", 6, 8)],
    ]
    assert read_log(log).tally.set_aside == {"duplicate": 1, "no start": 1}


def test_markers_lounges_and_readmissions_among_moves():
    log = small_log(
        *[(1, "A", 0), (1, "Admission", 0), (1, "Discharge lounge", 2), (1, "Home", 3)],
        *[(1, "Admission", 7), (1, "A", 7), (2, "A", 1), (2, "Died", 1)],
    )
    assert stays_of(log) == [("A", 0, 2), ("A", 1, 1), ("A", 7, np.inf), ("Discharge lounge", 2, 3)]


def test_moves_without_departures_are_refused():
    with pytest.raises(capopt.InputError, match=r"no row says when .* patients left"):
        read_log(STAYS[["id", "unit", "start"]], time="start")


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("Episode start", "Episode end"),
        ("EPISTART", "EPIEND"),
        ("Admitted to ward", "Discharged from ward"),
        ("Bed in date", "Bed out date"),
        ("Von", "Bis"),
    ],
)
@pytest.mark.parametrize("whole", [("Admission date", "Discharge date"), ("Start", "End")])
def test_the_wards_dates_beat_the_admissions(whole, start, end):
    admission = {whole[0]: BY_ID.start.transform("min"), whole[1]: BY_ID.end.transform("max")}
    log = STAYS.rename(columns={"start": start, "end": end}).assign(**admission)
    assert stays_of(log.assign(Born=pd.Timestamp("1950-01-01"))) == EXPECTED
    assert read_log(log).tally.warnings == []
    for alone in (
        read_log(log.drop(columns=[start, end])),
        read_log(log, start=whole[0], end=whole[1]),
    ):
        assert codes_of(alone.tally.warnings)[0] == "admission-dates"


LENGTH = STAYS.end - STAYS.start


@pytest.mark.parametrize(
    ("header", "lengths", "settings", "codes"),
    [
        ("LOS (hours)", LENGTH / pd.Timedelta(hours=1), {}, []),
        ("los_mins", LENGTH / pd.Timedelta(minutes=1), {"time_unit": "week"}, []),
        ("Bed days", (LENGTH / pd.Timedelta(days=1)).astype(str).str.replace(".", ","), {}, []),
        ("Duration", LENGTH, {}, []),
        ("Duration", LENGTH.astype(str), {}, []),
        ("Length of stay", LENGTH / pd.Timedelta(days=1), {}, ["length-unit-assumed"]),
        ("Dauer", LENGTH / pd.Timedelta(hours=1), {"length": "Dauer", "time_unit": "h"}, []),
    ],
)
def test_a_length_in_place_of_an_end(header, lengths, settings, codes):
    log = STAYS.drop(columns="end").assign(**{header: lengths})
    assert stays_of(log, **settings) == EXPECTED
    assert codes_of(read_log(log, **settings).tally.warnings) == codes


@pytest.mark.parametrize("cell", ["36:00", "1.5 days", "36 hrs", "1d 12h", "P1DT12H", "2160 mins"])
def test_a_length_that_names_its_unit(cell):
    rows = read_log(pd.DataFrame({"start": ["2024-01-01"], "LOS": [cell]})).rows
    assert rows.end - rows.start == 36 * 3600


def test_a_length_beside_starts_that_are_numbers():
    assert stays_of(pd.DataFrame({"start": [3], "LOS": [2]})) == [("Unit", 3, 5)]
    log = pd.DataFrame({"start": [3], "LOS (hours)": [12]})
    assert stays_of(log, time_unit="day") == [("Unit", 3, 3.5)]
    with pytest.raises(capopt.InputError, match="--time-unit"):
        read_log(log)


def test_a_log_without_a_unit_or_an_id_says_so():
    twins = pd.DataFrame({"Ward": ["A", "A", "B"], "In": [0, 0, 1], "Out": [2, 2, 3]})
    assert stays_of(twins) == [("A", 0, 2), ("A", 0, 2), ("B", 1, 3)]
    assert codes_of(read_log(twins).tally.warnings) == ["no-id-column"]
    assert codes_of(read_log(twins[["In", "Out"]]).tally.warnings) == ["no-unit-column"]


def test_a_column_that_links_stays_is_the_id_whatever_its_name():
    log = read_log(
        STAYS.rename(columns={"id": "Fallnummer"}).assign(Age=np.arange(len(STAYS)) % 70)
    )
    assert log.columns["id"] == "Fallnummer"
    assert codes_of(log.tally.warnings) == ["id-column-inferred"]
    unlinked = read_log(STAYS.drop(columns="id").assign(Age=np.arange(len(STAYS)) % 70))
    assert codes_of(unlinked.tally.warnings) == ["no-id-column"]


ADMITTED = BY_ID.start.transform("min")


@pytest.mark.parametrize(
    ("times", "code"),
    [
        ({"start": ADMITTED, "end": STAYS.end}, "admission-start"),
        ({"start": ADMITTED, "LOS": LENGTH}, "admission-start"),
        ({"start": STAYS.start, "LOS": BY_ID.end.transform("max") - ADMITTED}, "admission-length"),
    ],
)
def test_a_start_or_a_length_of_the_whole_admission_is_divided_at_its_moves(times, code):
    log = STAYS[["id", "unit"]].assign(**times)
    assert stays_of(log) == EXPECTED
    assert codes_of(read_log(log).tally.warnings) == [code]


def test_a_column_headed_admission_is_the_id_unless_it_holds_dates():
    log = STAYS.rename(columns={"id": "Admission"})
    assert read_log(log).columns["id"] == "Admission"
    for dates in (log.start.dt.date, 45_300):
        assert "id" not in read_log(log.assign(Admission=dates)).columns


def test_classes_homes_and_requests_are_read_only_when_asked_for():
    frame = pd.DataFrame(
        [
            (1, "A", 1, 9, "Planned", "b.", 0),
            (1, "C", 2, 3, None, None, 2.5),
            (2, "B", 4, 5, None, "D", None),
        ],
        columns=["id", "Ward", "In", "Out", "Type", "Home ward", "Requested"],
    )
    plain = read_log(frame)
    assert (plain.units, plain.classes) == (["A", "B", "C"], [])
    assert plain.unused == {"class": "Type", "home": "Home ward", "requested": "Requested"}
    assert outline(frame).likely == plain.columns | plain.unused
    log = read_log(frame, class_="Type", home="Home ward", requested="Requested")
    assert [log.classes[i] for i in log.rows.job_class] == [*["Planned"] * 3, "Not given"]
    assert [log.units[i] for i in log.rows.home] == ["B", "C", "B", "D"]
    assert log.rows.requested.tolist() == [0, 2, 3, 4]
    assert log.rows.row.tolist() == [0, 1, 0, 2]
    assert codes_of(log.tally.warnings) == ["requested-after-start", "names-joined"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"end": "end", "length": "end"}, "--end and --length cannot both"),
        ({"time": "start", "end": "end"}, "--time and --end cannot both"),
        ({"home": "start"}, "names none of the log's units"),
        ({"class_": "id"}, "cannot be both --id and --class"),
    ],
)
def test_flags_that_contradict_the_log_are_refused(settings, message):
    with pytest.raises(capopt.InputError, match=message):
        read_log(STAYS, **settings)
