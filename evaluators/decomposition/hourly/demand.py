"""The jobs that need a station: from outside, by its routes, and as other homes' overflow.

A stream that is burstier or smoother than Poisson comes at a rate that is linear in the servers
taken, with the slope Cov(rate, level) / Var(level) that it would have with unlimited servers.
"""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.hourly.fitted import Fitted
from capopt.evaluators.decomposition.hourly.mix import TINY
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_LEAST_OVERFLOW = 0.05  # of its mean rate, however empty the host
_STEEPEST = 0.9  # of the slope at which a rate would reach zero at some level


@subkernel
def gather_demand(
    station: Record, visits: Records, berths: Records, links: Records, feeds: Records, now: Records
) -> None:
    """Set each visit's rates, and each feed's `flow`, `share` and `weight`.

    The last two are its parts in the usual flow and in the jobs held. They take no notice of the
    hour, since those held outlast it. Jobs of a low priority are held for longer.
    """
    for f in range(station.first_feed, station.end_feed):
        feeds[f].flow, feeds[f].share, feeds[f].weight = 0.0, TINY, TINY
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        visit.outside, visit.routed = now[v].arrivals, 0.0
        for k in range(visit.first_link, visit.end_link):
            link = links[k]
            berth, feed = berths[link.berth], feeds[link.feed]
            usual = berth.jobs * berth.rate * link.share
            visit.routed += berth.done * link.share
            feed.flow += berth.done * link.share
            feed.share += usual
            feed.weight += usual / visit.haste
    shares = weights = 0.0
    for f in range(station.first_feed, station.end_feed):
        shares += feeds[f].share
        weights += feeds[f].weight
    for f in range(station.first_feed, station.end_feed):
        feeds[f].share /= shares
        feeds[f].weight /= weights


@subkernel
def _slope(station: Record, covariance: float) -> float:
    """The relative slope of a stream's rate, kept so that the rate is positive at every level."""
    rising = _STEEPEST / (station.taken + TINY)
    falling = _STEEPEST / (station.servers - station.taken + 1e-9)
    return float(max(min(covariance / station.spread, rising), -falling))


@subkernel
def set_slopes(
    station: Record,
    stations: Records,
    visits: Records,
    offers: Records,
    guests: Ints,
    feeds: Records,
    now: Records,
    fitted: Fitted,
) -> None:
    """Set the slope of each stream, from its covariance with the level for each unit of rate."""
    flow, routed = TINY, 0.0
    for f in range(station.first_feed, station.end_feed):
        feed = feeds[f]
        source = stations[feed.source]
        flow += feed.flow
        routed += feed.flow**2 * source.bunching / (source.fading + station.usual_speed)
    rate, covariance = flow, fitted.smoothing * routed
    for v in range(station.first_visit, station.end_visit):
        rate += visits[v].outside
        covariance += visits[v].outside * now[v].burst
    hosted, peaked = TINY, 0.0
    for g in range(station.first_guest, station.end_guest):
        offer = offers[guests[g]]
        hosted += offer.rate
        peaked += offer.rate * offer.peaked
    rate, covariance = rate + hosted, covariance + peaked
    load = station.taken / max(1 - station.p_taken, 0.05)
    station.spread = load * max(1 + covariance / rate, 0.2) + TINY
    station.routed_slope = _slope(station, fitted.smoothing * routed / flow)
    for v in range(station.first_visit, station.end_visit):
        visits[v].outside_slope = _slope(station, now[v].burst)
    station.hosted = hosted
    gain = fitted.overflow + fitted.busy_host * (1 - hosted / rate)
    station.guest_slope = gain * peaked / hosted / station.spread


@subkernel
def set_offered(
    station: Record,
    stations: Records,
    feeds: Records,
    chances: Floats,
    levels: Records,
    fitted: Fitted,
) -> None:
    """Set how the routed flow falls as senders' servers are held, and the scale that keeps it.

    A sender with r servers left and a load a keeps x at work, where (a − x)(r − x) = κ x. With κ
    near 0.7 that is close to Erlang's carried load.
    """
    first = station.open
    for z in range(first, station.top + 1):
        levels[z].offered = 0.0
    for f in range(station.first_feed, station.end_feed):
        feed = feeds[f]
        source = stations[feed.source]
        soft = fitted.queue_softness
        soft += source.losing * (fitted.loss_softness - fitted.queue_softness)
        free = max(source.servers - source.held - source.working, 0.01)
        load = source.working * (1 + soft / free) + 1e-9
        most = source.working + free + feed.held
        scale = feed.share / _at_work(load, most, soft)
        for z in range(first, station.top + 1):
            held = max(levels[z].queue - station.places, 0.0) * feed.weight
            levels[z].offered += scale * _at_work(load, max(most - held, 0.0), soft)
    levels[station.top].offered = lacking = 0.0
    for z in range(first, station.top + 1):
        lacking += chances[z] * (1 - levels[z].offered)
    lacking *= relative_rate(station, station.routed_slope, first)
    station.routed_scale = 1 / max(1 - lacking, 0.02)


@subkernel
def _at_work(load: float, servers: float, soft: float) -> float:
    total = load + servers + soft
    return 2 * load * servers / (total + math.sqrt(total * total - 4 * load * servers))


@subkernel
def relative_rate(station: Record, slope: float, taken: float) -> float:
    """A stream's rate with so many servers taken, over its mean rate."""
    return float(1 + slope * (taken - station.taken))


@subkernel
def guest_rate(station: Record, level: int) -> float:
    """The same for overflow, up to a factor. It is so bursty that the line must be cut off."""
    taken = min(level, station.open)
    return max(relative_rate(station, station.guest_slope, taken), _LEAST_OVERFLOW)


@subkernel
def mean_guest_rate(station: Record, chances: Floats) -> float:
    """The factor by which `guest_rate` is out."""
    mean = 0.0
    for z in range(station.top + 1):
        mean += chances[z] * guest_rate(station, z)
    return max(mean, _LEAST_OVERFLOW)


@subkernel
def admits_below(station: Record, visit: Record) -> int:
    """The level from which the visit's outside arrivals no longer start at once."""
    return int(max(station.open - max(visit.reserve, 0), 0))
