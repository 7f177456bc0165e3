"""A fixed point x = g(x) with no unknown below zero, starting from zero."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from capopt.evaluators.numerics.arrays import Floats

Map = Callable[[Floats], Floats]
# A method yields each point at which it has called g, with g(x) − x there.
Trials = Iterator[tuple[Floats, Floats]]

_TOLERANCE = 1e-10
_DAMPING, _MEMORY, _ACCELERATED_ROUNDS = 0.5, 7, 60
_NUDGE, _IMPLICIT_STEPS = 1e-6, 200


def fixed_point(g: Map, size: int, largest: float, most_calls: int) -> Floats | None:
    """The `size` unknowns, none above `largest`, or None if `most_calls` to g do not find them."""
    trials = chain(
        islice(_accelerated(g, np.zeros(size), largest), _ACCELERATED_ROUNDS + size),
        _implicit(g, np.zeros(size), largest),
    )
    for x, residual in islice(trials, most_calls):
        if np.abs(residual).max() < _TOLERANCE:
            return x + residual
    return None


def _accelerated(g: Map, x: Floats, largest: float) -> Trials:
    """Damped iteration with Anderson's acceleration: quick, and enough for most networks."""
    points: deque[Floats] = deque(maxlen=_MEMORY)
    residuals: deque[Floats] = deque(maxlen=_MEMORY)
    least = np.inf
    while True:
        residual = g(x) - x
        yield x, residual
        error = np.abs(residual).max()
        if error > 2 * least:
            points.clear()
            residuals.clear()
        least = min(least, error) if points else error
        x = x + _DAMPING * residual
        points.append(x)
        residuals.append(residual)
        if len(points) > 1:
            weights = np.linalg.lstsq((np.array(residuals)[:-1] - residual).T, residual, 1e-10)[0]
            move = weights @ (x - np.array(points)[:-1])
            x = np.clip(x + move / max(1.0, np.abs(move).max()), 0.0, largest)


def _implicit(g: Map, x: Floats, largest: float) -> Trials:
    """Implicit Euler steps along x' = g(x) − x, which lengthen until they are Newton's.

    They follow the damped iteration's path, but cross in a few steps the long flat stretches that
    a station near saturation puts in it.
    """
    identity, length = np.eye(len(x)), _DAMPING
    residual = g(x) - x
    for _ in range(_IMPLICIT_STEPS):
        slopes = np.empty_like(identity)
        for i, nudged in enumerate(x + _NUDGE * identity):
            nudged_residual = g(nudged) - nudged
            yield nudged, nudged_residual
            slopes[:, i] = (nudged_residual - residual) / _NUDGE
        while True:
            system = identity / length - slopes
            move = np.linalg.solve(system, residual)
            new = np.clip(x + move, 0.0, largest)
            new_residual = g(new) - new
            yield new, new_residual
            correction = np.linalg.solve(system, new_residual - residual - slopes @ (new - x))
            surprise = np.abs(correction).max() / np.abs(move).max()
            # Past a zero of the determinant, the step would run against the flow.
            if length < _DAMPING / 5 or (surprise < 0.5 and np.linalg.slogdet(system)[0] > 0):
                break
            length /= 4
        x, residual = new, new_residual
        length = min(length * (4 if surprise < 0.2 else 1.5), 1e9)
