"""What makes one allocation better than another."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.problems.errors import NotApplicableError
from capopt.problems.network import Network
from capopt.problems.questions import MinimizeCost, Problem
from capopt.problems.values import UNLIMITED

NEGLIGIBLE = 1e-9  # no server is bought to lower a rejection that is below this


class Score(NamedTuple):
    """Lower is better, field by field."""

    violation: float  # how far the target and the ceilings are missed; inf if there are no figures
    objective: float
    tie_break: float


class Ceiling(NamedTuple):
    """A station's `max_full` or `max_wait`, and the column that it caps."""

    field: str
    column: str
    station: int
    most: float


@dataclass(frozen=True, eq=False)
class Goal:
    """Judges an allocation by its *figures*: the rejection, then the value under each ceiling.

    Its methods take the figures of one allocation, or of one a row.
    """

    by_cost: bool
    target: float  # inf where there is none
    ceilings: tuple[Ceiling, ...]

    @cached_property
    def limits(self) -> Floats:
        return np.array([self.target, *(ceiling.most for ceiling in self.ceilings)])

    @property
    def shares(self) -> NDArray[np.bool_]:
        """Which figures are shares, and not times."""
        return np.array([True, *(ceiling.column == "p_full" for ceiling in self.ceilings)])

    def scaled(self, factors: Floats) -> Goal:
        """The same goal with each limit multiplied."""
        target, *rest = (self.limits * factors).tolist()
        ceilings = [old._replace(most=most) for old, most in zip(self.ceilings, rest, strict=True)]
        return Goal(self.by_cost, target, tuple(ceilings))

    def figures(self, performance: Performance) -> Floats:
        if performance.rejection is None and turns_away(performance.network):
            raise NotApplicableError(f"method {performance.method!r} gave no rejection.")
        values = [performance.rejection or 0.0]
        for field, column, station, _ in self.ceilings:
            given = column in performance.columns
            values.append(performance.columns[column][station] if given else math.nan)
            if math.isnan(values[-1]):
                reason = f"method {performance.method!r} gives no {column}, which {field} needs. "
                name = performance.network.names[station]
                raise NotApplicableError(reason + "Use method 'auto'.", name, field)
        return np.array(values)

    def interval(self, performance: Performance) -> Floats:
        """The two ends of each figure's 95% interval, which coincide unless it is simulated."""
        ends = np.repeat(self.figures(performance)[:, None], 2, axis=1)
        ends[0] = performance.rejection_ci or ends[0]
        for index, (_, column, station, _) in enumerate(self.ceilings, 1):
            if column in performance.intervals:
                ends[index] = performance.intervals[column][station]
        return ends

    def ratios(self, figures: Floats) -> Floats:
        """Each figure over its limit."""
        limited = np.isfinite(self.limits)
        return figures[..., limited] / self.limits[limited]

    def violation(self, figures: Floats) -> Floats:
        missed = np.log(np.maximum(self.ratios(figures), 1.0)).sum(axis=-1)
        return np.where(np.isfinite(figures[..., 0]), missed, np.inf)

    def strain(self, figures: Floats) -> Floats:
        """What tells apart allocations of one cost: the rejection, or the tightest ratio."""
        if self.by_cost:
            return np.asarray(self.ratios(figures).max(axis=-1, initial=0.0))
        return np.maximum(figures[..., 0], NEGLIGIBLE)

    def stake(self, strain: float) -> float:
        """What a gain in strain is relative to. Where most are turned away, it is the rest."""
        return strain if self.by_cost else min(strain, 1 - strain)

    def scores(self, figures: Floats, costs: Floats) -> tuple[Floats, Floats, Floats]:
        """The fields of `Score`."""
        violation, strain = self.violation(figures), self.strain(figures)
        return (violation, costs, strain) if self.by_cost else (violation, strain, 0 * costs)

    def score(self, figures: Floats, cost: Floats) -> Score:
        return Score(*map(float, self.scores(figures, cost)))


def turns_away(network: Network) -> bool:
    """Whether any outside arrival can be lost."""
    entries = [station for station in network.stations if station.arrival_rate]
    # Under these rules an entry is shut by what happens elsewhere, whatever its own buffer.
    shut = any(station.blocking in ("stop", "recirculate") for station in network.stations)
    return any(shut or station.buffer != UNLIMITED for station in entries)


def goal_of(problem: Problem) -> Goal:
    network = problem.network
    ceilings = []
    for index, station in enumerate(network.stations):
        if station.max_full is not None:
            ceilings.append(Ceiling("max_full", "p_full", index, station.max_full))
        if station.max_wait is not None and station.buffer:
            ceilings.append(Ceiling("max_wait", "wait", index, station.max_wait))
    if not turns_away(network):
        if not ceilings:
            raise NotApplicableError(_nothing_to_lower(network))
        return Goal(True, math.inf, tuple(ceilings))
    if isinstance(problem, MinimizeCost):
        return Goal(True, problem.target, tuple(ceilings))
    return Goal(False, math.inf, tuple(ceilings))


def why_none_turned_away(network: Network) -> str:
    if network.population is not None:
        return "the network is closed"
    if not any(station.arrival_rate for station in network.stations):
        return "nothing arrives from outside"
    return "every arrival joins an unlimited queue"


def _nothing_to_lower(network: Network) -> str:
    reason = (
        f"nobody can be turned away, because {why_none_turned_away(network)}. Set max_wait (or "
        "max_full) at the stations that matter, and optimize finds the least cost that meets it."
    )
    if any(station.saturated for station in network.stations):
        reason += " For the most throughput, replace saturated with a high arrival_rate."
    elif network.population is not None:
        reason += " It does not maximise throughput: compare allocations with evaluate."
    return reason
