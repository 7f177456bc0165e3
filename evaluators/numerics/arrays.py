"""A network as the arrays that kernels read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.problems.network import Network, derived
from capopt.problems.values import UNLIMITED

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

NO_LIMIT = 2**40  # unlimited servers, or the buffer of an unlimited queue


class Arrays(NamedTuple):
    """Stations in the study's order, and the routes with a share above zero, sorted by source.

    Station i's routes are `route_start[i]:route_start[i + 1]`; a route to itself is among them.
    The arrays are shared between allocations: never write to them.
    """

    servers: Ints
    buffers: Ints
    service_rates: Floats
    arrival_rates: Floats
    exit_shares: Floats
    route_start: Ints
    route_from: Ints
    route_to: Ints
    route_share: Floats


def arrays_of(network: Network) -> Arrays:
    """The stations' own values, with the network's present servers."""
    servers = [NO_LIMIT if count == UNLIMITED else count for count in network.servers]
    return Arrays(np.array(servers, dtype=np.int64), *derived(network, _fixed_arrays)[1:])


def loss_free_flows(network: Network) -> Floats:
    """Visits per unit time to each station of an open network, if nobody were turned away.

    Like `Arrays`, it knows nothing of classes: `structure.loads` does.
    """
    return derived(network, _solve_flows)


def _fixed_arrays(network: Network) -> Arrays:
    stations = network.stations
    index = {station.name: i for i, station in enumerate(stations)}
    start, source, target, share = [0], [], [], []
    for i, station in enumerate(stations):
        for j, p in sorted([(index[name], p) for name, p in station.routes.items() if p]):
            source.append(i)
            target.append(j)
            share.append(p)
        start.append(len(share))
    return Arrays(
        np.empty(0, dtype=np.int64),
        np.array([s.buffer if isinstance(s.buffer, int) else NO_LIMIT for s in stations], np.int64),
        np.array([station.service_rate for station in stations]),
        np.array([station.arrival_rate for station in stations]),
        np.array([station.exit_share for station in stations]),
        np.array(start, dtype=np.int64),
        np.array(source, dtype=np.int64),
        np.array(target, dtype=np.int64),
        np.array(share, dtype=np.float64),
    )


def _solve_flows(network: Network) -> Floats:
    arrays = derived(network, _fixed_arrays)
    system = np.eye(len(network.stations))
    system[arrays.route_to, arrays.route_from] -= arrays.route_share
    flows: Floats = np.maximum(np.linalg.solve(system, arrays.arrival_rates), 0.0)
    return flows
