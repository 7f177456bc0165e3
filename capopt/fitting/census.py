"""How many beds of one unit were taken, through the period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.arrays import Floats, Ints
from capopt.fitting.period import Period
from capopt.fitting.stays import Stays


@dataclass(frozen=True)
class Census:
    time_shares: Floats  # of the period, by the number of beds taken
    found: Ints  # the beds that each arrival from outside found taken
    peak: int
    mean: float

    def share_full(self, beds: int) -> float:
        return float(self.time_shares[beds:].sum())


def take_census(stays: Stays, period: Period) -> Census:
    arrived = stays.arrival & ~period.under_way(stays)
    start, end, throughout = stays.start, stays.end, 0
    opening, closing = period.opening, period.closing
    if period.shifted:  # lay the stays round a circle as long as the period
        start = (stays.start - opening) % period.length
        turns, end = np.divmod(start + stays.end - stays.start, period.length)
        opening, closing, throughout = 0, period.length, int(turns.sum())
    # At one instant, a bed is left before it is taken.
    times = np.concatenate([end, start])
    order = np.argsort(times, kind="stable")
    taken = np.maximum(throughout + np.cumsum(np.where(order < len(end), -1, 1)), 0)
    spells = np.diff(np.clip(times[order], opening, closing), prepend=opening, append=closing)
    time_at = np.bincount(np.append(throughout, taken), spells)
    is_arrival = np.concatenate([np.zeros(len(end), bool), arrived])[order]
    return Census(
        time_shares=time_at / (closing - opening),
        found=np.maximum(taken[is_arrival] - 1, 0),
        peak=len(time_at) - 1,
        mean=float(time_at @ np.arange(len(time_at))) / period.length,
    )
