"""How many were present at each moment: in a unit's beds, or waiting for them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading.cells import Bools


@dataclass(frozen=True)
class Census:
    """A step function, which is `counts[i]` just before `times[i]` and `counts[i + 1]` after.

    Its summaries are over the time from `opening` to `closing`.

    >>> census = take_census(np.array([0.0, 2.0]), np.array([4.0, 8.0]), opening=0, closing=10)
    >>> census.mean, census.peak, census.share_full(2)
    (1.0, 2, 0.2)
    """

    times: Floats
    counts: Ints
    begins: Bools  # whether each step is up
    opening: float
    closing: float

    @cached_property
    def time_shares(self) -> Floats:
        """By the number present."""
        clipped = np.clip(self.times, self.opening, self.closing)
        spells = np.diff(clipped, prepend=self.opening, append=self.closing)
        return np.bincount(self.counts, spells) / (self.closing - self.opening)

    @property
    def mean(self) -> float:
        return float(self.time_shares @ np.arange(len(self.time_shares)))

    @property
    def peak(self) -> int:
        return len(self.time_shares) - 1

    def share_full(self, beds: int) -> float:
        return float(self.time_shares[beds:].sum())

    def between(self, opening: float, closing: float) -> Census:
        """Just that part of it."""
        first, last = np.searchsorted(self.times, [opening, closing])
        steps = slice(first, last)
        counts = self.counts[first : last + 1]
        return Census(self.times[steps], counts, self.begins[steps], opening, closing)

    def before(self, moments: Floats) -> Ints:
        """The number present just before each moment."""
        return self.counts[np.searchsorted(self.times, moments)]

    def found(self, moments: Floats) -> Ints:
        """The number that an arrival meets, once those who leave at that moment have gone."""
        after = np.searchsorted(self.times, moments, "right")
        starts = self.times[self.begins]
        joining = np.searchsorted(starts, moments, "right") - np.searchsorted(starts, moments)
        return self.counts[after] - joining

    def integral(self, values: Floats | Ints | Bools, edges: Floats) -> Floats:
        """Of a function with a value for each of `counts`, between each two of `edges`."""
        return integral(self.times, values, edges)


def integral(steps: Floats, values: Floats | Ints | Bools, edges: Floats) -> Floats:
    """Of a step function that is `values[i]` before `steps[i]`, between each two of `edges`."""
    knots = np.concatenate([edges[:1], np.clip(steps, edges[0], edges[-1]), edges[-1:]])
    running = np.concatenate([[0], np.cumsum(np.diff(knots) * values)])
    areas: Floats = np.maximum(np.diff(np.interp(edges, knots, running)), 0)
    return areas


def take_census(
    start: Floats, end: Floats, opening: float, closing: float, throughout: int = 0
) -> Census:
    """The census of some stays, and of `throughout` more that are there before any of them."""
    # A stable sort merges the two runs quickly, and at one instant frees a bed before taking it.
    times = np.concatenate([np.sort(end), np.sort(start)])
    order = np.argsort(times, kind="stable")
    times, begins = times[order], order >= len(end)
    changes = np.cumsum(2 * begins.view(np.int8) - 1, dtype=np.int64)
    counts = np.maximum(throughout + np.append(0, changes), 0)
    return Census(times, counts, begins, opening, closing)
