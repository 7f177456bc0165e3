"""The constants of `holding` that were fitted to simulations.

benchmarks/fit_holding.py fits the corrections again, and shows what each limit lets through.
"""

from __future__ import annotations

from typing import NamedTuple


class Corrections(NamedTuple):
    """Gains on formulas that hold to first order."""

    # A response to one exponential memory understates how a smooth flow spares a station: the
    # flow from its senders, and its own losses as they come back to it.
    smoothing: float = 1.1
    feedback: float = 2.2
    # On the chance that a cycle of waiting stations is closed, whose links are not independent.
    swaps: float = 0.85
    # Bursts hold part of a long queue's slowing. The rest is at most this share of the rate at
    # which it drains, half of that at this pushback, and sets in over so much of its wandering.
    most_slowing: float = 0.5
    halfway: float = 0.6
    onset: float = 0.5


class Signs(NamedTuple):
    """The size of each sign of trouble at which the error in the rejection can pass 0.015."""

    swap_flow: float = 0.03
    swap_servers: float = 0.02
    pushback: float = 0.3
    server_lost: float = 0.04
    # The signs, each over its size, add up to the trouble. From 1 the figures are disowned.
    rough: float = 0.3  # the trouble from which they carry a warning
    # Near a low target a smaller error matters, so less trouble is borne.
    borne_at_zero: float = 0.2
    borne_per_rejection: float = 10.0


class Waits(NamedTuple):
    """When the wait at a station that is blocked cannot be trusted, going by its pushback."""

    doubtful: float = 0.03  # from here it can be out by a fifth, and from 0.3 by a factor
    long_buffer: int = 10  # places; a shorter one bounds the error, so its pushback counts less
    # With so few places the wait is short whatever happens, so the result only warns.
    short_buffer: int = 3
    rough: float = 0.15
    fewest_waiting: float = 1e-3  # mean jobs


CORRECTIONS, SIGNS, WAITS = Corrections(), Signs(), Waits()
