"""A network in the paper's terms: servers, the Poisson streams that feed them, and their order."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints, arrays_of
from capopt.evaluators.structure.rejoining import folded
from capopt.problems import topology
from capopt.problems.network import Network, derived


class Nodes(NamedTuple):
    """Routes are those of `Folded`. A saturated station has a capacity of 0.

    `order` lists the stations that jobs reach, upstream first unless there are `loops`. A source
    under repetitive service is not among them: it is part of its destinations' `poisson_rates`.
    The routes that can block on station j are `inward[inward_start[j]:inward_start[j + 1]]`.
    """

    order: Ints
    loops: bool
    capacities: Ints
    service_rates: Floats
    poisson_rates: Floats
    route_start: Ints
    route_share: Floats
    inward_start: Ints
    inward: Ints


def nodes_of(network: Network) -> Nodes:
    return derived(network, _nodes)


def upstream_first(stations: list[int], sources: Ints, targets: Ints) -> list[int]:
    """The stations sorted along these routes. Raises CycleError if the routes form a loop."""
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(stations, ()))
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        sorter.add(target, source)
    return list(sorter.static_order())


def _nodes(network: Network) -> Nodes:
    stations, arrays, routes = network.stations, arrays_of(network), folded(network)
    saturated = np.array([s.saturated for s in stations])
    streams = saturated & np.array([s.blocking != "bas" for s in stations])
    sources = [s.name for s in stations if s.saturated or s.arrival_rate]
    reached = topology.reachable(sources, topology.destinations(stations))
    solved = np.array([s.name in reached for s in stations]) & ~streams

    inward = np.flatnonzero(solved[routes.route_from])
    inward = inward[np.argsort(routes.route_to[inward], kind="stable")]
    order, loops = np.flatnonzero(solved).tolist(), False
    try:
        order = upstream_first(order, routes.route_from[inward], routes.route_to[inward])
    except CycleError:
        loops = True
    streamed = (routes.service_rates * streams)[routes.route_from] * routes.route_share
    return Nodes(
        np.array(order, dtype=np.int64),
        loops,
        np.where(saturated, 0, arrays.buffers + 1),
        routes.service_rates,
        arrays.arrival_rates + np.bincount(routes.route_to, streamed, len(stations)),
        routes.route_start,
        routes.route_share,
        np.searchsorted(routes.route_to[inward], np.arange(len(stations) + 1)).astype(np.int64),
        inward.astype(np.int64),
    )
