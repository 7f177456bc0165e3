"""A network as the tables that the rules read, and the state that they change.

A link is one way out of a station: a route, or the exit. A state is one vector of integers, and
equal situations have equal vectors:

| Index | Holds |
| --- | --- |
| `i` | jobs at station i |
| `stations[i].committed_at` | its servers that are tied to a link |
| `stations[i].queue_at` | how many finished jobs wait for it; then their links, oldest first |
| `links[r].tied_at` | servers tied to link r: blocked on it (`bas`), or declared for it |
| `-1` | jobs in the network, those at saturated stations apart |
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from capopt.evaluators.numerics.arrays import NO_LIMIT, Ints, arrays_of
from capopt.problems.fields import BLOCKING_RULES
from capopt.problems.network import Network, derived

BAS, BBS_SO, BBS_SNO, BBS_O, RS_RD, RS_FD, STOP, RECIRCULATE = range(len(BLOCKING_RULES))
HALTING = (BBS_SO, BBS_SNO, BBS_O, STOP)  # the rules that interrupt a service
OUTSIDE = -1
_MARGIN = 16

Table = NDArray[Any]


def table(rows: int, integers: str, reals: str = "") -> Table:
    """Zeroed records with the named fields."""
    return apart(rows, _record(integers, reals))


def apart(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that share no cache line with another array, which another thread may be writing."""
    return np.zeros(length + 2 * _MARGIN, dtype)[_MARGIN:-_MARGIN]


@cache
def _record(integers: str, reals: str) -> np.dtype[Any]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype((np.record, fields), align=True)


class Rules(NamedTuple):
    """Read-only tables of one allocation.

    Station i's links are `first_link:end_link`, and `inward[first_inward:end_inward]` are those
    that lead to it from other stations. A link's `route` is its index in `Arrays`, or -1 for an
    exit; `reentry` is where a job that may not leave goes instead.
    """

    stations: Table
    links: Table
    inward: Ints
    min_population: int
    max_population: int
    any_sno: bool


def rules_of(network: Network, ample: int = NO_LIMIT) -> Rules:
    """Unlimited servers become `ample` ones, behind an unlimited buffer."""
    arrays = arrays_of(network)
    stations, links, inward = derived(network, _fixed_tables)
    stations, links = stations.copy(), links.copy()
    n = len(stations)
    stations["servers"] = np.where(arrays.servers < NO_LIMIT, arrays.servers, ample)
    stations["capacity"] = arrays.servers + np.where(stations["saturated"], 0, arrays.buffers)
    stations["committed_at"] = n + np.arange(n)
    links["tied_at"] = 2 * n + np.arange(len(links))
    senders = stations[links["source"][inward]]
    places = np.bincount(links["target"][inward], senders["servers"] * (senders["rule"] == BAS), n)
    stations["queue_places"] = np.where(stations["capacity"] < NO_LIMIT, places, 0)
    sizes = stations["queue_places"] + 1
    stations["queue_at"] = 2 * n + len(links) + np.cumsum(sizes) - sizes
    low, high = network.min_population or 0, network.max_population or NO_LIMIT
    return Rules(stations, links, inward, low, high, bool((stations["rule"] == BBS_SNO).any()))


def state_size(rules: Rules) -> int:
    return int(rules.stations["queue_at"][-1] + rules.stations["queue_places"][-1]) + 2


def new_state(rules: Rules, jobs: Ints) -> Ints:
    """The state with these jobs at each station, none of them blocked or yet declared."""
    saturated = rules.stations["saturated"] == 1
    state = apart(state_size(rules), np.int64)
    state[: len(jobs)] = np.where(saturated, rules.stations["servers"], jobs)
    state[-1] = jobs[~saturated].sum()
    return state


def fewest_jobs(network: Network, rules: Rules) -> Ints:
    """The closed population, or the least that an open network holds, spread evenly.

    Stations are filled to the brim last, because some rules cannot move two full neighbours.
    """
    left = network.population or rules.min_population
    room = np.where(rules.stations["saturated"], 0, rules.stations["capacity"])
    jobs = np.zeros(len(room), np.int64)
    for ceiling in (room - 1, room):
        while left and len(free := np.flatnonzero(jobs < ceiling)[:left]):
            added = np.minimum(ceiling[free] - jobs[free], left // len(free))
            jobs[free] += added
            left -= int(added.sum())
    return jobs


def new_moves(rules: Rules) -> Ints:
    """Room for the links that one `finish` reports, and at the end for its search for a cycle."""
    # Only a `bbs-sno` station can take in several waiting jobs at one instant.
    extra = int(rules.stations["servers"].sum()) if rules.any_sno else 0
    return apart(3 * len(rules.stations) + 1 + extra, np.int64)


def _fixed_tables(network: Network) -> tuple[Table, Table, Ints]:
    arrays, links = arrays_of(network), _links(network)
    stations = table(
        len(network.stations),
        "servers capacity rule declares saturated first_link end_link first_inward end_inward "
        "committed_at queue_at queue_places",
        "service_rate arrival_rate",
    )
    stations["rule"] = [BLOCKING_RULES.index(station.blocking) for station in network.stations]
    stations["declares"] = np.isin(stations["rule"], (BBS_SO, BBS_SNO, RS_FD))
    stations["saturated"] = [station.saturated for station in network.stations]
    stations["service_rate"], stations["arrival_rate"] = arrays.service_rates, arrays.arrival_rates
    inward = np.flatnonzero((links["target"] != OUTSIDE) & (links["target"] != links["source"]))
    inward = inward[np.argsort(links["target"][inward], kind="stable")].astype(np.int64)
    for name, owners in (("link", links["source"]), ("inward", links["target"][inward])):
        edges = np.searchsorted(owners, np.arange(len(stations) + 1))
        stations[f"first_{name}"], stations[f"end_{name}"] = edges[:-1], edges[1:]
    return stations, links, inward


def _links(network: Network) -> Table:
    arrays = arrays_of(network)
    entries = {int(j): arrays.arrival_rates[j] for j in np.flatnonzero(arrays.arrival_rates)}
    rows = []
    for i, station in enumerate(network.stations):
        for r in range(arrays.route_start[i], arrays.route_start[i + 1]):
            rows.append((i, arrays.route_to[r], OUTSIDE, r, 0, arrays.route_share[r]))
        if station.exit_share:
            kept = station.blocking == "recirculate" and network.min_population
            ways = (entries or {i: 1.0}) if kept and not station.saturated else {OUTSIDE: 1.0}
            scale = station.exit_share / sum(ways.values())
            rows += [(i, OUTSIDE, j, -1, 0, scale * weight) for j, weight in ways.items()]
    links = table(len(rows), "source target reentry route tied_at", "share")
    links[:] = rows
    return links
