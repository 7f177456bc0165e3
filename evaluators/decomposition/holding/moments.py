"""Figures of a solved chain that the neighbours' corrections need."""

from __future__ import annotations

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

UNSEEN = 1e-150  # a probability too small to divide by


@subkernel
def level_moments(station: Record, levels: Records) -> tuple[float, float]:
    """The mean and the variance of the level."""
    mean = variance = 0.0
    for z in range(station.top + 1):
        mean += z * levels[z].probability
    for z in range(station.top + 1):
        variance += (z - mean) ** 2 * levels[z].probability
    return mean, variance


@subkernel
def clumping(station: Record, levels: Records) -> float:
    """How far a sender's blocks come in clusters, per unit of the rate at which it offers jobs.

    That is the mean time left of a spell without a block, over the mean spell, less one.
    """
    room = station.servers + station.places
    below = spread = 0.0
    for z in range(room):
        below += levels[z].probability
        if levels[z].probability > UNSEEN:
            spread += below**2 / levels[z].probability
    edge = levels[room].probability
    return spread * edge / (below + edge) ** 2 / station.demand if edge > UNSEEN else 0.0


@subkernel
def free_places(station: Record, levels: Records) -> float:
    """The mean places free, given that nobody is held for the station."""
    room = station.servers + station.places
    total = free = 0.0
    for z in range(room + 1):
        total += levels[z].probability
        free += levels[z].probability * (room - z)
    return free / total if total > UNSEEN else 0.0


@subkernel
def departure_smoothness(station: Record, levels: Records) -> tuple[float, float]:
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
    roughness += station.cut * station.throughput**3  # where the rate is all but constant
    memory = variance / roughness if roughness else 0.0
    return max(-covariance, 0.0) * memory, memory
