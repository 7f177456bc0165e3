"""What the loads say about an allocation before any evaluator is asked."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats, arrays_of
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import offered_loads as open_loads
from capopt.problems.network import Network, derived
from capopt.problems.questions import COST, Problem
from capopt.problems.values import UNLIMITED

_MOST_LOAD = 1_000  # of a saturated network, however large the budget
AMPLE = 7.5  # the level at which a station is full less than once in a billion


def offered_loads(problem: Problem) -> Floats:
    """For each decision, the servers that would be busy if nobody were turned away or blocked.

    Scenarios count by their mean, or by the highest where the worst decides or ceilings must hold.
    A queue is about as long as the root of its station's load, which stands in for a buffer's.
    """
    by_future = [_station_loads(future, problem) for future in problem.futures.values()]
    cautious = problem.over == "worst" or problem.objective == COST
    loads = np.max(by_future, axis=0) if cautious else np.mean(by_future, axis=0)
    own = loads[[decision.position for decision in problem.decisions]]
    return np.asarray(np.where(is_buffer(problem), np.sqrt(own), own))


def is_buffer(problem: Problem) -> NDArray[np.bool_]:
    """Which of the decisions are waiting places."""
    return np.array([decision.field == "buffer" for decision in problem.decisions])


def _station_loads(network: Network, problem: Problem) -> Floats:
    """A closed or saturated network has no offered load: it takes the work that it can pass."""
    if not (scope.closed(network) or scope.saturated(network)):
        return open_loads(network)
    if problem.objective != "throughput":
        return np.array([0 if count == UNLIMITED else count / 2 for count in network.servers])
    work = _relative_work(network)
    if network.population:
        return work * (network.population / float(work.sum()))
    prices = np.array([station.cost for station in network.stations])
    affordable = (problem.budget or 0.0) / float(prices @ work)
    return work * min(affordable, _MOST_LOAD / float(work.max()))


def _relative_work(network: Network) -> Floats:
    """The time that each station works, if the jobs that the network makes all passed freely."""
    arrays = arrays_of(network)
    system = np.eye(len(network.stations))
    system[arrays.route_to, arrays.route_from] -= arrays.route_share
    sources = np.array([float(station.saturated) for station in network.stations])
    if network.population:  # its balance fixes only the visits' ratios, so they are to add up to 1
        system[0], sources[0] = 1.0, 1.0
    visits: Floats = np.linalg.lstsq(system, sources, rcond=None)[0].clip(0)
    return visits / arrays.service_rates


def staffing(loads: Floats, level: float) -> Floats:
    """Servers in proportion to load up to level 1, then with a margin that grows as its root.

    At level 1 + z this is the Poisson quantile z standard deviations up (Cornish and Fisher).
    """
    z = max(level - 1, 0.0)
    servers: Floats = min(level, 1.0) * loads + z * np.sqrt(loads) + (loads > 0) * z * z / 6
    return servers


def most_visits(network: Network) -> Floats:
    """The most visits that an arrival makes to each station on average, wherever it enters."""
    return derived(network, _most_visits)


def _most_visits(network: Network) -> Floats:
    arrays = arrays_of(network)
    system = np.eye(len(network.stations))
    system[arrays.route_from, arrays.route_to] -= arrays.route_share
    visits: Floats = np.linalg.inv(system)[arrays.arrival_rates > 0].max(axis=0)
    return visits
