"""The equations that tie the stations together (2 to 4, 6 and 10).

Symbols: γ the outside arrival rate, X the flow carried, v = 1 − P(full), and μ/μ̂ the stretch of a
stay by blocking. Routes from a station to itself have been folded away.
"""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, arrays_of
from capopt.evaluators.papers.osorio.destinations import mean_reciprocals
from capopt.evaluators.papers.osorio.station import Chain
from capopt.evaluators.structure.rejoining import folded
from capopt.problems.network import Network, derived

# A station offered more than it can pass has v = 0 in the limit, and on a loop in gridlock the
# stretch grows for ever. The unknowns stop at this size.
LARGEST_UNKNOWN = 90.0
_TINY = 1e-200


class Equations:
    """One allocation's equations. The unknowns are each station's −log v, then its log stretch.

    They are all zero where nothing is full. A call leaves what it found in the attributes.
    """

    def __init__(self, network: Network) -> None:
        arrays = arrays_of(network)
        self._routes = folded(network)
        self._entries = derived(network, _entries)
        self._speeds = arrays.servers * self._routes.service_rates
        self._sizes = network.servers, arrays.buffers.tolist()
        self._reciprocals = list(map(mean_reciprocals, route_shares(network), network.servers))

    def __call__(self, unknowns: Floats) -> Floats:
        """What the stations' chains make of the unknowns."""
        routes = self._routes
        log_free, log_stretch = -unknowns[: len(self._speeds)], unknowns[len(self._speeds) :]
        free = np.exp(log_free)
        self.flows = self._entries @ free
        self.route_blocking = routes.route_share * -np.expm1(log_free)[routes.route_to]
        f = np.minimum(routes.by_source(self.route_blocking), 1.0)
        utilization = self.flows * np.exp(log_stretch) / self._speeds
        carried = self.flows / routes.service_rates
        delays = routes.by_source(utilization[routes.route_to]) / np.maximum(carried, _TINY)
        loads = (carried / free).tolist()
        self.chains = list(
            map(Chain, *self._sizes, loads, f.tolist(), delays.tolist(), self._reciprocals)
        )
        figures = np.array([chain.figures() for chain in self.chains])
        self.full, self.free, self.waiting, self.blocked, time = figures.T
        odds = self.full / np.maximum(self.free, _TINY)
        updated: Floats = np.minimum(np.log1p(np.concatenate([odds, f * time])), LARGEST_UNKNOWN)
        return updated


def route_shares(network: Network) -> list[tuple[float, ...]]:
    """Each station's routing probabilities."""
    return derived(network, _route_shares)


def _route_shares(network: Network) -> list[tuple[float, ...]]:
    routes = folded(network)
    return [tuple(row.tolist()) for row in np.split(routes.route_share, routes.route_start[1:-1])]


def _entries(network: Network) -> Floats:
    """The flow at each station (row) due to each station's outside arrivals, if none were lost."""
    routes = folded(network)
    system = np.eye(len(network.stations))
    system[routes.route_to, routes.route_from] -= routes.route_share
    arrivals = np.diag(arrays_of(network).arrival_rates)
    entries: Floats = np.maximum(np.linalg.solve(system, arrivals), 0.0)
    return entries
