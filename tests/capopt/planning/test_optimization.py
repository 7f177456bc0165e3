import json
import pickle
import re
import subprocess
import sys

import pytest
from small_problems import Recorder, changed, shorten_simulations

import capopt
from capopt import MinimizeCost, MinimizeRejection, Network, Performance, Station

LINE = Network.tandem(3, [2, 1, 0.8], [2, 3, 4])
NURSED = changed(LINE, **{name: {"uses": {"nurses": 2}} for name in LINE.names})


def unverified(problem, **options):
    return capopt.optimize(problem, **{"verify": False, "method": "holding"} | options)


class Fixed:
    """A user's search."""

    def __init__(self, answer):
        self.answer = answer

    def search(self, task):
        return self.answer


@pytest.mark.parametrize(
    ("problem", "words", "cost"),
    [
        (MinimizeRejection(LINE, 2), "The budget of 2 cannot be met.* is 3,", 3),
        (MinimizeCost(NURSED, 0.5, limits={"nurses": 5}), "5 on nurses cannot.* is 6,", 3),
        (MinimizeRejection(LINE, 5, max_changes=3), "it takes 4 changes.*budget of 5", 5),
        (MinimizeCost(LINE, 0.01, max_changes=2), "1% cannot be met within max_changes", 11),
        (
            MinimizeCost(changed(LINE, s3={"max_servers": 2}), 0.1),
            "10% cannot be met within max_servers of 2 at 's3'.*has 46.7% turned away",
            None,
        ),
        (
            MinimizeRejection(changed(LINE, s1={"max_full": 0.001}), 6),
            "max_full of 0.1% at 's1' cannot be met within the budget of 6",
            6,
        ),
    ],
)
def test_an_infeasible_problem_names_what_binds(problem, words, cost):
    solution = unverified(problem)
    assert (solution.status, solution.servers, solution.stations) == ("infeasible", None, None)
    assert re.search(words, solution.warnings[0])
    if cost is None:  # two servers at s3 pass 1.6 of the 3 that arrive
        assert solution.nearest.rejection == pytest.approx(1 - 1.6 / 3, abs=1e-3)
    else:
        assert solution.nearest.network.cost == cost


def test_what_was_merely_not_found_is_said_to_be_so():
    solution = unverified(MinimizeCost(LINE, 0.01), search=Fixed((1, 1, 1)))
    assert solution.status == "infeasible"
    assert "one may yet exist" in solution.warnings[0]


def test_a_hopeless_ceiling_is_not_chased_into_huge_stations():
    line = changed(Network.tandem(1, [1, 1], [2, 2]), s2={"max_servers": 1, "max_full": 0.05})
    solution = unverified(MinimizeCost(line, 0.2))
    assert "one may yet exist" in solution.warnings[0]
    assert solution.evaluations < 60


def test_a_budget_too_small_for_a_queue_is_infeasible():
    desk = Station("Desk", 9, arrival_rate=4.5, mean_stay=1, buffer="unlimited", max_wait=1)
    solution = unverified(MinimizeRejection(Network([desk]), 4))
    assert solution.status == "infeasible"
    assert "no stable allocation within the budget of 4" in solution.warnings[0]


@pytest.mark.parametrize(
    ("station", "population", "advice"),
    [
        (Station("Desk", 3, arrival_rate=2, mean_stay=1, buffer="unlimited"), None, ""),
        (Station("Press", 1, mean_stay=1, saturated=True), None, "most throughput"),
        (Station("Loop", 2, mean_stay=1, routes={"Loop": 1}), 1, "most throughput"),
    ],
)
def test_where_nobody_is_turned_away_the_error_points_to_max_wait(station, population, advice):
    with pytest.raises(capopt.InputError, match=f"nobody can be turned away.*max_wait.*{advice}"):
        capopt.optimize(MinimizeRejection(Network([station], population=population), 5))


def test_a_closed_network_is_sized_by_its_waits(monkeypatch):
    shorten_simulations(monkeypatch)
    # The machine-repair model: ten machines, up for 4 and repaired in 1. By its closed form a
    # repair waits 0.71 with two repairers and 0.14 with three.
    machines = Station("Up", 10, mean_stay=4, routes={"Repair": 1}, min_servers=10)
    repair = Station("Repair", 1, mean_stay=1, routes={"Up": 1}, buffer=10, max_wait=0.3)
    solution = capopt.optimize(MinimizeCost(Network([machines, repair], population=10), 0.01))
    assert (solution.servers, solution.rejection, solution.verified) == ((10, 3), None, True)
    assert "Nobody can be turned away" in " ".join(solution.warnings)


@pytest.mark.parametrize("target", [0.1, 1e-6, 1e-15])
def test_one_ward_gets_erlangs_answer(target):
    load, beds, loss = 3000, 0, 1.0
    while loss > target:
        beds += 1
        loss = load * loss / (beds + load * loss)
    ward = Network([Station("Ward", 1, arrival_rate=load, mean_stay=1)])
    solution = unverified(MinimizeCost(ward, target))
    assert solution.servers == (beds,)
    assert solution.evaluations < 100


def test_a_users_search_is_named_and_checked():
    problem = MinimizeRejection(LINE, 9)
    solution = unverified(problem, search=Fixed([3, 3, 3]))
    assert (solution.servers, solution.search, solution.status) == (
        (3, 3, 3),
        "Fixed",
        "best_found",
    )
    for answer, words in [((4, 4, 4), "budget of 9"), ((1, 2), "2 values"), (None, "proposed no")]:
        with pytest.raises(capopt.CapoptError, match=words):
            unverified(problem, search=Fixed(answer))


@pytest.mark.parametrize(
    ("problem", "worse", "words"),
    [
        (MinimizeRejection(LINE, 9), (7, 1, 1), "does better"),
        (MinimizeCost(LINE, 0.7), (3, 3, 4), "costs less"),
    ],
)
def test_a_plan_that_is_worse_than_today_says_so(problem, worse, words):
    warning = unverified(problem, search=Fixed(worse)).warnings[-1]
    assert re.match(f"Today's allocation {words}.*meets every constraint", warning)
    assert not any("Today" in warning for warning in unverified(problem).warnings)


@pytest.mark.parametrize(
    ("rule", "words"),
    [({"max_full": 0.1}, "max_full of 10% at"), ({"max_servers": 2}, "bounds of")],
)
def test_a_plan_that_a_constraint_makes_worse_than_today_names_it(rule, words):
    line = changed(LINE, s1={"max_servers": 2}, s2={"max_servers": 3}, s3={"max_servers": 4} | rule)
    unspent, today = unverified(MinimizeRejection(line, 12), method="exact").warnings
    assert "no use for more within the other constraints" in unspent
    assert today.endswith(f"{words} 's3'.")


def test_a_cut_budget_needs_no_warning():
    assert unverified(MinimizeRejection(LINE, 6), method="exact").warnings == ()


@pytest.mark.parametrize("error", [ValueError, RuntimeError, ZeroDivisionError, KeyError])
def test_a_mistake_in_a_users_evaluator_is_raised(error):
    def faulty(network):
        if network.servers == (3, 3, 4):
            raise error
        return capopt.evaluate(network, "holding")

    with pytest.raises(error):
        unverified(MinimizeRejection(LINE, 10), method=faulty)


def test_a_long_search_asks_a_users_evaluator_nothing_twice(monkeypatch):
    monkeypatch.setattr("capopt.planning.search.task._KEPT_STATIONS", 0)

    class Curious:
        def search(self, task):
            for servers in [(2, 3, 5), LINE.servers, (1, 1, 1)]:
                assert task.score(servers).objective == task.evaluate(servers).rejection

    recorder = Recorder()
    unverified(MinimizeRejection(LINE, 10), search=Curious(), method=recorder)
    assert recorder.asked == [(2, 3, 5), LINE.servers, (1, 1, 1)]


def test_an_evaluator_that_always_fails_or_lacks_a_column_is_an_error():
    problem = MinimizeRejection(changed(LINE, s2={"max_full": 0.5}), 9)
    with pytest.raises(capopt.InputError, match="must return a Performance"):
        unverified(problem, method=lambda network: 0.1)
    with pytest.raises(capopt.InputError, match="gives no p_full"):
        unverified(problem, method=lambda net: Performance(net, method="mine", rejection=0.1))
    with pytest.raises(capopt.InputError, match="not a line"):
        unverified(MinimizeRejection(capopt.example("geneva"), 77), method="msc")


@pytest.mark.parametrize(
    "options", [{"search": "gird"}, {"search": 3}, {"method": "best"}, {"seed": -1}, {"threads": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(capopt.InputError, match=next(iter(options))):
        capopt.optimize(MinimizeRejection(LINE, 9), **options)


@pytest.mark.parametrize("budget", [2, 9])
def test_a_solution_prints_pickles_and_is_json(budget):
    solution = unverified(MinimizeRejection(LINE, budget), method=Recorder())
    document = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert document["servers"] == (solution.servers and list(solution.servers))
    assert document["today"]["rejection"] == capopt.evaluate(LINE, "holding").rejection
    assert pickle.loads(pickle.dumps(solution)).to_dict() == document
    assert f"status={solution.status!r}" in repr(solution)


def test_the_main_job_imports_no_heavy_library():
    script = (
        "import sys, capopt\n"
        "capopt.optimize(capopt.MinimizeRejection(capopt.example('geneva'), 77), verify=False)\n"
        "assert not {'optuna', 'pyomo', 'pandas', 'scipy.optimize'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
