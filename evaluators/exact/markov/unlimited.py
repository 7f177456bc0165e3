"""Unlimited buffers in an open network, cut at a length that jobs all but never reach."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, arrays_of, loss_free_flows
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure.stability import bottleneck, verdict
from capopt.problems.network import Network
from capopt.problems.values import UNLIMITED

TAIL = 1e-14  # the most that the probability of a cut buffer being full may be
_SHORTEST, _UNKNOWN, _LONGEST_GUESS = 8, 32, 300


def first_cuts(network: Network) -> dict[int, int]:
    """A length for the buffer of each station whose queue has no bound, by its index."""
    if network.population or network.max_population:
        return {}
    stations = network.stations
    unbounded = [i for i, s in enumerate(stations) if s.buffer == UNLIMITED and not s.saturated]
    if not unbounded:
        return {}
    arrays = arrays_of(network)
    loads = loss_free_flows(network) / (arrays.servers * arrays.service_rates)
    cuts = {}
    for i in unbounded:
        # Without blocking the tail is geometric.
        guess = math.log(TAIL) / math.log(loads[i]) if 0 < loads[i] < 1 else _UNKNOWN
        spread = math.isqrt(stations[i].servers) + (network.min_population or 0)
        cuts[i] = int(min(max(guess, _SHORTEST), _LONGEST_GUESS)) + 2 * spread
    return cuts


def cut(network: Network, cuts: Mapping[int, int]) -> Network:
    """The network with these lengths of buffer, by the index of the station."""
    if not cuts:
        return network
    stations = [
        s.replace(buffer=cuts[i]) if i in cuts else s for i, s in enumerate(network.stations)
    ]
    return network.replace(stations=stations)


def longer_cuts(cuts: Mapping[int, int], p_full: Floats) -> dict[int, int]:
    """Lengths at which each tail should be negligible: the same ones, if it already is."""
    stretch = math.log(TAIL) / np.log(np.clip(p_full, 1e-300, 0.5))
    return {
        i: places if p_full[i] <= TAIL else int(places * min(1.2 * stretch[i], 4))
        for i, places in cuts.items()
    }


def check_shrinking(cuts: Mapping[int, int], before: Floats, result: Performance) -> None:
    """Raise UnstableError if a buffer made four times as long is full as often as it was."""
    now, names = result.columns["p_full"], result.network.names
    for i in cuts:
        if now[i] > 1e-4 and abs(now[i] / before[i] - 1) < 0.01:
            evidence = f"The unlimited queue at {names[i]!r} grows for ever"
            raise verdict(result.network, _bottleneck_of(i, result), evidence)


def _bottleneck_of(queue: int, result: Performance) -> int:
    arrays, held = arrays_of(result.network), result._held
    if held is None:
        return queue
    effort = result.columns["throughput"] / (arrays.servers * arrays.service_rates)
    return bottleneck(queue, arrays.route_from, arrays.route_to, held, effort)
