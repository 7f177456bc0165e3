import itertools
import statistics
import subprocess
import sys
import threading

import psutil
import pytest
from loss_methods import WARD, Elsewhere, erlang_b, loss
from pandas.testing import assert_frame_equal
from small_problems import shorten_simulations

import capopt
from capopt import InputError, Network, Station, sweep
from capopt.planning.sweeps import budget_curve
from capopt.planning.sweeps.cases import Case
from capopt.planning.sweeps.rows import rows_of
from capopt.problems.changes import scaled

QUICK = {"method": loss, "verify": False}


class Fixed:
    """A search that answers by the budget or target alone, however badly."""

    def __init__(self, answers):
        self.answers = answers

    def search(self, task):
        level = getattr(task.problem, "budget", None) or task.problem.target
        answer = self.answers[level]
        if isinstance(answer, BaseException):
            raise answer
        return [answer]


def test_budgets_are_crossed_with_demand_and_stays():
    rows = sweep(WARD, budgets=[6, 4], demand=[1, 1.2], stays={"ward": [0.5, 1]}, **QUICK)
    scenarios = list(itertools.product([1, 1.2], [0.5, 1], [6, 4]))
    assert list(zip(rows["demand"], rows["stay Ward"], rows["budget"], strict=True)) == scenarios
    assert list(rows["servers"]) == [(6,), (4,)] * 4
    expected = [erlang_b(budget, 3 * demand * stay) for demand, stay, budget in scenarios]
    assert list(rows["rejection"]) == pytest.approx(expected)
    assert rows["gain"][0] == pytest.approx(expected[1] - expected[0])
    assert rows["gain"][1::2].isna().all()


def test_targets_get_the_fewest_servers_that_meet_them():
    rows = sweep(WARD, targets=[0.2, 0.05, 0.01], **QUICK)
    fewest = [next(c for c in range(1, 20) if erlang_b(c, 3) <= t) for t in rows["target"]]
    assert list(rows["cost"]) == fewest
    assert rows["gain"][2] == pytest.approx(erlang_b(fewest[1], 3) - erlang_b(fewest[2], 3))


def test_a_row_is_what_optimize_gives(monkeypatch):
    shorten_simulations(monkeypatch)
    [row] = sweep(WARD, budgets=7, seed=3, max_changes=1).to_dict("records")
    solution = capopt.optimize(capopt.MinimizeRejection(WARD, 7, max_changes=1), seed=3)
    assert row.keys() >= solution.to_dict().keys()
    assert (row["servers"], row["verified"]) == ((6,), True)
    assert row["rejection_ci"] == solution.rejection_ci


def test_a_larger_budget_never_gets_a_worse_plan():
    rows = sweep(WARD, budgets=[7, 4, 5, 6], search=Fixed({4: 4, 5: 2, 6: 3, 7: 7}), **QUICK)
    assert list(rows["cost"]) == [7, 4, 4, 4]
    assert list(rows["gain"][2:]) == [0, 0]
    assert rows["warnings"][3][0].startswith("This is the plan for the budget of 4")
    assert rows["warning_codes"][3][0] == "sweep-earlier-plan"


def test_a_looser_target_never_gets_a_dearer_plan_or_none():
    rows = sweep(WARD, targets=[0.2, 0.1, 0.05], search=Fixed({0.2: 1, 0.1: 9, 0.05: 7}), **QUICK)
    assert list(rows["cost"]) == [7, 7, 7]


def test_an_estimate_never_displaces_a_simulated_plan():
    problem = capopt.MinimizeRejection(WARD, 4)
    estimated = capopt.optimize(problem, **QUICK).to_dict()
    simulated = estimated | {"servers": [5], "value": 0.9, "verified": True}
    outcomes = {Case("budget", 4): estimated, Case("budget", 5): simulated}
    assert [row["servers"] for row in rows_of(problem, [*outcomes], outcomes)] == [[4], [5]]


def test_a_failed_scenario_loses_no_other():
    search = Fixed({0.5: 1, 4: 4, 5: ZeroDivisionError("oops"), 6: 6})
    rows = sweep(WARD, budgets=[0.5, 4, 5, 6], search=search, **QUICK)
    assert list(rows["status"]) == ["infeasible", "best_found", "failed", "best_found"]
    assert rows["error"].dropna().to_dict() == {2: "ZeroDivisionError: oops"}
    assert list(rows["servers"]) == [None, (4,), None, (6,)]


def test_an_interrupt_keeps_the_finished_rows():
    search = Fixed({4: 4, 5: 5, 6: KeyboardInterrupt()})
    with pytest.warns(UserWarning, match="stopped after 2 of 4"):
        rows = sweep(WARD, budgets=[4, 5, 6, 7], search=search, **QUICK)
    assert list(rows["cost"]) == [4, 5]
    assert rows.attrs["interrupted"]
    with pytest.raises(KeyboardInterrupt):
        sweep(WARD, budgets=[6], search=search, **QUICK)


def test_two_workers_give_the_rows_of_one_though_one_is_killed(tmp_path, monkeypatch):
    shorten_simulations(monkeypatch)
    one = sweep(WARD, budgets=[4, 5], method=loss, workers=1)
    method = Elsewhere(tmp_path, deaths=1)
    two = sweep(WARD, budgets=[4, 5], method=method, workers=2)
    assert len(method.joined()) == 2
    assert two["verified"].all()
    assert_frame_equal(two, one, check_exact=True)


def test_a_scenario_that_keeps_killing_its_worker_is_marked(tmp_path):
    rows = sweep(WARD, budgets=[3, 4, 5], method=Elsewhere(tmp_path, 2), workers=2, verify=False)
    assert list(rows["status"] == "failed") == [False, True, False]
    assert "worker died" in rows["error"][1]


def test_a_script_needs_no_main_guard_and_may_define_its_own_method(tmp_path):
    (tmp_path / "plan.py").write_text(
        "import time, capopt\n"
        "print('started')\n"
        "def own(network):\n"
        "    time.sleep(0.05)\n"
        "    return capopt.Performance(network, method='own', rejection=1 / network.cost)\n"
        "ward = capopt.Network.tandem(1, [1], [2])\n"
        "rows = capopt.sweep(ward, budgets=[2, 4, 5], method=own, verify=False, workers=2)\n"
        "print(*rows.rejection)"
    )
    done = subprocess.run([sys.executable, "plan.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n0.5 0.25 0.2\n", "")


def test_a_change_of_stay_keeps_its_shape():
    problem = capopt.MinimizeRejection(capopt.example("stroke"), 1)
    acute, rehab = Case("budget", 9, stays=(("Rehab", 0.5),)).applied_to(problem).network.stations
    assert (acute.mean_stay, rehab.mean_stay, rehab.stay.sd) == (5.46, 13.5, 12.65)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budgets": None}, "budgets or targets"),
        ({"targets": [0.1]}, "budgets or targets"),
        ({"budgets": []}, "no value is given for budget"),
        ({"budgets": "10:50"}, "budget is '10:50'"),
        ({"budgets": itertools.count(1)}, "The limit is 10,000"),
        ({"budgets": range(101), "demand": range(1, 101)}, "has 10,100 scenarios"),
        ({"demand": [0]}, "demand is 0"),
        ({"stays": {"Word": [1]}}, "Did you mean 'Ward'"),
        ({"search": "gird"}, "Did you mean 'grid'"),
        ({"method": "par"}, "Did you mean 'pairs'"),
        ({"limits": {"nurses": 1}}, "no station uses"),
        ({"measure": "lateness"}, "Add delay_limit"),
        ({"budgets": None, "targets": [0.5], "measure": "throughput"}, "takes a budget"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "scheduler": "x"}, "local workers or on one Dask cluster"),
        ({"client": "x"}, "not a running Dask client"),
    ],
)
def test_bad_input_is_refused_before_any_work(settings, message):
    with pytest.raises(InputError, match=message):
        sweep(WARD, **{"budgets": [5]} | settings)


def test_what_would_fail_in_every_row_is_refused_once():
    with pytest.raises(InputError, match="method 'msc' does not apply"):
        sweep(capopt.example("geneva"), budgets=[70, 80], method="msc")
    queue = Network([Station("a", 2, mean_stay=1, arrival_rate=1, buffer="unlimited")])
    with pytest.raises(InputError, match="nobody can be turned away"):
        sweep(queue, budgets=[2, 3])


@pytest.mark.parametrize("budgets", [[4], [4, 5]])
def test_no_error_is_none_whether_or_not_another_row_failed(budgets):
    rows = sweep(WARD, budgets=budgets, search=Fixed({4: 4, 5: ValueError()}), **QUICK)
    assert rows["error"][0] is None


def test_a_method_that_cannot_reach_the_workers_is_run_here_with_a_warning():
    lock = threading.Lock()

    def guarded(network):
        with lock:
            return loss(network)

    with pytest.warns(UserWarning, match="fewer cores.*lock"):
        rows = sweep(WARD, budgets=[4, 5], method=guarded, verify=False, workers=2)
    assert list(rows["cost"]) == [4, 5]


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
def test_ctrl_c_ends_a_busy_worker_without_a_traceback(tmp_path):
    (tmp_path / "plan.py").write_text(
        "import os, time, capopt\n"
        "def own(network, caller=os.getpid()):\n"
        "    if os.getpid() != caller:\n"
        "        open('worker', 'w').write(str(os.getpid()))\n"
        "        os.killpg(caller, 2)\n"
        "    time.sleep(100)\n"
        "try:\n"
        "    capopt.sweep(capopt.example('tandem'), budgets=[8, 9], method=own, workers=2)\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')"
    )
    command = [sys.executable, "plan.py"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, start_new_session=True, timeout=90
    )
    assert (done.stdout, done.stderr) == ("stopped\n", "")
    assert not psutil.pid_exists(int((tmp_path / "worker").read_text()))


def test_demand_and_stays_reach_every_class():
    classes = [
        {"name": "A", "at": {"Ward": {"arrival_rate": 1}}},
        {"name": "B", "at": {"Ward": {"arrival_rate": 1, "mean_stay": 1}}},
    ]
    network = Network([Station("Ward", 5, mean_stay=2)], classes=classes)

    def pooled(network):
        load = sum(p.arrival_rate * p.stations[0].mean_stay for p in network.pathways)
        return capopt.Performance(network, method="own", rejection=erlang_b(*network.servers, load))

    rows = sweep(network, budgets=5, demand=1.5, stays={"Ward": 0.5}, method=pooled, verify=False)
    assert rows["rejection"][0] == pytest.approx(erlang_b(5, 3 * 1.5 * 0.5))


@pytest.mark.parametrize(("over", "judge"), [("mean", statistics.mean), ("worst", max)])
def test_each_rows_plan_serves_every_scenario(over, judge):
    futures = {str(factor): scaled(WARD, "arrival_rate", factor) for factor in (1, 2)}
    rows = sweep(WARD, budgets=[4, 6], demand=1.5, scenarios=futures, over=over, **QUICK)
    expected = [judge(erlang_b(beds, load) for load in (4.5, 9)) for beds in (4, 6)]
    assert list(rows["value"]) == pytest.approx(expected)
    assert rows["gain"][1] == pytest.approx(expected[0] - expected[1])


def test_throughput_rises_with_each_buffer_place():
    one = {"mean_stay": 1, "max_servers": 1}
    first = Station("A", 1, saturated=True, routes={"B": 1}, **one)
    line = Network([first, Station("B", 1, buffer_cost=1, **one)])
    rows = sweep(line, budgets=[2, 3, 4], measure="throughput", verify=False, workers=1)
    assert list(rows["buffers"]) == [(0, 0), (0, 1), (0, 2)]
    # Two equal machines with b places between them pass (b + 2) / (b + 3).
    assert list(rows["value"]) == pytest.approx([2 / 3, 3 / 4, 4 / 5])
    assert list(rows["gain"][1:]) == pytest.approx([1 / 12, 1 / 20])


def test_a_budget_curve_keeps_the_problems_and_the_searchs_constraints():
    problem = capopt.MinimizeCost(capopt.example("tandem"), 0.3, max_changes=9)
    search = capopt.MilpSearch(constraints=lambda model: model.servers["s1"].fix(3))
    rows = budget_curve(problem, [20, 24], search=search, method="holding", verify=False)
    assert [row["status"] for row in rows] == ["infeasible", "best_found"]  # 20 takes ten changes
    assert rows[1]["servers"][0] == 3
