"""Marginal allocation: start in proportion to load, then add, remove and exchange servers."""

from __future__ import annotations

from itertools import islice, product

import numpy as np

from capopt.planning.search.goal import Score
from capopt.planning.search.loads import is_buffer
from capopt.planning.search.neighbours import Neighbourhood
from capopt.planning.search.space import Allocation, Mask, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.task import Task

# The neighbours that are tried in vain before an allocation is taken as the best around.
_PATIENCE = 30
_GUIDES_ERROR = 0.005  # relative, in the difference between neighbours
_SHORT_PATIENCE = 8  # where an evaluation is slow, and too rough to be worth a long look
_REBALANCING = 1_000  # evaluations


class MarginalSearch:
    """Moves servers to where they gain most for their cost, until no exchange gains."""

    def search(self, task: Task) -> Allocation:
        return rebalanced(task, climb(task, best_start(task)))


def rebalanced(task: Task, best: Allocation) -> Allocation:
    """Trade servers for priced places, which no small exchange does.

    A server costs as much as many places, and may pay only together with one at another station.
    So each station in turn is held at one server more, or one fewer, while the rest settle.
    """
    places = is_buffer(task.problem)
    if not places.any() or task.needs_survey:
        return best
    finish = task.evaluations + _REBALANCING
    while True:
        for held, start in _shifts(task, best, places):
            if task.evaluations > finish:
                return best
            if improves(task, settled := climb(held, start), best):
                best = climb(task, settled)
                break
        else:
            return best


def _shifts(task: Task, centre: Allocation, places: Mask) -> list[tuple[Task, Allocation]]:
    """Each such task, with a start in which the places make up the cost; the likeliest first."""
    space, shifts = task.space, []
    for station, step in product(np.flatnonzero(~places).tolist(), (1, -1)):
        wish = np.array(centre, dtype=float)
        wish[station] += step
        if not space.lower[station] <= wish[station] <= space.upper[station]:
            continue
        held = task.holding(station, centre[station] + step)
        if held.space.anchor is None:
            continue
        shares = np.where(places, wish + (step < 0), 0.0)
        if shares.any():
            wish -= step * space.costs[station] * shares / (shares @ space.costs)
        shifts.append((held, as_allocation(held.space.filled(wish))))
    return sorted(shifts, key=lambda shift: task.score(shift[1]))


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
