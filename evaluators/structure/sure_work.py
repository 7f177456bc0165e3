"""The work that a network cannot shed, and the stations among which it must be done.

A job is sure to be served if it can be neither turned away nor give up. Overflow lets several
stations share its work, so the work is totalled for groups of stations.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.structure.loads import by_visit, flows_through, holding_times
from capopt.evaluators.structure.modelled import CLASSIC, UNLIMITED_SERVERS
from capopt.evaluators.structure.rejoining import folded
from capopt.problems import topology
from capopt.problems.features import features_of
from capopt.problems.network import Network, derived
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED


class Work(NamedTuple):
    """The stays per unit of time, and the load, that only these stations can take."""

    stations: tuple[int, ...]
    flow: float
    load: float


def may_grow(network: Network) -> bool:
    """Whether jobs can gather without bound, with flows that the routes fix."""
    stations = network.stations
    if network.population or network.max_population or not any(map(_never_full, stations)):
        return False
    # Under these rules a job that finds a station full goes elsewhere: routes do not fix flows.
    return not any(station.blocking in ("rs-rd", "recirculate") for station in stations)


def sure_work(network: Network) -> list[Work]:
    """For each station alone, then for each group that overflow joins, the smallest first."""
    work = derived(network, _of_the_queues)
    sources = derived(network, _free_sources)
    if not sources:
        return work
    outputs = [_output(network, source) for source in sources]
    more = derived(network, _per_job_of_each_source) @ outputs
    more[sources] = 0.0  # they turn away what they cannot serve
    stays = holding_times(network)[0]
    return [
        Work(own.stations, own.flow + flow, own.load + flow * stay)
        for own, flow, stay in zip(work, more.tolist(), stays.tolist(), strict=True)
    ]


def _never_full(station: Station) -> bool:
    return UNLIMITED in (station.buffer, station.servers)


def _sure_arrivals(station: Station) -> float:
    admits_all = station.buffer == UNLIMITED and station.reserve is None
    return station.arrival_rate if admits_all or station.servers == UNLIMITED else 0.0


def _keeps_all(station: Station) -> float:
    return float(station.patience is None or station.servers == UNLIMITED)


def _of_the_queues(network: Network) -> list[Work]:
    """The work that follows from the unlimited queues' own arrivals."""
    index = {name: i for i, name in enumerate(network.names)}
    entering, passing = by_visit(network, _sure_arrivals), by_visit(network, _keeps_all)
    stays = holding_times(network)
    totals: dict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros(2))
    for k, pathway in enumerate(network.pathways):
        flows = flows_through(pathway.stations, entering[k], passing[k])
        for i in np.flatnonzero(flows):
            for names, share in _places(pathway.stations[i]):
                group = tuple(index[name] for name in names)
                totals[group] += share * flows[i] * np.array([1.0, stays[k, i]])
    work = [Work((i,), *totals.get((i,), (0.0, 0.0))) for i in index.values()]
    for group in _groups([group for group in totals if len(group) > 1]):
        members = set(group)
        within = sum(total for places, total in totals.items() if members.issuperset(places))
        work.append(Work(group, *np.asarray(within)))
    return work


def _places(home: Station) -> Iterator[tuple[tuple[str, ...], float]]:
    """Each list of the stations where a job of this home may lie, with its share of the jobs."""
    # A job that is routed home again keeps its server, whatever is then drawn for it.
    if not isinstance(home.overflow, Mapping) or home.routes.get(home.name):
        yield (home.name, *topology.alternatives(home)), 1.0
        return
    for name, share in home.overflow.items():
        yield (home.name, name), share
    yield (home.name,), max(1 - sum(home.overflow.values()), 0.0)


def _groups(lists: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Each list, and each home with all that overflow leads to from it. The home comes first."""
    links: dict[int, set[int]] = defaultdict(set)
    for home, *hosts in lists:
        links[home].update(hosts)
    groups = {frozenset(group): group for group in lists}
    for home in list(links):
        reached, pending = {home}, [home]
        while pending:
            found = links[pending.pop()] - reached
            reached |= found
            pending += found
        groups.setdefault(frozenset(reached), (home, *sorted(reached - {home})))
    return sorted(groups.values(), key=len)


def _free_sources(network: Network) -> list[int]:
    """Stations with a limit that no route leads to and nothing blocks: their output is known."""
    if not CLASSIC.issuperset(features_of(network).keys() - {UNLIMITED_SERVERS}):
        return []
    routes = folded(network)
    limited = np.array([not _never_full(station) for station in network.stations])
    free = limited & (routes.by_source(limited[routes.route_to].astype(float)) == 0)
    free[routes.route_to] = False
    if network.min_population or any(s.blocking == "stop" for s in network.stations):
        return []  # a full station elsewhere may halt them
    return [
        i
        for i, s in enumerate(network.stations)
        # Erlang's formula holds for any stay only without a buffer.
        if free[i] and (s.saturated or not s.buffer or s.stay.distribution == "exponential")
    ]


def _per_job_of_each_source(network: Network) -> Floats:
    count = len(network.stations)
    entering = np.eye(count)[:, derived(network, _free_sources)]
    return flows_through(network.stations, entering, np.ones(count))


def _output(network: Network, source: int) -> float:
    """The jobs that a free source admits in a unit of time."""
    station, rate = network.stations[source], float(folded(network).service_rates[source])
    if station.saturated:
        return float(station.servers * rate)
    load = station.arrival_rate / rate
    p_open = finite_queue(float(station.servers), float(station.buffer), load)[1]
    return station.arrival_rate * p_open
