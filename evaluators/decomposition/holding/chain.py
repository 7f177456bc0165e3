"""One station's birth-death chain. Its level z counts the jobs present and those held for it."""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.holding.groups import merge
from capopt.evaluators.decomposition.holding.records import MAX_PLACES
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_HUGE = 1e100
_TINY = 1e-200
_MAX_TILTS = 60
_SHORTEST_TAIL = 4


@subkernel
def set_departures(
    station: Record,
    routes: Records,
    messages: Records,
    servers: Records,
    levels: Records,
    window: Floats,
) -> None:
    """Set `falling` up to level c, and the station's `capacity`.

    The n servers taken divide into those at work, with weights 1 / (μ^a a!), and the b held on
    each route, with weights delay(0) ... delay(b − 1) / b!. If G is their convolution, jobs leave
    at G(n − 1) / G(n), as from a closed network in product form.
    """
    count, row = station.servers, 0
    for a in range(count + 1):
        servers[0, a].ratio, servers[0, a].rate = 1 / (station.service_rate * (a + 1)), 0.0
    for r in range(station.first_out, station.end_out):
        row += 2
        for b in range(count + 1):
            delay = messages[routes[r].first_message + b].delay if b < count else 0.0
            servers[row - 1, b].ratio, servers[row - 1, b].rate = delay / (b + 1), 0.0
        merge(servers, row - 1, count, window, station.cut)
    levels[0].falling = 0.0
    for n in range(count):
        levels[n + 1].falling = 1 / servers[row, n].ratio
    station.capacity = levels[count].falling


@subkernel
def set_arrivals(
    station: Record,
    routes: Records,
    inward: Ints,
    messages: Records,
    senders: Records,
    levels: Records,
    window: Floats,
) -> None:
    """Set `offered`, the rate at which jobs are accepted, and `rising`, which allows for swaps.

    The n jobs held for a full station divide between its senders with weights
    n! Π offer(0) ... offer(b − 1) / b!, as in any queue served in order of arrival. Nothing rises
    from the top level, so an unlimited queue that cannot keep up overflows there.
    """
    room, row = station.servers + station.places, 0
    longest = station.tail
    station.top, station.demand = room + longest, station.arrival_rate
    for n in range(longest + 1):
        senders[0, n].ratio = senders[0, n].rate = 0.0
    for q in range(station.first_in, station.end_in):
        route = routes[inward[q]]
        station.demand += messages[route.first_message].offer
        row += 2
        for b in range(min(route.servers, longest) + 1):
            offer = messages[route.first_message + b].offer if b < route.servers else 0.0
            group = senders[row - 1, b]
            group.ratio, group.rate = offer * route.speed_up / (b + 1), offer
        senders[row - 1, 0].ratio *= 1 - route.swap_chance
        merge(senders, row - 1, longest, window, station.cut)
    for z in range(station.top + 1):
        level = levels[z]
        level.offered = level.rising = station.demand
        level.smoothing = 1.0
        if z >= room:
            queue = senders[row, z - room]
            level.offered, level.rising = queue.rate, queue.ratio * (z - room + 1)
        if z > station.servers:
            level.falling = station.capacity
    levels[station.top].offered = levels[station.top].rising = 0.0


@subkernel
def _run_weight(log_ratio: float, steps: int) -> float:
    """1 + r + ... + r^steps."""
    if not log_ratio:
        return steps + 1.0
    return min(math.expm1(log_ratio * (steps + 1)) / math.expm1(log_ratio), _HUGE)


@subkernel
def _run_mean(log_ratio: float, steps: int) -> float:
    """The mean of 0 ... steps under those weights."""
    span = log_ratio * (steps + 1)
    if abs(span) < 1e-4:
        return steps / 2 + span * (steps + 2) / 12
    return 1 / math.expm1(-log_ratio) - (steps + 1) / math.expm1(-span)


@subkernel
def _hide_places(station: Record, levels: Records, run: int) -> None:
    """Let a level stand for a geometric run of a long buffer's hidden places."""
    station.run_ratio = levels[run].rising * levels[run].gap
    log_ratio = math.log(max(station.run_ratio, _TINY))
    levels[run - 1].gap *= _run_weight(log_ratio, station.hidden_places)
    levels[run].gap /= _run_weight(-log_ratio, station.hidden_places)


@subkernel
def _weigh(levels: Records, top: int, tilt: float) -> float:
    """Set each `probability` up to a common factor, and return their total."""
    weight = total = levels[0].probability = 1.0
    for z in range(top):
        weight *= levels[z].rising * levels[z].gap * tilt
        weight = levels[z + 1].probability = weight if weight > _TINY else 0.0
        total += weight
        if total > _HUGE:
            for below in range(z + 1, -1, -1):
                if not levels[below].probability:
                    break
                scaled = levels[below].probability / total
                levels[below].probability = scaled if scaled > _TINY else 0.0
            weight, total = weight / total, 1.0
    return total


@subkernel
def balance(station: Record, levels: Records) -> None:
    """Solve the chain so that the flow accepted is the flow served.

    The corrections for swaps and variability upset that a little. Newton's method restores it,
    with one factor on every `gap`.
    """
    run = station.servers + station.places // 2
    below, above = levels[run - 1].gap, levels[run].gap
    if station.hidden_places:
        _hide_places(station, levels, run)
    tilt, reach, last, total = 1.0, 0.5, 0.0, 1.0
    for _ in range(_MAX_TILTS):
        total = _weigh(levels, station.top, tilt)
        surplus = served = mean = moment = 0.0
        for z in range(station.top + 1):
            level = levels[z]
            net = level.probability * (level.offered - level.falling)
            surplus += net
            moment += net * z
            mean += level.probability * z
            served += level.probability * level.falling
        station.throughput = served / total
        if not abs(surplus) > station.cut * served:
            break
        if surplus * last < 0:
            reach /= 2
        last = surplus
        tilt *= math.exp(max(min(surplus / abs(moment - surplus * mean / total), reach), -reach))
    levels[run - 1].gap, levels[run].gap = below, above
    for z in range(station.top + 1):
        levels[z].probability /= total
        levels[z].gap *= tilt


@subkernel
def fit_tail(station: Record, levels: Records) -> bool:
    """Set `tail`, the held jobs to allow for next time. Return whether enough were this time."""
    cut = station.cut * math.sqrt(station.p_full)
    if levels[station.top].probability > cut and station.tail < station.longest_tail:
        station.tail = min(station.tail + station.tail // 2 + 2, station.longest_tail)
        return False
    end, beyond = station.top, 0.0
    while station.tail > _SHORTEST_TAIL:
        beyond += levels[end].probability
        if not beyond + levels[end - 1].probability < cut / 100:
            break
        end, station.tail = end - 1, station.tail - 1
    return True


@subkernel
def read_figures(station: Record, levels: Records) -> None:
    room = station.servers + station.places
    run = station.servers + MAX_PLACES // 2
    station.p_full = station.p_open = station.occupancy = station.waiting = 0.0
    for z in range(station.top + 1):
        probability = levels[z].probability
        if z < room:
            station.p_open += probability
        else:
            station.p_full += probability
        waiting = max(min(z, room) - station.servers, 0) + (station.hidden_places if z > run else 0)
        station.waiting += probability * waiting
        station.occupancy += probability * min(z, station.servers)
    if station.hidden_places and levels[run].probability:
        further = _run_mean(math.log(station.run_ratio), station.hidden_places)
        station.waiting += levels[run].probability * further
    station.occupancy += station.waiting
