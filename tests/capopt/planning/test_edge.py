"""A plan for the least cost ends at the true edge of its limits, whichever way it is corrected."""

import math

import numpy as np
import pytest
from small_problems import erlang_b, shorten_simulations

import capopt
from capopt import MinimizeCost, Network, Performance, Station
from capopt.planning.search import effort


@pytest.fixture(autouse=True)
def _short(monkeypatch):
    shorten_simulations(monkeypatch)
    brief = effort.USUAL_EFFORT._replace(race=300, climb=0)  # the edge must not rest on the races
    monkeypatch.setattr(effort, "USUAL_EFFORT", brief)


def stay(distribution, random):
    if distribution == "deterministic":
        return {"distribution": distribution}
    return {"distribution": distribution, "sd": round(random.uniform(0.3, 1.6), 2)}


def erlang_c_wait(servers, load):
    loss = erlang_b(servers, load)
    return loss / (1 - load / servers * (1 - loss)) / (servers - load)


@pytest.mark.parametrize("distribution", ["lognormal", "gamma", "deterministic"])
@pytest.mark.parametrize("bias", [0.6, 1.7])
def test_loss_wards_get_erlangs_counts_however_the_evaluator_errs(distribution, bias):
    """Erlang's loss formula holds for any stay."""
    random = np.random.default_rng([len(distribution), round(10 * bias)])
    loads, ceilings = random.uniform(4, 25, 2), random.uniform(0.02, 0.1, 2)
    stations = [
        Station(
            f"w{i}", 60, arrival_rate=a, mean_stay=1, stay=stay(distribution, random), max_full=m
        )
        for i, (a, m) in enumerate(zip(loads, ceilings, strict=True))
    ]

    def wrong(network):
        full = np.array(list(map(erlang_b, network.servers, bias * loads)))
        return Performance(network, method="wrong", rejection=full.mean(), columns={"p_full": full})

    plan = capopt.optimize(MinimizeCost(Network(stations)), method=wrong, threads=1)
    for servers, load, ceiling in zip(plan.servers, loads, ceilings, strict=True):
        assert erlang_b(servers, load) <= ceiling
        assert erlang_b(servers - 1, load) > 0.9 * ceiling


@pytest.mark.parametrize("distribution", ["lognormal", "gamma", "deterministic"])
def test_queues_keep_no_bed_that_they_can_plainly_spare(distribution):
    """The evaluator takes stays as exponential, and a separate run on another seed is the judge."""
    random = np.random.default_rng(len(distribution))
    queue = {"mean_stay": 1, "buffer": "unlimited", "max_wait": 0.1}
    network = Network(
        Station(f"w{i}", 30, arrival_rate=load, stay=stay(distribution, random), **queue)
        for i, load in enumerate(random.uniform(4, 12, 2))
    )
    plan = capopt.optimize(MinimizeCost(network), threads=1).performance.network

    def waits(network):
        return capopt.simulate(network, seed=41, arrivals=400_000, threads=1).columns["wait"]

    assert (waits(plan) <= 0.1).all()
    assert (waits(plan.with_servers(np.subtract(plan.servers, 1))) > 0.085).all()


def test_no_plan_costs_more_than_todays_where_that_meets_the_target():
    def hopeless(network):  # it sees no allocation that would do
        return Performance(network, method="hopeless", rejection=0.9)

    ward = Station("Ward", 18, arrival_rate=10, mean_stay=1)
    assert erlang_b(17, 10) > 0.01 > erlang_b(18, 10)
    assert capopt.optimize(MinimizeCost(Network([ward]), 0.01), method=hopeless).servers == (18,)


def test_what_a_poor_search_leaves_spare_is_shed():
    class Generous:
        def search(self, task):
            return (40,)

    problem = MinimizeCost(Network([Station("Ward", 5, arrival_rate=10, mean_stay=1)]), 0.01)
    assert capopt.optimize(problem, search=Generous(), method="exact").servers == (18,)


def test_overloaded_queues_need_no_target():
    queue = {"buffer": "unlimited", "max_wait": 0.5}
    hip = Station("Hip", 20, mean_stay=10, arrival_rate=3, **queue)
    knee = Station("Knee", 25, mean_stay=6, arrival_rate=5, **queue)
    assert 10 * erlang_c_wait(35, 30) > 0.5 > 10 * erlang_c_wait(36, 30)
    assert 6 * erlang_c_wait(34, 30) > 0.5 > 6 * erlang_c_wait(35, 30)
    solution = capopt.optimize(MinimizeCost(Network([hip, knee])), verify=False)
    assert (solution.servers, solution.warning_codes) == ((36, 35), ["product-form"])


def test_a_plan_that_lives_on_a_full_queue_says_so_first():
    rehab = Station("Rehab", 29, mean_stay=8, arrival_rate=3, buffer=999)
    solution = capopt.optimize(MinimizeCost(Network([rehab]), 0.05), verify=False)
    warning = solution.warnings[0]
    assert (solution.servers, warning.code) == ((23,), "queue-nearly-full")
    assert math.isclose(warning.figures["wait"], (999 - 23) / (23 / 8), rel_tol=0.01)
    assert all(words in warning for words in ("nearly full", '"unlimited"', "max_wait"))
    assert 8 * erlang_c_wait(26, 24) > 2 > 8 * erlang_c_wait(27, 24)
    mended = Network([rehab.replace(max_wait=2)])
    assert capopt.optimize(MinimizeCost(mended, 0.05), verify=False).servers == (27,)


def test_a_ceiling_that_cannot_bind_is_pointed_out_once():
    acute = Station("Acute", 4, mean_stay=1, arrival_rate=2, routes={"Rehab": 0.5})
    network = Network([acute, Station("Rehab", 4, mean_stay=2, max_wait=0.5)])
    solution = capopt.optimize(MinimizeCost(network, 0.1), verify=False)
    assert solution.warning_codes.count("ceiling-cannot-bind") == 1


def test_an_input_error_met_in_verification_is_raised():
    def anything(network):
        return Performance(network, method="anything", rejection=0.5)

    vast = [
        Station(f"w{i}", 10**6, min_servers=10**6, arrival_rate=1, mean_stay=1) for i in range(25)
    ]
    with pytest.raises(capopt.InputError, match="too large to simulate"):
        capopt.optimize(MinimizeCost(Network(vast), 0.6), method=anything)
