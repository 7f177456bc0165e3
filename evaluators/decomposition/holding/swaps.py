"""How often a job that would be blocked closes a cycle of waiting stations, and swaps instead."""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.holding.fitted import Corrections
from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Records

# Paths are followed while their weight is above this, which bounds their number in any network.
_FAINT = 1e-3
_ALMOST_ALL = 0.999


@subkernel
def _follow_waits(start: int, stations: Records, routes: Records, notes: Records) -> None:
    """Add up, at each station, the simple paths on which the full station `start` waits for it.

    `cycle_chance` is their probability, and `cycle_share` the share of `start`'s servers held at
    their head. A station that holds a server is full, so each link counts given a full source.
    """
    at, here = start, stations[start]
    here.parent, here.next_out = -1, here.first_out
    here.path_chance = here.path_weight = 1.0
    while at >= 0:
        here = stations[at]
        if here.next_out == here.first_out:
            branches = 0.0
            for r in range(here.first_out, here.end_out):
                branches += notes[r].holding
            here.path_weight /= max(branches, 1.0)
        if here.next_out == here.end_out:
            here.path_weight, at = 0.0, here.parent
            continue
        note, target = notes[here.next_out], routes[here.next_out].target
        here.next_out += 1
        there = stations[target]
        if there.path_weight:  # it is on the path already
            continue
        chance = here.path_chance * note.holding
        share = note.held / here.servers if at == start else here.path_share * note.holding
        there.cycle_chance += min(chance, 1.0) * (1 - there.cycle_chance)
        there.cycle_share += share
        weight = here.path_weight * note.holding
        if weight > _FAINT:
            fade = 1 - (_FAINT / weight) ** 2  # a sudden cut would keep the sweeps from settling
            there.path_chance, there.path_share = chance * fade, share * fade
            there.path_weight, there.parent, there.next_out = weight, at, there.first_out
            at = target


@subkernel
def _swap_chance(cycle_chance: float, pace: float, unheld: float, gain: float) -> float:
    """The chance that a job swaps, from the chance that the target waits for its station.

    Its station is then full and so works faster, and the target holds none of its servers. Both
    raise the chance, by a gain and powers fitted to simulations. It is 1 if the cycle is sure.
    """
    raised = (gain * cycle_chance) ** 2 * pace**4 / (unheld + _FAINT)
    return math.sqrt(raised / (raised + (1 - cycle_chance))) if raised else 0.0


@subkernel
def rate_swaps(
    j: int, stations: Records, routes: Records, inward: Ints, notes: Records, gains: Corrections
) -> None:
    """Set `swap_chance` and `speed_up` on the routes into station j, and its `unlooped`.

    A job from i swaps if j waits for i, directly or through others. So while j holds a server of
    i it cannot be waiting for i, and is that much quicker. A job that j then sends to a full i
    swaps, which takes i's job in ahead of the other senders'.
    """
    station = stations[j]
    for q in range(station.first_in, station.end_in):
        sender = stations[routes[inward[q]].source]
        sender.cycle_chance = sender.cycle_share = 0.0
    _follow_waits(j, stations, routes, notes)
    looped = sent = held = 0.0
    for q in range(station.first_in, station.end_in):
        route, note = routes[inward[q]], notes[inward[q]]
        sender = stations[route.source]
        route.swap_chance = _swap_chance(sender.cycle_chance, note.pace, note.unheld, gains.swaps)
        route.speed_up = 1 - min(sender.cycle_share, _ALMOST_ALL)
        if route.back >= 0:
            route.speed_up /= 1 + routes[route.back].share * note.full_if_held * note.crowding
        looped += note.flow * sender.cycle_share
        sent += note.flow
    for r in range(station.first_out, station.end_out):
        held += notes[r].held / station.servers
    holds_senders = looped > 0 and not station.unlimited
    station.unlooped = 1 - min(looped / sent / held, _ALMOST_ALL) if holds_senders else 1.0
