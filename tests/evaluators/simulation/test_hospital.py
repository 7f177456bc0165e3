"""The hospital as it runs, against closed forms, exact chains, an independent simulator and Ciw."""

import json
from pathlib import Path

import ciw
import numpy as np
import pytest

from capopt import Network, Station, evaluate, simulate

# Those without `se` come from closed forms and exact periodic chains, and the rest from a
# simulator that shares no code with ours.
CASES = json.loads(Path(__file__).with_name("hospitals.json").read_text())
ARRIVALS = 500_000


def figure(result, key):
    """A figure and its standard error, as arrays."""
    if key == "weekday_rejection":
        shares = result.profile("weekday")["rejection"].to_numpy()
        return shares, np.sqrt(5 * shares * 7 / ARRIVALS)  # losses come in bouts of about five
    if key.startswith("class_"):
        name = key.removeprefix("class_")
        values, ends = result.classes[name].to_numpy(), result.class_intervals[name]
    elif key in result.stations:
        values, ends = result.stations[key].to_numpy(), result.intervals[key]
    else:
        values, ends = getattr(result, key), np.array([getattr(result, f"{key}_ci")])
    return values, np.ptp(ends, axis=1) / 4


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_every_figure_is_within_sampling_error(case):
    result = simulate(Network.from_dict(case["study"]), arrivals=ARRIVALS)
    for key, truth in case["figures"].items():
        values, error = figure(result, key)
        theirs = case["se"][key] if "se" in case else 0
        assert (abs(values - truth) <= 4 * np.hypot(error, theirs) + 1e-5).all(), key


def test_intervals_cover_under_a_calendar():
    case = CASES[0]
    network, truth = Network.from_dict(case["study"]), case["figures"]["rejection"]
    runs = [simulate(network, seed=seed, arrivals=10_000, threads=1) for seed in range(150)]
    assert 0.9 <= np.mean([r.rejection_ci[0] <= truth <= r.rejection_ci[1] for r in runs]) <= 0.99


def test_rings_and_buffers_agree_with_the_exact_chain():
    """A limit changes no move, but sends the network to the part that follows each job."""
    a = Station("a", 2, mean_stay=1, arrival_rate=2, buffer=1, routes={"a": 0.1, "b": 0.7})
    b = Station("b", 1, mean_stay=0.5, routes={"a": 0.3, "c": 0.5})
    c = Station("c", 1, mean_stay=1, buffer=2, arrival_rate=0.3, routes={"a": 0.5, "b": 0.2})
    exact = evaluate(Network([a, b, c]), "exact")
    result = simulate(Network([a.replace(delay_limit=1), b, c]), arrivals=ARRIVALS)
    assert result.rejection == pytest.approx(exact.rejection, abs=np.ptp(result.rejection_ci))
    assert result.classes["delay"].item() == pytest.approx(exact.classes["delay"].item(), rel=0.02)
    for column in exact.stations.columns.drop(["servers", "late"]):
        assert (
            abs(result.column(column) - exact.column(column))
            <= np.ptp(result.intervals[column], axis=1)
        ).all(), column
    for column in ("blocked", "probability"):
        assert result.blocking[column].tolist() == pytest.approx(exact.blocking[column], abs=0.005)


def test_unlimited_servers_follow_the_offered_load_through_the_week():
    """Their occupancy is Poisson, with the mean m of dm/dt = λ(t) − m, and λ is 14 or 0."""
    ward = Station("a", "unlimited", mean_stay=1, arrival_rate=10, arrival_calendar="open")
    network = Network([ward], calendars={"open": {"weekdays": "Mon-Fri"}}, time_unit="day")
    result = simulate(network, arrivals=ARRIVALS)
    friday = 14 * (1 - np.exp(-5)) / (1 - np.exp(-7))
    days = (np.arange(168) + 0.5) / 24
    rising = 14 + (friday * np.exp(-2) - 14) * np.exp(-days)
    week = result.week()
    assert week["mean"].tolist() == pytest.approx(
        np.where(days < 5, rising, friday * np.exp(5 - days)), abs=4 * np.sqrt(14 / 600)
    )
    assert week["p95"][96:120].median() == 20  # of a Poisson count with mean 13.9
    assert result.rejection_ci == (0, 0)
    assert result.stations["utilization"].isna().all()


def test_a_slow_season_holds_its_patients():
    """With no discharges in January, a month's arrivals pile up on those who were there."""
    ward = Station("a", "unlimited", mean_stay=1.2, arrival_rate=10, discharge_calendar="out")
    network = Network([ward], calendars={"out": {"months": "Feb-Dec"}}, time_unit="day")
    months = simulate(network, arrivals=200_000).profile("month")["occupancy a"]
    assert months["January"] == pytest.approx(11 + 10 * 365.25 / 24, rel=0.02)
    assert months["July"] == pytest.approx(11, rel=0.04)


def assert_agrees_with_ciw(ours, network, figures, until):
    runs = []
    for seed in range(8):
        ciw.seed(seed)
        run = ciw.Simulation(network())
        run.simulate_until_max_time(until)
        records = run.get_all_records()
        runs.append(figures([r for r in records if 0.1 * until < r.arrival_date < 0.9 * until]))
    errors = np.std(runs, axis=0, ddof=1) / np.sqrt(len(runs))
    assert (abs(ours - np.mean(runs, axis=0)) < 4 * errors).all()
    assert (errors < 0.06 * np.abs(ours)).all()  # or agreement would say little


def test_ciw_agrees_on_priorities_and_giving_up():
    ward = Station("a", 2, mean_stay=1, buffer="unlimited", patience=2)
    classes = [
        {"name": "high", "priority": 1, "at": {"a": {"arrival_rate": 1.2}}},
        {"name": "low", "at": {"a": {"arrival_rate": 1.2, "mean_stay": 1.5}}},
    ]
    result = simulate(Network([ward], classes=classes), arrivals=200_000)

    def network():
        def exponential(high, low):
            return {"high": [ciw.dists.Exponential(high)], "low": [ciw.dists.Exponential(low)]}

        return ciw.create_network(
            arrival_distributions=exponential(1.2, 1.2),
            service_distributions=exponential(1, 1 / 1.5),
            reneging_time_distributions=exponential(0.5, 0.5),
            priority_classes={"high": 0, "low": 1},
            number_of_servers=[2],
        )

    def figures(records):
        own = [[r for r in records if r.customer_class == name] for name in ("high", "low")]
        gave_up = [np.mean([r.record_type == "renege" for r in rows]) for rows in own]
        waits = [
            np.mean([r.waiting_time for r in rows if r.record_type == "service"]) for rows in own
        ]
        return gave_up + waits

    ours = np.concatenate([result.classes["abandonment"], result.classes["delay"]])
    assert_agrees_with_ciw(ours, network, figures, until=700)


def test_ciw_agrees_on_a_schedule_and_on_arrivals_by_the_hour():
    """The stays end long before the next morning, when Ciw would bring in fresh servers."""
    stay = {"distribution": "gamma", "sd": 0.5}
    clinic = Station("a", 3, mean_stay=1, stay=stay, arrival_rate=0.75, buffer="unlimited")
    clinic = clinic.replace(arrival_calendar="in", open_calendar="shift", delay_limit=1)
    calendars = {
        "in": {"hours": [0.5] * 6 + [1.5] * 6 + [0.5] * 12},
        "shift": {"hours": "8:00-17:00"},
    }
    result = simulate(Network([clinic], calendars=calendars, time_unit="hour"), arrivals=200_000)

    def network():
        return ciw.create_network(
            arrival_distributions=[ciw.dists.PoissonIntervals([0.5, 1.5, 0.5], [6, 12, 24], 1_200)],
            service_distributions=[ciw.dists.Gamma(4, 0.25)],
            number_of_servers=[ciw.Schedule([0, 3, 0], [8, 17, 24])],
        )

    def figures(records):
        waits = np.array([r.waiting_time for r in records])
        return waits.mean(), (waits > 1).mean()

    ours = np.array([result.stations["delay"].item(), result.lateness])
    assert_agrees_with_ciw(ours, network, figures, until=1_200)
