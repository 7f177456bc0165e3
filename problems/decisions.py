"""What a plan decides: each station's servers, and the waiting places that have a price."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, derived
from capopt.problems.values import UNLIMITED

# One count for each of a network's decisions.
Allocation = tuple[int, ...]


class Decision(NamedTuple):
    """One count that a plan sets: the `field` ("servers" or "buffer") of a station."""

    station: str
    position: int  # of the station, in the study's order
    field: str
    price: float
    least: int
    most: int | None
    uses: Mapping[str, float]

    @property
    def label(self) -> str:
        """The station's name, followed by "buffer" for its waiting places."""
        return self.station if self.field == "servers" else f"{self.station} buffer"


def decisions_of(network: Network) -> tuple[Decision, ...]:
    """The servers that are not unlimited, in the study's order, and then the priced buffers.

    >>> from capopt import Network, Station
    >>> press = Station("Press", 2, mean_stay=1, arrival_rate=1, buffer_cost=0.1)
    >>> [decision.label for decision in decisions_of(Network([press]))]
    ['Press', 'Press buffer']
    """
    return derived(network, _decisions)


def allocation_of(network: Network) -> Allocation:
    """The counts that the network has for its decisions."""
    stations = network.stations
    return tuple(getattr(stations[d.position], d.field) for d in decisions_of(network))


def applied(network: Network, allocation: Sequence[int]) -> Network:
    """A copy of the network with one count for each of its decisions.

    >>> from capopt import Network, Station
    >>> press = Station("Press", 2, mean_stay=1, arrival_rate=1, buffer_cost=0.1)
    >>> planned = applied(Network([press]), (3, 5))
    >>> planned.servers, planned.buffers, planned.cost
    ((3,), (5,), 3.5)
    """
    decisions = decisions_of(network)
    if len(decisions) == len(network.stations) and decisions[-1].field == "servers":
        return network.with_servers(allocation)
    given = checks.listed(allocation, "the allocation")
    if len(given) != len(decisions):
        labels = ", ".join(decision.label for decision in decisions[:25])
        raise InputError(f"the allocation has {len(given)} values. Give one each for: {labels}.")
    counts: dict[str, list[Any]] = {"servers": [*network.servers], "buffer": [*network.buffers]}
    for decision, count in zip(decisions, given, strict=True):
        counts[decision.field][decision.position] = count
    return with_counts(network, counts["servers"], counts["buffer"])


def with_counts(network: Network, servers: Any, buffers: Any) -> Network:
    """`with_servers` and `with_buffers` at once: a population need only fit the two together."""
    return network._with_counts(servers=servers, buffer=buffers)


def _decisions(network: Network) -> tuple[Decision, ...]:
    limited = [(i, s) for i, s in enumerate(network.stations) if s.servers != UNLIMITED]
    servers = [
        Decision(s.name, i, "servers", s.cost, s.min_servers, s.max_servers, s.uses)
        for i, s in limited
    ]
    buffers = [
        Decision(s.name, i, "buffer", s.buffer_price, s.min_buffer, s.max_buffer, {})
        for i, s in limited
        if s.buffer_price
    ]
    return (*servers, *buffers)
