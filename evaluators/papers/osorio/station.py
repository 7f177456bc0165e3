"""One station alone: the chain of Table 1, on (active, blocked, waiting) jobs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.erlang import finite_queue, occupancy_distribution
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.banded import steady_state
from capopt.evaluators.numerics.kernel import kernel
from capopt.problems.errors import NotApplicableError

# Past this many states, a table leaves out those that are less likely than _NEGLIGIBLE.
_LISTED_IN_FULL, _NEGLIGIBLE = 100_000, 1e-16
_MOST_EXAMINED = 50_000_000


class Chain(NamedTuple):
    """A station of c servers and k waiting places, with time counted in mean stays.

    `load` is λ/μ, and f the chance that a finished job is blocked. With b jobs blocked, the next
    is unblocked after `delay * reciprocals[b]` on average: μ/μ̃° times E[1 / D_b].
    """

    c: int
    k: int
    load: float
    f: float
    delay: float
    reciprocals: Floats

    def figures(self) -> tuple[float, float, float, float, float]:
        """P(full), 1 − P(full), the mean jobs waiting and blocked, and the mean time blocked."""
        c, k, load, f, delay, reciprocals = self
        if not (f and load):
            return *finite_queue(float(c), float(k), load), 0.0, 0.0
        if k:
            jobs, blocked, p = self._buffered()
            by_jobs, by_blocked = _totals(jobs, p), _totals(blocked, p)
            full, free = float(by_jobs[-1]), float(by_jobs[:-1].sum())
            waiting = float(by_jobs[c:] @ np.arange(k + 1))
        else:
            full, free, by_blocked = _unbuffered(c, load, f * delay, reciprocals)
            waiting = 0.0
        mean, time = _blocking(by_blocked, reciprocals)
        return full / (full + free), free / (full + free), waiting, mean, delay * time

    def states(self) -> Floats:
        """Rows of active, blocked and waiting jobs, and their probability."""
        c, k, load, f, _, _ = self
        if not (f and load):
            p = occupancy_distribution(c, k, load) if load else np.eye(1, c + k + 1)[0]
            jobs, blocked = np.arange(c + k + 1), np.zeros(c + k + 1, dtype=np.int64)
        else:
            jobs, blocked, p = self._buffered() if k else self._unbuffered()
        busy = np.minimum(jobs, c)
        return np.column_stack([busy - blocked, blocked, jobs - busy, p])

    def occupancy(self) -> Floats:
        """The probability of each number of jobs present."""
        table = self.states()
        jobs = table[:, :3].sum(axis=1).astype(np.int64)
        return _totals(jobs, table[:, 3], self.c + self.k + 1)

    def _buffered(self) -> tuple[Ints, Ints, Floats]:
        """Each state's jobs present, jobs blocked and probability."""
        jobs, blocked = np.nonzero(np.tri(self.c + self.k + 1, self.c + 1, dtype=bool))
        return jobs, blocked, steady_state(_generator(*self))

    def _unbuffered(self) -> tuple[Ints, Ints, Floats]:
        c = self.c
        by_blocked = _unbuffered(c, self.load, self.f * self.delay, self.reciprocals)[2]
        least = _NEGLIGIBLE if (c + 1) * (c + 2) / 2 > _LISTED_IN_FULL else 0.0
        counts = np.flatnonzero(by_blocked >= least).tolist()
        if len(counts) * c > _MOST_EXAMINED:
            raise NotApplicableError(f"a station of {c:,} servers has too many states to list.")
        parts = []
        for b in counts:
            p = by_blocked[b] * occupancy_distribution(c - b, 0, self.load)
            active = np.flatnonzero(p >= least)
            parts.append((active + b, np.full(len(active), b), p[active]))
        jobs, blocked, p = map(np.concatenate, zip(*parts, strict=True))
        return jobs, blocked, p


def work(c: int, k: int, blocks: bool) -> float:
    """About how many operations `Chain.figures` takes. A station `blocks` if it has routes."""
    if blocks and k:
        return 40_000 + (c + 1) * (c / 4 + k + 1) * (c**2 + 1_000)
    return 5_000 + 50 * c


def _totals(counts: Ints, p: Floats, length: int = 0) -> Floats:
    return np.bincount(counts, p, length).astype(np.float64)


@kernel
def _unbuffered(
    c: int, load: float, delay: float, reciprocals: Floats
) -> tuple[float, float, Floats]:
    """P(full), 1 − P(full) and P(b blocked), in time proportional to c. `delay` includes f.

    Without a buffer the chain is a Jackson network of two nodes with at most c jobs, so
    π(a, b) ∝ load^a / a! · Π_(l ≤ b) load · delay · reciprocals[l]. Given b, the active jobs are
    those of Erlang's loss system with c − b servers.
    """
    erlang, admitted = np.ones(c + 1), np.zeros(c + 1)
    for s in range(1, c + 1):
        lost = load * erlang[s - 1]
        erlang[s], admitted[s] = lost / (s + lost), s / (s + lost)
    weights, peak = np.zeros(c + 1), 0.0
    for b in range(1, c + 1):
        weights[b] = weights[b - 1] + math.log(load * admitted[c - b + 1] * delay * reciprocals[b])
        peak = max(peak, weights[b])
    full, free = 0.0, 0.0
    for b in range(c + 1):
        weights[b] = math.exp(weights[b] - peak)
        full += weights[b] * erlang[c - b]
        free += weights[b] * admitted[c - b]
    total = full + free
    for b in range(c + 1):
        weights[b] /= total
    return full / total, free / total, weights


@kernel
def _generator(c: int, k: int, load: float, f: float, delay: float, reciprocals: Floats) -> Floats:
    """Table 1, as the band that `steady_state` takes."""
    reach = c + 2
    rates = np.zeros((_index(c, c + k + 1, 0), 2 * reach + 1))
    for n in range(c + k + 1):
        for b in range(min(n, c) + 1):
            state, active = _index(c, n, b), min(n, c) - b
            centre = reach - state
            if n < c + k:
                rates[state, centre + _index(c, n + 1, b)] = load
            if active:
                rates[state, centre + _index(c, n - 1, b)] = active * (1 - f)
                rates[state, centre + _index(c, n, b + 1)] = active * f
            if b:
                rates[state, centre + _index(c, n - 1, b - 1)] = 1 / (delay * reciprocals[b])
    return rates


@kernel
def _index(c: int, n: int, b: int) -> int:
    """States are ordered by n, the jobs present, and then by b."""
    below = min(n, c)
    return below * (below + 1) // 2 + (n - below) * (c + 1) + b


@kernel
def _blocking(by_blocked: Floats, reciprocals: Floats) -> tuple[float, float]:
    """The mean jobs blocked, and the mean time for which one is, in delays (equation 11)."""
    mean, some, time, all_times = 0.0, 0.0, 0.0, 0.0
    for b in range(1, len(by_blocked)):
        all_times += b * reciprocals[b]
        mean += b * by_blocked[b]
        some += by_blocked[b]
        time += by_blocked[b] * all_times / b
    return mean, time / some if some else 1.0
