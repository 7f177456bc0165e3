"""Which measures can tell one plan for a network from another, and what to add where none can."""

from __future__ import annotations

from collections.abc import Iterator

from capopt.problems import topology
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network, derived
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED


def turns_away(network: Network) -> bool:
    """Whether any outside arrival can be lost: at the door, or by giving up.

    >>> from capopt import Network
    >>> turns_away(Network.tandem(1, [2], [1], buffers=["unlimited"]))
    False
    """
    return derived(network, _turns_away)


def why_none_turned_away(network: Network) -> str:
    """The end of the sentence "nobody can be turned away, because ..."."""
    entries = [station for station in _met(network) if station.arrival_rate]
    if network.population is not None:
        return "the network is closed"
    if not entries:
        return "nothing arrives from outside"
    if any(station.servers == UNLIMITED for station in entries):
        return "there is unlimited room for every arrival"
    return "every arrival joins an unlimited queue"


def can_vary(network: Network, objective: str) -> bool:
    """Whether a plan can change the objective, other than through the rejection in it."""
    if objective == "throughput":
        makes_work = network.population or any(station.saturated for station in network.stations)
        return bool(makes_work) or turns_away(network)
    needs = MEASURES[objective].needs
    if needs is None:
        return turns_away(network)
    return any(getattr(station, needs) not in (None, (), {}) for station in _met(network))


def why_constant(network: Network, objective: str) -> str:
    """For an objective that cannot vary: why not, and what to add."""
    if objective not in ("rejection", "throughput"):
        needs = MEASURES[objective].needs
        return (
            f"{objective} needs a station with {needs} set, and none that is in use has it. "
            f"Add {needs} where it applies, or choose the objective rejection."
        )
    reason = f"nobody can be turned away, because {why_none_turned_away(network)}"
    if objective == "throughput":
        return (
            f"{reason}, so the throughput is the same under every plan that keeps up. Make the "
            "first station saturated, or set max_wait and ask for the least cost."
        )
    reason += (
        ". Set max_wait (or max_full) at the stations that matter, and optimize finds the least "
        "cost that meets it."
    )
    if can_vary(network, "throughput"):
        return f"{reason} For the most throughput, choose the objective throughput."
    return f"{reason} Or set a delay_limit, and choose the objective lateness."


def _turns_away(network: Network) -> bool:
    # Under these rules an entry is shut by what happens elsewhere, whatever its own buffer.
    shut = any(station.blocking in ("stop", "recirculate") for station in network.stations)
    for station in _met(network):
        can_fill = station.servers != UNLIMITED
        refuses = can_fill and (station.buffer != UNLIMITED or station.reserve is not None)
        if (station.arrival_rate and (shut or refuses)) or (can_fill and station.patience):
            return True
    return False


def _met(network: Network) -> Iterator[Station]:
    """Each station that a class comes to, as that class meets it."""
    for pathway in network.pathways:
        homes = topology.visited(pathway.stations)
        yield from (station for station in pathway.stations if station.name in homes)
