"""What the loads say about an allocation before any evaluator is asked."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, arrays_of, loss_free_flows
from capopt.evaluators.structure import scope
from capopt.problems.network import Network, derived

AMPLE = 7.5  # the level at which a station is full less than once in a billion


def offered_loads(network: Network) -> Floats:
    """The servers that each station would keep busy if nobody were turned away or blocked.

    Closed and saturated networks have no such figure, and half of today's servers stands in.
    """
    arrays = arrays_of(network)
    if scope.closed(network) or scope.saturated(network):
        return arrays.servers / 2
    return loss_free_flows(network) / arrays.service_rates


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
