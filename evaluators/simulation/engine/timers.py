"""A tournament of timers: row 1 holds the one that is due first, and each has a leaf of its own.

Setting a timer replays its matches up to the root. Unlike a heap this takes no unpredictable
branch, and a timer can be moved or cancelled where it stands.
"""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Table, table
from capopt.evaluators.simulation.engine.draws import as_index


def new_timers(count: int, due: Floats | None = None) -> Table:
    """At least `count` timers. The first are `due` at these times, and the rest never."""
    leaves = 1 << (count - 1).bit_length()
    timers = table(2 * leaves, "owner", "due")
    owners, times = timers["owner"], timers["due"]
    owners[leaves:], times[:] = np.arange(leaves), math.inf
    if due is None:
        return timers
    times[leaves : leaves + len(due)] = due
    while leaves > 1:
        left = np.arange(leaves, 2 * leaves, 2)
        timers[leaves // 2 : leaves] = timers[left + (times[left + 1] < times[left])]
        leaves //= 2
    return timers


def with_more_timers(timers: Table, count: int) -> Table:
    return new_timers(count, timers["due"][len(timers) // 2 :])


@subkernel
def due_of(timers: Table, owner: int) -> float:
    return float(timers[as_index((len(timers) >> 1) + owner)].due)


@subkernel
def set_timer(timers: Table, owner: int, due: float) -> None:
    node = as_index((len(timers) >> 1) + owner)
    timers[node].due = due
    while node > 1:
        rival = timers[as_index(node ^ 1)].due
        winner = timers[as_index(node ^ (rival < due))].owner
        due = rival if rival < due else due
        node = as_index(node >> 1)
        timers[node].due, timers[node].owner = due, winner
