"""Objectives, ceilings, buffers and scenarios, against closed forms and enumeration."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
from small_problems import changed, erlang_b, shorten_simulations

import capopt
from capopt import MaximizeThroughput, Minimize, MinimizeCost, MinimizeRejection, Network, Station
from capopt.problems.changes import scaled

LOADS = {"usual": (5, 12, 8), "flu": (9, 12, 8), "ice": (5, 12, 11)}
COSTS = (1, 2, 1.5)


def wards(loads, costs=(1, 1, 1)):
    return Network(
        Station(f"w{i}", 5, arrival_rate=load, mean_stay=1, cost=cost)
        for i, (load, cost) in enumerate(zip(loads, costs, strict=False))
    )


def lost(loads, servers):
    return sum(a * erlang_b(c, a) for a, c in zip(loads, servers, strict=True)) / sum(loads)


def affordable(budget):
    return [s for s in itertools.product(range(1, 20), repeat=3) if np.dot(s, COSTS) <= budget]


def under_scenarios(kind, level, **options):
    scenarios = {name: wards(loads) for name, loads in LOADS.items()}
    problem = kind(wards((1, 1, 1), COSTS), level, scenarios=scenarios, **options)
    return capopt.optimize(problem, verify=False)


@pytest.mark.parametrize(("over", "combine"), [("mean", np.mean), ("worst", max)])
def test_one_plan_for_three_scenarios_is_the_one_that_enumeration_finds(over, combine):
    def value(servers):
        return combine([lost(loads, servers) for loads in LOADS.values()])

    tight = [s for s in affordable(50) if np.dot(s, COSTS) > 49]
    solution = under_scenarios(MinimizeRejection, 50, over=over)
    best = min(tight, key=value)
    assert (solution.servers, solution.status) == (best, "optimal")
    assert (solution.value, solution.cost) == pytest.approx((value(best), np.dot(best, COSTS)))
    assert solution.rejection == pytest.approx(max(lost(a, best) for a in LOADS.values()))
    for name, loads in LOADS.items():
        row, alone = solution.scenarios.loc[name], min(lost(loads, s) for s in tight)
        assert (row["value"], row["alone"]) == pytest.approx((lost(loads, best), alone))
        assert row["regret"] == pytest.approx(lost(loads, best) - alone, abs=1e-12)
    document = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert pickle.loads(pickle.dumps(solution)).to_dict() == document


def test_a_target_on_the_worst_scenario_holds_in_each():
    enough = [s for s in affordable(60) if all(lost(a, s) <= 0.1 for a in LOADS.values())]
    solution = under_scenarios(MinimizeCost, 0.1, over="worst")
    assert solution.value == min(np.dot(s, COSTS) for s in enough)


def test_a_ceiling_holds_in_every_scenario_whatever_their_order_of_stations():
    network = changed(wards((3, 6)), w0={"max_full": 0.01})
    busy = wards((5, 6))
    scenarios = {"calm": network, "busy": busy.replace(stations=busy.stations[::-1])}
    assert erlang_b(10, 5) > 0.01 > erlang_b(11, 5)
    problem = MinimizeRejection(network, 18, scenarios=scenarios)
    assert capopt.optimize(problem, verify=False).servers == (11, 7)


def line(stations):
    return Network(
        Station(
            f"m{i}",
            1,
            mean_stay=1,
            max_servers=1,
            saturated=i == 0,
            buffer_cost=1 if i else None,
            routes={f"m{i + 1}": 1} if i + 1 < stations else None,
        )
        for i in range(stations)
    )


@pytest.mark.parametrize(
    ("buffers", "throughput"), [((0, 1, 2, 1), 0.657175), ((0, 1, 2, 2, 1), 0.647957)]
)
def test_a_lines_buffers_are_those_that_exact_chains_give(buffers, throughput):
    problem = MaximizeThroughput(line(len(buffers)), len(buffers) + sum(buffers))
    solution = capopt.optimize(problem, verify=False)
    assert (solution.buffers, solution.objective) == (buffers, "throughput")
    assert solution.value == pytest.approx(throughput, abs=1e-6)


def test_a_closed_loop_gets_its_servers_where_the_work_is():
    def throughput(servers):  # Gordon and Newell's product form, for six jobs
        def weight(jobs, stay, count):
            return np.prod([stay / min(n, count) for n in range(1, jobs + 1)])

        def constant(jobs):
            pairs = ((n, jobs - n) for n in range(jobs + 1))
            return sum(weight(a, 1, servers[0]) * weight(b, 3, servers[1]) for a, b in pairs)

        return constant(5) / constant(6)

    quick = Station("Quick", 3, mean_stay=1, buffer=6, routes={"Slow": 1})
    slow = Station("Slow", 1, mean_stay=3, buffer=6, routes={"Quick": 1})
    problem = MaximizeThroughput(Network([quick, slow], population=6), 6)
    solution = capopt.optimize(problem, verify=False)
    best = max(((c, 6 - c) for c in range(1, 6)), key=throughput)
    assert (solution.servers, solution.value) == (best, pytest.approx(throughput(best)))


def full(servers, places, load=3):  # M/M/c/K
    weights = np.cumprod([1] + [load / min(n, servers) for n in range(1, servers + places + 1)])
    return weights[-1] / weights.sum()


def test_a_dear_server_is_traded_for_places_at_several_stations():
    loads, budget = (2, 2, 1), 78
    least_lost = [
        {b: min(a * full(c, b - 10 * c, a) for c in range(1, b // 10 + 1)) for b in range(10, 59)}
        for a in loads
    ]
    best = min(
        sum(table[b] for table, b in zip(least_lost, shares, strict=True))
        for shares in itertools.product(range(10, 59), repeat=3)
        if sum(shares) == budget
    )
    desks = Network(s.replace(buffer_cost=1) for s in wards(loads, (10, 10, 10)).stations)
    solution = capopt.optimize(MinimizeRejection(desks, budget), search="marginal", verify=False)
    assert solution.value == pytest.approx(best / sum(loads))


def test_waiting_places_are_bought_where_they_are_cheaper_than_servers():
    desk = Station("Desk", 1, arrival_rate=3, mean_stay=1, buffer_cost=0.25)
    enough = [(c, k) for c in range(1, 9) for k in range(30) if full(c, k) <= 0.02]
    solution = capopt.optimize(MinimizeCost(Network([desk]), 0.02), verify=False)
    assert solution.cost == min(c + k / 4 for c, k in enough)
    assert full(solution.servers[0], solution.buffers[0]) <= 0.02


def test_a_population_need_only_fit_a_plans_servers_and_places_together():
    ends = {"mean_stay": 1, "buffer": 2, "buffer_cost": 0.9}
    there = Station("There", 1, routes={"Back": 1}, **ends)
    back = Station("Back", 1, routes={"There": 1}, **ends)
    problem = MaximizeThroughput(Network([there, back], population=5), 6)
    solution = capopt.optimize(problem, verify=False)
    assert (solution.servers, solution.buffers) == ((3, 3), (0, 0))
    # The first station holds 2 or 3 of the jobs, or 1 or 4 with one blocked, or 0 or 5 with two.
    weights = np.array([math.comb(5, n) for n in range(6)], dtype=float)
    weights[[1, 4]] *= 4 / 3
    weights[[0, 5]] *= 20 / 9
    assert solution.value == pytest.approx(weights @ np.minimum(range(6), 3) / weights.sum())


@pytest.mark.parametrize("places", [{}, {"buffer": 20, "buffer_cost": 0.3}])
def test_unlimited_servers_are_no_decision_and_cost_nothing(places):
    acute = Station("Acute", 14, arrival_rate=2, mean_stay=5, routes={"Home": 0.3})
    network = Network([Station("Home", "unlimited", mean_stay=40, **places), acute])
    solution = capopt.optimize(MinimizeCost(network, 0.01), verify=False)
    assert (solution.servers, solution.cost) == (("unlimited", 18), 18)


def test_classes_count_by_their_weight_and_keep_their_ceilings(monkeypatch):
    shorten_simulations(monkeypatch)

    def planned(**own):
        classes = [
            {"name": "a", "at": {"w0": {"arrival_rate": 5}}, **own},
            {"name": "b", "at": {"w1": {"arrival_rate": 5}}, "weight": 8},
        ]
        stations = [Station(f"w{i}", 7, mean_stay=1) for i in range(2)]
        return capopt.optimize(MinimizeRejection(Network(stations, classes=classes), 14), threads=1)

    def value(first):
        return (erlang_b(first, 5) + 8 * erlang_b(14 - first, 5)) / 9

    free = planned()
    assert value(free.servers[0]) <= 1.01 * min(map(value, range(1, 14)))
    assert free.value == pytest.approx(value(free.servers[0]), rel=0.03)
    assert "max_rejection for class 'a'" in free.warnings[0]
    assert erlang_b(5, 5) > 0.22 > erlang_b(6, 5)
    assert planned(max_rejection=0.22).servers == (6, 8)


def pooling(**ceiling):
    """Every bed at Host serves both wards, and one at Home only its own."""
    home = Station("Home", 24, arrival_rate=20, mean_stay=1, overflow=["Host"])
    return Network([home, Station("Host", 12, arrival_rate=10, mean_stay=1, **ceiling)])


def test_a_plan_that_buys_one_measure_with_outliers_names_the_ceiling(monkeypatch):
    shorten_simulations(monkeypatch)
    free = capopt.optimize(MinimizeRejection(pooling(), 36), method="simulation", threads=1)
    assert free.rejection == pytest.approx(erlang_b(36, 30), rel=0.05)  # that of one pool
    assert free.warning_codes[0] == "trade-off"
    assert "max_outliers at 'Host'" in free.warnings[0]
    assert "max_outliers" not in free.warnings[0].board
    capped = capopt.optimize(MinimizeRejection(pooling(max_outliers=3), 36), threads=1)
    assert 2 < capped.performance.station_intervals.loc["Host", "outliers_high"] <= 3
    assert "trade-off" not in capped.warning_codes
    assert capped.status == "best_found"


def test_lateness_is_met_by_erlangs_delay_formula(monkeypatch):
    shorten_simulations(monkeypatch)

    def late(servers):  # load 8, and a limit of a tenth of a stay
        loss = erlang_b(servers, 8)
        return loss / (1 - 8 / servers * (1 - loss)) * np.exp(-(servers - 8) * 0.1)

    desk = Station("Desk", 20, arrival_rate=8, mean_stay=1, buffer="unlimited", delay_limit=0.1)
    assert late(11) > 0.13 > late(12)
    solution = capopt.optimize(MinimizeCost(Network([desk]), 0.13, "lateness"), threads=1)
    assert (solution.servers, solution.objective, solution.value) == ((12,), "cost", 12)
    assert solution.measured == pytest.approx(late(12), rel=0.1)


def test_ceilings_that_conflict_are_named_together():
    network = changed(wards((3, 6)), w0={"max_full": 0.01}, w1={"max_full": 0.01})
    assert min(erlang_b(7, 3), erlang_b(12, 6)) > 0.01  # so they need 8 and 13
    solution = capopt.optimize(MinimizeRejection(network, 20), verify=False)
    assert (solution.status, solution.nearest.network.cost) == ("infeasible", 20)
    for words in ("max_full of 1% at 'w0'", "max_full of 1% at 'w1'", "the budget of 20"):
        assert words in solution.warnings[0]
    assert sorted(held.holds for held in solution.ceilings) == [False, True]


def test_averaged_figures_are_never_optimal():
    ward = Station("Ward", 9, arrival_rate=2, mean_stay=2, exit_delay=1)
    solution = capopt.optimize(MinimizeCost(Network([ward]), 0.05), method="exact", verify=False)
    assert (solution.status, solution.warning_codes[0]) == ("best_found", "averaged")


@pytest.mark.parametrize(
    ("measure", "field"),
    [("lateness", "delay_limit"), ("displacement", "overflow"), ("abandonment", "patience")],
)
def test_a_measure_that_the_study_cannot_show_is_refused_with_what_to_add(measure, field):
    with pytest.raises(capopt.InputError, match=f"Add {field}"):
        Minimize(wards((3,)), measure, 5)


def test_the_cheapest_needs_something_to_meet():
    with pytest.raises(capopt.InputError, match="Give a target, or set one of: max_full"):
        capopt.optimize(MinimizeCost(wards((3,))))


def test_a_scenario_must_have_the_studys_stations():
    with pytest.raises(capopt.InputError, match="scenario 'small' has no station 'w1'"):
        MinimizeRejection(wards((3, 4)), 9, scenarios={"small": wards((3,))})


def test_a_problem_is_posed_again_with_everything_else_kept():
    network = wards((3, 4))
    problem = MinimizeCost(network, 0.1, max_changes=2, scenarios={"a": network}, over="worst")
    busier = problem.with_budget(9).with_networks(lambda n: scaled(n, "arrival_rate", 2))
    more = wards((6, 8))
    assert busier == MinimizeRejection(more, 9, max_changes=2, scenarios={"a": more}, over="worst")


@pytest.mark.parametrize("label", ["Searching", "Verifying", "Simulating"])
def test_a_progress_function_can_cancel_each_step(label, monkeypatch):
    shorten_simulations(monkeypatch)

    def cancel(now, done, total):
        if now == label and done:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        capopt.optimize(MinimizeRejection(wards((3,)), 5), method="holding", progress=cancel)
