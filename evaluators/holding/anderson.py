"""Anderson acceleration of a fixed point, without BLAS."""

from __future__ import annotations

from capopt.evaluators.arrays import Floats
from capopt.evaluators.kernel import kernel

_RIDGE = 1e-10


@kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def accelerate(x: Floats, step: Floats, past: Floats, known: int, damping: float) -> None:
    """Move x to the mix of its recent values whose step, g(x) − x, is least.

    `past` has shape (2, depth + 1, len(x)). It keeps the changes in the step, orthonormal to one
    another, and the matching changes in x + damping · step. Its last row is the previous round.
    `known` counts the rounds since the history was last dropped; at 0 the move is a damped step.
    """
    depth = past.shape[1] - 1
    steps, moves = past[0], past[1]
    new = (known - 1) % depth
    used = min(known, depth)
    for i in range(len(x)):
        x[i] += damping * step[i]
        steps[new, i], moves[new, i] = step[i] - steps[depth, i], x[i] - moves[depth, i]
        steps[depth, i], moves[depth, i] = step[i], x[i]
    size = dot(steps[new], steps[new])
    for old in range(used):
        if old != new:
            overlap = dot(steps[old], steps[new])
            for i in range(len(x)):
                steps[new, i] -= overlap * steps[old, i]
                moves[new, i] -= overlap * moves[old, i]
    left = dot(steps[new], steps[new])
    scale = left**-0.5 if left > _RIDGE * size else 0.0
    for i in range(len(x)):
        steps[new, i] *= scale
        moves[new, i] *= scale
    for old in range(used):
        weight = dot(steps[old], step)
        for i in range(len(x)):
            x[i] -= weight * moves[old, i]
