"""A bracketing root finder. scipy's would take longer to import than a whole search runs."""

from __future__ import annotations

from collections.abc import Callable

from capopt.problems.errors import NotSolvedError

_TOLERANCE = 1e-12
_MAX_STEPS = 500


def find_root(f: Callable[[float], float], high: float) -> float:
    """An x in (0, high] with f(x) = 0, where f(0) > 0 >= f(high). The last call to f is at x.

    Chandrupatla's method: inverse quadratic interpolation where it is safe, else bisection. The
    root lies between the newest point x and `far`; `old` is the point last dropped.
    """
    x, fx = high, f(high)
    if fx >= -_TOLERANCE * x:
        return x
    far, f_far = 0.0, f(0.0)
    step = min(fx / (fx - f_far), 1 - _TOLERANCE)
    for _ in range(_MAX_STEPS):
        old, f_old = x, fx
        x += step * (far - x)
        fx = f(x)
        if (fx > 0) != (f_old > 0):
            old, f_old, far, f_far = far, f_far, old, f_old
        if min(abs(fx), abs(far - x)) <= _TOLERANCE * x:
            return x
        place, rise = (x - far) / (old - far), (fx - f_far) / (f_old - f_far)
        step = 0.5
        if rise * rise < place and (1 - rise) ** 2 < 1 - place:
            step = fx / (f_far - fx) * f_old / (f_far - f_old)
            step += (old - x) / (far - x) * fx / (f_old - fx) * f_far / (f_old - f_far)
            least = _TOLERANCE / 2 * x / abs(far - x)
            step = min(max(step, least), 1 - least)
    raise NotSolvedError("the heuristic found no fixed point on this line. Use method 'auto'.")
