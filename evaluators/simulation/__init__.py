"""Simulation: seeded, independent replications of a compiled engine, with 95% intervals.

`plan` decides how an allocation's replications start and warm up, `experiment` runs them on the
`engine`, `controls` takes noise out of their totals, and `sample` turns those into figures.
`histories` runs the same engine to write a log of stays, or to replay one.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from capopt.evaluators.exact.deadlock import deadlock_reason
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import Progress, progress_bar
from capopt.evaluators.simulation.cautions import IMPRECISE
from capopt.evaluators.simulation.controls import batches_for
from capopt.evaluators.simulation.experiment import (
    MODELS,
    REPLICATIONS,
    Experiment,
    Replications,
    checked_seed,
    checked_threads,
    planned,
    time_for,
)
from capopt.evaluators.simulation.plan import Plan
from capopt.evaluators.simulation.sample import Sample
from capopt.evaluators.structure import modelled
from capopt.problems import checks
from capopt.problems.idle import idle_fields
from capopt.problems.network import Network, check_network

__all__ = ["MODELS", "Replications", "Sample", "evaluate", "refusal", "replicate", "simulate"]

DEFAULT_ARRIVALS = 4_000_000
PRECISION_CAP = 100_000_000  # arrivals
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
    progress: Progress = False,
) -> Performance:
    """Simulate the network, and give its figures with 95% intervals.

    Parameters
    ----------
    network
        The study.
    seed
        The same seed gives the same result, on any number of threads.
    arrivals
        The outside arrivals in all, after the warm-up: 4 million by default. Under calendars each
        of the 24 replications is rounded to whole days, weeks or years. In a closed network this
        counts the jobs that leave the first station, and those that leave a saturated one count.
    precision
        Run until the half-width of the rejection's interval is this share of it, for at most
        `arrivals`: 100 million by default.
    threads
        All the cores by default.
    progress
        Show a bar on standard error; or a function to call with a label, the work done and in all.

    Returns
    -------
    Performance
        With an interval for each measure, and `station_intervals`.

    Raises
    ------
    InputError
        If the network can deadlock, or is too large to simulate.
    NotApplicableError
        If a field such as `overflow` goes with a rule, a population or a saturated station that
        does not allow it.
    UnstableError
        If an unlimited queue grows for ever.
    NotSolvedError
        If more jobs come to be present than the engine can follow.

    Examples
    --------
    >>> ward = Network.tandem(arrival_rate=2, service_rates=[0.2], servers=[14])
    >>> low, high = simulate(ward, arrivals=200_000).rejection_ci
    >>> low < 0.0568 < high
    True
    """
    check_network(network)
    seed, threads = checked_seed(seed), checked_threads(threads)
    if precision is not None:
        precision = checks.share(precision, "precision")
    plan = planned(network)
    if arrivals is None:
        longest = _duration(plan, DEFAULT_ARRIVALS if precision is None else PRECISION_CAP)
    else:
        longest = time_for(plan, arrivals) / REPLICATIONS
    longest = plan.whole(longest)
    total = None if precision else round(longest * plan.job_rate * REPLICATIONS)
    batches = batches_for(plan, longest, REPLICATIONS)
    with progress_bar(progress, "Simulating", total, "arrivals") as advance:
        experiment = Experiment(plan, seed, threads, advance, batches)
        if precision is None:
            performance = experiment.performance(experiment.extend_to(longest))
        else:
            performance = _until_precise(experiment, precision, longest)
    performance = modelled.answered(network, performance)
    # Plans are shared between equal networks, whose notes can differ.
    warnings = (*performance.warnings, *idle_fields(network))
    return dataclasses.replace(performance, network=network, warnings=warnings)


def replicate(
    network: Network, replications: range, *, seed: int, arrivals: int, threads: int | None = None
) -> Sample:
    """Replications of `arrivals` each. Each meets the same chances under every allocation."""
    return Replications(network, seed=seed, threads=threads).sample(replications, arrivals)


def _duration(plan: Plan, arrivals: float) -> float:
    """A replication's share of about so many arrivals, kept to the work that they usually take.

    It is made longer where arrivals cost little because nearly all are lost.
    """
    cheap = min(plan.job_rate, plan.step_rate)
    return arrivals / max(cheap, plan.step_rate / _MOST_STEPS_PER_ARRIVAL) / REPLICATIONS


def _until_precise(experiment: Experiment, precision: float, longest: float) -> Performance:
    plan = experiment.plan
    duration = min(plan.whole(_duration(plan, _FIRST_ROUND * DEFAULT_ARRIVALS)), longest)
    while True:
        sample = experiment.extend_to(duration)
        figure, reached = _precision(sample)
        if reached <= precision or duration >= longest:
            break
        # Aiming beyond the need makes it rare to stop on a lucky, narrow interval.
        growth = float(np.clip(1.3 * min(reached / precision, 10) ** 2, 1.5, 10))
        duration = min(plan.whole(max(duration * growth, duration + plan.cycle)), longest)
    performance = experiment.performance(sample)
    if reached <= precision:
        return performance
    warning = IMPRECISE(
        plan.network.words,
        arrivals=longest * plan.job_rate * REPLICATIONS,
        precision=precision,
        figure=figure,
        outcome=f"is known to {reached:.2g} of its value"
        if reached < np.inf
        else "has only a bound",
    )
    return dataclasses.replace(performance, warnings=(*performance.warnings, warning))


def _precision(sample: Sample) -> tuple[str, float]:
    """The figure that `precision` is about, and its half-width over its value."""
    if sample.can_reject:
        figure, value, ends = "rejection", sample.rejection.mean(), sample.rejection_interval()
    elif sample.plan.rules.stations["arrival_rate"].any():
        worst = int(np.argmax(sample.wait.mean(axis=0)))
        low, high = sample.station_interval("wait")[worst]
        figure, value, ends = "longest wait", sample.wait[:, worst].mean(), (low, high)
    else:
        figure, value, ends = "throughput", sample.throughput.mean(), sample.throughput_interval()
    if ends[0] == ends[1]:  # nothing is left to chance
        return figure, 0.0
    return figure, float((ends[1] - ends[0]) / 2 / value) if value else np.inf
