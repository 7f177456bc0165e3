"""What verification found, in sentences for a planner."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search import terms
from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task
from capopt.planning.search.terms import caution, listed, term
from capopt.planning.verification.infeasibility import outcome, requirement
from capopt.problems.notices import Notice

TOO_RARE = caution(
    "too-rare-to-verify",
    "The plan is not verified: simulation cannot test a share as small as {limits}. The figures "
    "are the estimates of {evaluator}.",
)
NOT_VERIFIED = caution(
    "not-verified",
    "The plan is not verified: {error}",
    "The plan could not be checked by simulation.",
)
OVERRULED = caution(
    "plan-changed",
    "Simulation disagreed with {evaluator} and changed the plan. The first choice, with "
    "{difference}, {fault}.",
)
DISAGREEMENT = caution(
    "estimate-off",
    "Simulation and {evaluator} disagree: the plan has {simulated}, not {estimate}. Trust the "
    "simulation.",
)
TIED = caution(
    "tied",
    "Simulation cannot tell the plan from {others}. It would do about as well with {difference}.",
)

_MOST_LISTED = 4
_NOTABLE = 0.1  # the relative gap between evaluator and simulation that is worth a warning


def too_rare(task: Task, limits: Sequence[int]) -> Notice:
    names = listed([requirement(task, index) for index in limits], 3)
    return TOO_RARE(limits=names, evaluator=terms.evaluator(task.method))


def overruled(task: Task, proposal: Allocation, winner: Allocation) -> Iterator[Notice]:
    if winner == proposal:
        return
    expected = task.trials.measured(proposal)
    missed = np.flatnonzero(expected > task.goal.limits)
    fault: str
    if np.isinf(expected[0]):
        fault = "could not be simulated to a steady state"
    elif len(missed):
        fault = term("did not safely meet {limit}", limit=requirement(task, missed[0]))
    elif task.price(proposal) > task.price(winner):
        fault = "cost more than is needed"
    else:
        fault = f"did worse on {task.goal.subject}"
    difference = _difference(task, winner, proposal)
    yield OVERRULED(evaluator=terms.evaluator(task.method), difference=difference, fault=fault)


def disagreement(
    task: Task, winner: Allocation, figures: Floats, interval: Floats
) -> Iterator[Notice]:
    estimates, goal = task.figures(winner), task.goal
    low, high = interval.T
    apart = (estimates < low) | (estimates > high)
    apart &= np.isfinite(estimates) & (np.abs(estimates - figures) > _NOTABLE * figures)
    # A figure far inside its ceiling decides nothing.
    near_limit = np.maximum(estimates, figures) > goal.limits / 2
    apart[goal.heads :] &= near_limit[goal.heads :]
    for index in np.flatnonzero(apart)[:2]:
        yield DISAGREEMENT(
            evaluator=terms.evaluator(task.method),
            simulated=outcome(task, index, figures[index]),
            estimate=terms.amount(
                goal.gauge.ceiling(index), estimates[index], task.problem.network
            ),
        )


def ties(task: Task, winner: Allocation, level: Sequence[Allocation]) -> Iterator[Notice]:
    if level:
        others = "a runner-up" if len(level) == 1 else f"{len(level)} runners-up"
        yield TIED(others=others, difference=_difference(task, winner, level[0]))


def _difference(task: Task, plan: Allocation, other: Allocation) -> str:
    """'1 more at Acute and 1 fewer at Rehab'."""
    changes, stations = [], set()
    for decision, step in zip(task.problem.decisions, np.subtract(other, plan), strict=True):
        if step:
            amount = f"{abs(step)} {'more' if step > 0 else 'fewer'}"
            where = "in the queue for" if decision.field == "buffer" else "at"
            changes.append(term(f"{amount} {where} {{name}}", name=terms.named(decision.station)))
            stations.add(decision.station)
    if len(changes) > _MOST_LISTED:
        return f"other counts at {len(stations)} {task.problem.network.words.stations}"
    return listed(changes)
