"""The steady state of a small or narrow chain, by elimination without subtraction."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.exact.markov.packing import Indices
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.banded import steady_state


def bandwidth(source: Indices, target: Indices) -> int:
    return int(np.abs(target - source).max(initial=0))


def solve_directly(states: int, source: Indices, target: Indices, rate: Floats) -> Floats:
    """Each state's probability. It takes about `states * bandwidth**2` steps."""
    band = bandwidth(source, target)
    cells = source.astype(np.int64) * (2 * band) + band + target
    rates = np.bincount(cells, rate, states * (2 * band + 1)).astype(np.float64, copy=False)
    return steady_state(rates.reshape(states, -1))
