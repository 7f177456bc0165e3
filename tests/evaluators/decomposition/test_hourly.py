"""The quick guide, against closed forms, exact periodic chains and an independent simulator."""

import numpy as np
import pytest
from random_hospitals import KINDS, random_hospital

import capopt
from capopt import Network, Station
from capopt.evaluators import auto, simulation
from capopt.evaluators.decomposition.hourly import solver
from capopt.evaluators.decomposition.hourly.phases import phases_of
from capopt.problems.changes import scaled
from capopt.problems.errors import UnstableError


def guide(network):
    return capopt.evaluate(network, "hourly")


def ward(beds, stay, rate, calendar=None, classes=None, **fields):
    station = Station("Ward", beds, mean_stay=stay, arrival_rate=rate, **fields)
    calendars = {"c": calendar} if calendar else None
    return Network([station], time_unit="day", calendars=calendars, classes=classes)


def kind(name, rate, priority=0, **fields):
    return {"name": name, "priority": priority, "at": {"Ward": {"arrival_rate": rate, **fields}}}


WINTER = [1.25, 1.2, 1.1, 1, 0.95, 0.9, 0.85, 0.85, 0.9, 0.95, 1, 1.05]


@pytest.mark.parametrize(
    ("size", "field", "calendar", "exact"),
    [
        ((28, 4, 6), "arrival_calendar", {"weekdays": [7.2] * 5 + [3, 3]}, 0.077869),
        ((28, 4, 6), "discharge_calendar", {"weekdays": [1] * 5 + [0.4, 0.2]}, 0.08751),
        ((28, 4, 6), "open_calendar", {"weekdays": [1] * 5 + [0.75, 0.75]}, 0.143322),
        ((28, 4, 6), "arrival_calendar", {"months": WINTER}, 0.077659),
        ((4, 1 / 12, 12), "arrival_calendar", {"hours": "8:00-16:00"}, 0.147015),
        ((14, 0.25, 32), "arrival_calendar", {"daily_sd": 0.25}, 0.03297),
    ],
)
def test_one_ward_under_a_calendar_against_its_periodic_chain(size, field, calendar, exact):
    assert guide(ward(*size, calendar, **{field: "c"})).rejection == pytest.approx(exact, abs=0.003)


def test_a_reserve_is_exact():
    classes = [kind("Emergency", 1.2), kind("Elective", 0.9, reserve=2)]
    weights = np.cumprod([1, *(5 * (2.1 if n < 10 else 1.2) / (n + 1) for n in range(12))])
    lost = guide(ward(12, 5, 0, classes=classes)).class_column("rejection")
    assert lost == pytest.approx(np.array([weights[12], weights[10:].sum()]) / weights.sum())


def test_waits_and_lateness_are_those_of_erlang_c_and_of_cobham():
    queue = {"buffer": "unlimited", "delay_limit": 1}
    assert guide(ward(10, 4, 2.125, **queue)).lateness == pytest.approx(0.364168, abs=1e-4)
    ranked = ward(10, 4, 0, classes=[kind("Urgent", 0.625, 1), kind("Routine", 1.5)], **queue)
    assert guide(ranked).class_column("delay") == pytest.approx([0.2826, 1.884], abs=1e-3)


def test_patience_is_erlang_a_and_an_exit_delay_is_erlang_b():
    impatient = guide(ward(10, 4, 3, buffer="unlimited", patience=2))
    assert (impatient.rejection, impatient.abandonment) == pytest.approx([0.232906] * 2, abs=1e-5)
    delayed = guide(ward(28, 4, 6, exit_delay=0.5))
    assert delayed.rejection == pytest.approx(0.118138, abs=1e-5)
    assert delayed.columns["blocked"][0] == pytest.approx(6 * (1 - 0.118138) * 0.5, rel=1e-4)


def test_overflow_comes_in_bursts():
    # Together they are one ward of 14 beds. Poisson overflow would lose 0.024.
    home = Station("Ward", 10, mean_stay=5, arrival_rate=2, overflow=["Extra"])
    result = guide(Network([home, Station("Extra", 4, mean_stay=1)]))
    assert result.rejection == pytest.approx(0.056819, abs=0.01)
    assert result.displacement == pytest.approx(0.214582, abs=1e-5)
    assert result.outliers.iloc[0].tolist()[:2] == ["Ward", "Extra"]


def test_the_district_against_an_independent_simulator():
    result = guide(capopt.example("district"))
    measures = [result.rejection, result.abandonment, result.displacement, result.lateness]
    assert measures == pytest.approx([0.03062, 0.01384, 0.04225, 0.15703], abs=0.02)
    assert result.class_column("rejection") == pytest.approx([0.015, 0.304], abs=0.03)
    occupancy = [21.657, 19.376, 6.286, 79.569, 46.938, 34.844]
    assert result.columns["occupancy"][:6] == pytest.approx(occupancy, rel=0.05)


def test_it_ranks_the_districts_known_plans_as_they_truly_rank():
    # Their true lateness is 0.072, 0.087 and 0.171.
    plans = [29, 26, 9, 52, 89, 42, 1], [29, 26, 9, 89, 53, 40, 1], [30, 22, 8, 88, 54, 39, 8]
    district = capopt.example("district")
    values = [guide(district.with_servers(plan)).objective("lateness") for plan in plans]
    assert values == sorted(values)
    assert values == pytest.approx([0.072, 0.087, 0.171], abs=0.015)


def test_a_class_split_in_two_and_another_time_unit_change_nothing():
    shape, fields = {"weekdays": "Mon-Fri"}, {"buffer": 3, "arrival_calendar": "c"}
    whole = guide(ward(9, 4, 2, shape, patience=2, **fields))
    split = ward(9, 4, 0, shape, [kind("A", 0.5), kind("B", 1.5)], patience=2, **fields)
    in_hours = ward(9, 96, 2 / 24, shape, patience=48, **fields).replace(time_unit="hour")
    assert guide(split).class_column("rejection") == pytest.approx([whole.rejection] * 2, abs=1e-4)
    assert guide(in_hours).rejection == pytest.approx(whole.rejection)


@pytest.mark.parametrize("name", sorted(KINDS.keys() - {"district"}))
def test_all_who_are_not_lost_leave_in_the_end(name):
    network = random_hospital(name, 0)
    at_home = [station.replace(overflow=()) for station in network.stations]
    result = guide(network.replace(stations=at_home))
    leaving = result.columns["throughput"] @ [station.exit_share for station in at_home]
    assert leaving == pytest.approx(result.throughput, rel=0.01)


@pytest.mark.parametrize(("shape", "sd"), [("lognormal", 8), ("gamma", 2), ("gamma", 4 / 2**0.5)])
def test_the_phases_have_the_stays_mean_and_variance(shape, sd):
    phases = phases_of(Station("A", 1, mean_stay=4, stay={"distribution": shape, "sd": sd}))
    mean = square = 0.0
    for phase in reversed(phases):
        square = 2 * phase.mean**2 + phase.goes_on * (2 * phase.mean * mean + square)
        mean = phase.mean + phase.goes_on * mean
    assert (mean, square - mean**2) == pytest.approx((4, sd**2))


def test_a_starved_ward_does_not_look_good():
    # One bed passes a patient in 30 days, and one in 10 needs it: 1/3 a day get through, of 10.
    acute = Station("Acute", 40, mean_stay=3, arrival_rate=10, routes={"Rehab": 0.1}, exit_delay=1)
    starved = Network([acute, Station("Rehab", 1, mean_stay=30)])
    assert guide(starved).rejection == pytest.approx(1 - 1 / 30, abs=0.02)


def test_a_queue_that_blocking_makes_unstable_is_no_answer():
    line = Network.tandem(0.9, [1, 1], [1, 1], ["unlimited", 0])  # together they pass 2/3
    with pytest.raises(UnstableError, match="may grow for ever"):
        guide(line)


def test_it_says_when_it_did_not_settle(monkeypatch):
    monkeypatch.setattr(solver, "_PERIODIC", solver._Effort(0.0, 1))
    result = guide(ward(28, 4, 6, {"weekdays": [7.2] * 5 + [3, 3]}, arrival_calendar="c"))
    assert "did not converge" in result.warnings[1]
    assert result.rejection == pytest.approx(0.077869, abs=0.003)


def test_searches_get_the_guide_and_final_answers_never_do(monkeypatch):
    def settles(network):
        return capopt.Performance(network, method="simulation", rejection=0.0)

    monkeypatch.setattr(simulation, "evaluate", settles)
    district = scaled(capopt.example("district"), "arrival_rate", 0.9)
    assert auto.choose(district, ["lateness", "outliers"]) == "hourly"
    assert auto.choose(district, ["a new measure"]) == "simulation"
    assert guide(district).warning_codes[0] == "quick-guide"
    for network in (district, ward(9, 4, 2, exit_delay=1)):
        assert capopt.evaluate(network).warning_codes[0] == "simulated"


def test_a_unit_that_fills_from_empty_on_busy_days_gains_no_patients():
    mornings = {"hours": "7:00-15:00", "weekdays": "Mon-Fri", "daily_sd": 0.15}
    result = guide(ward(32, 0.125, 30, mornings, arrival_calendar="c"))
    assert result.rejection < 0.001  # the peak load is 15
    assert result.columns["occupancy"][0] == pytest.approx(30 * 0.125, rel=0.01)
