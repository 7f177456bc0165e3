"""`pairs`: a line as overlapping chains of two stations. Exact for two.

Each pair of neighbours is solved exactly, given the rates at which jobs reach its first station
and leave its second. It hands its own such rates to the pairs on either side, and the line is
swept forward and back until they agree.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise

import numpy as np

from capopt.evaluators.decomposition.pairs.chain import ALWAYS_WHOLE, Level, Pair
from capopt.evaluators.numerics.arrays import Floats, arrays_of
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.trust import DOUBTFUL
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network, derived

_TOLERANCE = 1e-8
_MAX_SWEEPS = 2_000
_MAX_SECONDS = 120
# A long queue remembers more of the line than its two pairs hold. Against exact chains, the wait in
# a buffer of more places than this can be out by a third, and at the line's end by a factor.
_SHORT_BUFFER, _FEWEST_WAITING = 3, 0.005


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    reason = derived(network, _out_of_scope)
    if reason is None and work(network) > _MAX_SECONDS:
        return "the stations are so large that it would take minutes"
    return reason


def work(network: Network) -> float:
    """Roughly the seconds that `evaluate` takes on a line."""
    line = [network.stations[i] for i in _order(network)]
    widths, upstream = [], 0
    for station in line:
        reach, buffer = station.servers + upstream, int(station.buffer)
        widths.append(buffer + min(reach + 1, max(ALWAYS_WHOLE, 9 * math.sqrt(reach))))
        upstream = station.servers
    sweep = sum(1.5e-5 + z * y * (5e-8 + 3e-10 * min(z, y) ** 2) for z, y in pairwise(widths))
    return 1e-4 + sweep * (1 if len(line) <= 2 else 3 * len(line))


def evaluate(network: Network) -> Performance:
    """Sweep the line's pairs until they agree, starting from no blocking."""
    arrays, order = arrays_of(network), _order(network)
    servers = arrays.servers[order].tolist()
    rooms = (arrays.servers + arrays.buffers)[order].tolist()
    arrival_rate = float(arrays.arrival_rates[order[0]])
    # In units of the time between arrivals, so that the time unit cannot matter.
    rates = (arrays.service_rates[order] / arrival_rate).tolist()
    levels = _unblocked_levels(servers, rooms, rates)
    _sweep(list(map(Pair, levels, levels[1:], servers, rates, rooms[1:])))
    return _performance(network, [levels[place] for place in np.argsort(order)])


def _out_of_scope(network: Network) -> str | None:
    return scope.not_open_bas(network) or scope.unlimited(network) or scope.not_a_line(network)


def _order(network: Network) -> list[int]:
    return derived(network, scope.line_order) or []


def _unblocked_levels(servers: list[int], rooms: list[int], rates: list[float]) -> list[Level]:
    """The start: nobody is blocked, and the flow is what the slowest station lets through."""
    flow = min(1.0, *(c * mu for c, mu in zip(servers, rates, strict=True)))
    levels = []
    for c, room, mu, upstream in zip(servers, rooms, rates, [0, *servers], strict=False):
        rising = np.full(room + upstream + 1, flow if upstream else 1.0)
        rising[-1] = 0.0
        falling = mu * np.minimum(np.arange(len(rising)), c)
        logs = np.concatenate([[0.0], np.log(rising[:-1] / falling[1:]).cumsum()])
        weights = np.exp(logs - logs.max())
        levels.append(Level(rising, falling, weights / weights.sum()))
    return levels


def _sweep(pairs: list[Pair]) -> None:
    there_and_back = pairs + pairs[-2:0:-1]
    for _ in range(_MAX_SWEEPS):
        if all([pair.solve() < _TOLERANCE for pair in there_and_back]):  # noqa: C419 (solve all)
            return
    raise NotSolvedError("method 'pairs' did not converge. Use 'holding' or 'simulation'.")


def _performance(network: Network, levels: list[Level]) -> Performance:
    arrays, head = arrays_of(network), _order(network)[0]
    rooms = (arrays.servers + arrays.buffers).tolist()
    figures = np.array(list(map(_figures, levels, arrays.servers.tolist(), rooms))).T
    p_full, occupancy, waiting, holding, found_full, carried = figures
    throughput = float(carried[head] * arrays.arrival_rates[head])
    blocked = np.zeros(len(levels))
    blocked[arrays.route_from] = holding[arrays.route_to]
    seen = [level.probabilities * level.rising for level in levels]
    seen[head] = levels[head].probabilities  # Poisson arrivals, the lost ones too
    return Performance(
        network,
        method="pairs",
        rejection=float(p_full[head]),
        throughput=throughput,
        warnings=_doubts(network, waiting),
        columns=station_columns(
            arrays.servers,
            p_full=p_full,
            occupancy=occupancy,
            blocked=blocked,
            waiting=waiting,
            throughput=np.full(len(levels), throughput),
        ),
        _held=holding[arrays.route_to],
        _route_blocking=found_full[arrays.route_to],
        _distributions={
            "occupancy": partial(_by_jobs, [level.probabilities for level in levels], rooms),
            "arrival": partial(_by_jobs, seen, rooms),
        },
    )


def _doubts(network: Network, waiting: Floats) -> tuple[str, ...]:
    queues = waiting * (arrays_of(network).buffers > _SHORT_BUFFER)
    if len(queues) <= 2 or queues.max() <= _FEWEST_WAITING:
        return ()
    name = network.names[queues.argmax()]
    return (DOUBTFUL(method="pairs", cause=f"The wait at {name!r} depends on the whole line"),)


def _figures(level: Level, servers: int, room: int) -> Floats:
    p = level.probabilities
    z = np.arange(len(p))
    present = np.minimum(z, room)
    carried = p @ level.rising
    figures = (
        min(p[room:].sum(), 1.0),
        p @ present,
        p @ np.maximum(present - servers, 0),
        p @ (z - present),
        p[room:] @ level.rising[room:] / carried,
        carried,
    )
    return np.array(figures)


def _by_jobs(weights: list[Floats], rooms: list[int]) -> list[Floats]:
    return [
        np.append(w[:room], w[room:].sum()) / w.sum()
        for w, room in zip(weights, rooms, strict=True)
    ]
