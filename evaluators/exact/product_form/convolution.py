"""Marginals of a product form, by convolution (Buzen's algorithm).

Station i alone would be an M/M/c/K queue, and the network is such queues given their total. All
loads may be multiplied by one factor without changing that. The factor is chosen so that the total
is a likely one: every convolution is then of probabilities, so nothing overflows or is subtracted.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from capopt.evaluators.erlang import occupancy_distribution
from capopt.evaluators.numerics.arrays import Floats

_LOG_RANGE = 300.0
_NEGLIGIBLE = 1e-150  # smaller weights are dropped, since their products are slow to underflow


class Factor(NamedTuple):
    """A station's weight for n jobs is load^n / Π min(k, servers), for n up to `most`."""

    log_load: float
    servers: int
    most: int

    def weights(self, tilt: float = 0.0) -> Floats:
        if not self.most:
            return np.ones(1)
        servers = min(self.servers, self.most)
        load = float(np.exp(np.clip(self.log_load + tilt, -_LOG_RANGE, _LOG_RANGE)))
        return occupancy_distribution(servers, self.most - servers, load)


class Product:
    """The stations, given that they hold `low` to `high` jobs in all; or independent ones."""

    def __init__(self, factors: Sequence[Factor], low: int = 0, high: int | None = None) -> None:
        self.total = high
        if high is None:
            self.weights = self.marginals = [factor.weights() for factor in factors]
            return
        # One more station, the last, holds the jobs by which the others fall short of `high`.
        factors = [*(f._replace(most=min(f.most, high)) for f in factors), Factor(0, 1, high - low)]
        tilt = _tilt(factors, high)
        self.weights = [factor.weights(tilt) for factor in factors]
        self._before = _running(self.weights, high)
        self._after = _running(self.weights[::-1], high)[::-1]
        self._rests = [
            _window(self._before[i], self._after[i + 1], len(weights) + 1)
            for i, weights in enumerate(self.weights)
        ]
        self.marginals = [
            _scaled(w * r[:-1]) for w, r in zip(self.weights, self._rests, strict=True)
        ]

    def without_one(self, j: int) -> Floats:
        """Station j's distribution when the network holds one job fewer."""
        if self.total is None:
            return self.marginals[j]
        return _scaled(self.weights[j] * self._rests[j][1:])

    def pairs(self, wanted: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int, Floats]]:
        """For stations a < b, `rest` such that P(m at a, n at b) = w_a(m) w_b(n) rest(m + n)."""
        at, walked = -1, (0, np.empty(0))
        for a, b in sorted(wanted):
            size = len(self.weights[a]) + len(self.weights[b]) - 1
            reached, left = walked if a == at else (a + 1, self._before[a])
            for between in range(reached, b):
                left = _convolved(left, self.weights[between])
            at, walked = a, (b, left)
            yield a, b, _window(left, self._after[b + 1], size) / self._before[-1][-1]


def steps(sizes: Sequence[int], total: int, pairs: Collection[tuple[int, int]]) -> float:
    """About how many multiplications a Product and its `pairs` take."""
    reach = np.concatenate([[0], np.cumsum(sizes)])
    farthest = dict(sorted(pairs))
    walks = sum(reach[b] - reach[a] for a, b in farthest.items())
    return (total + 1.0) * float(3 * reach[-1] + walks + 2 * sum(sizes[b] for _, b in pairs))


def _tilt(factors: Sequence[Factor], total: int) -> float:
    """The logarithm of the factor on all loads under which the mean total is about `total`."""
    logs = [factor.log_load for factor in factors if factor.most] or [0.0]
    low, high = -max(logs) - 50, -min(logs) + 50
    for _ in range(100):
        tilt = (low + high) / 2
        excess = sum(float(f.weights(tilt) @ np.arange(f.most + 1)) for f in factors) - total
        if abs(excess) < 0.3:
            break
        low, high = (low, tilt) if excess > 0 else (tilt, high)
    return tilt


def _running(weights: Sequence[Floats], total: int) -> list[Floats]:
    """The distribution of the jobs at the first 0, 1, 2, ... stations, up to `total`."""
    sums = [np.eye(1, total + 1)[0]]
    for station in weights:
        sums.append(_convolved(sums[-1], station))
    return sums


def _convolved(sums: Floats, weights: Floats) -> Floats:
    result = np.convolve(sums, _flushed(weights))[: len(sums)]
    return _flushed(result)


def _window(left: Floats, right: Floats, size: int) -> Floats:
    """The convolution at the total, the total less one, and so on."""
    return np.correlate(np.concatenate([right[::-1], np.zeros(size - 1)]), left)


def _flushed(values: Floats) -> Floats:
    return np.where(values < _NEGLIGIBLE, 0.0, values)


def _scaled(values: Floats) -> Floats:
    scaled: Floats = values / (values.sum() or 1.0)
    return scaled
