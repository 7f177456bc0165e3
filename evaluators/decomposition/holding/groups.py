"""How n jobs divide between groups whose weights multiply.

A group with weights f(0), f(1), ... is held as its ratios f(b + 1) / f(b), and only conditional
probabilities are ever formed, so nothing overflows at any size. In a table of groups, row 2q + 1
is the q-th group and row 2q + 2 is all the groups up to it, merged with row 0.
"""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Records

_index = np.uint64  # spares the inner loops the test for a negative index


@subkernel
def _add_job(
    groups: Records, row: int, n: int, window: Floats, low: int, high: int, total: float, cut: float
) -> tuple[int, int, float]:
    """Take the window from n jobs to n + 1. Return its new ends, and its new total or else 0.

    `window[b] / total`, for b from `low` to `high`, is the chance that b of the jobs are in the
    group `row` and the rest in the row before. The new total is the ratio of the two merged.
    Chances below `cut` drop off the ends.
    """
    scale = 1 / total
    total = window[high + 1] = window[high] * scale * groups[row, high].ratio
    for b in range(_index(low), _index(high + 1)):
        chance = window[b] = window[b] * scale * groups[row - 1, _index(n) - b].ratio
        total += chance
    if not 1e-290 < total < math.inf:
        return low, high, 0.0
    high += 1
    while window[high] < cut * total and low < high:
        high -= 1
    while window[low] < cut * total and low < high:
        low += 1
    return low, high, total


@subkernel
def merge(groups: Records, row: int, most: int, window: Floats, cut: float) -> None:
    """Merge a group with the row before it into the row after, for up to `most` jobs.

    The merged rate is the mean, given the jobs in both, of the sum of their rates.
    """
    low = high = 0
    total = window[0] = 1.0
    for n in range(most + 1):
        rate = 0.0
        if total:
            for b in range(_index(low), _index(high + 1)):
                rate += window[b] * (groups[row - 1, _index(n) - b].rate + groups[row, b].rate)
            rate /= total
            low, high, total = _add_job(groups, row, n, window, low, high, total, cut)
        groups[row + 1, n].ratio, groups[row + 1, n].rate = total, rate


@subkernel
def split(
    groups: Records, row: int, most: int, masses: Records, window: Floats, cut: float
) -> None:
    """Undo a merge: share out `masses[0]`, which goes by the jobs in both.

    `masses[1]` gets it by the jobs in the group, and `masses[0]` by those in the row before.
    """
    for n in range(most + 1):
        own = masses[1, n]
        own.probability = own.moment = own.extra = 0.0
    low = high = 0
    total = window[0] = 1.0
    for n in range(most + 1):
        both = masses[0, n]
        probability, moment, extra = both.probability, both.moment, both.extra
        both.probability = both.moment = both.extra = 0.0
        if not total:
            continue
        scale = 1 / total
        for b in range(_index(low), _index(high + 1)):
            chance, own, rest = window[b] * scale, masses[1, b], masses[0, _index(n) - b]
            own.probability += chance * probability
            own.moment += chance * moment
            own.extra += chance * extra
            rest.probability += chance * probability
            rest.moment += chance * moment
            rest.extra += chance * extra
        low, high, total = _add_job(groups, row, n, window, low, high, total, cut)
