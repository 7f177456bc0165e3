"""Control variates: less noise, no bias, and figures that still add up."""

import numpy as np
import pytest

from capopt import Network, Station, erlang_b, evaluate, example, simulate
from capopt.evaluators.simulation import REPLICATIONS, replicate
from capopt.evaluators.simulation.controls import batches_for, imbalances
from capopt.evaluators.simulation.plan import plan_for
from capopt.problems.fields import BLOCKING_RULES

LINE = Network.tandem(5, [1, 1], [5, 5])
LOGNORMAL = {"distribution": "lognormal", "sd": 1.5}


def uncontrolled(network, arrivals, seed=0):
    each = arrivals // REPLICATIONS
    return replicate(network, range(REPLICATIONS), seed=seed, arrivals=each, threads=1)


def fork(rule, stay=None):
    a = Station("a", 2, mean_stay=1, arrival_rate=2, buffer=1, routes={"b": 0.5, "c": 0.3})
    b = Station("b", 1, mean_stay=1, buffer=1, routes={"b": 0.2, "c": 0.6})
    c = Station("c", 2, mean_stay=1.5, arrival_rate=0.3)
    return Network([s.replace(stay=stay) for s in (a, b, c)], blocking=rule)


@pytest.mark.parametrize("stay", [None, LOGNORMAL], ids=["jump", "engine"])
@pytest.mark.parametrize("rule", BLOCKING_RULES)
def test_imbalances_average_zero(rule, stay):
    sample = uncontrolled(fork(rule, stay), 48_000)
    controls = imbalances(sample.plan.rules, sample.totals, sample.duration)
    assert (abs(controls.mean(axis=0)) < 4 * controls.std(axis=0) / np.sqrt(REPLICATIONS)).all()


def test_a_loaded_line_has_a_quarter_of_the_variance_and_no_bias():
    truth, seeds = evaluate(LINE, "exact").rejection, range(60)
    results = [simulate(LINE, seed=seed, arrivals=12_000, threads=1) for seed in seeds]
    errors = np.array([result.rejection for result in results]) - truth
    plain = np.mean([uncontrolled(LINE, 12_000, seed).rejection.var(ddof=1) for seed in seeds[:20]])
    assert np.mean(errors**2) < plain / REPLICATIONS / 4
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(len(seeds))


def test_controlled_figures_add_up_on_any_number_of_threads():
    geneva, arrivals = example("geneva"), 720_000
    result = simulate(geneva, arrivals=arrivals, threads=1)
    assert result.rejection != pytest.approx(uncontrolled(geneva, arrivals).rejection.mean())
    assert result.to_dict() == simulate(geneva, arrivals=arrivals, threads=3).to_dict()
    rates = np.array([station.arrival_rate for station in geneva.stations])
    assert result.rejection == pytest.approx(np.average(result.columns["p_full"], weights=rates))
    assert result.throughput == pytest.approx(rates.sum() * (1 - result.rejection))
    chances = result.distribution().groupby("station", sort=False)["probability"]
    assert chances.min().min() >= 0
    assert chances.sum().to_numpy() == pytest.approx(1)
    assert chances.last().to_numpy() == pytest.approx(result.columns["p_full"])


def test_a_route_that_was_never_taken_corrects_nothing():
    """The imbalance of its destination is then small, steady and far from zero."""
    ward = Station("a", 3, mean_stay=1, arrival_rate=2, routes={"b": 1e-8})
    result = simulate(Network([ward, Station("b", 1, mean_stay=1)]), arrivals=48_000)
    assert result.rejection == pytest.approx(erlang_b(3, 2), abs=0.003)


@pytest.mark.parametrize(
    "network",
    [
        Network.tandem(2, [1], [10]),
        Network.tandem(2, [1] * 30, [3] * 30),
        fork("recirculate").replace(min_population=2),
    ],
    ids=["rare rejections", "too many stations for the run", "recirculation"],
)
def test_control_is_left_off(network):
    plain = uncontrolled(network, 12_000).rejection.mean()
    assert simulate(network, arrivals=12_000).rejection == pytest.approx(plain)


def test_hundreds_of_stations_are_not_cut_into_batches():
    assert batches_for(plan_for(Network.tandem(1, [1] * 200, [4] * 200)), 1e6, REPLICATIONS) == 1
