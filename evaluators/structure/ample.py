"""Unlimited servers, for a method that needs a number: so many that none is ever short."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from capopt.evaluators.performance import Performance
from capopt.evaluators.structure.loads import offered_loads
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network, derived
from capopt.problems.values import UNLIMITED

# A Poisson count passes its mean by so many standard deviations, and so many more jobs, with a
# chance below 1e-12.
_DEVIATIONS, _SPARE = 7.0, 12
_PEAK = 1.5  # a first guess at how far calendars raise the load
_NEVER_SHORT = 1e-9  # the share of time full, or the mean jobs waiting
_DOUBLINGS = 6

Refusal = Callable[[Network], str | None]


def with_ample_servers(network: Network, refusal: Refusal = lambda _: None) -> Network:
    """The network with a number in place of each station's unlimited servers.

    Such a station gets an unlimited buffer, so that it blocks nobody, unless `refusal` then
    objects.

    >>> from capopt import Network, Station
    >>> home = Station("Home care", "unlimited", mean_stay=25, arrival_rate=4)
    >>> with_ample_servers(Network([home])).servers
    (182,)
    """
    if UNLIMITED not in network.servers:
        return network
    counts = derived(network, _ample_counts)
    servers = [counts.get(i, own) for i, own in enumerate(network.servers)]
    queued = derived(network, _with_queues).with_servers(servers)
    if refusal(queued) is None:
        return queued
    return queued.with_buffers({network.names[i]: 0 for i in counts})


def solve_with_ample_servers(
    network: Network, refusal: Refusal, solve: Callable[[Network], Performance]
) -> Performance:
    """Solve with ample servers, and with more if blocked jobs take up the spare ones."""
    unlimited = np.array([count == UNLIMITED for count in network.servers])
    stand_in = with_ample_servers(network, refusal)
    for _ in range(_DOUBLINGS):
        performance = solve(stand_in)
        columns = performance.columns
        shortage = columns["p_full"] + columns["wait"] * columns["throughput"]
        short = unlimited & (shortage > _NEVER_SHORT)
        if not short.any():
            return _as_unlimited(network, performance)
        stand_in = stand_in.with_servers((np.array(stand_in.servers) * (1 + short)).tolist())
        if refusal(stand_in):
            break
    name = network.names[int(short.argmax())]
    raise NotSolvedError(
        f"more {network.words.jobs} gather at {name!r} than method {performance.method!r} can "
        "follow, and their number may grow for ever. Use method 'simulation'."
    )


def _ample_counts(network: Network) -> dict[int, int]:
    most = network.population or network.max_population
    counts = {}
    for i, station in enumerate(network.stations):
        if station.servers != UNLIMITED:
            continue
        if most:
            counts[i] = most
        else:
            load = offered_loads(network)[i] * (_PEAK if network.calendars else 1.0)
            counts[i] = math.ceil(load + _DEVIATIONS * math.sqrt(load)) + _SPARE
    return counts


def _with_queues(network: Network) -> Network:
    stations = list(network.stations)
    for i, count in derived(network, _ample_counts).items():
        idle = {"buffer_cost": None, "open_calendar": None}
        stations[i] = stations[i].replace(servers=count, buffer=UNLIMITED, **idle)
    return network.replace(stations=stations)


def _as_unlimited(network: Network, performance: Performance) -> Performance:
    unlimited = [count == UNLIMITED for count in network.servers]
    known = {"p_full": 0.0, "wait": 0.0, "utilization": np.nan}
    columns = dict(performance.columns)
    for name, value in known.items():
        columns[name] = np.where(unlimited, value, columns[name])
    intervals = dict(performance.intervals)
    for name in known.keys() & intervals.keys():
        intervals[name] = np.where(np.c_[unlimited], known[name], intervals[name])
    return dataclasses.replace(performance, network=network, columns=columns, intervals=intervals)
