"""Simulations of many allocations on the same random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.simulation import replicate
from capopt.evaluators.simulation.intervals import student
from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task
from capopt.planning.verification.effort import choosing_seed, lengths_for
from capopt.problems.errors import CapoptError

_MARGIN = 2.3  # standard errors of the confirming run by which a limit should be cleared


class Estimate(NamedTuple):
    """Figures, and the distance from them that chance could explain."""

    value: Floats
    error: Floats


class Trials:
    """The figures of each replication of each allocation, simulated when first needed."""

    def __init__(self, task: Task, threads: int | None) -> None:
        self.goal = task.goal
        self.space = task.constraints
        self.lengths = lengths_for(task.problem.network)
        self.spent = 0.0  # standard runs
        self.advance: Callable[[int], object] = lambda steps: None
        self._network, self._threads = task.problem.network, threads
        self._seed = choosing_seed(task.seed, 2)
        self._figures: dict[Allocation, Floats] = {}
        self._floors: dict[Allocation, Floats] = {}
        self._dispersions: list[Floats] = []
        self._spread_at_limits = np.zeros(len(self.goal.limits))
        self._weights: dict[Allocation, float] = {}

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

    def expected(self, servers: Allocation, runs: int) -> Estimate:
        """The figures, with those under a limit raised to where their interval should end."""
        figures = self.figures(servers, runs)
        floor = self._floors.get(servers, np.zeros(figures.shape[1]))
        if np.isinf(floor[0]):
            return Estimate(floor, np.zeros(len(floor)))
        spread = figures.std(axis=0, ddof=1)
        confirming_error = spread * math.sqrt(self.lengths.replication / self.lengths.confirming)
        margin = np.isfinite(self.goal.limits) * _MARGIN * confirming_error
        value = np.maximum(figures.mean(axis=0) + margin, floor)
        # A few runs may well see no rare event, and that does not make the figure sure.
        error = _chance(runs) * np.maximum(spread, self._spread_at_limits)
        return Estimate(value, np.where((value > floor) | (floor == 0), error, 0.0))

    def excess(self, servers: Allocation, other: Allocation, runs: int) -> tuple[float, float]:
        """How much more strain the first has than the other, and what chance could explain."""
        first, second = (self._strains(s, runs) for s in (servers, other))
        differences = first - second
        return float(differences.mean()), _chance(runs) * float(differences.std(ddof=1))

    def rule_out(self, servers: Allocation, figures: Floats | None = None) -> None:
        """Remember the figures by which it failed to be confirmed, or that it has none."""
        self._floors[servers] = (
            np.full(len(self.goal.limits), np.inf) if figures is None else figures
        )

    def _note_dispersion(self, figures: Floats) -> None:
        """The variance of rare events follows their mean, at a ratio that neighbours share."""
        mean, limits = figures.mean(axis=0), np.nan_to_num(self.goal.limits, posinf=0.0)
        if not limits.any():
            return
        self._dispersions.append(figures.var(axis=0, ddof=1) / np.where(mean > 0, mean, np.inf))
        ratios = [column[column > 0] for column in np.transpose(self._dispersions[-100:])]
        self._spread_at_limits = np.sqrt(limits * [np.median(r) if len(r) else 0 for r in ratios])

    def _strains(self, servers: Allocation, runs: int) -> Floats:
        figures = self.figures(servers, runs)
        if not self.goal.by_cost:
            return figures[:, 0]
        ratios = self.goal.ratios(figures)
        return ratios[:, ratios.mean(axis=0).argmax()]

    def _simulate(self, servers: Allocation, runs: range) -> Floats:
        try:
            network = self._network.with_servers(servers)
            sample = replicate(
                network,
                runs,
                seed=self._seed,
                arrivals=self.lengths.replication,
                threads=self._threads,
            )
        except CapoptError:  # unstable, or able to deadlock
            self.rule_out(servers)
            return np.zeros((len(runs), len(self.goal.limits)))
        self._weights[servers] = self.lengths.weight(sample)
        self.spent += len(runs) * self._weights[servers]
        columns = [getattr(sample, c.column)[:, c.station] for c in self.goal.ceilings]
        return np.column_stack([sample.rejection, *columns])


def _chance(runs: int) -> float:
    """The 95% margin of a mean, in standard deviations of one run."""
    return student(runs - 1) / math.sqrt(runs)
