"""Replications of one allocation on common random numbers, which can be made more and longer."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral

from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import watching
from capopt.evaluators.simulation.ahead import wait_for_engine
from capopt.evaluators.simulation.controls import controlled
from capopt.evaluators.simulation.counted import CountedSample
from capopt.evaluators.simulation.engine.totals import CountedTotals, Totals, add, stack
from capopt.evaluators.simulation.engine.wards import NO_WATCH
from capopt.evaluators.simulation.plan import Plan, WardPlan, plan_for
from capopt.evaluators.simulation.run import Run, WardRun
from capopt.evaluators.simulation.sample import Sample
from capopt.evaluators.simulation.threads import on_threads, usable_cores
from capopt.evaluators.structure import modelled
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network

MODELS = modelled.CLASSIC | modelled.HOSPITAL | {modelled.UNLIMITED_SERVERS}
REPLICATIONS = 24
_MOST_ARRIVALS = 10**13
_MOST_STEPS = 1e11  # about an hour
_DEAR_ARRIVAL = 10_000  # steps; nobody expects that of an arrival, so the limit is then a minute
_MOST_THREADS = 1024


class Replications:
    """Replications that meet the same chances under every allocation, and are kept to go on with.

    Parameters
    ----------
    network, seed, threads
        As for `simulate`.
    warm_up
        The share of the usual warm-up to take. Less biases the figures towards the loss-free loads,
        but much alike for neighbouring allocations.

    Examples
    --------
    >>> runs = Replications(Network.tandem(8, [1], [10]), seed=0, threads=1)
    >>> runs.sample(4, arrivals=500).measure("rejection").shape
    (4,)
    >>> runs.sample(6, arrivals=2_000).column("p_full").shape  # the first four go on
    (6, 1)
    """

    def __init__(
        self, network: Network, *, seed: int, threads: int | None = None, warm_up: float = 1.0
    ) -> None:
        self._seed, self._threads = checked_seed(seed), checked_threads(threads)
        self.plan = planned(network)
        if warm_up != 1:
            self.plan = replace(self.plan, warm_up=warm_up * self.plan.warm_up)
        self.steps = 0  # taken so far
        self._runs: dict[int, tuple[Run, float]] = {}  # each with the time that it has measured
        self._totals: dict[tuple[int, float], Totals] = {}

    def sample(self, replications: int | range, arrivals: int) -> Sample:
        """These replications, or the first so many, each of about `arrivals` in whole cycles."""
        wanted = range(replications) if isinstance(replications, int) else replications
        duration = self.plan.whole(time_for(self.plan, arrivals))

        def measure(replication: int, stop: threading.Event) -> int:
            return self._measure(replication, duration, stop)

        steps = sum(on_threads(measure, wanted, self._threads))
        self.steps += steps
        totals = stack([self._totals[replication, duration] for replication in wanted])
        return sample_of(self.plan, duration, totals, steps)

    def _measure(self, replication: int, duration: float, stop: threading.Event) -> int:
        """Find a replication's totals for that length, and return the steps that it took."""
        if (replication, duration) in self._totals:
            return 0
        run, done = self._runs.pop(replication, (None, 0.0))
        if run is None or done > duration:
            run, steps = self.plan.warmed_run(self._seed, replication, stop), 0
            totals = run.advance(duration, stop)
        else:
            steps = run.steps
            totals = add(self._totals[replication, done], run.advance(duration - done, stop))
        self._totals[replication, duration] = totals
        if run.is_small:
            self._runs[replication] = run, duration
        return run.steps - steps


class Experiment:
    """`simulate`'s replications: cut into batches for the control variates, and watched."""

    def __init__(
        self, plan: Plan, seed: int, threads: int, advance: Callable[[int], object], batches: int
    ) -> None:
        self.plan, self._seed, self._threads, self._advance = plan, seed, threads, advance
        self._runs: dict[int, Run] = {}
        self._batches, self._duration = batches, 0.0
        self._totals: Totals | None = None
        self._watch = watching.new_watch(plan.bins) if plan.cycle else None
        self._lock = threading.Lock()

    def extend_to(self, duration: float) -> Sample:
        """Each batch gets an equal part of the new time."""
        more = duration - self._duration

        def measure(replication: int, stop: threading.Event) -> Totals:
            run = self._runs.pop(replication, None) or self._caught_up(replication, stop)
            if self._watch is None:
                batches = [run.advance(more / self._batches, stop) for _ in range(self._batches)]
            else:
                batches = [self._watched(run, replication, more, stop)]
            if run.is_small:
                self._runs[replication] = run
            return stack(batches)

        def done() -> None:
            self._advance(int(more * self.plan.job_rate))

        totals = stack(on_threads(measure, range(REPLICATIONS), self._threads, done))
        if self._totals:
            totals = add(self._totals, totals)
        self._totals, self._duration = totals, duration
        return sample_of(
            self.plan, duration, controlled(self.plan, totals, duration / self._batches)
        )

    def performance(self, sample: Sample) -> Performance:
        performance = sample.performance()
        if self._watch is None:
            return performance
        cycles = watching.cycles_of(self._watch, performance.columns["occupancy"])
        return replace(performance, _week=cycles["_week"], _year=cycles["_year"])

    def _caught_up(self, replication: int, stop: threading.Event) -> Run:
        """A run that was too large to keep is run again."""
        run = self.plan.warmed_run(self._seed, replication, stop)
        if self._duration:
            run.advance(self._duration, stop)
        return run

    def _watched(self, run: Run, replication: int, more: float, stop: threading.Event) -> Totals:
        assert isinstance(run, WardRun)
        assert isinstance(self.plan, WardPlan)
        assert self._watch
        watch = watching.new_watch(self.plan.bins)
        every = watching.time_between_looks(self.plan, more * REPLICATIONS)
        run.watch(watch, run.now + every * (replication + 0.5) / REPLICATIONS, every)
        totals = run.advance(more, stop)
        run.watch(NO_WATCH)
        with self._lock:  # sums of whole numbers do not depend on their order
            self._watch.periods[:] += watch.periods
            self._watch.spreads[:] += watch.spreads
        return totals


def planned(network: Network) -> Plan:
    """The plan of what is simulated: the network, or its averages under another rule."""
    modelled.check(network, MODELS, "simulation")
    wait_for_engine()
    return plan_for(modelled.averaged(network, MODELS))


def sample_of(plan: Plan, duration: float, totals: Totals, steps: int = 0) -> Sample:
    if isinstance(plan, WardPlan) and isinstance(totals, CountedTotals):
        return CountedSample(plan, duration, totals, steps)
    return Sample(plan, duration, totals, steps)


def time_for(plan: Plan, arrivals: object) -> float:
    count = checks.count(arrivals, "arrivals", most=_MOST_ARRIVALS)
    steps = plan.step_rate / plan.job_rate
    most = _MOST_STEPS / steps / (1 if steps < _DEAR_ARRIVAL else 100)
    if count > most:
        reason = f"arrivals is {count:,}, and this network takes {steps:,.0f} steps for each. "
        raise InputError(f"{reason}Give at most {most:,.0f}, or leave it out.", field="arrivals")
    return count / plan.job_rate


def checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        reason = f"seed is {checks.shown(seed)}. Give a whole number, zero or more."
        raise InputError(reason, field="seed")
    return int(seed)


def checked_threads(threads: object) -> int:
    if threads is None:
        return usable_cores()
    return checks.count(threads, "threads", most=_MOST_THREADS)
