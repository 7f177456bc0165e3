import itertools
import math

import numpy as np
import pytest
from small_problems import Recorder, fits, optimum, random_problem

import capopt
from capopt import GridSearch, MinimizeRejection, Network, Station
from capopt.planning.search import enumeration
from capopt.planning.search.bounds import BOUNDED_METHODS, least_figures
from capopt.planning.search.constraints import space_of
from capopt.planning.search.goal import goal_of

TANDEM = Network.tandem(10, [2, 1, 0.5], [5, 10, 15])
# de Boer et al., Table 4.
PAPER = {10: (2, 4, 4), 20: (4, 7, 9), 30: (7, 9, 14), 40: (10, 10, 20), 50: (12, 14, 24)}


def grid(problem, method="msc", **options):
    return capopt.optimize(problem, search=GridSearch(**options), method=method, verify=False)


@pytest.mark.parametrize(("budget", "servers"), PAPER.items())
def test_msc_gives_the_papers_allocations(budget, servers):
    solution = grid(MinimizeRejection(TANDEM, budget))
    assert (solution.servers, solution.status) == (servers, "best_found")


def test_without_its_window_msc_is_exploited():
    assert grid(MinimizeRejection(TANDEM, 50), window=None).servers == (20, 14, 16)


def test_the_window_follows_the_visits_on_a_network():
    hub = Station("Hub", 4, arrival_rate=4, mean_stay=1, routes={"Side": 0.25})
    recorder = Recorder()
    network = Network([hub, Station("Side", 4, mean_stay=2)])
    grid(MinimizeRejection(network, 15), recorder, window=(0.7, 1.4))
    # The loads are 4 and 2, so Side gets 0.35 to 0.7 of Hub's servers.
    assert set(recorder.asked) - {network.servers} == {(11, 4), (10, 5), (9, 6)}


@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_only_an_unpruned_grid_is_optimal(seed):
    problem = random_problem(seed, most=7)
    solution = grid(problem, "holding", window=None, spend_all=False)
    best = optimum(problem)
    assert solution.status == ("infeasible" if best is None else "optimal")
    assert best in (solution.cost, solution.rejection)


def test_a_bound_spares_most_of_a_large_grid_and_loses_nothing(monkeypatch):
    monkeypatch.setattr("capopt.planning.search.grid._BATCH", 10)
    problem = MinimizeRejection(TANDEM, 24)
    bounded, whole = (grid(problem, method, window=None) for method in ("holding", Recorder()))
    assert bounded.servers == whole.servers
    assert bounded.evaluations < whole.evaluations / 4


def test_a_hopeless_grid_is_refused_before_any_evaluation():
    recorder = Recorder()
    with pytest.raises(capopt.InputError, match=r"about [\d,]+ allocations.*'marginal'"):
        grid(MinimizeRejection(capopt.example("geneva"), 77), recorder, window=None)
    assert recorder.asked == []


@pytest.mark.parametrize("window", [(2, 3), (0.5,), "wide", (0.5, math.nan)])
def test_a_senseless_window_is_refused(window):
    with pytest.raises(capopt.InputError, match="window"):
        GridSearch(window=window)


@pytest.mark.parametrize("seed", range(6))
def test_the_listed_allocations_are_those_that_fit(seed):
    problem = random_problem(seed)
    space = space_of(problem)
    expected = {s for s in itertools.product(range(1, 9), repeat=3) if fits(problem, s)}
    assert sorted(map(tuple, enumeration.allocations(space).tolist())) == sorted(expected)
    assert enumeration.count(space).allocations == len(expected)
    steps = np.eye(3, dtype=int)
    full = {s for s in expected if not any(tuple(s + step) in expected for step in steps)}
    assert set(map(tuple, enumeration.allocations(space, space).tolist())) == full


def test_a_large_count_is_estimated():
    space = space_of(MinimizeRejection(capopt.example("geneva"), 77))
    assert enumeration.count(space).allocations == pytest.approx(math.comb(77, 9), rel=0.1)


@pytest.mark.parametrize("method", ["exact", "holding"])
def test_the_bounds_lie_below_the_figures(method):
    for seed in range(6):
        problem = random_problem(seed)
        goal = goal_of(problem)
        rows = np.array([(1, 1, 1), (3, 1, 2), (2, 3, 1), (3, 3, 3)])
        for row, least in zip(rows, least_figures(goal, rows), strict=True):
            result = capopt.evaluate(problem.network.with_servers(row), method)
            assert least[0] > 0
            assert (least <= goal.gauge.figures([result]) + BOUNDED_METHODS[method]).all()
