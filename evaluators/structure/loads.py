"""The flows and the work that each class would bring to each home, if nobody were lost."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.problems import topology
from capopt.problems.network import Network, derived
from capopt.problems.station import Station


def class_flows(network: Network) -> Floats:
    """Stays begun per unit of time in an open network: a row a class, a column a home.

    >>> class_flows(Network.tandem(10, [2, 1], [5, 10])).tolist()
    [[10.0, 10.0]]
    """
    return derived(network, _class_flows)


def offered_loads(network: Network) -> Floats:
    """The mean servers that each home's jobs would take, with their exit delays.

    >>> offered_loads(Network.tandem(10, [2, 1], [5, 10])).tolist()
    [5.0, 10.0]
    """
    loads: Floats = (class_flows(network) * holding_times(network)).sum(axis=0)
    return loads


def holding_times(network: Network) -> Floats:
    """The mean stay, with the exit delay of those who leave: a row a class, a column a home."""
    return derived(network, _holding_times)


def by_visit(network: Network, value: Callable[[Station], float]) -> Floats:
    """A value of each station as each class meets it: a row a class, a column a station."""
    return np.array([list(map(value, p.stations)) for p in network.pathways], dtype=np.float64)


def flows_through(stations: Sequence[Station], entering: Floats, passing: Floats) -> Floats:
    """Solve the traffic equations. A job that needs a station gets to stay there if `passing`.

    `entering` has a row for each station, and may have several columns.
    """
    index = {station.name: i for i, station in enumerate(stations)}
    reached = topology.visited(stations)  # the others' routes may lead to no exit
    system = np.eye(len(stations))
    for name in reached:
        for target, share in stations[index[name]].routes.items():
            system[index[target], index[name]] -= share * passing[index[target]]
    flows: Floats = np.maximum(np.linalg.solve(system, (entering.T * passing).T), 0.0)
    return flows


def _class_flows(network: Network) -> Floats:
    arrivals = by_visit(network, lambda station: station.arrival_rate)
    everyone = np.ones(len(network.stations))
    return np.array(
        [
            flows_through(pathway.stations, entering, everyone)
            for pathway, entering in zip(network.pathways, arrivals, strict=True)
        ]
    )


def _holding_times(network: Network) -> Floats:
    return by_visit(network, lambda s: s.mean_stay + s.exit_share * s.exit_delay)


def stay_variation(station: Station) -> float:
    """The squared coefficient of variation of a stay: 1 if exponential, 0 if fixed."""
    if station.stay.distribution == "exponential":
        return 1.0
    return ((station.stay.sd or 0.0) / station.mean_stay) ** 2


def holding_variation(network: Network) -> Floats:
    """The same for the time that each home's jobs keep a server, over all its classes."""

    def variance(station: Station) -> float:
        delay = station.exit_delay**2 * station.exit_share * (2 - station.exit_share)
        return stay_variation(station) * station.mean_stay**2 + delay

    flows, means = class_flows(network) + 1e-100, holding_times(network)
    squares = np.average(by_visit(network, variance) + means**2, axis=0, weights=flows)
    variation: Floats = squares / np.average(means, axis=0, weights=flows) ** 2 - 1
    return variation
