"""`osorio`: each station as a chain on its active, blocked and waiting jobs.

Source: Osorio and Bierlaire, "Describing network congestion with an analytic queueing network
model", section 4. Equation numbers in this package are theirs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, arrays_of
from capopt.evaluators.papers import cautions
from capopt.evaluators.papers.osorio import destinations, station
from capopt.evaluators.papers.osorio.equations import LARGEST_UNKNOWN, Equations, route_shares
from capopt.evaluators.papers.osorio.solver import fixed_point
from capopt.evaluators.papers.osorio.station import Chain
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.rejoining import folded
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network

# In operations, of which a core does about a thousand million a second.
_MOST_PER_ROUND, _MOST_IN_ALL = 3e8, 1e10
# Where a larger share of a station's jobs is blocked, the rejection is usually 0.02 or more low.
_HEAVY_BLOCKING = 0.1


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    return scope.not_open_bas(network) or scope.unlimited(network) or _too_large(network)


def evaluate(network: Network) -> Performance:
    """The paper's figures, with `p_blocked`. It warns where blocking is heavy."""
    solved = _solve(network)
    arrays, routes = arrays_of(network), folded(network)
    source, throughputs = routes.route_from, solved.flows / routes.onward
    route_blocking = solved.route_blocking * routes.onward[source]
    p_blocked = np.minimum(routes.by_source(route_blocking), 1.0)
    shares = route_blocking / np.where(p_blocked, p_blocked, 1.0)[source]
    active = np.array([chain.load for chain in solved.chains]) * solved.free
    columns = station_columns(
        arrays.servers,
        p_full=solved.full,
        occupancy=np.minimum(active + solved.blocked, arrays.servers) + solved.waiting,
        blocked=solved.blocked,
        waiting=solved.waiting,
        throughput=throughputs,
    )
    return Performance(
        network,
        method="osorio",
        rejection=min(float(arrays.arrival_rates @ solved.full / arrays.arrival_rates.sum()), 1.0),
        throughput=float(throughputs @ arrays.exit_shares),
        warnings=tuple(_doubts(network, throughputs, p_blocked)),
        columns=columns | {"p_blocked": p_blocked},
        _held=routes.on_all_routes(shares * solved.blocked[source]),
        _route_blocking=routes.on_all_routes(route_blocking),
        _distributions={
            "states": partial(_tables, Chain.states, solved.chains),
            "occupancy": partial(_tables, Chain.occupancy, solved.chains),
        },
    )


def _solve(network: Network) -> Equations:
    equations, count = Equations(network), len(network.stations)
    most_calls = int(_MOST_IN_ALL / sum(_round_work(network)))
    unknowns = fixed_point(equations, 2 * count, LARGEST_UNKNOWN, most_calls)
    if unknowns is None:
        raise NotSolvedError("method 'osorio' did not converge on this network. Use method 'auto'.")
    if unknowns[count:].max() > LARGEST_UNKNOWN - 1:
        raise NotSolvedError(
            f"method 'osorio' runs into gridlock at {network.names[unknowns[count:].argmax()]!r}, "
            "because it knows nothing of the swaps that free an overloaded loop. Use method 'auto'."
        )
    equations(unknowns)
    return equations


def _round_work(network: Network) -> list[float]:
    return [
        station.work(s.servers, int(s.buffer), bool(shares))
        for s, shares in zip(network.stations, route_shares(network), strict=True)
    ]


def _too_large(network: Network) -> str | None:
    setup = map(destinations.work, route_shares(network), network.servers)
    work = [once + each for once, each in zip(setup, _round_work(network), strict=True)]
    if sum(work) <= _MOST_PER_ROUND:
        return None
    largest = network.stations[work.index(max(work))]
    return (
        f"its stations' chains are too large, above all that of {largest.name!r}, with "
        f"{largest.servers:,} servers and {largest.buffer:,} waiting places"
    )


def _tables(table_of: Callable[[Chain], Floats], chains: list[Chain]) -> list[Floats]:
    return [table_of(chain) for chain in chains]


def _doubts(network: Network, throughputs: Floats, p_blocked: Floats) -> Iterator[str]:
    arrays = arrays_of(network)
    loads = throughputs / (arrays.servers * arrays.service_rates)
    blocked = np.where(throughputs > 0, p_blocked, 0.0)
    if loads.max() > 1 + 1e-6:
        name = network.names[loads.argmax()]
        yield cautions.OSORIO_OVERLOADS(network.words, station=name, load=float(loads.max()))
    elif blocked.max() > _HEAVY_BLOCKING:
        name = network.names[blocked.argmax()]
        yield cautions.HEAVY_BLOCKING(network.words, station=name, share=float(blocked.max()))
