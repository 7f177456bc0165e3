"""Simulation: seeded, independent replications of a compiled engine, with 95% intervals.

`plan` decides how an allocation's replications start and warm up, `jump` and `events` are the
engines, `controls` takes noise out of their totals, and `sample` turns those into figures.
"""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Callable
from numbers import Integral

import numpy as np

from capopt.evaluators.exact.deadlock import deadlock_reason
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import progress_bar
from capopt.evaluators.simulation.controls import batches_for, controlled
from capopt.evaluators.simulation.path import Totals, stack
from capopt.evaluators.simulation.plan import Plan, plan_for
from capopt.evaluators.simulation.run import Run
from capopt.evaluators.simulation.sample import Sample
from capopt.evaluators.simulation.threads import on_threads, usable_cores
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network

__all__ = ["Sample", "evaluate", "refusal", "replicate", "simulate"]

REPLICATIONS = 24
DEFAULT_ARRIVALS = 4_000_000
PRECISION_CAP = 100_000_000  # arrivals
_MOST_ARRIVALS = 10**13
_MOST_STEPS = 1e11  # about an hour
_DEAR_ARRIVAL = 10_000  # steps; nobody expects that of an arrival, so the limit is then a minute
_MOST_THREADS = 1024
# Where an arrival takes much work, the default length and the cap are counted in steps.
_MOST_STEPS_PER_ARRIVAL = 10
_FIRST_ROUND = 0.05  # of the default length


def refusal(network: Network) -> str | None:
    return deadlock_reason(network)


def evaluate(network: Network) -> Performance:
    return simulate(network)


def simulate(
    network: Network,
    *,
    seed: int = 0,
    arrivals: int | None = None,
    precision: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Performance:
    """Simulate the network, and give its figures with 95% intervals.

    It runs for `arrivals` outside arrivals in all (4 million by default), or until the rejection's
    half-width is within `precision` of it, for at most `arrivals` (100 million by default). In a
    closed network `arrivals` counts the jobs that leave the first station, and those that leave a
    saturated station count too. The same seed gives the same result on any number of `threads`.
    """
    check_network(network)
    seed, threads = _seed(seed), _threads(threads)
    if precision is not None:
        precision = checks.share(precision, "precision")
    plan = plan_for(network)
    if arrivals is None:
        longest = _duration(plan, DEFAULT_ARRIVALS if precision is None else PRECISION_CAP)
    else:
        longest = _time_for(plan, arrivals) / REPLICATIONS
    total = None if precision else round(longest * plan.job_rate * REPLICATIONS)
    batches = batches_for(plan, longest, REPLICATIONS)
    with progress_bar(progress, "Simulating", total, "arrivals") as advance:
        experiment = _Experiment(plan, seed, threads, advance, batches)
        if precision is None:
            return _for(network, experiment.extend_to(longest).performance())
        return _for(network, _until_precise(experiment, precision, longest))


def replicate(
    network: Network, replications: range, *, seed: int, arrivals: int, threads: int | None = None
) -> Sample:
    """Replications of `arrivals` each. Each meets the same chances under every allocation."""
    plan = plan_for(network)
    seed, duration = _seed(seed), _time_for(plan, arrivals)

    def measure(replication: int, stop: threading.Event) -> Totals:
        return plan.warmed_run(seed, replication, stop).advance(duration, stop)

    return Sample(plan, duration, stack(on_threads(measure, replications, _threads(threads))))


class _Experiment:
    """Replications that can be made longer. Each batch then gets an equal part of the new time."""

    def __init__(
        self, plan: Plan, seed: int, threads: int, advance: Callable[[int], object], batches: int
    ) -> None:
        self.plan, self._seed, self._threads, self._advance = plan, seed, threads, advance
        self._runs: dict[int, Run] = {}
        self._batches, self._duration = batches, 0.0
        self._totals: Totals | None = None

    def extend_to(self, duration: float) -> Sample:
        more = duration - self._duration

        def measure(replication: int, stop: threading.Event) -> Totals:
            if replication not in self._runs:
                self._runs[replication] = self.plan.warmed_run(self._seed, replication, stop)
            run = self._runs[replication]
            return stack([run.advance(more / self._batches, stop) for _ in range(self._batches)])

        def done() -> None:
            self._advance(int(more * self.plan.job_rate))

        totals = stack(on_threads(measure, range(REPLICATIONS), self._threads, done))
        if self._totals:
            totals = Totals(*map(np.add, self._totals, totals))
        self._totals, self._duration = totals, duration
        length = duration / self._batches
        return Sample(self.plan, duration, controlled(self.plan.rules, totals, length))


def _time_for(plan: Plan, arrivals: object) -> float:
    count = checks.count(arrivals, "arrivals", most=_MOST_ARRIVALS)
    steps = plan.step_rate / plan.job_rate
    most = _MOST_STEPS / steps / (1 if steps < _DEAR_ARRIVAL else 100)
    if count > most:
        reason = f"arrivals is {count:,}, and this network takes {steps:,.0f} steps for each. "
        raise InputError(f"{reason}Give at most {most:,.0f}, or leave it out.", field="arrivals")
    return count / plan.job_rate


def _duration(plan: Plan, arrivals: float) -> float:
    """A replication's share of about so many arrivals, kept to the work that they usually take.

    It is made longer where arrivals cost little because nearly all are lost.
    """
    cheap = min(plan.job_rate, plan.step_rate)
    return arrivals / max(cheap, plan.step_rate / _MOST_STEPS_PER_ARRIVAL) / REPLICATIONS


def _until_precise(experiment: _Experiment, precision: float, longest: float) -> Performance:
    duration = min(_duration(experiment.plan, _FIRST_ROUND * DEFAULT_ARRIVALS), longest)
    while True:
        sample = experiment.extend_to(duration)
        figure, reached = _precision(sample)
        if reached <= precision or duration >= longest:
            break
        # Aiming beyond the need makes it rare to stop on a lucky, narrow interval.
        growth = float(np.clip(1.3 * min(reached / precision, 10) ** 2, 1.5, 10))
        duration = min(duration * growth, longest)
    performance = sample.performance()
    if reached <= precision:
        return performance
    arrivals = longest * experiment.plan.job_rate * REPLICATIONS
    outcome = f"is known to {reached:.2g} of its value" if reached < np.inf else "has only a bound"
    warning = (
        f"The simulation stopped at its cap of {arrivals:,.0f} arrivals, short of the precision "
        f"{precision:g}: the {figure} {outcome}. Give more arrivals to go on."
    )
    return dataclasses.replace(performance, warnings=(*performance.warnings, warning))


def _precision(sample: Sample) -> tuple[str, float]:
    """The figure that `precision` is about, and its half-width over its value."""
    if sample.can_reject:
        figure, value, ends = "rejection", sample.rejection.mean(), sample.rejection_interval()
    elif sample.plan.rules.stations["arrival_rate"].any():
        worst = int(np.argmax(sample.wait.mean(axis=0)))
        low, high = sample.station_intervals()["wait"][worst]
        figure, value, ends = "longest wait", sample.wait[:, worst].mean(), (low, high)
    else:
        figure, value, ends = "throughput", sample.throughput.mean(), sample.throughput_interval()
    return figure, float((ends[1] - ends[0]) / 2 / value) if value else np.inf


def _for(network: Network, performance: Performance) -> Performance:
    """Plans are shared between equal networks, whose notes can differ."""
    return dataclasses.replace(performance, network=network)


def _seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        reason = f"seed is {checks.shown(seed)}. Give a whole number, zero or more."
        raise InputError(reason, field="seed")
    return int(seed)


def _threads(threads: object) -> int:
    return (
        usable_cores() if threads is None else checks.count(threads, "threads", most=_MOST_THREADS)
    )
