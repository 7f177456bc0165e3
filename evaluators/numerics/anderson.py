"""Anderson acceleration of a fixed point x = g(x), without BLAS."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel

_DEPENDENT = 1e-10
_TRUST = 2.0


class Mixer:
    """The memory of the last `depth` rounds of one iteration.

    It is dropped when the error grows, or is above `far`: the rounds are then not linear enough to
    extrapolate.
    """

    def __init__(self, unknowns: int, residuals: int, depth: int, far: float) -> None:
        self._moves = np.zeros((depth + 1, unknowns))
        self._changes = np.zeros((depth + 1, residuals))
        self._far, self._known, self._least = far, 0, math.inf

    def mix(self, x: Floats, residual: Floats, error: float) -> None:
        """Replace x, the result of the latest round, by the start of the next."""
        if error > min(self._far, 3 * self._least):
            self._known, self._least = 0, math.inf
        self._least = min(self._least, error)
        _accelerate(x, residual, self._moves, self._changes, self._known)
        self._known += 1


@kernel
def _accelerate(x: Floats, residual: Floats, moves: Floats, changes: Floats, known: int) -> None:
    """Replace x, the latest g, by the mix of its recent values whose residual is least.

    `changes` keeps the recent changes in the residual, made orthonormal, and `moves` the matching
    changes in g. The last row of each is the round before. `known` counts the rounds since they
    were last dropped. No unknown moves by more than a factor of `_TRUST`, so none changes sign.
    """
    depth = len(moves) - 1
    new, used = (known - 1) % depth, min(known, depth)
    for i in range(len(x)):
        moves[new, i], moves[depth, i] = x[i] - moves[depth, i], x[i]
    size = 0.0
    for i in range(len(residual)):
        changes[new, i], changes[depth, i] = residual[i] - changes[depth, i], residual[i]
        size += changes[new, i] ** 2
    for old in range(used):
        if old != new:
            overlap = _dot(changes, old, new)
            for i in range(len(residual)):
                changes[new, i] -= overlap * changes[old, i]
            for i in range(len(x)):
                moves[new, i] -= overlap * moves[old, i]
    left = _dot(changes, new, new)
    scale = left**-0.5 if left > _DEPENDENT * size else 0.0
    for i in range(len(residual)):
        changes[new, i] *= scale
    for i in range(len(x)):
        moves[new, i] *= scale
    for old in range(used):
        weight = _dot(changes, old, depth)
        for i in range(len(x)):
            x[i] -= weight * moves[old, i]
    for i in range(len(x)):
        x[i] = min(max(x[i], moves[depth, i] / _TRUST), moves[depth, i] * _TRUST)


@kernel
def _dot(rows: Floats, a: int, b: int) -> float:
    total = 0.0
    for i in range(rows.shape[1]):
        total += rows[a, i] * rows[b, i]
    return total
