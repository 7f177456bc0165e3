"""Merging and splitting groups, against plain convolution of their weights."""

import numpy as np
import pytest

from capopt.evaluators.decomposition.holding.groups import merge, split
from capopt.evaluators.decomposition.holding.records import GROUP, MASS

MOST = 12
FIRST = np.cumprod([1.0, *(3 / np.arange(1, MOST + 2))])
SECOND = np.cumprod([1.0, 0.01, *np.full(MOST, 0.7)])


def merged():
    groups = np.zeros((3, MOST + 1), GROUP).view(np.recarray)
    groups.ratio[:2] = FIRST[1:] / FIRST[:-1], SECOND[1:] / SECOND[:-1]
    groups.rate[1] = np.arange(MOST + 1)
    merge(groups, 1, MOST, np.empty(MOST + 2), 1e-300)
    return groups


def given_total(n):
    weights = SECOND[: n + 1] * FIRST[n::-1]
    return weights / weights.sum()


def test_a_merge_is_a_convolution():
    both, weights = merged()[2], np.convolve(FIRST, SECOND)[: MOST + 2]
    assert both.ratio == pytest.approx(weights[1:] / weights[:-1])
    assert both.rate == pytest.approx([given_total(n) @ np.arange(n + 1) for n in range(MOST + 1)])


def test_a_split_gives_each_groups_distribution():
    masses = np.zeros((2, MOST + 1), MASS).view(np.recarray)
    masses.probability[0, MOST] = 1.0
    split(merged(), 1, MOST, masses, np.empty(MOST + 2), 1e-300)
    assert masses.probability[1] == pytest.approx(given_total(MOST))
    assert masses.probability[0] == pytest.approx(given_total(MOST)[::-1])
