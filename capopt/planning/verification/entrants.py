"""Who enters a race against the holder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.structure import scope
from capopt.planning.search.marginal import MarginalSearch
from capopt.planning.search.neighbours import Neighbourhood
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.task import Task
from capopt.problems.errors import UnstableError

_PROMISING, _PLAIN = 24, 48  # the neighbours of each kind
_RESCALINGS = (0.15, 0.3, 0.6, 1.2, 2.4)  # servers for every station, in roots of its count
_MISJUDGED = 0.1  # the evaluator's relative error past which the search is repeated
_FAR_OFF = 2.5  # a violation: a figure about twelve times its limit


def challengers(
    task: Task, holder: Allocation, measured: Floats, others: Iterable[Allocation]
) -> list[Allocation]:
    """The kinds take turns, since a short race admits only the first few.

    `measured` are the holder's simulated figures.
    """
    known = measured if np.isfinite(measured).all() else None
    around = Neighbourhood(task, task.constraints, holder, known)
    spare = task.goal.by_cost and task.goal.violation(measured) == 0
    kinds = [
        others,
        around.leaps(),
        islice(around.ranked(), _PROMISING),
        rescaled(task, holder, -1 if spare else 1),
        islice(around.plain(), _PLAIN),
    ]
    in_turn = filter(None, chain.from_iterable(zip_longest(*kinds)))
    return [servers for servers in dict.fromkeys(in_turn) if _may_enter(task, servers, holder)]


def rescaled(task: Task, servers: Allocation, sign: int) -> list[Allocation]:
    """Every station larger, or smaller: moves that owe nothing to the evaluator."""
    wishes = [servers + sign * step * np.sqrt(servers) for step in _RESCALINGS]
    return list(dict.fromkeys(as_allocation(task.constraints.near(wish)) for wish in wishes))


def recalibrated(task: Task, holder: Allocation, measured: Floats) -> Iterator[Allocation]:
    """What the search would find if the limits were moved by the evaluator's error here."""
    with np.errstate(divide="ignore", invalid="ignore"):
        bias = task.figures(holder) / measured
    bias = np.where(np.isfinite(bias) & (bias > 0) & np.isfinite(task.goal.limits), bias, 1.0)
    if np.abs(np.log(bias)).max() > _MISJUDGED and task.method != "simulation":
        yield MarginalSearch().search(task.with_goal(task.goal.scaled(bias)))


def _may_enter(task: Task, servers: Allocation, holder: Allocation) -> bool:
    """Queues that barely keep up are slow to simulate, so the evaluator is asked first."""
    if not task.constraints.allows(servers):
        return False
    if not scope.unlimited(task.problem.network):
        return True
    excess = task.score(servers).violation - task.score(holder).violation
    if servers in task.failures:
        return not isinstance(task.failures[servers], UnstableError)
    return excess < _FAR_OFF
