"""What becomes of the jobs that need a station: who starts at once, who waits, and how long."""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.hourly.demand import (
    admits_below,
    guest_rate,
    mean_guest_rate,
    relative_rate,
)
from capopt.evaluators.decomposition.hourly.mix import TINY
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records


@subkernel
def _starting(station: Record, levels: Records, slope: float, below: int) -> float:
    """The share of a stream that finds the chain below a level."""
    first = levels[station.open]
    whole = first.below + slope * first.moment
    whole += station.p_taken * relative_rate(station, slope, station.open)
    return float(min(max((levels[below].below + slope * levels[below].moment) / whole, 0.0), 1.0))


@subkernel
def admit_guests(station: Record, offers: Records, guests: Ints, chances: Floats) -> None:
    """Set the share of the overflow offered to the station that finds a free server."""
    if station.end_guest == station.first_guest:
        return
    refused = station.p_taken * guest_rate(station, station.open)
    accepted = max(1 - refused / mean_guest_rate(station, chances), 0.0)
    for g in range(station.first_guest, station.end_guest):
        offers[guests[g]].accepted = accepted


@subkernel
def set_haste(station: Record, visits: Records) -> None:
    """Set how much faster than the queue as a whole each visit's waiting jobs are served.

    A geometric queue of mean Q, of which a share f ranks higher, holds none of those with chance
    1 / (1 + f Q). That gives Cobham's waits where stays are exponential.
    """
    total = TINY
    for v in range(station.first_visit, station.end_visit):
        total += visits[v].waiting
    queue = station.waiting / station.p_taken
    for v in range(station.first_visit, station.end_visit):
        higher = level = 0.0
        for other in range(station.first_visit, station.end_visit):
            if visits[other].priority > visits[v].priority:
                higher += visits[other].waiting * queue / total
            elif visits[other].priority == visits[v].priority:
                level += visits[other].waiting * queue / total
        visits[v].haste = (1 + queue) / ((1 + higher) * (1 + higher + level))


@subkernel
def _moves_in_time(station: Record, visit: Record, levels: Records, now: Record) -> float:
    """The mean places that a waiting job of this visit moves up within its delay limit."""
    working = levels[station.open].working + 0.5 * now.opening * station.servers
    ahead = 0.5 * station.waiting / station.p_taken
    otherwise = station.pull * visit.eligible + station.impatience * ahead
    moves = station.usual_speed * working * now.window + otherwise * visit.limit
    return float(visit.haste * moves)


@subkernel
def settle_visit(
    station: Record, visit: Record, chances: Floats, levels: Records, now: Record
) -> float:
    """Count the fates of a visit's arrivals in this step. Return the rate at which they queue.

    A job that finds q waiting is slow if a Poisson count of moves up the queue is at most q.
    """
    first = station.open
    moves = _moves_in_time(station, visit, levels, now) if visit.limit >= 0 else 0.0
    opened = int(now.opening * station.servers + 0.5)
    term, slow = math.exp(-moves), 0.0
    away = joined = late = routed = routed_away = routed_late = 0.0
    for z in range(first, station.top + 1):
        level, chance = levels[z], chances[z]
        if z - first >= opened:
            slow += term
            term *= moves / (z - first - opened + 1)
        elsewhere = chance * visit.away * level.unpooled
        away += elsewhere
        joined += (chance - elsewhere) * level.room
        late += (chance - elsewhere) * level.room * slow
        routed += chance * level.offered
        routed_away += elsewhere * level.offered
        routed_late += (chance - elsewhere) * level.offered * slow

    below = admits_below(station, visit)
    visit.outside_enters = _starting(station, levels, visit.outside_slope, below)
    turned = visit.outside * (1 - visit.outside_enters)
    by_chance = turned / station.p_taken if visit.reserve < 0 else 0.0
    visit.sum_outside += visit.outside
    visit.sum_refused += max(turned - by_chance * (away + joined), 0.0)
    visit.sum_outside_away += by_chance * away
    visit.sum_outside_joined += by_chance * joined
    visit.sum_outside_slow += by_chance * late

    enters = _starting(station, levels, station.routed_slope, first)
    when_full = (1 - enters) / station.p_taken
    scale = 1 / (enters + when_full * routed + TINY)
    visit.routed_enters = enters * scale
    routed_by_chance = visit.routed * when_full * scale
    visit.sum_routed_away += routed_by_chance * routed_away
    visit.sum_routed_joined += routed_by_chance * (routed - routed_away)
    visit.sum_routed_slow += routed_by_chance * routed_late * (1 - station.swapped)

    visit.turned = by_chance * station.p_taken + routed_by_chance * routed
    station.losing += turned + routed_by_chance * routed
    return float(by_chance * joined + routed_by_chance * (routed - routed_away))


@subkernel
def advance_queue(
    station: Record, visits: Records, chances: Floats, levels: Records, now: Records, step: float
) -> float:
    """Move each visit's waiting jobs on by a step. Return the rate at which hosts take them."""
    pulled = starting = 0.0
    for z in range(station.open + 1, station.top + 1):
        pulled += chances[z] * station.pull * (1 - levels[z].unpooled)
        starting += chances[z] * station.speed * levels[z].working
    pace = (starting + pulled) / (station.waiting + TINY)
    station.losing = TINY
    total, joining, gathered = TINY, 0.0, 0.0
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        joined = settle_visit(station, visit, chances, levels, now[v])
        visit.served = visit.waiting / step + joined
        visit.waiting = step * visit.served / (1 + step * (visit.impatience + visit.haste * pace))
        total += visit.waiting
        joining += joined
        gathered += step * visit.served
    total_now = station.waiting + TINY
    station.losing = max(1 - joining / station.losing, 0.0)
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        visit.waiting = visit.waiting * station.waiting / total + TINY
        visit.served = max(visit.served - visit.waiting * (1 / step + visit.impatience), 0.0)
        visit.sum_waiting += visit.waiting * (1 - station.swapped * station.holds / total_now)
    if station.open < station.servers:
        _fade_overstay(station, chances, gathered, step)
    return pulled


@subkernel
def _fade_overstay(station: Record, chances: Floats, waiting: float, step: float) -> None:
    """Any departure empties a closed server, while the jobs that wait meanwhile gather."""
    beyond = TINY
    for z in range(station.open + 1, station.top + 1):
        beyond += chances[z] * (min(z, station.servers) - station.open)
    fading = station.speed * (station.open + station.each_closed) / station.each_closed
    lying = station.in_closed * math.exp(-step * fading) + TINY
    station.overstay = min(max(lying / beyond, lying / (lying + waiting)), 1.0)
