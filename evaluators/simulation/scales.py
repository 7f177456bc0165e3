"""What the loss-free loads tell, before any run, about how a network moves and how fast."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, arrays_of, loss_free_flows
from capopt.evaluators.simulation.stays import squared_variation
from capopt.problems import topology
from capopt.problems.network import Network, derived

_SWAMPED = 30.0  # a loss-free load this many times the servers


def follows_loads(network: Network) -> bool:
    """Whether loss-free flows exist and are within sight of the true ones."""
    if network.population or any(station.saturated for station in network.stations):
        return False
    return bool((loads(network) < _SWAMPED * np.array(network.servers)).all())


def loads(network: Network) -> Floats:
    """Mean jobs in service at each station of an open network, if nobody were turned away."""
    return loss_free_flows(network) / arrays_of(network).service_rates


def memories(network: Network) -> Floats:
    """The mean rest of a stay under way, or a whole stay if that is longer. 0 if never visited."""
    stations = network.stations
    sources = [s.name for s in stations if s.arrival_rate or s.saturated or network.population]
    visited = topology.reachable(sources, topology.destinations(stations))
    rests = [s.mean_stay * max(1, (1 + squared_variation(s)) / 2) for s in stations]
    return np.where([s.name in visited for s in stations], rests, 0.0)


def forgetting_time(network: Network) -> float:
    """How long the jobs present at the start take to be replaced. Servers do not enter into it.

    A station forgets at the rate of its stays, from an error that grows as the root of its load,
    and the error then has the rest of the network to cross.
    """
    memory = derived(network, memories)
    if network.population:
        return float(8 * memory.max() + 2 * memory.sum())
    visits = derived(network, _visits)
    crossing = visits @ memory
    spread = np.sqrt(np.maximum(2 * visits @ (memory * crossing) - crossing**2, 0))
    crossing += np.minimum(crossing, 2 * spread)  # a long line is crossed in a predictable time
    stays = 5 + math.log1p(loads(network).max()) / 2
    return float(stays * memory.max() + crossing[memory > 0].max())


def backlog_time(network: Network) -> float:
    """At worst, how long a backlog takes to wander through all the room that it has.

    The room K before a station is its buffer, and the buffers and spare servers upstream. At the
    edge of overload a backlog is a random walk, which forgets in K² / (π² c μ).
    """
    arrays = arrays_of(network)
    spare = np.maximum(arrays.servers - loads(network), 0)
    room = (arrays.buffers + spare) @ derived(network, _visits) - spare
    return float((room**2 / (math.pi**2 * arrays.servers * arrays.service_rates)).max())


def _visits(network: Network) -> Floats:
    """Row i holds the visits to each station of a job that is now at i."""
    arrays = arrays_of(network)
    system = np.eye(len(network.stations))
    system[arrays.route_from, arrays.route_to] -= arrays.route_share
    return np.linalg.inv(system).astype(np.float64)
