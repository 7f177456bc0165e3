"""Whether a network can deadlock, and on which cycle of stations.

A deadlock is a set of full stations, each of which waits for others of the set. Under `rs-rd`,
`stop` and `recirculate` a station is stuck only when all its ways out are shut; under the other
rules one is enough. A cycle made wholly of `bas` stations is no deadlock, because it swaps.

A closed network can deadlock if its population can fill such a set (Balsamo, "Properties and
analysis of queueing network models with finite capacities", section 1.2), and an open one if
its arrivals can.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from capopt.evaluators.structure import modelled
from capopt.evaluators.structure.ample import with_ample_servers
from capopt.problems import topology
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED

# The hospital's fields go only with `bas`, whose rings move whatever the classes or the calendars.
MODELS = modelled.CLASSIC | modelled.HOSPITAL | {modelled.UNLIMITED_SERVERS}

_REDRAWING = ("rs-rd", "stop", "recirculate")
_MOST_STEPS = 50_000


class _Jam(NamedTuple):
    """One way for a station to be stuck: it holds `jobs`, and those it `waits_for` are full.

    A `bbs-sno` station can be full `short` of its capacity, if those it waits for are not.
    """

    jobs: int
    waits_for: tuple[str, ...]
    short: bool = False


def deadlock_cycle(network: Network) -> tuple[str, ...] | None:
    """Stations that can come to wait for one another for ever, each for the next.

    Parameters
    ----------
    network
        The study.

    Returns
    -------
    tuple of str, or None
        The names on one such cycle; None if the network cannot deadlock.

    Examples
    --------
    >>> first = Station("A", 1, mean_stay=1, arrival_rate=1, routes={"B": 1})
    >>> loop = Network([first, Station("B", 1, mean_stay=1, routes={"A": 0.5})])
    >>> deadlock_cycle(loop), deadlock_cycle(loop.replace(blocking="rs-fd"))
    (None, ('A', 'B'))
    """
    modelled.check(check_network(network), MODELS, "deadlock_cycle")
    return _cycle(network)


def _cycle(network: Network) -> tuple[str, ...] | None:
    if all(station.blocking == "bas" for station in network.stations):
        return None
    network = with_ample_servers(network)
    return _stalled_entries(network) or _Search(network).cycle()


def deadlock_reason(network: Network) -> str | None:
    """The end of the sentence "it does not apply because ...", for a method's `refusal`."""
    cycle = _cycle(network)
    if cycle is None:
        return None
    if _stalled_entries(with_ample_servers(network)):
        return (
            f"the network can deadlock: at its min_population of {network.min_population} no job "
            f"may leave, and none can enter while {', '.join(cycle)} is full. Lower min_population"
        )
    remedy = "Lower the population" if network.population else "Give one an unlimited buffer"
    return (
        f"the network can deadlock on the cycle {' -> '.join((*cycle, cycle[0]))}: when these "
        f"stations are full, each waits for the next. {remedy}, or give them all the blocking "
        "rule 'bas', under which jobs swap places"
    )


def check_no_deadlock(network: Network) -> None:
    """Raise an InputError that names the cycle, if the network can deadlock."""
    if reason := deadlock_reason(network):
        raise InputError(f"{reason}.", field="blocking")


def _capacity(station: Station) -> float:
    return math.inf if station.buffer == UNLIMITED else station.servers + int(station.buffer)


def _fed(network: Network) -> set[str]:
    """The stations that jobs keep reaching."""
    if network.population:
        return set(network.names)
    entries = (s.name for s in network.stations if s.arrival_rate or s.saturated)
    return topology.reachable(entries, topology.destinations(network.stations))


def _stalled_entries(network: Network) -> tuple[str, ...] | None:
    """The stations that jobs enter by, if all can be full while the population is at its least."""
    least = network.min_population
    if not least:
        return None
    stations = [station for station in network.stations if not station.saturated]
    supplied = {n for s in network.stations if s.saturated for n, p in s.routes.items() if p}
    entries = [s for s in stations if s.arrival_rate or s.name in supplied]
    # Under `recirculate` jobs keep moving, and make room, until every station is full.
    fed = _fed(network)
    needed = entries if stations and stations[0].blocking == "stop" else stations
    stalls = entries and sum(_capacity(s) for s in needed if s.name in fed) <= least
    return tuple(station.name for station in entries) if stalls else None


def _jams(station: Station, onward: list[str]) -> Iterator[_Jam]:
    """`onward` holds the station's destinations, itself apart."""
    if station.buffer == UNLIMITED or not onward:
        return
    capacity = int(_capacity(station))
    if station.blocking in _REDRAWING:
        if not station.exit_share:
            yield _Jam(capacity, tuple(onward))
        return
    for name in onward:
        yield _Jam(capacity, (name,))
    if station.blocking == "bbs-sno":
        # Each job that is declared for a full station takes up two places.
        fewest = max(capacity - station.servers, (capacity + 1) // 2)
        if fewest < capacity:
            yield from (_Jam(fewest, (name,), short=True) for name in onward)
        if not station.exit_share and not station.routes.get(station.name):
            yield _Jam(capacity - station.servers, tuple(onward), short=True)


class _Search:
    """Grows sets of stuck stations from each station in turn, those with fewest jobs first."""

    def __init__(self, network: Network) -> None:
        self.stations = {station.name: station for station in network.stations}
        self.population = network.population
        self.senders = topology.senders(network.stations)
        self.fed = _fed(network)
        self.onward = {
            name: [other for other in others if other != name]
            for name, others in topology.destinations(network.stations).items()
        }
        self.jams = {name: list(_jams(s, self.onward[name])) for name, s in self.stations.items()}
        self.gated = not self.population and any(map(self._splits_overall, self.stations))
        self.steps = 0
        self._drop([name for name, jams in self.jams.items() if not jams or name not in self.fed])

    def cycle(self) -> tuple[str, ...] | None:
        for root, station in self.stations.items():
            if station.blocking == "bas" or not self.jams[root]:
                continue
            if stuck := self._grow(root):
                path = [root]
                while (following := stuck[path[-1]].waits_for[0]) not in path:
                    path.append(following)
                return tuple(path[path.index(following) :])
            self._drop([root])
        return None

    def _drop(self, names: list[str]) -> None:
        """Rule these stations out, and with them every jam that needs one of them."""
        while names:
            name = names.pop()
            self.jams[name] = []
            for sender in self.senders[name]:
                if self.jams[sender]:
                    self.jams[sender] = [j for j in self.jams[sender] if name not in j.waits_for]
                    if not self.jams[sender]:
                        names.append(sender)

    def _grow(self, root: str) -> dict[str, _Jam] | None:
        heap: list[tuple[int, int, dict[str, _Jam], tuple[str, ...]]] = [(0, 0, {}, (root,))]
        order = itertools.count(1)
        paths: set[tuple[tuple[str, ...], bool, bool]] = set()
        while heap:
            jobs, _, stuck, wanted = heapq.heappop(heap)
            if self.steps > _MOST_STEPS:  # too many sets to try: assume the worst
                return {name: jams[0] for name, jams in self.jams.items() if jams}
            if not wanted:
                if self._can_fill(stuck):
                    return stuck
                continue
            if stuck and not self.gated and all(len(j.waits_for) == 1 for j in stuck.values()):
                # Of the plain paths to one station, only the lightest need go on (Dijkstra).
                path = (wanted, stuck[root].short, stuck[next(reversed(stuck))].short)
                if path in paths:
                    continue
                paths.add(path)
            else:
                self.steps += 1
            for jam in self.jams[wanted[0]]:
                grown = stuck | {wanted[0]: jam}
                if jobs + jam.jobs <= (self.population or math.inf) and self._fits(grown):
                    rest = [n for n in dict.fromkeys((*wanted, *jam.waits_for)) if n not in grown]
                    heapq.heappush(heap, (jobs + jam.jobs, next(order), grown, tuple(rest)))
        return None

    def _fits(self, stuck: dict[str, _Jam]) -> bool:
        """Whether the station added last closes no swap, and is not short beside another."""
        name = next(reversed(stuck))
        if stuck[name].short:
            before = [n for n in self.senders[name] if n in stuck and name in stuck[n].waits_for]
            if any(stuck[n].short for n in (*before, *stuck[name].waits_for) if n in stuck):
                return False
        at = name
        while at in stuck and self.stations[at].blocking == "bas":
            at = stuck[at].waits_for[0]
            if at == name:
                return False
        return True

    def _splits_overall(self, name: str, among: Collection[str] | None = None) -> bool:
        """Whether the station is `bbs-o` with several destinations, so that it never fills two."""
        onward = [other for other in self.onward[name] if among is None or other in among]
        return self.stations[name].blocking == "bbs-o" and len(onward) > 1

    def _can_fill(self, stuck: Mapping[str, _Jam]) -> bool:
        """Whether arrivals can fill the set, and each part of it that waits only for itself."""
        waits = {name: jam.waits_for for name, jam in stuck.items()}
        return not self.gated or all(self._has_gate(topology.reachable([n], waits)) for n in stuck)

    def _has_gate(self, names: set[str]) -> bool:
        """Whether a job can take the last free place of these stations."""
        outside = self.fed - names
        return any(
            self.stations[name].arrival_rate
            or self.stations[name].blocking == "bbs-sno"
            or any(s in outside and not self._splits_overall(s, names) for s in self.senders[name])
            for name in names
        )
