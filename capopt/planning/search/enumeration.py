"""Counting and listing the allocations of a space, one station after another."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.planning.search.bounds import BOUNDED_METHODS, least_figures
from capopt.planning.search.space import Allocation, Space, as_allocation
from capopt.planning.search.task import Task

_CHUNK = 20_000


class Count(NamedTuple):
    allocations: float
    steps: float  # the partial allocations that listing them passes through


def count(space: Space, spent: Space | None = None, sample: int = _CHUNK) -> Count:
    """How many `allocations` would list: exact up to `sample`, then estimated from a sample."""
    partial, weight, steps = np.empty((1, 0), dtype=np.int64), 1.0, 0.0
    picker = np.random.default_rng(0)
    sample = min(sample, 100 + 10**7 // len(space.lower) ** 2)
    for _ in space.lower:
        low, ends = _choices(space, partial, spent)
        total = int(ends[-1]) if len(ends) else 0
        picks = np.arange(total) if total <= sample else picker.integers(total, size=sample)
        weight = min(weight * max(total / sample, 1.0), 1e200)
        partial = _extended(partial, low, ends, picks)
        steps += weight * len(partial)
    return Count(weight * len(_complete(space, partial, spent)), steps)


def allocations(space: Space, spent: Space | None = None) -> Ints:
    """All of them, one a row; with `spent`, only those to which it allows no further server."""
    found = [np.empty((0, len(space.lower)), dtype=np.int64)]
    pending = [iter([np.empty((1, 0), dtype=np.int64)])]
    while pending:
        partial = next(pending[-1], None)
        if partial is None:
            pending.pop()
        elif partial.shape[1] == len(space.lower):
            found.append(_complete(space, partial, spent))
        else:
            pending.append(_extensions(space, partial, spent))
    return np.vstack(found)


def rivals(task: Task, candidates: Ints, best: Allocation) -> Ints:
    """The candidates that no bound shows to be worse than `best`, the likeliest first."""
    costs = task.space.cost(candidates)
    if task.method not in BOUNDED_METHODS:
        return candidates[np.lexsort((-costs, task.goal.price(costs)))]
    figures = least_figures(task.goal, candidates)
    figures = np.maximum(figures - BOUNDED_METHODS[task.method], 0.0)
    violation, objective, _ = task.goal.scores(figures, costs)
    score = task.score(best)
    hopeful = (violation == 0) & ((objective <= score.objective) | (score.violation > 0))
    return np.asarray(candidates[hopeful][np.argsort(objective[hopeful], kind="stable")])


def settle(task: Task, candidates: Ints, best: Allocation) -> Allocation:
    """Evaluate the `rivals` of `best` among all the allocations that could beat it."""
    for row in candidates:
        if task.meets(best) and task.price(row) > task.price(best):
            break
        best = task.best_of([best, as_allocation(row)])
    task.proved = (
        task.space is task.constraints
        and task.can_prove
        and not task.unsolved
        and not endless(task.space, candidates)
    )
    return best


def endless(space: Space, candidates: Ints) -> bool:
    """Whether the list stops only because a station without a bound had to stop somewhere."""
    return bool((candidates == space.upper)[:, space.unbounded].any())


def worth_searching(task: Task, best: Allocation) -> Space:
    """The space without the allocations that are dearer than one known to be enough."""
    dearest = task.goal.dearest(float(task.space.costs @ best))
    if dearest < math.inf and task.meets(best):
        return task.space.costing_at_most(dearest)
    return task.space


def _choices(space: Space, partial: Ints, spent: Space | None) -> tuple[Ints, Ints]:
    """The next station's least count after each partial allocation, and the choices so far."""
    i = partial.shape[1]
    low, high = (np.full(len(partial), float(bound[i])) for bound in (space.lower, space.upper))
    rest = space.weights[:, i + 1 :]
    least_rest = np.minimum(rest * space.lower[i + 1 :], rest * space.upper[i + 1 :]).sum(axis=1)
    slack = space.most - least_rest - partial @ space.weights[:, :i].T
    for weight, room in zip(space.weights[:, i], slack.T, strict=True):
        if weight > 0:
            high = np.minimum(high, np.floor(room / weight))
        elif weight < 0:
            low = np.maximum(low, np.ceil(room / weight))
    if space.max_changes is not None:
        left = space.max_changes - np.abs(partial - space.today[:i]).sum(axis=1)
        low, high = np.maximum(low, space.today[i] - left), np.minimum(high, space.today[i] + left)
    if spent is not None and i == len(space.lower) - 1:
        low = np.maximum(low, high)
    choices = np.maximum(high - low + 1, 0).astype(np.int64)
    return np.minimum(low, space.upper[i]).astype(np.int64), np.cumsum(choices)


def _extended(partial: Ints, low: Ints, ends: Ints, picks: Ints) -> Ints:
    parents = np.searchsorted(ends, picks, side="right")
    starts = np.concatenate([[0], ends[:-1]])
    return np.column_stack([partial[parents], low[parents] + picks - starts[parents]])


def _extensions(space: Space, partial: Ints, spent: Space | None) -> Iterator[Ints]:
    low, ends = _choices(space, partial, spent)
    for first in range(0, ends[-1], _CHUNK):
        yield _extended(partial, low, ends, np.arange(first, min(first + _CHUNK, ends[-1])))


def _complete(space: Space, rows: Ints, spent: Space | None) -> Ints:
    rows = rows[space.allows(rows)]
    return rows if spent is None else rows[~spent.can_step(rows, 1).any(axis=1)]
