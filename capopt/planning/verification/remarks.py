"""What verification found, in sentences for a planner."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search.infeasibility import outcome, requirement
from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task
from capopt.planning.verification.trials import Trials
from capopt.wording import phrases

_MOST_LISTED = 4
_NOTABLE = 0.1  # the relative gap between evaluator and simulation that is worth a warning


def too_rare(task: Task, limits: Sequence[int]) -> str:
    names = phrases.listed([requirement(task, index) for index in limits], 3)
    return (
        f"The plan is not verified: simulation cannot test a share as small as {names}. "
        f"The figures are the estimates of {_evaluator(task)}."
    )


def overruled(
    task: Task, trials: Trials, proposal: Allocation, winner: Allocation
) -> Iterator[str]:
    if winner == proposal:
        return
    runs = trials.runs(proposal)
    expected = trials.expected(proposal, runs).value
    missed = np.flatnonzero(expected > task.goal.limits)
    if np.isinf(expected[0]):
        fault = "could not be simulated to a steady state"
    elif len(missed):
        fault = f"did not safely meet {requirement(task, missed[0])}"
    elif not task.goal.by_cost:
        fault = "turned more arrivals away"
    elif task.space.cost(np.array(proposal)) > task.space.cost(np.array(winner)):
        fault = "cost more than is needed"
    else:
        fault = "left less to spare"
    yield (
        f"Simulation disagreed with {_evaluator(task)} and changed the plan. The first choice, "
        f"with {_difference(task, winner, proposal)}, {fault}."
    )


def disagreement(
    task: Task, winner: Allocation, figures: Floats, interval: Floats
) -> Iterator[str]:
    estimates = task.figures(winner)
    low, high = interval.T
    apart = (estimates < low) | (estimates > high)
    apart &= np.isfinite(estimates) & (np.abs(estimates - figures) > _NOTABLE * figures)
    # A figure far inside its limit decides nothing.
    apart[1:] &= np.maximum(estimates, figures)[1:] > task.goal.limits[1:] / 2
    for index in np.flatnonzero(apart)[:2]:
        estimate = (phrases.percent if task.goal.shares[index] else phrases.number)(
            estimates[index]
        )
        yield (
            f"Simulation and {_evaluator(task)} disagree: the plan has "
            f"{outcome(task, index, figures[index])}, not {estimate}. Trust the simulation."
        )


def ties(task: Task, winner: Allocation, level: Sequence[Allocation]) -> Iterator[str]:
    if level:
        others = "a runner-up" if len(level) == 1 else f"{len(level)} runners-up"
        yield (
            f"Simulation cannot tell the plan from {others}. It would do about as well with "
            f"{_difference(task, winner, level[0])}."
        )


def _evaluator(task: Task) -> str:
    if task.method == "simulation":
        return "the search's short runs"
    return f"method {task.method!r}" if task.method else "your evaluator"


def _difference(task: Task, plan: Allocation, other: Allocation) -> str:
    """'1 more at Acute and 1 fewer at Rehab'."""
    steps = zip(task.problem.network.names, np.subtract(other, plan), strict=True)
    changes = [f"{abs(n)} {'more' if n > 0 else 'fewer'} at {name!r}" for name, n in steps if n]
    if len(changes) > _MOST_LISTED:
        return f"other counts at {len(changes)} stations"
    return phrases.listed(changes)
