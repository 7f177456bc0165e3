"""The simulator against closed forms, the exact chain and Ciw."""

import numpy as np
import pytest
from peer import ciw_run

from capopt import Network, Station, evaluate, example, simulate
from capopt.problems.fields import BLOCKING_RULES

STAYS = {
    "exponential": None,
    "lognormal": {"distribution": "lognormal", "sd": 1.5},
    "gamma": {"distribution": "gamma", "sd": 0.5},
    "wide gamma": {"distribution": "gamma", "sd": 1.6},
    "deterministic": {"distribution": "deterministic"},
}


def near(truth, interval):
    """Within twice the 95% half-width: four standard errors."""
    low, high = interval
    return low - (high - low) / 2 <= truth <= high + (high - low) / 2


def on_the_engine(network):
    """The same network off the fast path: a gamma whose sd is its mean is exponential."""
    stations = [
        s.replace(stay={"distribution": "gamma", "sd": s.mean_stay}) for s in network.stations
    ]
    return network.replace(stations=stations)


def split_and_merge(rule):
    a = Station("a", 2, mean_stay=1, arrival_rate=1.5, buffer=1, routes={"b": 0.5, "c": 0.3})
    b = Station("b", 1, mean_stay=1, buffer=1, routes={"b": 0.2, "c": 0.6})
    return Network([a, b, Station("c", 2, mean_stay=1.5, arrival_rate=0.3)], blocking=rule)


def closed(rule):
    a = Station("a", 2, mean_stay=1, buffer=1, routes={"b": 0.7, "c": 0.3})
    b = Station("b", 1, mean_stay=1, buffer=2, routes={"c": 1})
    c = Station("c", 1, mean_stay=0.7, buffer=2, routes={"a": 1})
    return Network([a, b, c], population=4, blocking=rule)


def saturated(rule):
    a = Station("a", 2, mean_stay=1.5, saturated=True, routes={"b": 1}, blocking="bas")
    b = Station("b", 1, mean_stay=0.6, buffer=1, routes={"c": 1})
    return Network([a, b, Station("c", 1, mean_stay=0.8)], blocking=rule)


def bounded(rule):
    return split_and_merge(rule).replace(min_population=2, max_population=5)


def swapping(rule):
    a = Station("a", 2, mean_stay=1, arrival_rate=2, routes={"b": 0.7, "c": 0.2})
    b = Station("b", 2, mean_stay=1, routes={"a": 0.4, "c": 0.4})
    return Network([a, b, Station("c", 1, mean_stay=1, routes={"a": 0.5})], blocking=rule)


CASES = [(build, rule) for build in (split_and_merge, closed, saturated) for rule in BLOCKING_RULES]
CASES += [(bounded, "stop"), (bounded, "recirculate"), (swapping, "bas")]


@pytest.mark.parametrize("engine", [lambda network: network, on_the_engine], ids=["jump", "engine"])
@pytest.mark.parametrize(("build", "rule"), CASES)
def test_every_rule_agrees_with_the_exact_chain(build, rule, engine):
    exact = evaluate(build(rule), "exact")
    result = simulate(engine(build(rule)), arrivals=150_000, threads=1)
    for column in ("p_full", "wait", "throughput"):
        for truth, (low, high) in zip(exact.columns[column], result.intervals[column], strict=True):
            assert near(truth, (low - 1e-9, high + 1e-9)), column
    for column in ("occupancy", "blocked"):
        assert result.columns[column] == pytest.approx(exact.columns[column], abs=0.04), column
    assert result.throughput == pytest.approx(exact.throughput, rel=0.02)
    assert result.rejection == pytest.approx(exact.rejection, abs=0.01)
    ours, theirs = (r.blocking.sort_values(["station", "blocked_by"]) for r in (result, exact))
    for column in ("blocked", "probability"):
        np.testing.assert_allclose(ours[column], theirs[column], atol=0.025)


@pytest.mark.parametrize("stay", STAYS)
def test_erlang_b_holds_for_any_stay(stay):
    ward = Station("a", 3, mean_stay=1, arrival_rate=2, stay=STAYS[stay])
    result = simulate(Network([ward]), arrivals=200_000)
    weights = np.array([1, 2, 2, 4 / 3])
    assert near(4 / 19, result.rejection_ci)
    assert result.distribution()["probability"].to_numpy() == pytest.approx(
        weights / weights.sum(), abs=0.005
    )


def test_erlang_c():
    result = simulate(Network.tandem(2, [1], [3], ["unlimited"]), arrivals=400_000)
    assert near(4 / 9, result.intervals["wait"][0])
    assert (result.rejection, result.rejection_ci) == (0, (0, 0))


@pytest.mark.parametrize("stay", STAYS)
def test_pollaczek_khinchine(stay):
    desk = Station("a", 1, mean_stay=1, arrival_rate=0.5, buffer="unlimited", stay=STAYS[stay])
    variance = 1 if stay == "exponential" else (desk.stay.sd or 0) ** 2
    result = simulate(Network([desk]), arrivals=300_000)
    assert near((1 + variance) / 2, result.intervals["wait"][0])


def test_an_interrupted_service_is_resumed():
    """a works only while b is empty, and ends two jobs in 2 of work: they take 2 + 3 + 3."""
    fixed = STAYS["deterministic"]
    a = Station("a", 2, mean_stay=2, saturated=True, routes={"b": 1}, stay=fixed, blocking="bbs-so")
    line = Network([a, Station("b", 1, mean_stay=3, stay=fixed)])
    assert simulate(line, arrivals=50_000).throughput == pytest.approx(2 / 8, rel=1e-3)


@pytest.mark.parametrize("stay", STAYS)
def test_ciw_agrees_under_each_distribution(stay):
    a = Station(
        "a", 2, mean_stay=1, arrival_rate=1.4, buffer=2, routes={"b": 0.7}, stay=STAYS[stay]
    )
    network = Network([a, Station("b", 1, mean_stay=1, stay=STAYS[stay])])
    runs = [_ciw_figures(ciw_run(network, 1_200, seed)) for seed in range(10)]
    result = simulate(network, arrivals=300_000)
    ours = [result.rejection, result.columns["wait"][0], result.columns["blocked_time"][0]]
    errors = np.std(runs, axis=0, ddof=1) / np.sqrt(len(runs))
    assert (abs(ours - np.mean(runs, axis=0)) < 4 * errors).all()


def _ciw_figures(run):
    records = [r for r in run.get_all_records() if r.node == 1 and r.arrival_date > 20]
    served = [r for r in records if r.record_type == "service"]
    times = np.mean([(r.waiting_time, r.time_blocked) for r in served], axis=0)
    return [1 - len(served) / len(records), *times]


def test_geneva_agrees_with_an_independent_simulation():
    assert near(0.0339857, simulate(example("geneva"), arrivals=2_000_000).rejection_ci)
