"""What counts as shown by a log. A feature is kept only if it is both sure and sizeable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, xlogy

from capopt.evaluators.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class _Chance:
    """How often chance alone may pass for a feature."""

    unasked: float = 1e-4  # a log gets dozens of such tests, and a steady one should pass them all
    weak: float = 1e-3  # where even a year's log has little power: busy days, trends
    asked: float = 0.01  # the user expects a difference, as between classes


CHANCE = _Chance()


def ratio(parts: Floats, wholes: Floats, otherwise: float = 0.0) -> Floats:
    ratios = np.full(np.shape(parts), otherwise)
    np.divide(parts, wholes, out=ratios, where=wholes > 0)
    return ratios


def sums(groups: Ints, values: Floats | None = None, least: int = 0) -> Floats:
    """The total of the values in each of at `least` so many groups; without values, their sizes."""
    return np.bincount(groups, values, least).astype(float)


def is_above_zero(terms: Floats, chance: float) -> bool:
    """Whether independent terms have a mean above zero, judged by their own spread."""
    spread = max(float(terms @ terms), 1e-300) ** 0.5
    return bool(ndtr(-terms.sum() / spread) < chance)


def deviance(counts: Floats, expected: Floats) -> float:
    """Twice the log of the likelihood ratio of Poisson counts, against what was expected."""
    terms = xlogy(counts, counts / np.maximum(expected, 1e-9)) - (counts - expected)
    return 2 * float(terms.sum())


def departs(counts: Floats, expected: Floats, chance: float, dispersion: float = 1.0) -> bool:
    """Whether counts are spread otherwise than expected. Their totals are taken to agree."""
    freedom = max(np.count_nonzero(expected) - 1, 1)
    return bool(chdtrc(freedom, max(deviance(counts, expected), 0) / dispersion) < chance)


def unevenness(counts: Floats, expected: Floats, dispersion: float = 1.0) -> float:
    """The SD of counts over what was expected, less what chance explains."""
    pearson = ratio((counts - expected) ** 2, expected).sum()
    excess = pearson - dispersion * (np.count_nonzero(expected) - 1)
    return float(np.sqrt(max(excess, 0) / expected.sum()))


def groups_differ(values: Floats, groups: Ints) -> bool:
    """Whether groups differ in their means or their spreads: Fisher's test, then Levene's."""
    sizes = sums(groups)
    between, within = np.count_nonzero(sizes) - 1, len(values) - np.count_nonzero(sizes)
    if min(between, within) < 1:
        return False
    for _ in ("means", "spreads"):
        means = ratio(sums(groups, values), sizes)
        explained = float(sizes @ (means - values.mean()) ** 2) / between
        values = np.abs(values - means[groups])
        unexplained = max(float(values @ values) / within, 1e-12 * explained, 1e-300)
        if fdtrc(between, within, explained / unexplained) < CHANCE.asked:
            return True
    return False


def rows_differ(table: Floats) -> bool:
    """Whether the rows of a table of counts are in different proportions."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return False
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    freedom = (table.shape[0] - 1) * (table.shape[1] - 1)
    return bool(chdtrc(freedom, max(deviance(table, expected), 0)) < CHANCE.asked)
