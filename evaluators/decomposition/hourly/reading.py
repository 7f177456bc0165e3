"""The figures of a chain that has taken its step, which its neighbours and its next step need."""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.hourly.mix import TINY
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records

_HIGHEST_RATIO = 0.97  # of a geometric count; nearer 1 its mean swings from step to step


@subkernel
def read_servers(station: Record, chances: Floats, levels: Records) -> None:
    """Set the servers at work, and how far the departures and the overflow are from Poisson."""
    first, centre = station.open, station.taken
    below = moment = working = square = pairs = before = 0.0
    for z in range(station.top + 1):
        level, chance = levels[z], chances[z]
        if z <= first:
            level.below, level.moment = below, moment
            below += chance
            moment += chance * (z - centre)
        working += chance * level.working
        square += chance * level.working**2
        pairs += chance * level.working * before
        before = level.working
    station.working = working
    station.bunching = pairs / (working**2 + TINY) - 1
    station.fading = station.usual_speed * max(working / max(square - working**2, 1e-9), 1.0)
    # Riordan's formula, for the chain cut off where its queue begins.
    edge, mean = chances[first] / below, centre + moment / below
    peaked = mean / max(1 - edge, 1e-9) * (1 / max(first - mean + 1, 1.0) - edge)
    station.peaked = min(max(peaked, 0.0), math.sqrt(first))


@subkernel
def read_queue(station: Record, chances: Floats, levels: Records) -> None:
    """Set the figures of the levels with no open server free, and add to the cycle's totals."""
    first = station.open
    taken = unpooled = TINY
    waiting = holds = full = 0.0
    for z in range(first, station.top + 1):
        level, chance = levels[z], chances[z]
        taken += chance
        waiting += chance * level.queue
        holds += chance * max(level.queue - station.places, 0.0)
        unpooled += chance * level.unpooled
        full += chance * (1 - level.room)
    station.p_taken, station.unpooled = taken, unpooled / taken
    station.waiting, station.holds = waiting, holds
    station.release = station.speed * levels[first].working * chances[first] / taken
    station.sum_full += full
    station.sum_buffered += waiting - holds
    station.sum_open += first


@subkernel
def read_spells(station: Record, chances: Floats, levels: Records, backlog: float) -> None:
    """Set `hold_pairs`, which tells the senders how their held servers bunch.

    The chain's count of them is cut short as senders run out of servers, and the jobs behind then
    queue at the senders instead. So `backlog` of the way is gone towards the geometric count that
    it would be if their flow never fell.
    """
    offered, further, pairs = TINY, 0.0, 0.0
    for z in range(station.open, station.top + 1):
        held = max(levels[z].queue - station.places, 0.0)
        offered += chances[z] * min(held, 1.0) * levels[z].offered
        further += chances[z] * min(max(held - 1, 0.0), 1.0)
        pairs += chances[z] * held * max(held - 1, 0.0)
    ratio = min(further / (offered * station.routed_scale), _HIGHEST_RATIO)
    uncut = 2 * station.holds * ratio / (1 - ratio)
    station.hold_pairs = pairs + backlog * max(uncut - pairs, 0.0)


@subkernel
def set_taken(station: Record, chances: Floats) -> None:
    """Set the mean servers taken. The streams' rates are centred on it, so it changes last."""
    level = 0.0
    for z in range(station.top + 1):
        level += z * chances[z]
    station.taken = max(level - station.waiting, 0.0)
    station.sum_taken += station.taken
