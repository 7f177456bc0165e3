"""Simulations of many allocations on the same random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.simulation.intervals import student
from capopt.planning.search.effort import Lengths, choosing_seed, effort_for, lengths_for
from capopt.planning.search.goal import Goal
from capopt.planning.search.space import Allocation, Space
from capopt.problems.errors import CapoptError, InputError, NotApplicableError

TELLING_RUNS = 16  # fewer than these settle nothing between close allocations
_MOST_LUCK = 2.0  # a few replications that are further out than this say too little to correct
_MARGIN = 2.3  # standard errors of the confirming run by which a limit should be cleared


class Estimate(NamedTuple):
    """Figures, and the distance from them that chance could explain."""

    value: Floats
    error: Floats


class Standing(NamedTuple):
    """An allocation's rank by simulation. Lower is better, field by field."""

    violation: float
    price: float
    strain: float


class Trials:
    """The figures of each replication of each allocation, simulated when first needed."""

    def __init__(self, goal: Goal, space: Space, seed: int, threads: int | None) -> None:
        self.goal, self.threads = goal, threads
        self.spent = 0.0  # standard runs, in each future
        self.advance: Callable[[int], object] = lambda steps: None
        self._problem = goal.gauge.problem
        self.effort = effort_for(self._problem.futures.values(), len(space.costs))
        self._cost = space.cost
        self._seed = choosing_seed(seed, 2)
        self._figures: dict[Allocation, Floats] = {}
        self._anchor: Allocation | None = None
        self._floors: dict[Allocation, Floats] = {}
        self._dispersions: list[Floats] = []
        self._spread_at_limits = np.zeros(len(self.goal.limits))
        self._weights: dict[Allocation, float] = {}

    @cached_property
    def lengths(self) -> Lengths:
        """The same in every future: the longest that any of them calls for."""
        by_future = [lengths_for(future) for future in self._problem.futures.values()]
        return Lengths(*map(max, zip(*by_future, strict=True)))

    @property
    def allocations(self) -> Iterable[Allocation]:
        return self._figures.keys()

    def runs(self, servers: Allocation) -> int:
        return len(self._figures.get(servers, ()))

    def weight(self, servers: Allocation) -> float:
        """The standard runs that one of its replications takes."""
        return self._weights.get(servers, 1.0)

    def figures(self, servers: Allocation, runs: int) -> Floats:
        """One row for each of the first `runs` replications."""
        done = self.runs(servers)
        if done < runs:
            more = self._simulate(servers, range(done, runs))
            self._figures[servers] = np.vstack([self._figures[servers], more]) if done else more
            self._note_dispersion(self._figures[servers])
            self.advance(runs - done)
        return self._figures[servers][:runs]

    def mean(self, servers: Allocation, runs: int) -> Floats:
        """The mean of those rows. Infinite if the allocation has no steady state."""
        mean: Floats = self.figures(servers, runs).mean(axis=0)
        return mean + np.inf if np.isinf(self._floors.get(servers, mean)[0]) else mean

    def expected(self, servers: Allocation, runs: int) -> Estimate:
        """The figures, with those under a limit raised to where their interval should end."""
        figures = self.figures(servers, runs)
        floor = self._floors.get(servers, np.zeros(figures.shape[1]))
        if np.isinf(floor[0]):
            return Estimate(floor, np.zeros(len(floor)))
        spread = figures.std(axis=0, ddof=1)
        value = np.maximum(figures.mean(axis=0) / self._luck(runs) + self._margin(spread), floor)
        # A few runs may well see no rare event, and that does not make the figure sure.
        error = _chance(runs) * np.maximum(spread, self._spread_at_limits)
        return Estimate(value, np.where((value > floor) | (floor == 0), error, 0.0))

    def measured(self, servers: Allocation) -> Floats:
        """The `expected` figures by all its replications, which are made enough to tell."""
        return self.expected(servers, max(self.runs(servers), TELLING_RUNS)).value

    def beside(self, servers: Allocation, other: Allocation, known: Floats, runs: int) -> Estimate:
        """As `expected`, from a neighbour's `known` figures and the difference between the two."""
        figures = self.figures(servers, runs)
        if servers in self._floors:
            return Estimate(self._floors[servers], np.zeros(len(known)))
        differences = figures - self.figures(other, runs)
        spread = self.figures(other, max(self.runs(other), TELLING_RUNS)).std(axis=0, ddof=1)
        value = known + differences.mean(axis=0) + self._margin(spread)
        return Estimate(value, _chance(runs) * differences.std(axis=0, ddof=1))

    def excess(self, servers: Allocation, other: Allocation, runs: int) -> tuple[float, float]:
        """How much more strain the first has than the other, and what chance could explain."""
        first, second = (self.strains(s, runs) for s in (servers, other))
        differences = first - second
        return float(differences.mean()), _chance(runs) * float(differences.std(ddof=1))

    def standing(self, servers: Allocation, runs: int, doubt: int = 0) -> Standing:
        """With `doubt` of -1 the limits are judged most kindly, and with 1 most harshly."""
        value, error = self.expected(servers, runs)
        violation = self.goal.violation(value + doubt * error)
        price = self.goal.price(self._cost(servers))
        return Standing(float(violation), float(price), float(self.goal.strain(value)))

    def upsets(self, leader: Allocation, holder: Allocation, runs: int, margin: float) -> bool:
        """Whether the leader wins on the limits, on price, or by that part of the 95% margin."""
        ours, theirs = self.standing(leader, runs), self.standing(holder, runs)
        if ours.violation < theirs.violation or ours.price < theirs.price:
            return True
        excess, chance = self.excess(leader, holder, runs)
        return excess < -margin * chance

    def anchor_at(self, servers: Allocation, runs: int) -> None:
        """Run one allocation long, to learn how lucky the first few replications are for all.

        That luck cancels in a comparison, but not in the test of a figure against its limit.
        """
        if np.isfinite(self.goal.limits).any() and np.isfinite(self.mean(servers, runs)).all():
            self._anchor = servers

    def rule_out(self, servers: Allocation, figures: Floats | None = None) -> None:
        """Remember the figures by which it failed to be confirmed, or that it has none."""
        self._floors[servers] = (
            np.full(len(self.goal.limits), np.inf) if figures is None else figures
        )

    def _luck(self, runs: int) -> Floats | float:
        """The anchor's figures over so many replications, against those over all that it had."""
        if self._anchor is None:
            return 1.0
        figures = self._figures[self._anchor]
        few, all_of_them = figures[:runs].mean(axis=0), figures.mean(axis=0)
        luck: Floats = np.divide(few, all_of_them, out=np.ones(len(few)), where=all_of_them > 0)
        return luck.clip(1 / _MOST_LUCK, _MOST_LUCK)

    def _margin(self, spread: Floats) -> Floats:
        confirming_error = spread * math.sqrt(self.lengths.replication / self.lengths.confirming)
        return np.isfinite(self.goal.limits) * _MARGIN * confirming_error

    def _note_dispersion(self, figures: Floats) -> None:
        """The variance of rare events follows their mean, at a ratio that neighbours share."""
        mean, limits = figures.mean(axis=0), np.nan_to_num(self.goal.limits, posinf=0.0)
        if not limits.any():
            return
        self._dispersions.append(figures.var(axis=0, ddof=1) / np.where(mean > 0, mean, np.inf))
        ratios = [column[column > 0] for column in np.transpose(self._dispersions[-100:])]
        self._spread_at_limits = np.sqrt(limits * [np.median(r) if len(r) else 0 for r in ratios])

    def strains(self, servers: Allocation, runs: int) -> Floats:
        """For each replication, the figure that makes the allocation's strain."""
        strains = self.goal.strains(self.figures(servers, runs))
        return strains[:, strains.mean(axis=0).argmax()]

    def _simulate(self, servers: Allocation, runs: range) -> Floats:
        try:
            samples = [
                self.lengths.sample(network, runs, self._seed, self.threads)
                for network in self._problem.apply(servers)
            ]
        except CapoptError as error:
            if is_users_mistake(error):
                raise
            self.rule_out(servers)
            return np.zeros((len(runs), len(self.goal.limits)))
        self._weights[servers] = float(np.mean([self.lengths.weight(s) for s in samples]))
        self.spent += len(runs) * self._weights[servers]
        return self.goal.gauge.rows(samples)


def is_users_mistake(error: CapoptError) -> bool:
    """Whether a simulation failed on the input, and not on the allocation or on our run's length.

    An allocation can be unstable, or able to deadlock, where its neighbour is not.
    """
    if isinstance(error, NotApplicableError) or not isinstance(error, InputError):
        return False
    return error.field != "arrivals"


def _chance(runs: int) -> float:
    """The 95% margin of a mean, in standard deviations of one run."""
    return student(runs - 1) / math.sqrt(runs)
