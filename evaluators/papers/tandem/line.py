"""What the four heuristics share: the line in order of travel, the fixed point and the result."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from capopt.evaluators.erlang import occupancy_distribution
from capopt.evaluators.numerics.arrays import Floats, Ints, arrays_of
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.papers import cautions
from capopt.evaluators.papers.tandem.root import find_root
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.structure import scope
from capopt.problems.network import Network, derived

# The rows of the table in which a pass writes each station's figures.
FULL, BLOCKED, WAITING, OCCUPANCY = range(4)

# Given F, λ, the stations in order of travel and their c, k and μ, a pass works from the last
# station to the first, fills the first three rows of the table, and returns 1 − P_1.
BackwardPass = Callable[[float, float, Ints, Ints, Ints, Floats, Floats], float]

# A station's c μ over the first station's, in the paper's Table 1.
_TESTED_SPEEDS = (0.7, 1.3)
_ROUNDING = 1e-9


class Solved(NamedTuple):
    """A heuristic's fixed point."""

    flow: float
    table: Floats


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    return derived(network, _refusal)


def first_station(network: Network) -> int:
    """The index of the station at which jobs enter the line."""
    return int(derived(network, _order)[0])


def solve(network: Network, backward_pass: BackwardPass) -> Solved:
    """The flow F at which a pass admits F.

    The paper averages successive passes, which stops short of the fixed point. Here it is
    bracketed between no flow and all of it.
    """
    arrays, order = arrays_of(network), derived(network, _order)
    servers, buffers, rates = arrays.servers, arrays.buffers, arrays.service_rates
    arrival_rate = float(arrays.arrival_rates[order[0]])
    table = np.zeros((4, len(order)))

    def surplus(flow: float) -> float:
        admitted = backward_pass(flow, arrival_rate, order, servers, buffers, rates, table)
        return arrival_rate * admitted - flow

    flow = find_root(surplus, arrival_rate)
    # Near saturation P_1 can be too steep in F to be read from a pass. Elsewhere the pass is
    # better, because it keeps the digits of a tiny P_1.
    rejection = 1 - flow / arrival_rate
    if abs(table[FULL, order[0]] - rejection) > _ROUNDING * (1 - rejection) + 1e-15:
        table[FULL, order[0]] = rejection
    _fill_occupancy(flow, servers, rates, table)
    return Solved(flow, table)


def performance(
    network: Network,
    method: str,
    solved: Solved,
    *,
    whole_servers: bool = False,
    blocks: bool = True,
    warnings: tuple[str, ...] = (),
) -> Performance:
    """The result. `blocks` is false for a heuristic that leaves blocking out.

    Only the first station's queue carries exactly the flow F, so only it has an occupancy
    distribution, and only under a heuristic that leaves it `whole_servers`.
    """
    arrays, (flow, table) = arrays_of(network), solved
    p_full, blocked = table[FULL], table[BLOCKED]
    return Performance(
        network,
        method=method,
        rejection=float(p_full[first_station(network)]),
        throughput=flow,
        warnings=(*warnings, *_doubts(network, method, flow)),
        columns=station_columns(
            arrays.servers,
            p_full=p_full,
            occupancy=table[OCCUPANCY],
            blocked=blocked,
            waiting=table[WAITING],
            throughput=np.full(len(p_full), flow),
        ),
        _held=blocked[arrays.route_from] if blocks else None,
        _route_blocking=p_full[arrays.route_to] if blocks else None,
        _distributions={"occupancy": partial(_occupancy, network, solved)} if whole_servers else {},
    )


def _refusal(network: Network) -> str | None:
    return scope.not_open_bas(network) or scope.not_a_line(network) or scope.unlimited(network)


def _order(network: Network) -> Ints:
    return np.array(derived(network, scope.line_order), dtype=np.int64)


@kernel
def _fill_occupancy(flow: float, servers: Ints, rates: Floats, table: Floats) -> None:
    """By Little's law F/μ servers are serving, and only the others can be blocked."""
    for i in range(len(servers)):
        serving = min(flow / rates[i], float(servers[i]))
        table[BLOCKED, i] = min(table[BLOCKED, i], servers[i] - serving)
        table[OCCUPANCY, i] = serving + table[BLOCKED, i] + table[WAITING, i]


def _occupancy(network: Network, solved: Solved) -> list[Floats]:
    first = first_station(network)
    station = network.stations[first]
    stay = station.mean_stay + solved.table[BLOCKED, first] / solved.flow
    tables = [np.empty(0)] * len(network.stations)
    tables[first] = occupancy_distribution(
        station.servers, int(station.buffer), station.arrival_rate * stay
    )
    return tables


def _doubts(network: Network, method: str, flow: float) -> tuple[str, ...]:
    """A warning if the answer is impossible, or the line is unlike those the paper tested."""
    stations, first = network.stations, first_station(network)
    speeds = [station.servers * station.service_rate for station in stations]
    slowest = min(speeds)
    warn = {"method": method, "first": stations[first].name}
    if flow > slowest * (1 + _ROUNDING):
        least = 1 - slowest / stations[first].arrival_rate
        name = stations[speeds.index(slowest)].name
        return (cautions.IMPOSSIBLE_FLOW(network.words, station=name, percent=100 * least, **warn),)
    low, high = _TESTED_SPEEDS
    for speed in (slowest, max(speeds)):
        ratio = speed / speeds[first]
        if not low - _ROUNDING <= ratio <= high + _ROUNDING:
            name = stations[speeds.index(speed)].name
            return (cautions.LOPSIDED(station=name, ratio=ratio, low=low, high=high, **warn),)
    return ()
