"""What every search must do. Enumeration is the truth."""

import math
from functools import cache

import pytest
from small_problems import Recorder, changed, objective, optimum, random_problem

import capopt
from capopt import MinimizeCost, MinimizeRejection, Network, Performance, Station
from capopt.planning.search import SEARCHES

LINE = Network.tandem(3, [2, 1, 0.8], [2, 3, 4])


@pytest.fixture(params=SEARCHES)
def solve(request):
    name = request.param
    search = capopt.EvolutionarySearch(trials=40) if name == "evolutionary" else name

    def run(problem, method="holding", **options):
        solution = capopt.optimize(problem, search=search, method=method, verify=False, **options)
        assert solution.search == name
        return solution

    run.name = name
    return run


@cache
def enumerated(seed):
    problem = random_problem(seed, most=7)
    return problem, optimum(problem)


@pytest.mark.parametrize("seed", range(4))
def test_constrained_answers_are_feasible_and_near_the_optimum(solve, seed):
    problem, best = enumerated(seed)
    solution = solve(problem)
    if best is None:
        assert (solution.status, solution.servers, solution.cost) == ("infeasible", None, None)
        return
    found = objective(problem, solution.servers)
    assert found is not None
    if solve.name == "auto" or solution.status == "optimal":
        assert found == pytest.approx(best, rel=1e-9)
    elif solve.name != "grid":  # whose speed window may cut off the optimum
        assert found <= 1.05 * best


@pytest.mark.parametrize("problem", [MinimizeRejection(LINE, 11), MinimizeCost(LINE, 0.2)])
def test_no_allocation_is_evaluated_twice(solve, problem):
    recorder = Recorder()
    solution = solve(problem, recorder)
    assert len(set(recorder.asked)) == len(recorder.asked) == solution.evaluations
    assert solution.estimate == solution.rejection
    assert not solution.verified


def test_an_evaluator_may_be_a_function_that_gives_only_the_rejection(solve):
    def slowest(network):
        passed = min(station.servers * station.service_rate for station in network.stations)
        return Performance(network, method="slowest", rejection=math.exp(-passed))

    solution = solve(MinimizeRejection(LINE, 11), slowest)
    assert (solution.servers, solution.method) == ((2, 4, 5), "slowest")
    assert solve(MinimizeCost(LINE, math.exp(-3.99)), slowest).servers == (2, 4, 5)


def test_failures_of_the_evaluator_are_passed_over_and_reported(solve):
    problem = MinimizeRejection(LINE, 11)
    best = solve(problem).servers

    def brittle(network):
        if network.servers == best:
            raise capopt.NotSolvedError("no convergence")
        return capopt.evaluate(network, "holding")

    solution = solve(problem, brittle)
    assert solution.status == "best_found"
    assert solution.servers != best
    assert any("no convergence" in warning for warning in solution.warnings)


def test_unstable_candidates_are_passed_over(solve):
    queue = Station("Desk", 1, arrival_rate=3.9, mean_stay=1, buffer="unlimited", max_wait=0.5)
    # Erlang C at load 3.9: the wait is 0.47 with five servers, and 9.5 with four.
    assert solve(MinimizeCost(Network([queue]), 0.01)).servers == (5,)


def test_fractional_costs_fit_the_budget_exactly(solve):
    line = Network.tandem(1, [1, 1], [3, 3], costs=[0.1, 0.2])
    solution = solve(MinimizeRejection(line, 0.3))
    assert (solution.servers, solution.cost) == ((1, 1), 0.3)


def test_no_changes_keeps_today(solve):
    assert solve(MinimizeRejection(LINE, 20, max_changes=0)).servers == LINE.servers


def test_the_speed_window_guards_msc(solve):
    line = Network.tandem(10, [2, 1, 0.5], [5, 10, 15])
    first, second, third = solve(MinimizeRejection(line, 50), "msc").servers
    assert 0.5 <= second / (2 * first) <= 1.5
    assert 0.5 <= third / (4 * first) <= 1.5


def test_the_window_gives_way_to_the_bounds(solve):
    line = changed(LINE, s1={"min_servers": 6}, s3={"max_servers": 2})
    solution = solve(MinimizeRejection(line, 11), "msc")
    assert solution.servers[0] >= 6
    assert any("speed window" in warning for warning in solution.warnings)


def test_a_huge_budget_is_not_spent(solve):
    ward = Network([Station("Ward", 3, arrival_rate=2, mean_stay=1)])
    solution = solve(MinimizeRejection(ward, 1e12))
    assert solution.rejection <= 1e-9
    assert solution.cost < 200


def test_the_same_seed_gives_the_same_answer_and_nothing_is_printed(solve, capfd):
    first, second = Recorder(), Recorder()
    for recorder in (first, second):
        solve(MinimizeRejection(LINE, 6), recorder, seed=3)
    assert first.asked == second.asked
    assert capfd.readouterr() == ("", "")
