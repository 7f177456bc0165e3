"""A correction for long queues, which fill their own destinations and so drain more slowly.

A station's `capacity` C allows for the blocking that its mean flow X meets. While a queue lasts it
passes more than X, and is blocked more. If G = −dC/dX, a long queue leaves at the rate C' for which
C' = C − G (C' − X): blocking takes away G / (1 + G) of the rate C − X at which it drains.
"""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.holding.fitted import Corrections
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_LONGEST_ONSET = 8.0  # places, so that the effect is complete where a buffer's hidden places begin
_NEVER_SHORT = 1e-9


@subkernel
def _measure_pushback(station: Record, notes: Records) -> float:
    """Set `pushback`, which is G. Return how far the queue wanders while destinations remember."""
    held = memory = 0.0
    for r in range(station.first_out, station.end_out):
        note = notes[r]
        held += note.held * note.filling
        memory += note.held * note.filling * note.target_time
    station.pushback = held * station.service_rate / station.capacity
    wander = math.sqrt(station.throughput * memory / held) if held > 0 else 0.0
    return wander


@subkernel
def slow_long_queues(station: Record, notes: Records, levels: Records, gains: Corrections) -> bool:
    """Lengthen a solved chain's gaps where its queue is long. Return whether any changed.

    Where the queue is short the gaps shrink, so that the mean blocking stays as it was.
    """
    onset = min(gains.onset * _measure_pushback(station, notes), _LONGEST_ONSET)
    middle = levels[station.servers + station.places // 2]
    slack = 1 - station.throughput * max(middle.gap * middle.smoothing, 1 / station.capacity)
    if not (onset > 0 and slack > 0):
        return False
    fade, short, mean_short = math.exp(-1 / onset), 1.0, 0.0
    for z in range(1, station.top + 1):
        if z > station.servers:
            short *= fade
        mean_short += short * levels[z].probability * levels[z].falling / station.throughput
    if not mean_short > _NEVER_SHORT:
        return False
    drop = slack * gains.most_slowing * station.pushback / (gains.halfway + station.pushback)
    short = 1.0
    for z in range(1, station.top + 1):
        if z > station.servers:
            short *= fade
        levels[z - 1].gap /= 1 - drop * (1 - short / mean_short)
    levels[station.top].gap = levels[station.top - 1].gap
    return True
