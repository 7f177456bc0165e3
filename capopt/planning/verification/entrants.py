"""Who enters a race against the holder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.structure import scope
from capopt.planning.search.marginal import climb
from capopt.planning.search.neighbours import Neighbourhood
from capopt.planning.search.probes import responses_at
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.task import Task
from capopt.problems.errors import UnstableError

_PROMISING, _PLAIN = 24, 48  # the neighbours of each kind
_RESCALINGS = (0.15, 0.3, 0.6, 1.2, 2.4)  # servers for every station, in roots of its count
_MISJUDGED = 0.1  # the evaluator's relative error past which the search is repeated
_CORRECTIONS = 3
_FAR_OFF = 2.5  # a violation: a figure about twelve times its limit


def challengers(task: Task, holder: Allocation, others: Iterable[Allocation]) -> list[Allocation]:
    """The kinds take turns, since a short race admits only the first few."""
    measured = task.trials.measured(holder)
    responses = responses_at(task, holder, measured)
    around = Neighbourhood(task.goal, task.constraints, holder, responses)
    spare = not task.goal.spends and task.goal.violation(measured) == 0
    kinds = [
        others,
        around.leaps(),
        islice(around.ranked(), _PROMISING),
        _by_the_evaluator(task, holder, measured),
        rescaled(task, holder, -1 if spare else 1),
        islice(around.plain(), _PLAIN),
    ]
    in_turn = filter(None, chain.from_iterable(zip_longest(*kinds)))
    return [servers for servers in dict.fromkeys(in_turn) if _may_enter(task, servers, holder)]


def _by_the_evaluator(task: Task, holder: Allocation, measured: Floats) -> Iterable[Allocation]:
    """A survey's responses are noisy and a guide's are biased, so each has its say."""
    if task.surveyed is None or task.method == "simulation":
        return ()
    responses = task.responses(holder).scaled_to(measured)
    return islice(
        Neighbourhood(task.goal, task.constraints, holder, responses).ranked(), _PROMISING
    )


def rescaled(task: Task, servers: Allocation, sign: int) -> list[Allocation]:
    """Every station larger, or smaller: moves that owe nothing to the evaluator."""
    wishes = [servers + sign * step * np.sqrt(servers) for step in _RESCALINGS]
    return list(dict.fromkeys(as_allocation(task.constraints.near(wish)) for wish in wishes))


def recalibrated(task: Task, holder: Allocation) -> Iterator[Allocation]:
    """What the search would find if the limits were moved by the evaluator's error here.

    The error differs from one allocation to another, so it is measured again at each answer. A
    survey corrects itself, and needs this only to start near the right size.
    """
    corrections = int(not task.goal.spends) if task.needs_survey else _CORRECTIONS
    applied = np.ones(len(task.goal.limits))
    for _ in range(corrections):
        bias = task.bias(holder, task.trials.measured(holder))
        if np.abs(np.log(bias / applied)).max() <= _MISJUDGED or task.method == "simulation":
            return
        corrected, applied = task.with_goal(task.goal.scaled(bias)), bias
        holder = climb(corrected, holder if task.needs_survey else best_start(corrected))
        yield holder


def _may_enter(task: Task, servers: Allocation, holder: Allocation) -> bool:
    """Queues that barely keep up are slow to simulate, so the evaluator is asked first."""
    if not task.constraints.allows(servers):
        return False
    if task.is_rough or not any(map(scope.unlimited, task.problem.futures.values())):
        return True
    excess = task.score(servers).violation - task.score(holder).violation
    if servers in task.failures:
        return not isinstance(task.failures[servers], UnstableError)
    return excess < _FAR_OFF
