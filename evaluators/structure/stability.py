"""Whether unlimited queues keep up, and the errors that say where they do not."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.structure.capacity import working_servers
from capopt.evaluators.structure.sure_work import may_grow, sure_work
from capopt.problems.checks import MAX_COUNT
from capopt.problems.errors import UnstableError
from capopt.problems.network import Network, derived
from capopt.problems.values import UNLIMITED

_ROUNDING = 1e-12
_MOST_DESCRIBED = 10  # stations in a message; the error's data has them all


class BorderlineError(UnstableError):
    """A queue is unstable by an estimate, and by less than that estimate's error."""


class Overload(NamedTuple):
    """More work reaches a station, with the `hosts` to which it overflows, than they can do.

    `flow` is in stays per unit of time; `load` and `capacity` are in servers.
    """

    station: int
    flow: float
    load: float
    capacity: float
    hosts: tuple[int, ...] = ()


def check_stable(network: Network) -> None:
    """Raise UnstableError where it can be shown that an unlimited queue grows for ever.

    In a steady state every station passes on what it admits. If the work that is sure to be
    admitted is alone enough to fill some stations over a whole cycle, there is no steady state. A
    network that passes can still be unstable, through blocking or through flow that only a full
    solution can tell.

    >>> try:
    ...     check_stable(Network.tandem(30, [1], [20], ["unlimited"]))
    ... except UnstableError as error:
    ...     error.fewest_servers
    {'s1': 31}
    """
    if not derived(network, may_grow):
        return
    capacities = [
        math.inf if count == UNLIMITED else working_servers(network, i, count)
        for i, count in enumerate(network.servers)
    ]
    found: dict[int, Overload] = {}
    for (station, *hosts), flow, load in sure_work(network):
        capacity = sum(capacities[i] for i in (station, *hosts))
        if load > 0 and not _keeps_up(load, capacity):
            overload = Overload(station, flow, load, capacity, tuple(hosts))
            # A group that fails only through a station which is already named adds nothing.
            others = sum(max(found[i].load - capacities[i], 0.0) for i in hosts if i in found)
            if station not in found and not _keeps_up(load - others, capacity):
                found[station] = overload
    if found:
        raise unstable(network, list(found.values()))


def unstable(
    network: Network, overloads: Sequence[Overload], certain: bool = True
) -> UnstableError:
    """The error for stations that cannot pass their flow, with the fewest servers that could."""
    names, words = network.names, network.words
    overloads = sorted(overloads, key=lambda overload: overload.capacity / overload.load)
    fewest = {names[overload.station]: _fewest(network, overload) for overload in overloads}
    shown = overloads[:_MOST_DESCRIBED]
    worst, *others = [repr(names[overload.station]) for overload in shown]
    if len(overloads) > len(shown):
        others.append(f"{len(overloads) - len(shown)} more")
    culprits = f"{worst} is the bottleneck"
    if others:
        culprits += f", and {_listed(others)} cannot keep up either"
    evidence = ". ".join(_evidence(network, overload, bool(others)) for overload in shown)
    remedies = [
        f"{name!r} at least {count:,} {words.servers}"
        for name, count in list(fewest.items())[:_MOST_DESCRIBED]
    ]
    message = (
        f"the network is {_state(certain)}: {culprits}. {evidence}, so an unlimited queue "
        f"{'grows' if certain else 'may grow'} for ever. Give {_listed(remedies)}, or limit the "
        "buffers."
    )
    return _with_data((UnstableError if certain else BorderlineError)(message), fewest)


def verdict(network: Network, culprit: int, evidence: str, certain: bool = True) -> UnstableError:
    """The error for a queue that blocking makes unstable, where no count of servers is known."""
    name = network.names[culprit]
    message = (
        f"the network is {_state(certain)}: {name!r} is the bottleneck. {evidence}. "
        f"Give {name!r} more {network.words.servers}, or limit the buffers."
    )
    error = (UnstableError if certain else BorderlineError)(message)
    return _with_data(error, {name: network.servers[culprit] + 1})


def bottleneck(queue: int, sources: Ints, targets: Ints, held: Floats, effort: Floats) -> int:
    """From a queue, follow the worst blocking downstream to the servers that work hardest.

    `held` is the servers held on each route, and `effort` each station's share of time at work.
    """
    trail = [queue]
    while (onward := held * (sources == trail[-1])).any():
        target = int(targets[onward.argmax()])
        if target in trail:
            break
        trail.append(target)
    return max(trail, key=lambda i: round(float(effort[i]), 6))  # of equals, the first


def _keeps_up(load: float, capacity: float) -> bool:
    return load < capacity * (1 - _ROUNDING)


def _fewest(network: Network, overload: Overload) -> int:
    """The fewest servers of its own with which the station keeps up, by bisection."""
    station, too_few = overload.station, network.servers[overload.station]
    elsewhere = overload.capacity - working_servers(network, station, too_few)
    enough = max(MAX_COUNT, 2 * math.ceil(overload.load))
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if _keeps_up(overload.load, elsewhere + working_servers(network, station, middle)):
            enough = middle
        else:
            too_few = middle
    return int(enough)


def _evidence(network: Network, overload: Overload, by_name: bool) -> str:
    names = network.names
    place = repr(names[overload.station]) if by_name else "it"
    passer = "it"
    if overload.hosts:
        hosts = _listed([repr(names[i]) for i in overload.hosts[:_MOST_DESCRIBED]])
        place, passer = f"{place} and its overflow ({hosts})", "together they"
    most = overload.flow * overload.capacity / overload.load
    return (
        f"{network.words.jobs.capitalize()} reach {place} at a rate of {overload.flow:.4g} and "
        f"{passer} can pass at most {most:.4g}"
    )


def _state(certain: bool) -> str:
    return "unstable" if certain else "unstable, or close to it"


def _listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _with_data(error: UnstableError, fewest: Mapping[str, int]) -> UnstableError:
    error.fewest_servers = fewest
    return error
