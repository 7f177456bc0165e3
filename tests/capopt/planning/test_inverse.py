import math

import pytest
from loss_methods import WARD, erlang_b, loss
from scipy.optimize import brentq

from capopt import InputError, Network, Performance, Station, demand_headroom, required_stay
from capopt.planning.inverse import question
from capopt.problems.changes import scaled
from capopt.problems.errors import UnstableError

TWO = Network([*WARD.stations, Station("Annex", 1, mean_stay=1, arrival_rate=0.01)])


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    effort = question.EFFORT._replace(usual_arrivals=0, fewer_arrivals=0)
    monkeypatch.setattr(question, "EFFORT", effort)


def true_factor(target):
    return brentq(lambda factor: erlang_b(5, 3 * factor) - target, 1e-3, 100, xtol=1e-12)


@pytest.mark.parametrize("target", [1e-6, 0.01, 0.2, 0.9])
def test_both_questions_invert_erlang_b(target):
    demand = demand_headroom(WARD, target, verify=False)
    stay = required_stay(WARD, "ward", target, verify=False)
    assert [demand.factor, stay.factor] == pytest.approx([true_factor(target)] * 2, rel=1e-5)
    assert stay.mean_stay == pytest.approx(2 * stay.factor)
    assert demand.met_today == (erlang_b(5, 3) <= target)
    assert demand.performance.rejection <= target
    assert (demand.verified, demand.factor_ci, demand.mean_stay) == (False, None, None)


@pytest.mark.parametrize("target", [0.08, 0.2])
def test_a_verified_answer_is_safe_and_close(target):
    headroom = demand_headroom(WARD, target)
    assert headroom.verified
    assert headroom.performance.rejection_ci[1] <= target
    assert 0.98 * true_factor(target) < headroom.factor <= true_factor(target)
    assert true_factor(target) <= headroom.factor_ci[1] < 1.02 * true_factor(target)


def test_simulation_overrules_a_wrong_evaluator():
    def hopeful(network):
        return Performance(network, method="own", rejection=loss(network).rejection / 3)

    headroom = required_stay(WARD, "Ward", 0.05, method=hopeful)
    assert headroom.estimate == pytest.approx(true_factor(0.15))
    assert headroom.factor == pytest.approx(true_factor(0.05), rel=0.02)
    assert "overrules" in headroom.warnings[0]


@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize(("target", "status"), [(0.05, "infeasible"), (0.3, "unbounded")])
def test_a_stay_that_hardly_matters(verify, target, status):
    headroom = required_stay(TWO, "Annex", target, verify=verify)
    assert (headroom.status, headroom.factor, headroom.mean_stay) == (status, None, None)
    assert headroom.performance.rejection == pytest.approx(erlang_b(5, 3), abs=0.005)


def test_a_target_too_small_to_simulate_is_not_called_verified():
    headroom = demand_headroom(WARD, 1e-7)
    assert not headroom.verified
    assert "not verified" in headroom.warnings[0]


@pytest.mark.parametrize("rate", [0.8, 2])
def test_a_queue_that_cannot_keep_up_ends_the_headroom(rate):
    queue = Station("Queue", 1, mean_stay=1, arrival_rate=rate, buffer="unlimited")
    headroom = demand_headroom(Network([*WARD.stations, queue]), 0.5, verify=False)
    assert headroom.factor == pytest.approx(1 / rate, rel=0.01)
    assert "limit is not the target" in " ".join(headroom.warnings)


def test_the_edge_of_stability_is_not_chased():
    asked = []

    def fragile(network):
        asked.append(network.stations[0].arrival_rate / 1.5)
        if asked[-1] > 1.234:
            raise UnstableError("a queue grows")
        return loss(network)

    assert 1.22 < demand_headroom(WARD, 0.5, method=fragile, verify=False).factor <= 1.234
    assert len(asked) < 12


def test_bad_questions():
    queue = Network([Station("a", 2, mean_stay=1, arrival_rate=1, buffer="unlimited")])
    with pytest.raises(InputError, match="nobody can be turned away"):
        demand_headroom(queue, 0.1)
    with pytest.raises(InputError, match="Did you mean 'Ward'"):
        required_stay(WARD, "Word", 0.1)
    for target in (0, 1, 5):
        with pytest.raises(InputError, match="target is"):
            demand_headroom(WARD, target)


def test_lateness_in_a_queue_inverts_its_closed_form():
    desk = Station("Desk", 1, mean_stay=1, arrival_rate=0.4, buffer="unlimited", delay_limit=1)
    headroom = demand_headroom(Network([desk]), 0.3, measure="lateness")
    # In an M/M/1 queue, the share that waits longer than t is load * exp(-(1 - load) t).
    truth = brentq(lambda load: load * math.exp(load - 1) - 0.3, 0.1, 0.9) / 0.4
    assert 0.96 * truth < headroom.factor <= truth
    assert headroom.value_ci[1] <= 0.3
    assert (headroom.measure, headroom.met_today) == ("lateness", True)


def test_ceilings_are_held_when_asked_and_named_when_not():
    capped = Network([WARD.stations[0].replace(max_full=0.05)])
    alone = demand_headroom(capped, 0.2, verify=False)
    assert alone.factor == pytest.approx(true_factor(0.2))
    assert alone.warning_codes == ["headroom-breaks-ceilings"]
    for target in (0.2, None):
        held = demand_headroom(capped, target, ceilings=True, verify=False)
        assert held.factor == pytest.approx(true_factor(0.05))
        assert (held.limited_by, held.met_today) == ("max_full of 5% at 'Ward'", False)
    with pytest.raises(InputError, match="no ceiling"):
        demand_headroom(WARD)


@pytest.mark.parametrize(("over", "weights"), [("mean", (0.5, 0.5)), ("worst", (0, 1))])
def test_scenarios_share_one_factor(over, weights):
    futures = {"usual": WARD, "winter": scaled(WARD, "arrival_rate", 2).with_servers([99])}
    headroom = demand_headroom(WARD, 0.1, scenarios=futures, over=over, verify=False)
    losses = [erlang_b(5, load * headroom.factor) for load in (3, 6)]
    assert weights[0] * losses[0] + weights[1] * losses[1] == pytest.approx(0.1)
    assert headroom.performance.rejection == pytest.approx(losses[1])


def test_the_cycle_time_that_a_throughput_needs():
    line = Network([Station("Press", 2, mean_stay=1, saturated=True)])
    needed = required_stay(line, "Press", 5, measure="throughput", verify=False)
    assert needed.mean_stay == pytest.approx(2 / 5)
    with pytest.raises(InputError, match="sets no limit"):
        demand_headroom(WARD, 1, measure="throughput")
