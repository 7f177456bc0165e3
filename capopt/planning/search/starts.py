"""Sensible allocations to start from.

Adding one server at a time from the minimum stalls, because on a line only the bottleneck's
server helps. So a search starts with every station staffed to the same level.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from statistics import NormalDist

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search.goal import Goal
from capopt.planning.search.loads import AMPLE, offered_loads, staffing
from capopt.planning.search.space import Allocation, Space, as_allocation
from capopt.planning.search.task import Task
from capopt.problems.questions import Problem
from capopt.problems.values import UNLIMITED

_LEVELS = (2.0, 3.0, 4.0, 6.0, 9.0, 14.0)


def best_start(task: Task) -> Allocation:
    """The best of a few allocations in proportion to load, and today's."""
    space, loads = task.space, offered_loads(task.problem)
    if task.goal.spends:
        starts = [as_allocation(space.filled(_affordable(space, loads)))]
    else:
        starts = _just_enough(task, loads)
    best = task.best_of([as_allocation(space.near(space.today)), *starts])
    if best in task.failures:
        return task.best_of([best, *_protecting_queues(task.problem, space)])
    return best


def likely_size(problem: Problem, space: Space, goal: Goal) -> Allocation:
    """About as many servers as the answer will have, without any evaluation."""
    if space.anchor is None:
        return as_allocation(space.today)
    loads = offered_loads(problem)
    wish = _affordable(space, loads)
    if not goal.spends:
        rarity = min(max(goal.limits.min(), 1e-9), 0.1)
        wish = np.minimum(wish, staffing(loads, 1 - NormalDist().inv_cdf(rarity)))
    return as_allocation(space.near(wish))


def _affordable(space: Space, loads: Floats, least: Floats | float = 0.0) -> Floats:
    """The highest staffing that the budget and limits pay for."""
    weights, most = space.spending

    def wish(level: float) -> Floats:
        return np.clip(np.maximum(staffing(loads, level), least), space.lower, space.upper)

    return wish(_bisect(lambda level: (weights @ wish(level) > most).any(), 0.0, AMPLE, 30))


def _just_enough(task: Task, loads: Floats) -> list[Allocation]:
    """The allocations tried on the way to the lowest level that meets the goal."""
    tried = []

    def meets(level: float) -> bool:
        tried.append(as_allocation(task.space.near(staffing(loads, level))))
        return task.meets(tried[-1])

    for low, high in zip((0.0, *_LEVELS), _LEVELS, strict=False):
        if meets(high):
            _bisect(meets, low, high, 3 + int(loads.sum()).bit_length())
            break
    return tried


def _protecting_queues(problem: Problem, space: Space) -> Iterator[Allocation]:
    """Allocations that favour the unlimited queues, for when the even ones are unstable."""
    stations = problem.network.stations
    unlimited = [stations[d.position].buffer == UNLIMITED for d in problem.decisions]
    loads = offered_loads(problem.replace(over="worst"))  # a queue must keep up in every scenario
    for level in (1.0, 2.0, 4.0):
        least = np.where(unlimited, np.floor(staffing(loads, level)) + 1, 0.0)
        yield as_allocation(space.near(_affordable(space, loads, least)))
    yield as_allocation(space.near(space.lower))


def _bisect(passes: Callable[[float], object], low: float, high: float, steps: int) -> float:
    """The highest level found that does not pass."""
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return low
