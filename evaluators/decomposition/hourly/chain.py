"""One station's birth-death chain. Its level counts the jobs in its servers and those waiting."""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.hourly.demand import (
    admits_below,
    guest_rate,
    mean_guest_rate,
    relative_rate,
)
from capopt.evaluators.decomposition.hourly.fitted import Fitted
from capopt.evaluators.decomposition.hourly.mix import TINY
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_SEEN, _UNSEEN = 1e-6, 1e-9  # chances of the top level at which the chain grows, and shrinks
_FLOOR = 1e-150  # keeps the chances clear of subnormal numbers, which are slow
_CALMEST = -0.8  # no rate may reach zero
_FAST_MODES = 6.0  # a chain forgets its shape about so many times faster than its mean
_MOST_PULLED = 20.0  # times the rate at which a full host frees servers


@subkernel
def _lying(station: Record, level: int) -> float:
    """The servers taken at a level. Jobs beyond the open ones lie in closed servers, or wait."""
    if level <= station.open:
        return float(level)
    return float(station.open + station.overstay * (min(level, station.servers) - station.open))


@subkernel
def set_open(station: Record, chances: Floats, ahead: Floats, share: float) -> None:
    """Open or close servers, putting nobody out, and make the chain as long as it needs to be."""
    now = math.floor(station.servers * share + 0.5 + 1e-9)
    if min(now, station.open) < station.servers:
        beyond = lying = some = TINY
        for z in range(now + 1, station.top + 1):
            beyond += chances[z] * (min(z, station.servers) - now)
            lying += chances[z] * max(_lying(station, z) - now, 0.0)
            some += chances[z]
        station.open, station.overstay = now, min(lying / beyond, 1.0)
        station.in_closed, station.each_closed = lying, max(lying / some, 1.0)
    tail = station.top - station.servers
    if chances[station.top] > _SEEN:
        station.top = min(station.top + 4 + tail // 2, station.last)
    elif tail > 4 and chances[station.top - 1] < _UNSEEN:
        chances[station.top] = ahead[station.top] = 0.0
        station.top -= 1


@subkernel
def set_departures(station: Record, levels: Records) -> None:
    """Set `falling`, and describe the queue at each level with no open server free."""
    count, unpooled = station.servers, 1.0
    for z in range(station.open):
        levels[z].falling = station.speed * levels[z].working
    for z in range(station.top, station.open - 1, -1):  # downwards: `working` is read, then set
        level, lying = levels[z], _lying(station, z)
        whole = min(math.ceil(lying), count)
        level.working = levels[whole].working * lying / max(whole, 1)
        level.queue = z - lying
        level.room = min(max(station.places - level.queue, 0.0), 1.0)
    before = 0.0
    for z in range(station.open, station.top + 1):
        level = levels[z]
        unpooled *= 1 - station.eligible * (level.queue - before)
        level.unpooled, before = unpooled, level.queue
        level.falling = station.speed * level.working + station.impatience * level.queue
        level.falling += station.pull * (1 - unpooled)


@subkernel
def _add_stream(station: Record, levels: Records, rate: float, slope: float, below: int) -> None:
    """Note a stream's rate at level 0 and its rise with each level, at the level where it ends."""
    levels[below].below += rate * relative_rate(station, slope, 0.0)
    levels[below].moment += rate * slope


@subkernel
def set_arrivals(
    station: Record,
    visits: Records,
    offers: Records,
    guests: Ints,
    chances: Floats,
    levels: Records,
) -> None:
    """Set `rising`: all streams while a server is free, and then those that join the queue."""
    first = station.open
    for z in range(first + 1):
        levels[z].below = levels[z].moment = 0.0
    outside = outside_away = routed = routed_away = pulled = 0.0
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        below = admits_below(station, visit)
        _add_stream(station, levels, visit.outside, visit.outside_slope, below)
        routed += visit.routed * station.routed_scale
        routed_away += visit.routed * station.routed_scale * visit.away
        if visit.reserve < 0:
            rate = visit.outside * relative_rate(station, visit.outside_slope, first)
            outside += rate
            outside_away += rate * visit.away
    _add_stream(station, levels, routed, station.routed_slope, first)
    for g in range(station.first_guest, station.end_guest):
        pulled += offers[guests[g]].pulled
    base = rise = 0.0
    for z in range(first - 1, -1, -1):
        base += levels[z + 1].below
        rise += levels[z + 1].moment
        levels[z].rising = max(base + rise * z, 0.0)
    if station.end_guest > station.first_guest:
        hosted = station.hosted / mean_guest_rate(station, chances)
        for z in range(first):
            levels[z].rising += hosted * guest_rate(station, z)
    if first:  # a freed server that another home's queue takes is, in effect, taken again at once
        again = pulled / (chances[first - 1] + TINY)
        levels[first - 1].rising += min(again, _MOST_PULLED * levels[first].falling)
    when_full = relative_rate(station, station.routed_slope, first)
    for z in range(first, station.top):
        level = levels[z]
        level.rising = level.room * (outside - outside_away * level.unpooled)
        level.rising += level.offered * when_full * (routed - routed_away * level.unpooled)
    levels[station.top].rising = 0.0


@subkernel
def shake_queue(station: Record, levels: Records, fitted: Fitted) -> None:
    """Let stays that vary more, or less, than exponential ones make the queue do so too.

    Equal rates up and down change no flow. In one server's steady state these multiply the queue
    by about (1 + c²) / 2, as Pollaczek and Khinchine's formula does. With many servers a short
    wait is the least of many remaining stays, and their shape counts for less.
    """
    excess = fitted.variation * (station.variation - 1) / 2
    if abs(excess) < 1e-3:
        return
    short = fitted.short_queue * (station.servers - 1) + 1e-9
    for z in range(station.open + 1, station.top):
        level = levels[z]
        share = max(excess * level.queue / (level.queue + short), _CALMEST)
        more = share * min(level.rising, level.falling)
        level.rising += more
        level.falling += more


@subkernel
def advance_chain(
    station: Record, chances: Floats, ahead: Floats, levels: Records, step: float
) -> None:
    """Take `ahead` to the end of the step, and set `chances` to the mean distribution within it.

    That mean p solves (1 − θ step Qᵀ) p = ahead, here without a subtraction. θ = 1/2 is Crank and
    Nicolson's rule, which does not widen a moving distribution as Euler's θ = 1 does. Where the
    chain forgets its start within a step, θ must near 1, or it swings.
    """
    top = station.top
    forgetting = max(_FAST_MODES * step * station.speed, 1e-4)
    theta = -1 / math.expm1(-forgetting) - 1 / forgetting
    part, kept, inflow = theta * step, 0.0, 0.0
    for z in range(top + 1):
        level = levels[z]
        stays = 1 + part * level.falling * kept
        level.carry = 1 / (stays + part * level.rising)
        kept = stays * level.carry
        chances[z] = (ahead[z] + inflow + _FLOOR) * level.carry
        inflow = part * level.rising * chances[z]
    total = chances[top]
    for z in range(top - 1, -1, -1):
        chances[z] += part * levels[z + 1].falling * levels[z].carry * chances[z + 1]
        total += chances[z]
    scale, beyond = 1 / total, 1 / theta - 1
    for z in range(top + 1):
        chances[z] *= scale
        ahead[z] = max(chances[z] + beyond * (chances[z] - ahead[z] * scale), 0.0)
