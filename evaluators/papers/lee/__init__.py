"""`lee`: a network of single servers, decomposed into each station and the servers that feed it.

Source: Lee, Bouhchouch, Dallery and Frein, "Performance evaluation of open queueing networks with
arbitrary configuration and finite buffers", section 2. Equation numbers in this package are theirs.
"""

from __future__ import annotations

from functools import partial
from graphlib import CycleError

import numpy as np

from capopt.evaluators.erlang import occupancy_distribution
from capopt.evaluators.numerics.arrays import Floats, Ints, arrays_of
from capopt.evaluators.papers import cautions
from capopt.evaluators.papers.lee.streams import nodes_of, upstream_first
from capopt.evaluators.papers.lee.sweeps import State, solve
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.rejoining import folded
from capopt.problems.network import Network
from capopt.problems.station import Station

MODELS = frozenset(["blocking", "saturated"])

# Where each station of a loop waits for the next for this share of the time, deadlock is frequent.
_OFTEN_BLOCKED = 0.04


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    reasons = (reason for station in network.stations if (reason := _station_refusal(station)))
    return scope.closed(network) or next(reasons, None) or scope.unlimited(network)


def evaluate(network: Network) -> Performance:
    """The paper's figures, with `p_blocked`. It warns where a loop often deadlocks."""
    arrays, routes, nodes = arrays_of(network), folded(network), nodes_of(network)
    state = solve(nodes)
    source, saturated = routes.route_from, nodes.capacities == 0
    solved = np.zeros(len(saturated), dtype=bool)
    solved[nodes.order] = True
    streams = saturated & ~solved

    # A source under repetitive service finds a destination full as a Poisson arrival does.
    chances = np.where(streams[source], state.full[routes.route_to], state.chances)
    passed = arrays.exit_shares + routes.by_source(routes.route_share * state.free[routes.route_to])
    flows = np.where(streams, arrays.service_rates * passed, solved / (state.stays + state.idle))
    held = flows[source] * routes.route_share * state.delays
    route_blocking = routes.route_share * chances * routes.onward[source]
    busy = np.where(saturated, 1.0, solved * state.stays / (state.stays + state.idle))
    p_full = np.where(saturated, 1.0, state.full)
    columns = station_columns(
        arrays.servers,
        p_full=p_full,
        occupancy=busy + state.waiting,
        blocked=np.minimum(routes.by_source(held), busy),
        waiting=state.waiting,
        throughput=flows / routes.onward,
    )
    completions = np.where(streams, arrays.service_rates, flows / routes.onward)
    offered = arrays.arrival_rates.sum()
    return Performance(
        network,
        method="lee",
        rejection=min(float(arrays.arrival_rates @ p_full / offered), 1.0) if offered else None,
        throughput=float(completions @ arrays.exit_shares),
        warnings=_doubts(network, held) if nodes.loops else (),
        columns=columns | {"p_blocked": np.minimum(routes.by_source(route_blocking), 1.0)},
        _held=routes.on_all_routes(held),
        _route_blocking=routes.on_all_routes(route_blocking),
        _distributions={"occupancy": partial(_occupancy, nodes.capacities, state)},
    )


def _station_refusal(station: Station) -> str | None:
    if station.servers > 1:
        return f"{station.name!r} has more than one server"
    ways_out = sum(share > 0 for share in station.routes.values()) + (station.exit_share > 0)
    repeats = station.blocking == "rs-rd" or (station.blocking == "rs-fd" and ways_out == 1)
    # Besides a source, a station that nothing can block may repeat its service: it never does.
    if station.blocking == "bas" or (repeats and (station.saturated or station.exit_share == 1)):
        return None
    return f"{station.name!r} has the blocking rule {station.blocking!r}"


def _occupancy(capacities: Ints, state: State) -> list[Floats]:
    tables = []
    for j, capacity in enumerate(capacities.tolist()):
        if capacity == 0:
            tables.append(np.array([0.0, 1.0]))
        elif state.loads[j] == 0:
            tables.append(np.eye(1, capacity + 1)[0])
        else:
            below = occupancy_distribution(1, capacity - 2, state.loads[j])
            tables.append(np.append(state.free[j] * below, state.full[j]))
    return tables


def _doubts(network: Network, held: Floats) -> tuple[str, ...]:
    routes, often = folded(network), held > _OFTEN_BLOCKED
    try:
        upstream_first([], routes.route_from[often], routes.route_to[often])
    except CycleError as error:
        loop = ", ".join(repr(network.names[j]) for j in sorted(set(error.args[1])))
        return (cautions.LEE_LACKS_SWAPS(loop=loop),)
    return ()
