"""The steady state of a chain with a banded generator, by GTH elimination.

Grassmann, Taksar and Heyman's variant of Gaussian elimination never subtracts, so even the
smallest probabilities keep their digits. `rates[s, band + t - s]` is the rate from s to t.
"""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel

_STEPS_PER_CALL = 2e8  # few enough that Ctrl-C is heard
_TINY, _HUGE = 1e-150, 1e100


def steady_state(rates: Floats) -> Floats:
    """Each state's probability. Every state that is entered must lead to state 0."""
    states, width = rates.shape
    chunk = max(1, int(4 * _STEPS_PER_CALL / width**2))
    for last in range(states - 1, 0, -chunk):
        _eliminate(rates, last, max(last - chunk, 0))
    weights = np.zeros(states)
    _substitute(rates, weights)
    weights /= weights.sum()
    return weights


@kernel
def _eliminate(rates: Floats, last: int, kept: int) -> None:
    """Fold the states from `last` down to `kept + 1` into those before them."""
    band = rates.shape[1] // 2
    for s in range(last, kept, -1):
        reach = min(band, s)
        exits = rates[s, band - reach : band]
        leaving = 0.0
        for t in range(reach):
            leaving += exits[t]
        for back in range(1, reach + 1):
            share = rates[s - back, band + back] / max(leaving, _TINY)
            rates[s - back, band + back] = share
            if share > _TINY:
                row = rates[s - back, band + back - reach : band + back]
                for t in range(reach):
                    row[t] += share * exits[t]


@kernel
def _substitute(rates: Floats, weights: Floats) -> None:
    band = rates.shape[1] // 2
    weights[0] = 1.0
    first = 0  # the weights before it have been scaled down to nothing
    for s in range(1, len(weights)):
        weight = 0.0
        for back in range(1, min(band, s) + 1):
            weight += weights[s - back] * rates[s - back, band + back]
        weights[s] = weight
        if weight > _HUGE:
            for t in range(first, s + 1):
                weights[t] /= weight
            while weights[first] == 0:
                first += 1
