"""Seeds, threads, run lengths, hard starts and refusals."""

import pickle
import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest

from capopt import InputError, Network, Station, evaluate, example, simulate
from capopt.evaluators.simulation import replicate, run
from capopt.evaluators.simulation.plan import plan_for
from capopt.evaluators.simulation.threads import on_threads
from capopt.problems.errors import UnstableError

WARD = Network.tandem(8, [1], [10])
BOTH_ENGINES = pytest.mark.parametrize("name", ["geneva", "stroke"])


@BOTH_ENGINES
def test_the_seed_alone_fixes_the_result(name, monkeypatch):
    def figures(**options):
        return simulate(example(name), arrivals=20_000, **options).to_dict()

    first = figures(seed=5, threads=1)
    assert figures(seed=5, threads=3) == first
    assert figures(seed=6, threads=1) != first
    monkeypatch.setattr(run, "_FIRST_CALL_STEPS", 7)
    monkeypatch.setattr(run, "_MOST_CALL_STEPS", 101)
    assert figures(seed=5, threads=1) == first


def test_samples_add_up():
    def sample(start, stop):
        return replicate(WARD, range(start, stop), seed=1, arrivals=500)

    joined, whole = sample(0, 3) + sample(3, 8), sample(0, 8)
    assert joined.p_full.shape == joined.wait.shape == (8, 1)
    assert joined.performance().to_dict() == whole.performance().to_dict()
    with pytest.raises(ValueError, match="one length"):
        whole + replicate(WARD, range(2), seed=1, arrivals=600)


@pytest.mark.parametrize(
    ("name", "other"), [("geneva", {"Surgical ICU": 19}), ("stroke", {"Rehab": 13})]
)
def test_neighbouring_allocations_meet_the_same_chances(name, other):
    first, second = (
        replicate(network, range(40), seed=0, arrivals=5_000).rejection
        for network in (example(name), example(name).with_servers(other))
    )
    assert (first - second).var() < (first.var() + second.var()) / 5


def test_precision_is_reached():
    result = simulate(WARD, precision=0.01)
    low, high = result.rejection_ci
    assert 0.003 < (high - low) / 2 / result.rejection <= 0.01
    assert not result.warnings


def test_precision_is_of_the_wait_where_nobody_is_lost():
    result = simulate(Network.tandem(0.5, [1], [1], ["unlimited"]), precision=0.015)
    assert np.ptp(result.intervals["wait"][0]) / 2 <= 0.015 * result.columns["wait"][0]


def test_the_cap_is_reported():
    result = simulate(WARD, precision=1e-4, arrivals=300_000)
    assert "cap of 300,000 arrivals" in result.warnings[0]


@pytest.mark.parametrize("limit", [None, 1])
def test_even_a_short_replication_has_forgotten_its_start(limit):
    """It starts full over half the time, and Erlang's B(100, 100) is 0.0757."""
    ward = Station("a", 100, mean_stay=1, arrival_rate=100, delay_limit=limit)
    sample = replicate(Network([ward]), range(400), seed=0, arrivals=10, threads=1)
    assert sample.p_full.mean() == pytest.approx(0.0757, abs=0.025)
    assert sample.column("occupancy").mean() == pytest.approx(92.43, abs=1.2)


def test_a_long_buffer_is_filled_before_measuring():
    result = simulate(Network.tandem(1.25, [1], [1], [5_000]), arrivals=50_000)
    assert result.rejection == pytest.approx(1 - 1 / 1.25, abs=0.02)


def test_blocked_jobs_fill_a_large_ward_before_measuring():
    result = simulate(Network.tandem(210, [1, 1], [2_000, 200]), arrivals=300_000)
    assert result.rejection == pytest.approx(1 - 200 / 210, abs=0.01)


def test_a_warm_up_that_is_cut_short_is_reported():
    quick = Station("a", 2, mean_stay=1, arrival_rate=1, routes={"slow": 1e-9})
    plan = plan_for(Network([quick, Station("slow", 1, mean_stay=1e9)]))
    assert plan.restless == 1
    result = replicate(plan.network, range(1), seed=0, arrivals=100).performance()
    assert "'slow' changes so slowly" in result.warnings[0]


def test_stays_too_short_for_the_clock_are_reported():
    idle = Network.tandem(1e-12, [1], [1])
    assert "too short for the clock" in simulate(idle, arrivals=100_000).warnings[0]
    assert simulate(idle, arrivals=500).rejection == pytest.approx(1e-12, rel=0.2)


def test_growth_caused_by_blocking_names_the_bottleneck():
    """Either station alone could keep up, but the pair passes only 0.77 of the 0.85 offered."""
    with pytest.raises(UnstableError, match="'s2' is the bottleneck"):
        simulate(Network.tandem(0.85, [1.5, 0.95], [1, 1], ["unlimited", 0]))


def test_a_busy_queue_that_keeps_up_is_not_refused():
    result = simulate(Network.tandem(0.64, [1, 1], [1, 1], ["unlimited", 0]), arrivals=200_000)
    assert result.columns["throughput"] == pytest.approx(0.64, rel=0.02)


def test_deadlock_is_refused_with_its_cycle():
    a = Station("a", 1, mean_stay=1, arrival_rate=1, routes={"b": 1})
    loop = Network([a, Station("b", 1, mean_stay=1, routes={"a": 0.5})], blocking="bbs-so")
    for call in (simulate, lambda network: evaluate(network, "simulation")):
        with pytest.raises(InputError, match=r"a -> b -> a|b -> a -> b"):
            call(loop)


def test_a_run_that_would_not_end_is_refused():
    revolving = Station("a", 1, mean_stay=1e-6, arrival_rate=0.5, routes={"a": 0.999999})
    with pytest.raises(InputError, match="steps for each"):
        simulate(Network([revolving]), arrivals=10**6)


@pytest.mark.parametrize(
    "options",
    [
        {"seed": -1},
        {"seed": 1.5},
        {"seed": None},
        {"arrivals": 0},
        {"arrivals": float("nan")},
        {"arrivals": "many"},
        {"precision": 0},
        {"precision": 5},
        {"threads": 0},
        {"threads": True},
    ],
    ids=str,
)
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(WARD, **options)


def test_an_interrupt_stops_the_other_threads():
    started, stopped = threading.Event(), []

    def work(replication, stop):
        if replication == 0:
            started.wait()
            raise KeyboardInterrupt
        endless = plan_for(WARD).warmed_run(0, replication, stop)
        started.set()
        with pytest.raises(CancelledError):
            endless.advance(1e9, stop)
        stopped.append(replication)

    with pytest.raises(KeyboardInterrupt):
        on_threads(work, range(2), threads=2)
    assert stopped == [1]


def test_the_result_can_be_pickled():
    result = simulate(WARD, arrivals=1_000)
    assert pickle.loads(pickle.dumps(result)).distribution().equals(result.distribution())
