"""Marginal allocation: start in proportion to load, then add, remove and exchange servers."""

from __future__ import annotations

from itertools import islice

import numpy as np

from capopt.planning.search.goal import Score
from capopt.planning.search.neighbours import Neighbourhood
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.task import Task

# The neighbours that are tried in vain before an allocation is taken as the best around.
_PATIENCE = 30
_GUIDES_ERROR = 0.005  # relative, in the difference between neighbours
_SHORT_PATIENCE = 8  # where an evaluation is slow, and too rough to be worth a long look


class MarginalSearch:
    """Moves servers to where they gain most for their cost, until no exchange gains."""

    def search(self, task: Task) -> Allocation:
        return climb(task, best_start(task))


def climb(task: Task, servers: Allocation) -> Allocation:
    """Move on to a better neighbour for as long as there is one."""
    while (better := _better_neighbour(task, servers)) is not None:
        before, servers = servers, keep_going(task, servers, better)
        if task.is_rough and _barely_gains(task, servers, before):
            break
    return servers


def _barely_gains(task: Task, new: Allocation, old: Allocation) -> bool:
    """Each look around costs two evaluations a station, and a guide is not that exact."""
    if not task.meets(old) or task.price(new) != task.price(old):
        return False
    after, before = (float(task.goal.strain(task.figures(servers))) for servers in (new, old))
    return before - after < _GUIDES_ERROR * task.goal.stake(before)


def improves(task: Task, new: Allocation, old: Allocation) -> bool:
    """Whether `new` is better by enough to go on: behind a bottleneck, gains shrink for ever."""
    return _coarse(task.score(new)) < _coarse(task.score(old))


def _coarse(score: Score) -> tuple[bool, float, float, float]:
    violation, objective, tie_break = score
    return violation > 0, round(violation, 4), float(f"{objective:.8g}"), float(f"{tie_break:.8g}")


def _better_neighbour(task: Task, centre: Allocation) -> Allocation | None:
    if task.goal.is_unbeatable(task.figures(centre)):
        return None
    around = Neighbourhood(task.goal, task.space, centre, task.responses(centre))
    patience = _SHORT_PATIENCE if task.method == "simulation" or task.is_rough else _PATIENCE
    tries = [*around.leaps(), *islice(around.ranked(), patience), *islice(around.plain(), patience)]
    return next((servers for servers in tries if improves(task, servers, centre)), None)


def keep_going(task: Task, old: Allocation, new: Allocation) -> Allocation:
    """Repeat a move that gained, twice as far each time, since wards may have thousands of beds."""
    move = np.subtract(new, old)
    while task.allows(further := as_allocation(np.add(new, move))) and improves(task, further, new):
        new, move = further, 2 * move
    return new
