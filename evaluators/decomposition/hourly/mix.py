"""Who lies in a station's servers, and how fast they leave."""

from __future__ import annotations

from capopt.evaluators.decomposition.hourly.fitted import Fitted
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

TINY = 1e-30  # keeps every mean above zero, so that shares of it are defined
_TILT_GAIN, _MOST_TILT = 0.8, 10.0  # a higher gain sets short stays swinging
_BORNE_IMPATIENCE = 0.02  # a backlog outlasts many stays, so even rare giving up thins it
_MOST_HELD = 0.95  # of the servers taken; rings of blocked jobs move, so some always work


@subkernel
def share_out_held(stations: Records, feeds: Records, swaps: float) -> None:
    """Add up the servers held at each source. Its destinations are taken to be independent.

    The chains know nothing of swaps. A job swaps if its target, being full, waits for its source,
    so the share that is `swapped` is taken off afterwards.
    """
    for station in stations:
        station.held = station.held_pairs = station.swapped = 0.0
    for feed in feeds:
        source, target = stations[feed.source], stations[feed.target]
        kept = 1.0
        if feed.back >= 0:
            returning = feeds[feed.back].weight * source.holds
            kept = 1 / (1 + swaps * returning / (target.p_taken + 1e-9))
        share = feed.weight * kept
        target.swapped += feed.weight - share
        feed.held = share * target.holds
        source.held_pairs += share**2 * target.hold_pairs + 2 * source.held * feed.held
        source.held += feed.held
        feed.sum_held += feed.held


@subkernel
def advance_berths(
    station: Record,
    visits: Records,
    berths: Records,
    offers: Records,
    guests: Ints,
    links: Records,
    speeds: Floats,
    step: float,
) -> None:
    """Move each berth's mean jobs on by an implicit step, and set the station's `speed`.

    Only their shares count: the chain gives their total.
    """
    for b in range(station.first_berth, station.end_berth):
        berths[b].entering = TINY
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        at_once = visit.outside * visit.outside_enters + visit.routed * visit.routed_enters
        berths[visit.berth].entering += at_once + visit.served
    for g in range(station.first_guest, station.end_guest):
        offer = offers[guests[g]]
        berths[offer.berth].entering += offer.rate * offer.accepted + offer.pulled
    jobs, leaving, usual = TINY, 0.0, 0.0
    for b in range(station.first_berth, station.end_berth):
        berth = berths[b]
        for k in range(berth.first_link, berth.end_link):
            berth.entering += berths[links[k].berth].done * links[k].share
        rate = berth.rate * speeds[berth.clock]
        berth.jobs = (berth.jobs + step * berth.entering) / (1 + step * rate)
        berth.done = berth.jobs * rate
        jobs += berth.jobs
        leaving += berth.done * berth.leaving
        usual += berth.jobs * berth.rate * berth.leaving
    station.expected = jobs
    # The streams' rates are centred on this. The last step's would add jobs to a ward that fills.
    if step * station.usual_speed < 1:
        station.taken = min(max(station.taken + jobs - station.working, 0.0), station.servers)
    station.speed, station.usual_speed = leaving / jobs, usual / jobs + TINY


@subkernel
def scale_berths(station: Record, berths: Records) -> None:
    """Make the berths add up to the chain's working servers."""
    jobs = TINY
    for b in range(station.first_berth, station.end_berth):
        jobs += berths[b].jobs
    scale = station.working / jobs
    for b in range(station.first_berth, station.end_berth):
        berth = berths[b]
        berth.jobs *= scale
        berth.done *= scale
        berth.sum_jobs += berth.jobs
        berth.sum_done += berth.done


@subkernel
def set_working(station: Record, chances: Floats, levels: Records, fitted: Fitted) -> None:
    """Set the servers at work among the n that are taken, for n up to all of them.

    As in a product form, the weight G(n) is a Poisson count at work convolved with the count that
    is held, and n G(n − 1) / G(n), in units of the Poisson weights, are at work. The held count is
    zero or else geometric, with the two moments that the destinations give. The chain is not quite
    that product, so each step moves a `tilt` on the held count towards its right mean.
    """
    count = station.servers
    if not station.held > 1e-9:
        for n in range(count + 1):
            levels[n].working = n
        return
    keeps = station.places / (station.places + count)  # how far it keeps a backlog of its own
    keeps /= 1 + station.impatience / station.usual_speed / _BORNE_IMPATIENCE
    pairs = (fitted.spells + fitted.long_buffer * keeps) * station.held_pairs
    ratio = pairs / (pairs + 2 * station.held)
    some = min(station.held * (1 - ratio), _MOST_HELD)
    first, ratio = station.tilt * some * (1 - ratio) / (1 - some), station.tilt * ratio
    per_job = 1 / (station.expected + 1e-3)
    plain, tail, held, mass = 1.0, 0.0, TINY, chances[0]
    levels[0].working = 0.0
    for n in range(1, count + 1):
        tail = (ratio * tail + plain) * n * per_job
        shrink = 1 / (plain + first * tail)
        plain, tail = plain * shrink + 1e-200, tail * shrink
        levels[n].working = n * max(shrink, 1 - _MOST_HELD)
        chance = chances[n] if n < count else max(1 - mass, 0.0)
        mass += chance
        held += chance * (n - levels[n].working)
    error = (station.held - held) / (station.held + held)
    station.tilt *= 1 + _TILT_GAIN * error / (1 + min(pairs / station.held, count))
    station.tilt = min(max(station.tilt, 1 / _MOST_TILT), _MOST_TILT)
