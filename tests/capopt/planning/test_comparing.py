"""Differences between simulated networks, against Erlang's formulas."""

import pytest

import capopt
from capopt import trial
from capopt.planning import comparing


def ward(beds, **fields):
    return capopt.Network([capopt.Station("Ward", beds, mean_stay=1, arrival_rate=1, **fields)])


def test_the_interval_of_a_change_holds_the_true_one_about_19_times_in_20(monkeypatch):
    monkeypatch.setattr(comparing, "_QUICK", comparing._Effort(6, 1_000))
    truth, held = 1 / 16 - 1 / 5, 0
    for seed in range(60):
        two, three = (trial(ward(beds), quick=True, seed=seed, threads=1) for beds in (2, 3))
        low, high = three.against(two).interval
        held += low < truth < high
        assert high - low < 0.05
    assert held >= 52


def test_no_change_is_not_taken_for_one():
    change = trial(ward(2, cost=3), quick=True).against(trial(ward(2), quick=True))
    assert (change.value, change.is_clear) == (0, False)


@pytest.mark.parametrize(
    ("objective", "fields", "truth"),
    [("throughput", {}, 15 / 16 - 4 / 5), ("wait", {"buffer": "unlimited"}, 1 / 22 - 1 / 3)],
)
def test_throughputs_and_waits(objective, fields, truth):
    two, three = (trial(ward(beds, **fields), quick=True) for beds in (2, 3))
    assert three.against(two, objective).value == pytest.approx(truth, rel=0.1)


def test_trials_of_different_efforts_are_not_paired():
    with pytest.raises(capopt.InputError, match="differ in effort"):
        trial(ward(2), quick=True).against(trial(ward(2)))
