"""How many beds of one unit were taken, through the period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.period import Period
from capopt.fitting.stays import Stays


@dataclass(frozen=True)
class Census:
    time_shares: Floats  # of the period, by the number of beds taken
    taken: Ints  # the beds taken once each stay has begun, in order of start
    mean: float

    @property
    def peak(self) -> int:
        return len(self.time_shares) - 1

    def share_full(self, beds: int) -> float:
        return float(self.time_shares[beds:].sum())


def take_census(stays: Stays, period: Period) -> Census:
    start, end, throughout = stays.start, stays.end, 0
    opening, closing = period.opening, period.closing
    if period.shifted:  # lay the stays round a circle as long as the period
        start = (stays.start - opening) % period.length
        turns, end = np.divmod(start + (stays.end - stays.start), period.length)
        opening, closing, throughout = 0, period.length, int(turns.sum())
    # A stable sort merges the two runs quickly, and at one instant frees a bed before taking it.
    times = np.concatenate([np.sort(end), np.sort(start)])
    order = np.argsort(times, kind="stable")
    begins = order >= len(end)
    taken = np.maximum(throughout + np.cumsum(2 * begins.view(np.int8) - 1, dtype=np.int64), 0)
    spells = np.diff(np.clip(times[order], opening, closing), prepend=opening, append=closing)
    time_at = np.bincount(np.append(throughout, taken), spells)
    mean = float((time_at * np.arange(len(time_at))).sum()) / period.length
    return Census(time_at / (closing - opening), taken[begins], mean)
