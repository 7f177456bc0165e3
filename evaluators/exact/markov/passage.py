"""The time until a Markov chain ends (a phase-type distribution)."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.problems.errors import NotSolvedError

_DENSE_STATES = 600
_STIFF = 300  # the ratio of the fastest rate to the slowest
_MOST_WORK = 1e10
_STEP_OVERHEAD = 5_000  # in multiplications
_TAIL = 1e-15


class Passage(Protocol):
    mean: float
    sd: float

    def survival(self, time: float) -> float:
        """The chance of taking longer than `time`."""


def passage_time(start: Floats, rates: Any, ending: Floats) -> Passage:
    """`rates` is the sparse matrix of moves between states, and `ending` the rates of ending."""
    leaving = rates.sum(axis=1) + ending
    if len(start) <= _DENSE_STATES and leaving.max() > _STIFF * leaving.min():
        return _Dense(start, rates.toarray() - np.diag(leaving))
    return _Uniformised(start, rates, leaving)


class _Dense:
    """By the matrix exponential, whose cost hardly grows with stiffness."""

    def __init__(self, start: Floats, generator: Floats) -> None:
        self.start, self.generator = start, generator
        remaining = np.linalg.solve(-generator, np.ones(len(start)))
        self.mean = float(start @ remaining)
        self.sd = math.sqrt(2 * start @ np.linalg.solve(-generator, remaining) - self.mean**2)

    def survival(self, time: float) -> float:
        from scipy.linalg import expm

        return float((self.start @ expm(self.generator * time)).sum())


class _Uniformised:
    """The chain steps at the ticks of a Poisson clock, and `alive[k]` is left after k ticks."""

    def __init__(self, start: Floats, rates: Any, leaving: Floats) -> None:
        self.clock = float(leaving.max())
        step, staying = (rates.T / self.clock).tocsr(), 1 - leaving / self.clock
        alive = [1.0]
        while alive[-1] > _TAIL:
            if len(alive) * (step.nnz + len(start) + _STEP_OVERHEAD) > _MOST_WORK:
                raise NotSolvedError(
                    "the cycle time's distribution takes too long to compute: the network is large "
                    "and its rates are far apart. The mean is the population over the throughput."
                )
            start = step @ start + staying * start
            alive.append(start.sum())
        self.alive, ticks = np.array(alive), np.arange(1, len(alive) + 1)
        self.mean = float(self.alive.sum() / self.clock)
        self.sd = math.sqrt(2 * self.alive @ ticks / self.clock**2 - self.mean**2)

    def survival(self, time: float) -> float:
        from scipy.special import pdtr

        # Ending at tick k + 1 takes longer than `time` if at most k ticks have come by then.
        ends = -np.diff(self.alive, append=0.0)
        return float(ends @ pdtr(np.arange(len(ends)), self.clock * time))
