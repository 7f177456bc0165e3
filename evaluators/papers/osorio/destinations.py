"""How many distinct destinations hold a station's blocked jobs (equations 5 to 9)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel

_NEGLIGIBLE = 1e-16


@lru_cache(maxsize=256)
def mean_reciprocals(shares: tuple[float, ...], servers: int) -> Floats:
    """E[1 / D_b] for b = 0, ..., servers, where D_b counts the distinct among b destinations.

    They are drawn in proportion to `shares`. The entry for b = 0 is 0.
    """
    means = np.zeros(servers + 1)
    if shares:
        draws = _draws_needed(shares, servers)
        means[1:] = 1 / len(shares)
        means[1 : draws + 1] = _mean_reciprocals(np.array(shares), draws)
    return means


def work(shares: tuple[float, ...], servers: int) -> float:
    """About how many operations `mean_reciprocals` takes."""
    draws = _draws_needed(shares, servers)
    return draws**2 * len(shares) * min(len(shares), draws) / 4


def _draws_needed(shares: tuple[float, ...], servers: int) -> int:
    """After so many draws every destination has all but surely been drawn."""
    if len(shares) < 2:
        return 1
    return math.ceil(min(servers, -math.log(_NEGLIGIBLE) * sum(shares) / min(shares)))


@kernel
def _mean_reciprocals(shares: Floats, draws: int) -> Floats:
    """Adds one destination at a time, where the paper enumerates the ways to share out b jobs.

    `distinct[b, d]` is the chance that b draws among the destinations so far hit d of them.
    """
    distinct = np.zeros((draws + 1, min(len(shares), draws) + 1))
    distinct[0, 0] = 1.0
    total = 0.0
    for share in shares:
        total += share
        distinct = _with_destination(distinct, share / total)
    means = np.zeros(draws)
    for b in range(1, draws + 1):
        for d in range(1, distinct.shape[1]):
            means[b - 1] += distinct[b, d] / d
    return means


@kernel
def _with_destination(distinct: Floats, q: float) -> Floats:
    """The table with one more destination, which takes each draw with probability q."""
    rows, columns = distinct.shape
    merged, binomial = np.zeros((rows, columns)), np.zeros(rows)
    merged[0, 0] = binomial[0] = 1.0
    for b in range(1, rows):
        for taken in range(b, -1, -1):
            chance = binomial[taken] * (1 - q) + (binomial[taken - 1] * q if taken else 0.0)
            binomial[taken] = chance if chance > _NEGLIGIBLE**2 else 0.0
            if chance > _NEGLIGIBLE:
                new = min(taken, 1)
                for d in range(columns - new):
                    merged[b, d + new] += chance * distinct[b - taken, d]
    return merged
