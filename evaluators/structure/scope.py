"""Tests of what a network is, for the methods' `refusal` functions.

Each returns the reason, as the end of the sentence "it does not apply because ...", or None.
"""

from __future__ import annotations

from capopt.problems.network import Network, derived
from capopt.problems.values import UNLIMITED


def closed(network: Network) -> str | None:
    """A fixed population circulates."""
    return None if network.population is None else "the network is closed"


def saturated(network: Network) -> str | None:
    """Some station is never short of work."""
    return next((f"{s.name!r} is saturated" for s in network.stations if s.saturated), None)


def other_rule(network: Network) -> str | None:
    """Some station does not block after service."""
    for station in network.stations:
        if station.blocking != "bas":
            return f"{station.name!r} has the blocking rule {station.blocking!r}"
    return None


def unlimited(network: Network) -> str | None:
    """Some buffer has no limit."""
    for station in network.stations:
        if station.buffer == UNLIMITED:
            return f"{station.name!r} has an unlimited buffer"
    return None


def not_open_bas(network: Network) -> str | None:
    """Anything but Poisson arrivals from outside and blocking after service."""
    return closed(network) or saturated(network) or other_rule(network)


def shaped_stays(network: Network) -> list[str]:
    """The stations at which some class's stay is not exponential."""
    if not network.classes:
        return [s.name for s in network.stations if s.stay.distribution != "exponential"]
    met = zip(*(pathway.stations for pathway in network.pathways), strict=True)
    return [own[0].name for own in met if any(s.stay.distribution != "exponential" for s in own)]


def not_a_line(network: Network) -> str | None:
    """Jobs do not all take the one path."""
    if derived(network, line_order) is None:
        return "the network is not a line, in which every job visits every station in turn"
    return None


def line_order(network: Network) -> list[int] | None:
    """The stations in the order of travel, if the network is a line; the study's may differ."""
    stations = network.stations
    index = {station.name: i for i, station in enumerate(stations)}
    order = [i for i, s in enumerate(stations) if s.arrival_rate or s.saturated]
    if len(order) != 1:
        return None
    for _ in stations:
        station = stations[order[-1]]
        following = [index[name] for name, share in station.routes.items() if share]
        if not following:
            return order if len(order) == len(stations) else None
        if len(following) > 1 or station.exit_share:
            return None
        order += following
    return None
