"""Simulations of many allocations on the same random numbers, with their effort counted.

Effort is counted in simulated events and never in time, so a seed fixes the answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from capopt.evaluators import scope
from capopt.evaluators.arrays import Floats, arrays_of, loss_free_flows
from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import replicate
from capopt.problems.errors import CapoptError
from capopt.problems.network import Network
from capopt.search.space import Allocation
from capopt.search.task import Task

CONFIRMING = 512  # the replications' worth of the longest run that confirms a winner
_EVENTS_PER_STATION = 3_000  # in one replication
_FEWEST_STATIONS, _MOST_STATIONS = 7, 80  # between which effort follows the network's size
_ROUGH = 12  # the replications of a search that has only simulation to rate allocations by
_MARGIN = 2.3  # standard errors of the confirming run by which a limit should be cleared


class Estimate(NamedTuple):
    """Figures, and the distance from them that chance could explain."""

    value: Floats
    error: Floats


def replication_arrivals(network: Network) -> int:
    stations = len(network.stations)
    events = _EVENTS_PER_STATION * min(max(stations, _FEWEST_STATIONS), _MOST_STATIONS)
    if scope.closed(network) or scope.saturated(network):
        return events // (1 + stations)
    visits = loss_free_flows(network).sum() / arrays_of(network).arrival_rates.sum()
    return math.ceil(events / (1 + visits))


def rough_simulation(seed: int, threads: int | None) -> Callable[[Network], Performance]:
    """An evaluator for searches: short runs on common random numbers."""

    def evaluate(network: Network) -> Performance:
        arrivals = replication_arrivals(network)
        own = _derived(seed, 1)
        sample = replicate(network, range(_ROUGH), seed=own, arrivals=arrivals, threads=threads)
        return sample.performance()

    return evaluate


def _derived(seed: int, purpose: int) -> int:
    """Choosing uses other random numbers than reporting, which has the user's own seed."""
    return int(np.random.SeedSequence([seed, purpose]).generate_state(1)[0])


class Trials:
    """The figures of each replication of each allocation, simulated when first needed."""

    def __init__(self, task: Task, threads: int | None) -> None:
        self.goal = task.goal
        self.space = task.constraints
        self.arrivals = replication_arrivals(task.problem.network)
        self.spent = 0  # replications
        self.advance: Callable[[int], object] = lambda steps: None
        self._network, self._threads = task.problem.network, threads
        self._seed = _derived(task.seed, 2)
        self._figures: dict[Allocation, Floats] = {}
        self._floors: dict[Allocation, Floats] = {}

    def runs(self, servers: Allocation) -> int:
        return len(self._figures.get(servers, ()))

    def figures(self, servers: Allocation, runs: int) -> Floats:
        """One row for each of the first `runs` replications."""
        done = self.runs(servers)
        if done < runs:
            more = self._simulate(servers, range(done, runs))
            self._figures[servers] = np.vstack([self._figures[servers], more]) if done else more
            self.spent += runs - done
            self.advance(runs - done)
        return self._figures[servers][:runs]

    def expected(self, servers: Allocation, runs: int) -> Estimate:
        """The figures, with those under a limit raised to where their interval should end."""
        figures = self.figures(servers, runs)
        floor = self._floors.get(servers, np.zeros(figures.shape[1]))
        if np.isinf(floor[0]):
            return Estimate(floor, np.zeros(len(floor)))
        spread = figures.std(axis=0, ddof=1)
        margin = np.isfinite(self.goal.limits) * _MARGIN * spread / math.sqrt(CONFIRMING)
        value = np.maximum(figures.mean(axis=0) + margin, floor)
        return Estimate(value, np.where(value > floor, _chance(runs) * spread, 0.0))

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
                network, runs, seed=self._seed, arrivals=self.arrivals, threads=self._threads
            )
        except CapoptError:  # unstable, or able to deadlock
            self.rule_out(servers)
            return np.zeros((len(runs), len(self.goal.limits)))
        columns = [getattr(sample, c.column)[:, c.station] for c in self.goal.ceilings]
        return np.nan_to_num(np.column_stack([sample.rejection, *columns]))


def _chance(runs: int) -> float:
    """Student's 97.5% point over the root of the runs, by the first terms of Fisher's series."""
    freedom = runs - 1
    return (1.96 + 2.37 / freedom + 2.82 / freedom**2 + 2.56 / freedom**3) / math.sqrt(runs)
