"""Replays that can be followed by hand, and one against a simulator of the test's own."""

import heapq

import pandas as pd
import pytest

import capopt
from capopt import Network, Station, replay
from capopt.fitting import invented_log


def log_of(*rows, more=()):
    return pd.DataFrame(rows, columns=["id", "unit", "start", "end", *more])


def ward(name="A", servers=1, **fields):
    return Station(name, servers, **{"arrival_rate": 1, "mean_stay": 1} | fields)


def lost_with(log, beds):
    ends, lost = [], 0
    for start, end in log.sort_values("start", kind="stable")[["start", "end"]].to_numpy():
        while ends and ends[0] <= start:
            heapq.heappop(ends)
        if len(ends) < beds:
            heapq.heappush(ends, end)
        else:
            lost += 1
    return lost / len(log)


@pytest.mark.parametrize("beds", [5, 12, 40])
def test_one_ward_loses_what_a_count_by_hand_does(ward_log, beds):
    log = ward_log(100, stay=0.1, days=30).sample(frac=1, random_state=0)
    log = log.assign(start=log.start.dt.floor("h"), end=log.end.dt.ceil("h"))  # many ties
    study = Network([ward("Day unit", beds)], time_unit="hour")
    result = replay(log.drop(columns="unit"), study)
    assert result.rejection == pytest.approx(lost_with(log, beds), abs=1e-12)
    assert (result.method, result.rejection_ci) == ("replay", None)
    assert result.warnings[0].code == "replay-only-the-admitted"


def test_at_equal_times_the_logs_order_decides():
    long, short, later = (2, "A", 0, 9), (1, "A", 0, 1), (3, "A", 1, 2)
    study = Network([ward()])
    assert replay(log_of(long, short, later), study).rejection == pytest.approx(2 / 3)
    assert replay(log_of(short, long, later), study).rejection == pytest.approx(1 / 3)


def test_a_delay_shifts_later_stays_and_one_turned_away_has_none():
    log = log_of((1, "B", 0, 5), (2, "A", 1, 2), (2, "B", 2, 4), (3, "A", 3, 4), (3, "B", 4, 10))
    result = replay(log, Network([ward(), ward("B")]))
    # The second is blocked in A from 2 to 5, and is in B until 7. The third finds A taken.
    assert result.rejection == pytest.approx(1 / 3)
    assert (result.stations.occupancy * 10).tolist() == pytest.approx([4, 7])
    assert result.stations.blocked["A"] * 10 == pytest.approx(3)


def test_time_blocked_is_not_replayed_but_an_exit_delay_is():
    log = log_of((1, "A", 0, 6, 2), (1, "B", 6, 10, 7), more=["ready"])
    result = replay(log, Network([ward(), ward("B")]), ready="ready")
    assert (result.stations.occupancy * 10).tolist() == pytest.approx([2, 4])


def test_the_study_gives_buffers_overflow_priorities_and_reserves():
    rows = [(1, "A", 0, 4, "low"), (2, "A", 1, 2, "low"), (3, "A", 2, 3, "high")]
    log = log_of(*rows, more=["kind"])

    def replayed(low=(), **fields):
        classes = [
            {"name": "High", "priority": 1, "at": {"A": {"arrival_rate": 1}}},
            {"name": "Low", "at": {"A": {"arrival_rate": 1, **dict(low)}}},
        ]
        stations = [ward(arrival_rate=0, **fields), ward("B", arrival_rate=0)]
        return replay(log, Network(stations, classes=classes), class_="kind")

    assert replayed(buffer=2).classes.delay.tolist() == pytest.approx([2, (0 + 4) / 2])
    assert replayed(overflow=["B"]).displacement == pytest.approx(2 / 3)
    assert replayed(servers=2, low={"reserve": 1}).classes.rejection.tolist() == [0, 0.5]


def test_an_open_calendar_follows_the_logs_dates(ward_log):
    log = ward_log(20, stay=0.01, days=60)
    log = log[log.start > "2024-01-03 11:00"]
    calendars = {"open": {"weekdays": "Mon-Fri", "hours": "8:00-17:00"}}
    study = Network([ward("Ward", 9, open_calendar="open")], time_unit="day", calendars=calendars)
    is_open = (log.start.dt.day_of_week < 5) & log.start.dt.hour.between(8, 16)
    assert replay(log, study).rejection == pytest.approx(1 - is_open.mean())


def test_a_log_replayed_through_its_own_beds_is_itself():
    study = capopt.example("stroke")
    log = invented_log(study, days=2_000)
    fitted = capopt.fit(log, ready="Ready", beds={"Acute": 10, "Rehab": 12})
    again = fitted.replay()
    assert again.rejection == replay(log, study, ready="Ready").rejection == 0
    assert again.stations.occupancy.tolist() == pytest.approx(
        fitted.units.log_occupancy.tolist(), rel=1e-3
    )
    assert (
        fitted.replay({"Rehab": 20}).stations.blocked["Acute"]
        < again.stations.blocked["Acute"] / 10
    )


@pytest.mark.parametrize(
    ("study", "keywords", "message"),
    [
        (Network([ward("Acute")]), {}, "no unit 'Acutte'. Did you mean 'Acute'"),
        (Network([ward("Acutte", blocking="rs-rd")]), {}, "blocking after service"),
        (Network([ward("Acutte")], time_unit="day"), {"days": 1}, "fitted, but not replayed"),
        ("stroke", {}, "Give a Network"),
    ],
)
def test_what_cannot_be_replayed_is_refused(study, keywords, message):
    with pytest.raises(capopt.InputError, match=message):
        replay(log_of((1, "Acutte", 0, 1), (2, "Acutte", 50, 51)), study, **keywords)
