"""95% intervals from independent replications."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats

_Z = 1.959963984540054


def student(degrees: int) -> float:
    """The 97.5% point of Student's t, within 0.2% (Abramowitz and Stegun, 26.7.5)."""
    if degrees == 1:
        return math.tan(0.475 * math.pi)
    if degrees == 2:
        return 0.95 / math.sqrt(2 * 0.975 * 0.025)
    z, y = _Z, _Z**2
    terms = (
        1,
        (y + 1) / 4,
        ((5 * y + 16) * y + 3) / 96,
        (((3 * y + 19) * y + 17) * y - 15) / 384,
        ((((79 * y + 776) * y + 1482) * y - 1920) * y - 945) / 92160,
    )
    return z * math.fsum(term / degrees**power for power, term in enumerate(terms))


def amount_interval(values: Floats, episode: Floats, tail: float = 0.5) -> Floats:
    """Intervals, one row each, for the means of columns that cannot be negative.

    Rare events make such means skewed, and Student's interval then misses on the high side. So a
    mean m with standard error s is read as k = m²/s² episodes of size w = s²/m, and gets the
    gamma interval of a Poisson count, with shape k + 1/2 and scale w, by Wilson and Hilferty's
    cube root. With many episodes that is Student's interval. With few, their size is uncertain
    and leans on `episode`, the size expected, which alone sets the bound when there are none.
    Episodes of very unequal size call for a larger `tail`, the 1/2 of the upper end.
    """
    count, mean = len(values), np.maximum(values.mean(axis=0), 0)
    if count < 2:
        return np.column_stack([np.zeros_like(mean), np.full_like(mean, np.inf)])
    variance = np.maximum(values.var(axis=0, ddof=1) / count, (1e-12 * mean) ** 2 + 1e-300)
    episodes = mean**2 / variance
    size = (mean + episode) / (episodes + 1)
    shape = (mean / np.maximum(size, 1e-300))[:, None] + [0.5, tail]
    spread = np.array([-1, 1]) * student(count - 1) / (3 * np.sqrt(shape))
    low, high = (size[:, None] * shape * np.maximum(1 - 1 / (9 * shape) + spread, 0) ** 3).T
    return np.column_stack([np.minimum(low, mean), np.maximum(high, mean)])


def share_interval(values: Floats, episode: Floats, gap: Floats) -> Floats:
    """The same for shares of time. Above a half, the gaps between episodes are what is rare.

    `gap` is the size of the wait for one job. With no episode seen, the bound allows for it too,
    as it would if the lost jobs had been counted.
    """
    mean = values.mean(axis=0)
    high = mean > 0.5
    rare = np.where(high[None, :], np.maximum(mean, 1) - values, values)
    size = np.where(high, gap, np.where(mean > 0, episode, np.maximum(episode, gap)))
    ends = np.minimum(amount_interval(rare, size), 1.0)
    return np.where(high[:, None], 1 - ends[:, ::-1], ends)


def ratio_rows(parts: Floats, wholes: Floats) -> Floats:
    """Rows whose mean is the ratio of the sums, and whose spread is that ratio's error.

    The error is that of the parts not explained by the wholes. The ratio is 0 without any whole.
    """
    whole = np.maximum(wholes.mean(axis=0), 1e-300)
    ratio = parts.mean(axis=0) / whole * wholes.any(axis=0)
    rows: Floats = ratio + (parts * wholes.any(axis=0) - ratio * wholes) / whole
    return rows
