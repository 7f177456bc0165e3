"""Corrections to a station's chain for flows that are smoother or burstier than Poisson.

A flow of rate λ has covariance density λ² v exp(−θt), as if its rate were λ(1 + ξ) for a noise ξ
of variance v and memory 1/θ. A smooth flow has v < 0. The chain then moves at λ(1 + h(z)), where
the response h(z) is the mean of ξ at level z.
"""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.holding.fitted import Corrections
from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_DEEPEST = 0.99  # a slow spell takes away at most this share of the departures


@subkernel
def _respond_weakly(levels: Records, first: int, top: int, decay: float) -> None:
    """The response, per unit v and to first order, to noise in the arrivals from level `first` up.

    It solves (θ − Q) h = falling − rising, for the chain's generator Q. The response to noise in
    the departures is the opposite.
    """
    carried = slack = 0.0
    for z in range(first, top + 1):
        level = levels[z]
        falling = level.falling if z > first else 0.0
        rising = level.rising if z < top else 0.0
        damped = decay + falling * slack
        scale = 1 / (damped + rising)
        carried = level.response = (falling * (1 + carried) - rising) * scale
        slack, level.m00 = damped * scale, rising * scale
    for z in range(top - 1, first - 1, -1):
        levels[z].response += levels[z].m00 * levels[z + 1].response


@subkernel
def _respond_to_spells(
    levels: Records, first: int, top: int, decay: float, variance: float, depth: float
) -> None:
    """The exact response to departures that alternate between ξ = −depth and ξ = v / depth.

    With π(z) the level's probability and y(z) = π(z) h(z), (π, y) at z + 1 is the matrix m times
    (π, y) at z. The flux of ξ from z up is aπ + by, which gives m from the top down.
    """
    skew = variance / depth - depth
    a = b = 0.0
    for z in range(top - 1, first - 1, -1):
        level, falling = levels[z], levels[z + 1].falling
        by_mass, by_noise = variance + a / falling, 1 + skew + (b + decay) / falling
        scale = level.rising / (falling * (by_noise - by_mass))
        level.m00, level.m01 = by_noise * scale, -scale
        level.m10, level.m11 = -by_mass * scale, scale
        a, b = a * level.m00 + (b + decay) * level.m10, (b + decay - a) * scale
    response = levels[first].response = -a / (decay + b)
    for z in range(first, top):
        level = levels[z]
        if level.rising:
            response = (level.m10 + level.m11 * response) / (level.m00 + level.m01 * response)
        levels[z + 1].response = response = max(response, -depth)


@subkernel
def _factor(response: float) -> float:
    """1 + h to first order, and always positive."""
    return 1 + response if response > 0 else 1 / (1 - response)


@subkernel
def smooth_arrivals(
    station: Record,
    routes: Records,
    inward: Ints,
    notes: Records,
    levels: Records,
    gains: Corrections,
) -> None:
    """A sender that turns jobs away passes on a smoother flow, which fills the station less.

    So do the station's own losses, where its jobs come back to it through the sender. They
    also leave its destinations emptier when it is fuller, so it is then blocked less.
    """
    smoothness = lasting = 0.0
    for q in range(station.first_in, station.end_in):
        route, note = routes[inward[q]], notes[inward[q]]
        both = note.smoothness + (notes[route.back].smoothness if route.back >= 0 else 0.0)
        smoothness += route.share * both
        lasting += route.share * both * note.smooth_time
    for r in range(station.first_out, station.end_out):
        note = notes[r]
        if note.smooth_time:
            own = gains.feedback * note.sway * note.smoothness * note.target_time / note.smooth_time
            smoothness += own
            lasting += own * note.target_time
    if not (lasting > 0 and station.demand > 0):
        return
    decay = smoothness / lasting
    variance = -gains.smoothing * (smoothness / station.demand) * (decay / station.demand)
    _respond_weakly(levels, 0, station.top, decay)
    for z in range(station.top + 1):
        levels[z].smoothing = _factor(variance * levels[z].response)
        levels[z].rising *= levels[z].smoothing


@subkernel
def _departure_noise(station: Record, notes: Records) -> tuple[float, float, float]:
    """v, θ and the depth of the slow spells, for the departures from a station with a queue.

    Its servers at work vary as the b held on each route do. If b has memory τ, the covariance
    density integrates to μ Var b (μτ − 1): long blocks make bursts, and short ones even stays out.
    """
    excess = weight = lasting = variance = held = releases = 0.0
    for r in range(station.first_out, station.end_out):
        note = notes[r]
        excess += note.variance * (station.service_rate * note.persistence - 1)
        weight += note.variance * note.persistence
        lasting += note.variance * note.persistence**2
        variance += note.variance
        held += note.held
        releases += note.releases
    if not (lasting > 0 and held > 0):
        return 0.0, 1.0, 1.0
    decay, working = weight / lasting, station.capacity / station.service_rate
    noise = station.unlooped * excess * decay / (station.capacity * working)
    depth = max(variance / held / working, math.sqrt(abs(noise)))
    deepest = max(_DEEPEST - releases / station.capacity, 1 - _DEEPEST)  # held jobs still leave
    return noise, decay, min(depth, deepest)


@subkernel
def vary_departures(station: Record, notes: Records, levels: Records) -> None:
    """Set each level's `gap`: the time between the departures that lead down to it.

    Noise acts only while every server is taken. Below that, only the mean stay matters.
    """
    first, top = station.servers, station.top
    variance, decay, depth = _departure_noise(station, notes)
    if variance > 0:
        _respond_to_spells(levels, first, top, decay, variance, depth)
    elif variance < 0:
        _respond_weakly(levels, first, top, decay)
    for z in range(1, top + 1):
        rate = levels[z].falling
        if z >= first and variance > 0:
            rate *= 1 + levels[z].response
        elif z >= first and variance < 0:
            rate *= _factor(-variance * levels[z].response)
        levels[z - 1].gap = 1 / rate
    levels[top].gap = levels[top - 1].gap
