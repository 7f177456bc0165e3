"""The constants of `hourly` that were set against simulations.

benchmarks/fit_hourly.py fits them again.
"""

from __future__ import annotations

from typing import NamedTuple


class Fitted(NamedTuple):
    """Gains on formulas that hold to first order, and the scales of a few others."""

    # Overflow comes in bursts. A rate that is linear in the host's level understates them.
    overflow: float = 1.4
    # A host with jobs of its own also fills when the home does, through what they share.
    busy_host: float = 1.5
    # Jobs that a first host refuses are burstier still, by this much of that host's peakedness.
    second_host: float = 1.5
    # The same linear rate, for the smooth flow from a station that turns jobs away.
    smoothing: float = 1.0
    # How gradually a sender's flow falls as its servers are held: if it loses the jobs that find
    # it full (Erlang's formula gives 0.64 to 1), and if they wait.
    loss_softness: float = 0.7
    queue_softness: float = 0.15
    # Blocked servers come in spells, which are longer than a geometric count of them implies.
    spells: float = 1.3
    # They are longer still behind a long buffer, whose backlog keeps its destinations full.
    long_buffer: float = 0.75
    # How far those spells are taken to be what they would be if no sender ran out of servers.
    backlog: float = 0.6
    # Where two stations wait for each other, swaps free some of the servers that they hold.
    swaps: float = 1.0
    # The stays' variation lengthens a queue. It has half its effect on one that is this long, for
    # each server beyond the first.
    variation: float = 1.0
    short_queue: float = 0.1


FITTED = Fitted()
