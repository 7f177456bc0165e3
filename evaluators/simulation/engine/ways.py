"""Where jobs may wait, lie and go in a network that blocks after service, whatever its servers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.rules.state import OUTSIDE, Table
from capopt.evaluators.simulation.engine.demand import filled
from capopt.problems.network import Network
from capopt.problems.station import Station

AT_HOME = -1  # in place of a guest's tally


class Ways(NamedTuple):
    """A *line* is the jobs that wait for one home with one priority and the same alternatives.

    Visit v draws its line among `options[choices[v].first : choices[v].end]`. `places` lists the
    hosts of each line in order, and then the lines that each station may serve, its own first.
    `link_of[i, j + 1]` is the link from a server of station i to home j, or to the exit.
    """

    choices: Table
    options: Table
    lines: Table
    places: Table
    takers: Table
    link_of: NDArray[Any]


class Layout(NamedTuple):
    """The ways, and what their tallies mean: first the `links`, and then the `guests`."""

    ways: Ways
    links: Table
    guests: list[tuple[int, int]]  # home and host


def layout_of(network: Network, moves: Collection[tuple[int, int]] = ()) -> Layout:
    """`moves` are from one home to the next, beyond those that the routes allow."""
    index = {name: i for i, name in enumerate(network.names)}
    lines: dict[tuple[int, int, tuple[int, ...]], int] = {}
    choices = []
    options: list[tuple[int, float]] = []
    onward: dict[int, set[int]] = defaultdict(set)
    for source, target in moves:
        onward[source].add(target)
    ends = {(i, OUTSIDE) for i in index.values()}
    for pathway in network.pathways:
        for i, station in enumerate(pathway.stations):
            targets = onward[i] | {index[name] for name, p in station.routes.items() if p}
            first = len(options)
            for hosts, share in _alternatives(station, index):
                line = lines.setdefault((i, pathway.job_class.priority, hosts), len(lines))
                options.append((line, share))
                ends.update((lying, target) for lying in (i, *hosts) for target in targets)
            choices.append((first, len(options)))
    links = filled(
        sorted(ends, key=lambda end: (end[0], end[1] % (len(index) + 1))), "source target"
    )
    link_of = np.zeros((len(index), len(index) + 1), np.int32)
    link_of[links["source"], links["target"] + 1] = np.arange(len(links))
    guests = sorted({(home, host) for home, _, hosts in lines for host in hosts})
    tally_of = {guest: len(links) + g for g, guest in enumerate(guests)}
    ways = Ways(
        filled(choices, "first end"),
        filled(options, "outcome", "share"),
        *_places(list(lines), len(index), tally_of),
        link_of,
    )
    return Layout(ways, links, guests)


def _alternatives(
    station: Station, index: Mapping[str, int]
) -> list[tuple[tuple[int, ...], float]]:
    """The lists of hosts that a job may be given, each with its share."""
    if not isinstance(station.overflow, Mapping):
        return [(tuple(index[name] for name in station.overflow), 1.0)]
    drawn = [((index[name],), share) for name, share in station.overflow.items() if share]
    return [*drawn, ((), max(1 - sum(station.overflow.values()), 0.0))]


def _places(
    lines: list[tuple[int, int, tuple[int, ...]]],
    stations: int,
    tally_of: Mapping[tuple[int, int], int],
) -> tuple[Table, Table, Table]:
    rows = []
    places: list[tuple[int, int, int]] = []
    own: list[list[tuple[int, int, int]]] = [[] for _ in range(stations)]
    others: list[list[tuple[int, int, int]]] = [[] for _ in range(stations)]
    for line, (home, priority, hosts) in enumerate(lines):
        rows.append((home, priority, len(places), len(places) + len(hosts)))
        own[home].append((home, line, AT_HOME))
        for host in hosts:
            places.append((host, line, tally_of[home, host]))
            others[host].append(places[-1])
    takers = []
    for mine, theirs in zip(own, others, strict=True):
        first = len(places)
        places += mine + theirs
        takers.append((first, first + len(mine), len(places)))
    return (
        filled(rows, "home priority first_host end_host"),
        filled(places, "station line guest"),
        filled(takers, "first first_guest end"),
    )
