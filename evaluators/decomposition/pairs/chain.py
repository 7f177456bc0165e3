"""The chain of two neighbouring stations.

z counts the jobs at the first station plus those blocked upstream waiting for it, and y the same
for the second. With c servers at the first and room for K at the second, b = max(0, y − K) of the
c are blocked, and b ≤ min(z, c).

    arrival      in(z)               z + 1
    completion   μ (min(z, c) − b)   y + 1, and z − 1 if y < K
    departure    out(y)              y − 1, and z − 1 if y > K

The cost grows as the fourth power of the ward size, so a long range of z or y is cut to a window
that follows the probability. A move that would leave the window stops at its edge.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.banded import steady_state
from capopt.evaluators.numerics.kernel import kernel
from capopt.problems.errors import NotSolvedError

ALWAYS_WHOLE = 48  # a range this short is never cut
_WIDEN_ABOVE, _TRIM_BELOW = 1e-9, 1e-12  # the probability of a window's edge
_MAX_RATES = 10**8  # 800 MB


@dataclass
class Level:
    """One station's z: the rates at which it rises and falls, and its distribution."""

    rising: Floats
    falling: Floats
    probabilities: Floats


class Window:
    """The values of z from `low` to `high` that a chain keeps."""

    def __init__(self, guess: Floats) -> None:
        self.top = len(guess) - 1
        self.low, self.high = 0, self.top
        self.follow(guess)

    def follow(self, probabilities: Floats) -> bool:
        """Move to where the probability is. Returns whether an edge was in the way."""
        if self.top < ALWAYS_WHOLE:
            return False
        step = max((self.high - self.low) // 4, math.isqrt(4 * self.top))
        likely = np.flatnonzero(probabilities > _TRIM_BELOW)
        low = self.low - step if probabilities[self.low] > _WIDEN_ABOVE else int(likely[0]) - 1
        high = self.high + step if probabilities[self.high] > _WIDEN_ABOVE else int(likely[-1]) + 1
        cramped = (self.low > 0 and low == self.low - step) or (
            self.high < self.top and high == self.high + step
        )
        self.low = max(low, 0 if cramped else self.low, 0)
        self.high = min(high, self.top if cramped else self.high)
        return cramped


class Pair:
    """Solving a pair tells `first` how fast it falls and `second` how fast it rises."""

    def __init__(self, first: Level, second: Level, servers: int, rate: float, room: int) -> None:
        self.first, self.second = first, second
        self._station = (servers, rate, room)
        self._z, self._y = Window(first.probabilities), Window(second.probabilities)

    def solve(self) -> float:
        """Returns how far the two distributions moved; 1 if a window was too small to tell."""
        z, y, first, second = self._z, self._y, self.first, self.second
        z.low = max(z.low, y.low - self._station[2])  # the first state must exist
        z.high = max(z.high, z.low)
        zs, ys = z.high - z.low + 1, y.high - y.low + 1
        strides = (ys, 1) if ys <= zs else (1, zs)  # whichever gives the narrower band
        shape = (zs * ys, 2 * max(strides) + 3)
        if math.prod(shape) > _MAX_RATES:
            raise NotSolvedError("method 'pairs' needs too much memory here. Use 'holding'.")
        box = (z.low, z.high, y.low, y.high, *strides)
        rates = np.zeros(shape)
        _fill_rates(rates, box, *self._station, first.rising, second.falling)
        of_z, of_y = np.zeros(z.top + 1), np.zeros(y.top + 1)
        _read_levels(
            steady_state(rates),
            box,
            *self._station,
            second.falling,
            (of_z, of_y),
            (first.falling, second.rising),
        )
        moved = _distance(of_z, first.probabilities) + _distance(of_y, second.probabilities)
        first.probabilities, second.probabilities = of_z, of_y
        return 1.0 if z.follow(of_z) | y.follow(of_y) else moved


_Box = tuple[int, int, int, int, int, int]


@kernel
def _fill_rates(
    rates: Floats, box: _Box, c: int, mu: float, room: int, arrival: Floats, departure: Floats
) -> None:
    z_low, z_high, y_low, y_high, z_stride, y_stride = box
    stay = rates.shape[1] // 2
    for z in range(z_low, z_high + 1):
        for y in range(y_low, min(y_high, room + min(z, c)) + 1):
            s = (z - z_low) * z_stride + (y - y_low) * y_stride
            blocked = max(0, y - room)
            z_up = z_stride if z < z_high else 0
            z_down = z_stride if z > z_low else 0
            y_up = y_stride if y < y_high else 0
            y_down = y_stride if y > y_low else 0
            rates[s, stay + z_up] += arrival[z]
            rates[s, stay + y_up - (z_down if y < room else 0)] += mu * (min(z, c) - blocked)
            rates[s, stay - y_down - (z_down if y > room else 0)] += departure[y]


@kernel
def _read_levels(
    probabilities: Floats,
    box: _Box,
    c: int,
    mu: float,
    room: int,
    departure: Floats,
    marginals: tuple[Floats, Floats],
    conditional_rates: tuple[Floats, Floats],
) -> None:
    """The distributions of z and y, the rate at which z falls given z, and y rises given y."""
    z_low, z_high, y_low, y_high, z_stride, y_stride = box
    of_z, of_y = marginals
    falling, rising = conditional_rates
    for z in range(z_low, z_high + 1):
        falling[z] = 0.0
    for y in range(y_low, y_high + 1):
        rising[y] = 0.0
    for z in range(z_low, z_high + 1):
        for y in range(y_low, min(y_high, room + min(z, c)) + 1):
            p = probabilities[(z - z_low) * z_stride + (y - y_low) * y_stride]
            completion = mu * (min(z, c) - max(0, y - room))
            of_z[z] += p
            of_y[y] += p
            rising[y] += p * completion
            if y != room:
                falling[z] += p * (completion if y < room else departure[y])
    _condition(falling, of_z, 1, len(of_z) - 1, mu)
    _condition(rising, of_y, 0, len(of_y) - 2, mu)


@kernel
def _condition(flows: Floats, probabilities: Floats, first: int, last: int, rate: float) -> None:
    """Turn flows into rates. A level too rare to tell takes its neighbour's, or else `rate`."""
    seen = False
    for n in range(first, last + 1):
        if probabilities[n] > 1e-120 and flows[n] > 0:
            rate = flows[n] / probabilities[n]
            for rarer in range(n if seen else first, n):
                flows[rarer] = rate
            seen = True
        flows[n] = rate


@kernel
def _distance(these: Floats, those: Floats) -> float:
    total = 0.0
    for n in range(len(these)):
        total += abs(these[n] - those[n])
    return total
