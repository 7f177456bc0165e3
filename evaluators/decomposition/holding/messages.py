"""What a solved station tells its neighbours.

Source and target each have a distribution of the b servers held on a route. The source reports
the rate at which b rises and the target how long each job is held, so at the fixed point the two
distributions are the same, and flow is conserved.
"""

from __future__ import annotations

from capopt.evaluators.decomposition.holding.groups import split
from capopt.evaluators.decomposition.holding.moments import (
    UNSEEN,
    clumping,
    departure_smoothness,
    free_places,
    level_moments,
)
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_OFFERS, _DELAYS, _HOLDING = range(3)  # the columns of `change`


@subkernel
def _take_means(masses: Records, most: int) -> None:
    """Turn a group's moments into means given b. An unseen b gets the nearest seen one's."""
    mean, seen = 0.0, False
    for b in range(most + 1):
        own = masses[1, b]
        if own.probability > UNSEEN:
            mean = own.moment / own.probability
            if not seen:
                for below in range(b):
                    masses[1, below].moment = mean
            seen = True
        own.moment = mean


@subkernel
def _send_delays(
    station: Record, route: Record, note: Record, messages: Records, masses: Records
) -> float:
    """Set a route's delays from its share of the target's chain. Return their mean change."""
    unheld, most = masses[1, 0], min(route.servers - 1, station.tail)
    note.unheld = unheld.probability / station.p_full if station.p_full else 1.0
    blocked = unheld.probability * (1 - route.swap_chance)
    unheld.probability += station.p_open
    unheld.moment *= 1 - route.swap_chance
    note.first_block = blocked / unheld.probability if blocked else 0.0
    _take_means(masses, most)
    route.blocked_flow = moved = 0.0
    for b in range(route.servers):
        message, own = messages[route.first_message + b], masses[1, min(b, most)]
        delay = route.share * route.speed_up * own.moment
        if b <= most:
            route.blocked_flow += message.offer * (own.probability if b else blocked)
            moved += own.probability * message.offer * (delay - message.delay)
        message.delay = delay
    return float(moved / (route.share * route.servers))


@subkernel
def tell_senders(
    station: Record,
    routes: Records,
    inward: Ints,
    messages: Records,
    notes: Records,
    change: Floats,
    levels: Records,
    senders: Records,
    masses: Records,
    window: Floats,
) -> None:
    """Send each sender its delays. A job that finds n held waits for n + 1 departures."""
    room, queue = station.servers + station.places, 0.0
    mean, variance = level_moments(station, levels)
    clumps, free = clumping(station, levels), free_places(station, levels)
    for n in range(station.tail + 1):
        level, mass = levels[room + n], masses[0, n]
        queue += n * level.probability
        mass.probability, mass.extra = level.probability, level.probability * (room + n - mean)
        # The senders know nothing of the smoothing, so the wait takes it up.
        mass.moment = level.probability * (n + 1) * level.gap * level.smoothing
    for q in range(station.end_in - 1, station.first_in - 1, -1):
        route, note = routes[inward[q]], notes[inward[q]]
        split(senders, 2 * (q - station.first_in) + 1, station.tail, masses, window, station.cut)
        held = covariance = 0.0
        for b in range(min(route.servers, station.tail) + 1):
            held += b * masses[1, b].probability
            covariance += b * masses[1, b].extra
        note.crowding = max(queue - held, 0.0) / (station.p_full + held) if queue else 0.0
        note.sway = max(covariance / variance, 0.0) if variance else 0.0
        note.target_time = variance / station.throughput if variance else 0.0
        offer = messages[route.first_message].offer
        note.clumping = clumps * offer if clumps else 0.0
        note.filling = free * offer / station.demand if offer else 0.0
        change[inward[q], _DELAYS] += _send_delays(station, route, note, messages, masses)


@subkernel
def _note_when_full(route: Record, note: Record, messages: Records, masses: Records) -> None:
    """Describe b, the servers held on a route, while all of the source's servers are taken."""
    holding = mean = square = releases = last_releases = 0.0
    for b in range(1, route.servers + 1):
        chance = masses[1, b].extra
        if chance:
            holding += chance
            mean += chance * b
            square += chance * b * b
            releases += chance * b * route.share / messages[route.first_message + b - 1].delay
            if b == 1:
                releases = last_releases = releases * note.first_block
    note.holding, note.held, note.variance = holding, mean, max(square - mean**2, 0.0)
    note.releases = releases
    note.persistence = note.variance / releases if releases else 0.0
    if last_releases and note.variance:  # b also remembers, through the target, while it is 0
        clusters = (mean * masses[1, 0].extra) ** 2 * note.clumping / last_releases
        note.persistence += clusters / note.variance


@subkernel
def _send_offers(station: Record, route: Record, messages: Records, masses: Records) -> float:
    """Set a route's offers from its share of the source's servers. Return their mean change."""
    _take_means(masses, route.servers - 1)
    route.held, moved = route.servers * masses[1, route.servers].probability, 0.0
    for b in range(route.servers):
        message, own = messages[route.first_message + b], masses[1, b]
        route.held += b * own.probability
        # Where the tails are cut, the mean can be far above what the servers left could do.
        offer = route.share * min(own.moment, (route.servers - b) * station.service_rate)
        moved += own.probability * (offer - message.offer)
        message.offer = offer
    return moved


@subkernel
def tell_destinations(
    station: Record,
    routes: Records,
    messages: Records,
    notes: Records,
    change: Floats,
    levels: Records,
    servers: Records,
    masses: Records,
    window: Floats,
) -> None:
    """Send each destination its offers: its share of the jobs finished, given those it holds.

    By the arrival theorem, a job that finishes with n servers taken sees the other n − 1 divided
    as they are at level n − 1.
    """
    count, all_taken = station.servers, 0.0
    smoothness, smooth_time = departure_smoothness(station, levels)
    for z in range(count, station.top + 1):
        all_taken += levels[z].probability
    mass = masses[0, count]
    mass.probability, mass.moment, mass.extra = all_taken, 0.0, 1.0
    for n in range(count - 1, -1, -1):
        mass = masses[0, n]
        mass.probability, mass.extra = levels[n].probability, 0.0
        mass.moment = masses[0, n + 1].probability * levels[n + 1].falling
    for r in range(station.end_out - 1, station.first_out - 1, -1):
        route, note, unheld = routes[r], notes[r], masses[1, 0]
        split(servers, 2 * (r - station.first_out) + 1, count, masses, window, station.cut)
        before = note.holding
        _note_when_full(route, note, messages, masses)
        change[r, _HOLDING] += all_taken * (note.holding - before)
        note.flow = route.share * station.throughput
        note.pace = station.capacity / max(station.throughput, station.capacity / 1e6)
        full_and_held = station.p_full * note.holding
        note.full_if_held = full_and_held / max(1 - unheld.probability, full_and_held, station.cut)
        # What this route's own blocking does to the flow is in its offers already.
        others = unheld.extra / max(unheld.probability, unheld.extra, UNSEEN)
        note.smoothness, note.smooth_time = smoothness * route.share * others, smooth_time
        moved = _send_offers(station, route, messages, masses)
        change[r, _OFFERS] += moved / note.flow if note.flow else 0.0
