"""Verification against closed forms, with evaluators that are wrong on purpose."""

import pytest
from small_problems import changed, erlang_b, shorten_simulations

import capopt
from capopt import MinimizeCost, MinimizeRejection, Network, Performance, Station
from capopt.planning.search import effort


@pytest.fixture(autouse=True)
def _short(monkeypatch):
    shorten_simulations(monkeypatch)


def wards(*loads):
    """Wards that never send to each other, so that Erlang's formula is exact."""
    return Network(Station(f"w{i}", 5, arrival_rate=a, mean_stay=1) for i, a in enumerate(loads))


def truth(network, servers, bias=(1, 1)):
    loads = [station.arrival_rate for station in network.stations]
    losses = [a * erlang_b(c, a * b) for a, c, b in zip(loads, servers, bias, strict=False)]
    return sum(losses) / sum(loads)


def biased(*bias):
    return lambda net: Performance(net, method="biased", rejection=truth(net, net.servers, bias))


def test_simulation_overrules_the_evaluator_and_says_so():
    network = wards(3, 6)
    best = min(((c, 15 - c) for c in range(1, 15)), key=lambda servers: truth(network, servers))
    problem, method = MinimizeRejection(network, 15), biased(2, 0.6)
    assert capopt.optimize(problem, method=method, verify=False).servers[0] >= best[0] + 3
    solution = capopt.optimize(problem, method=method)
    assert (solution.servers, solution.status, solution.verified) == (best, "best_found", True)
    assert solution.rejection == pytest.approx(truth(network, best), rel=0.05)
    assert solution.estimate == truth(network, best, (2, 0.6))
    assert "changed the plan" in solution.warnings[0]
    assert "Trust the simulation" in solution.warnings[1]


@pytest.mark.parametrize("bias", [0.4, 2.0])
def test_a_target_is_truly_met_at_the_least_cost(bias):
    assert erlang_b(17, 10) > 0.01 > erlang_b(18, 10)
    solution = capopt.optimize(MinimizeCost(wards(10), 0.01), method=biased(bias))
    assert solution.servers == (18,)
    assert solution.rejection_ci[1] <= 0.01


def test_a_target_is_met_only_by_the_upper_end_of_the_interval():
    target = 1.0001 * erlang_b(8, 5)
    assert capopt.optimize(MinimizeCost(wards(5), target), verify=False).servers == (8,)
    assert capopt.optimize(MinimizeCost(wards(5), target)).servers == (9,)
    bounded = capopt.optimize(MinimizeCost(changed(wards(5), w0={"max_servers": 8}), target))
    assert (bounded.status, bounded.nearest.network.servers) == ("infeasible", (8,))
    assert "max_servers of 8" in bounded.warnings[0]


def test_what_the_evaluator_finds_infeasible_is_never_optimal():
    network = changed(wards(5), w0={"max_servers": 9})
    assert erlang_b(8, 5) > 0.05 > erlang_b(9, 5)
    solution = capopt.optimize(MinimizeCost(network, 0.05), method=biased(2))
    assert (solution.servers, solution.status) == ((9,), "best_found")


def test_today_competes_whatever_the_evaluator_thinks_of_it(monkeypatch):
    one_race = effort.USUAL_EFFORT._replace(climb=0)
    monkeypatch.setattr(effort, "USUAL_EFFORT", one_race)
    network = wards(10, 40).with_servers([14, 46])
    solution = capopt.optimize(MinimizeRejection(network, 60), method=biased(4, 0.1))
    assert truth(network, solution.servers) < 1.02 * truth(network, network.servers)


def test_a_ceiling_holds_in_simulation():
    network = changed(wards(3, 6), w0={"max_full": 0.01})
    assert erlang_b(7, 3) > 0.01 > erlang_b(8, 3)
    solution = capopt.optimize(MinimizeRejection(network, 15))
    assert solution.servers == (8, 7)
    assert solution.performance.intervals["p_full"][0, 1] <= 0.01


def test_the_real_stay_decides():
    # One server at load 0.7 waits 2.33 with exponential stays, and half that with fixed ones.
    desk = Station(
        "Desk",
        3,
        arrival_rate=0.7,
        mean_stay=1,
        buffer="unlimited",
        max_wait=1.6,
        stay={"distribution": "deterministic"},
    )
    problem = MinimizeCost(Network([desk]), 0.01)
    assert capopt.optimize(problem, verify=False).servers == (2,)
    assert capopt.optimize(problem).servers == (1,)


@pytest.mark.parametrize("method", ["exact", "holding"])
def test_twins_cannot_be_told_apart(method):
    solution = capopt.optimize(MinimizeRejection(wards(4, 4), 13), method=method)
    assert sorted(solution.servers) == [6, 7]
    assert any("cannot tell the plan from a runner-up" in w for w in solution.warnings)


def test_a_flooded_line_is_judged_by_its_throughput():
    # Each allocation turns away about 99%, but the best passes a third more than the next.
    line = Network.tandem(200, [1, 0.5], [1, 1])
    solution = capopt.optimize(MinimizeRejection(line, 3), method="exact")
    assert (solution.servers, solution.warnings) == ((1, 2), ())


def test_a_target_too_small_to_simulate_is_not_called_verified():
    solution = capopt.optimize(MinimizeCost(wards(5), 1e-10))
    (beds,) = solution.servers
    assert erlang_b(beds, 5) <= 1e-10 < erlang_b(beds - 1, 5)
    assert not solution.verified
    assert "not verified" in solution.warnings[0]


def test_figures_are_fresh_and_the_same_on_any_threads():
    problem = MinimizeRejection(wards(3, 6), 14)
    one, three = (capopt.optimize(problem, seed=5, threads=n) for n in (1, 3))
    assert one.to_dict() == three.to_dict()
    assert one.rejection == capopt.simulate(one.performance.network, seed=5).rejection
    assert one.today.rejection == capopt.simulate(problem.network, seed=5).rejection


def test_the_default_finds_the_true_optimum_of_the_papers_line():
    solution = capopt.optimize(MinimizeRejection(capopt.example("tandem"), 30))
    assert solution.servers == (6, 9, 15)  # de Boer et al., Table 4
    assert solution.rejection == pytest.approx(0.3170076, rel=0.01)


def test_geneva_is_replanned():
    solution = capopt.optimize(MinimizeRejection(capopt.example("geneva"), 77))
    assert solution.cost == 77
    assert solution.rejection == pytest.approx(0.01722, rel=0.08)  # the best known
