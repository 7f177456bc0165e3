"""What makes one allocation better than another."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search.gauge import Gauge
from capopt.problems.questions import COST, Problem

NEGLIGIBLE = 1e-9  # no server is bought to lower a share that is below this


class Score(NamedTuple):
    """Lower is better, field by field."""

    violation: float  # how far the target and the ceilings are missed; inf if there are no figures
    objective: float
    tie_break: float


@dataclass(frozen=True, eq=False)
class Goal(ABC):
    """Ranks allocations by their violation of the limits, then their price, then their strain.

    Its methods take the figures (see `Gauge`) of one allocation, or of one a row.
    """

    gauge: Gauge
    limits: Floats  # one for each figure; inf where there is none

    spends: ClassVar[bool]  # whether money that the limits leave over is worth spending
    indifference: ClassVar[float]  # a relative gain in strain that is not worth more simulation

    @abstractmethod
    def price(self, costs: Floats) -> Floats:
        """The part of the objective that is known without any evaluation."""

    @abstractmethod
    def dearest(self, cost: float) -> float:
        """The most that an allocation can cost, and beat one of this cost that meets the limits."""

    @abstractmethod
    def strains(self, figures: Floats) -> Floats:
        """The numbers, on the last axis, of which the largest is the `strain`."""

    @abstractmethod
    def scores(self, figures: Floats, costs: Floats) -> tuple[Floats, Floats, Floats]:
        """The fields of `Score`."""

    def strain(self, figures: Floats) -> Floats:
        """What tells apart allocations of one price."""
        return np.asarray(self.strains(figures).max(axis=-1, initial=0.0))

    def stake(self, strain: float) -> float:
        """What a gain in strain is relative to."""
        return strain

    def is_unbeatable(self, figures: Floats) -> bool:
        """Whether no allocation could be measurably better, whatever it costs."""
        return False

    def score(self, figures: Floats, cost: Floats) -> Score:
        return Score(*map(float, self.scores(figures, cost)))

    @property
    def subject(self) -> str:
        """What the strain is of, in words."""
        return self.gauge.problem.measure

    @property
    def heads(self) -> int:
        """How many of the figures, the first ones, measure the objective."""
        return self.gauge.heads

    @property
    def has_ceilings(self) -> bool:
        """Whether there is a limit other than the target. A further server can break those."""
        return bool(self.gauge.ceilings)

    @property
    def shares(self) -> NDArray[np.bool_]:
        """Which figures are shares, and not times or counts."""
        return np.array([self.gauge.ceiling(i).is_share for i in range(len(self.limits))])

    def value(self, figures: Floats) -> Floats:
        """The problem's measure, with lower better."""
        return np.asarray(figures[..., : self.heads].max(axis=-1))

    def scaled(self, factors: Floats) -> Self:
        """The same goal with each limit multiplied. A factor of infinity lifts one."""
        return dataclasses.replace(self, limits=self.limits * factors)

    def ratios(self, figures: Floats) -> Floats:
        """Each figure that has a limit, over that limit."""
        limited = np.isfinite(self.limits)
        return figures[..., limited] / self.limits[limited]

    def violation(self, figures: Floats) -> Floats:
        missed = np.log(np.maximum(self.ratios(figures), 1.0)).sum(axis=-1)
        return np.where(np.isfinite(figures[..., 0]), missed, np.inf)


class LeastCost(Goal):
    """Of two allocations that cost the same, the one with more to spare at its tightest limit."""

    spends = False
    indifference = 0.01  # a gain in strain saves no cost

    @property
    def subject(self) -> str:
        return "the room left under the limits"

    def price(self, costs: Floats) -> Floats:
        return costs

    def dearest(self, cost: float) -> float:
        return cost

    def strains(self, figures: Floats) -> Floats:
        return self.ratios(figures)

    def scores(self, figures: Floats, costs: Floats) -> tuple[Floats, Floats, Floats]:
        return self.violation(figures), costs, self.strain(figures)


class LeastMeasure(Goal):
    """The lowest share, at any cost that the constraints allow."""

    spends = True
    indifference = 0.002

    def price(self, costs: Floats) -> Floats:
        return 0 * costs

    def dearest(self, cost: float) -> float:
        return math.inf

    def strains(self, figures: Floats) -> Floats:
        return figures[..., : self.heads]

    def strain(self, figures: Floats) -> Floats:
        return np.maximum(self.value(figures), NEGLIGIBLE)

    def stake(self, strain: float) -> float:
        """Where most are lost, what is at stake is the rest."""
        return min(strain, 1 - strain)

    def is_unbeatable(self, figures: Floats) -> bool:
        return bool(self.value(figures) <= NEGLIGIBLE and self.violation(figures) == 0)

    def scores(self, figures: Floats, costs: Floats) -> tuple[Floats, Floats, Floats]:
        return self.violation(figures), self.strain(figures), self.price(costs)


class MostThroughput(LeastMeasure):
    """The least time for each job that passes."""

    def stake(self, strain: float) -> float:
        """Plans differ in throughput by about a tenth of what they do in the share lost."""
        return strain / 10


def goal_of(problem: Problem) -> Goal:
    problem.check()
    gauge = Gauge(problem)
    kinds: dict[str, type[Goal]] = {COST: LeastCost, "throughput": MostThroughput}
    return kinds.get(problem.objective, LeastMeasure)(gauge, gauge.limits)
