"""What a solved station tells its neighbours.

Source and target each have a distribution of the b servers held on a route. The source reports
the rate at which b rises and the target how long each job is held, so at the fixed point the two
distributions are the same, and flow is conserved.
"""

from __future__ import annotations

from capopt.evaluators.arrays import Floats, Ints
from capopt.evaluators.holding.groups import split
from capopt.evaluators.holding.layout import Records
from capopt.evaluators.kernel import kernel

_UNSEEN = 1e-200
_OFFERS, _DELAYS, _SWAPS = range(3)


@kernel
def _take_means(masses: Records, most: int) -> None:
    """Turn a group's moments into means given b. An unseen b gets the nearest seen one's."""
    mean, seen = 0.0, False
    for b in range(most + 1):
        own = masses[1, b]
        if own.probability > _UNSEEN:
            mean = own.moment / own.probability
            if not seen:
                for below in range(b):
                    masses[1, below].moment = mean
            seen = True
        own.moment = mean


@kernel
def _clumping(levels: Records, room: int) -> float:
    """The mean time left until the station is next full, over the mean such spell, less one."""
    below = spread = 0.0
    for z in range(room):
        below += levels[z].probability
        if levels[z].probability > _UNSEEN:
            spread += below**2 / levels[z].probability
    edge = levels[room].probability
    return spread * edge / (below + edge) ** 2 if edge > 1e-100 else 0.0


@kernel
def tell_senders(
    station: Records,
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
    room = station.servers + station.places
    longest, clumping = station.top - room, _clumping(levels, room)
    for n in range(longest + 1):
        level, mass = levels[room + n], masses[0, n]
        mass.probability, mass.when_full = level.probability, 0.0
        # The senders know nothing of the smoothing, so the wait takes it up.
        mass.moment = level.probability * (n + 1) * level.gap * level.smoothing
    for q in range(station.end_in - 1, station.first_in - 1, -1):
        r = inward[q]
        route, note, unheld = routes[r], notes[r], masses[1, 0]
        split(senders, 2 * (q - station.first_in) + 1, longest, masses, window, station.cut)
        note.unheld = unheld.probability / station.p_full if station.p_full else 1.0
        blocked = unheld.probability * (1 - route.swap_chance)
        unheld.probability += station.p_open
        note.first_block = blocked / unheld.probability if blocked else 0.0
        note.clumping = clumping
        most = min(route.servers - 1, longest)
        _take_means(masses, most)
        route.blocked_flow = moved = 0.0
        for b in range(route.servers):
            message, own = messages[route.first_message + b], masses[1, min(b, most)]
            delay = route.share * route.speed_up * own.moment
            if not b:
                delay *= 1 - route.swap_chance
            if b <= most:
                route.blocked_flow += message.offer * (own.probability if b else blocked)
                moved += own.probability * message.offer * (delay - message.delay)
            message.delay = delay
        change[r, _DELAYS] += moved / (route.share * route.servers)


@kernel
def _departure_covariance(station: Records, levels: Records) -> tuple[float, float]:
    """Minus the integral of the covariance density of the station's departures, and its memory.

    At lag 0 the density is the covariance of the chain's rates up and down: nothing if no job is
    ever turned away or held (Burke's theorem). It fades as the rate down forgets its value.
    """
    covariance = variance = roughness = 0.0
    for z in range(station.top + 1):
        level = levels[z]
        excess = level.falling - station.throughput
        covariance += level.probability * level.offered * level.smoothing * excess
        variance += level.probability * excess**2
        if z:
            step = level.falling - levels[z - 1].falling
            roughness += level.probability * level.falling * step**2
    memory = variance / roughness if roughness else 0.0
    return max(-covariance, 0.0) * memory, memory


@kernel
def _note_when_full(
    station: Records, route: Records, note: Records, messages: Records, masses: Records
) -> None:
    """Describe b, the servers held on a route, while all of the source's servers are taken."""
    holding = mean = square = releases = first_releases = 0.0
    for b in range(1, route.servers + 1):
        chance = masses[1, b].when_full
        if chance:
            holding += chance
            mean += chance * b
            square += chance * b * b
            releases += chance * b * route.share / messages[route.first_message + b - 1].delay
            if b == 1:
                releases = first_releases = releases * note.first_block
    note.holding, note.held, note.variance = holding, mean, max(square - mean**2, 0.0)
    note.releases = releases
    note.persistence = note.variance / releases if releases else 0.0
    if first_releases and note.variance:
        clusters = (mean * masses[1, 0].when_full) ** 2 * note.clumping / first_releases
        note.persistence += clusters / note.variance


@kernel
def tell_destinations(
    station: Records,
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
    count, taken = station.servers, 0.0
    smoothness, smooth_time = _departure_covariance(station, levels)
    for z in range(count, station.top + 1):
        taken += levels[z].probability
    for n in range(count, -1, -1):
        mass = masses[0, n]
        mass.probability = levels[n].probability if n < count else taken
        mass.moment = masses[0, n + 1].probability * levels[n + 1].falling if n < count else 0.0
        mass.when_full = 1.0 if n == count else 0.0
    for r in range(station.end_out - 1, station.first_out - 1, -1):
        route, note = routes[r], notes[r]
        split(servers, 2 * (r - station.first_out) + 1, count, masses, window, station.cut)
        change[r, _SWAPS] -= taken * note.holding
        _note_when_full(station, route, note, messages, masses)
        change[r, _SWAPS] += taken * note.holding
        note.flow = route.share * station.throughput
        note.pace = station.capacity / station.throughput if station.throughput else 1.0
        # What this route's own blocking does to the flow is in its offers already.
        unheld = masses[1, 0]
        others = unheld.when_full / unheld.probability if unheld.probability > _UNSEEN else 0.0
        note.smoothness, note.smooth_time = smoothness * route.share * others**2, smooth_time
        _take_means(masses, count - 1)
        route.held, moved = count * masses[1, count].probability, 0.0
        for b in range(count):
            message, own = messages[route.first_message + b], masses[1, b]
            route.held += b * own.probability
            moved += own.probability * (route.share * own.moment - message.offer)
            message.offer = route.share * own.moment
        if station.throughput:
            change[r, _OFFERS] += moved / (route.share * station.throughput)
