"""Sweeps over the stations, until their messages agree."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.decomposition.holding.backlog import slow_long_queues
from capopt.evaluators.decomposition.holding.chain import (
    balance,
    fit_tail,
    read_figures,
    set_arrivals,
    set_departures,
)
from capopt.evaluators.decomposition.holding.fitted import Corrections
from capopt.evaluators.decomposition.holding.messages import tell_destinations, tell_senders
from capopt.evaluators.decomposition.holding.records import Model
from capopt.evaluators.decomposition.holding.swaps import rate_swaps
from capopt.evaluators.decomposition.holding.variability import smooth_arrivals, vary_departures
from capopt.evaluators.numerics.anderson import Mixer
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.numerics.records import Records

_TOLERANCE = 1e-7
_QUICK_ROUNDS = 50
_CAREFUL_ROUNDS = 200
FINEST_CUT = 1e-10
_COARSEST_CUT = 1e-4


def solve(model: Model, unknowns: Floats) -> bool:
    """Bring the unknowns to their fixed point, if it can be found. They start at zero."""
    forward = np.arange(len(model.stations), dtype=np.int64)
    if _iterate(model, unknowns, forward, _QUICK_ROUNDS, damping=0.0):
        return True
    # Going both ways carries blocking up a long line in one round, and damping stills oscillation.
    unknowns[:] = 0.0
    both_ways = np.concatenate([forward, forward[::-1]])
    return _iterate(model, unknowns, both_ways, _CAREFUL_ROUNDS, damping=0.5)


def _iterate(model: Model, unknowns: Floats, order: Ints, rounds: int, damping: float) -> bool:
    residual = model.change.reshape(-1)
    mixer = Mixer(len(unknowns), len(residual), depth=6, far=0.2)
    # Early rounds are rough anyway, and save time by cutting the tails shorter.
    cut = FINEST_CUT if damping else _COARSEST_CUT
    for _ in range(rounds):
        before = unknowns.copy() if damping else unknowns
        error = sweep(order, cut, *model)
        if not error < math.inf:
            return False
        if error < _TOLERANCE and cut < _TOLERANCE / 100:
            return True
        cut = max(min(cut, _COARSEST_CUT * error), FINEST_CUT)
        if damping:
            unknowns += damping * (before - unknowns)
        mixer.mix(unknowns, residual, error)
    return False


@kernel
def sweep(
    order: Ints,
    cut: float,
    stations: Records,
    routes: Records,
    inward: Ints,
    messages: Records,
    notes: Records,
    change: Floats,
    levels: Records,
    servers: Records,
    senders: Records,
    masses: Records,
    window: Floats,
    gains: Corrections,
) -> float:
    """Solve each station in turn from its neighbours' latest messages. Return the change."""
    for r in range(len(routes)):
        for kind in range(change.shape[1]):
            change[r, kind] = 0.0
    for j in order:
        station = stations[j]
        station.cut = cut
        set_departures(station, routes, messages, servers, levels, window)
        rate_swaps(j, stations, routes, inward, notes, gains)
        solved = False
        while not solved:
            set_arrivals(station, routes, inward, messages, senders, levels, window)
            smooth_arrivals(station, routes, inward, notes, levels, gains)
            vary_departures(station, notes, levels)
            for again in range(2):  # one call, since each is compiled in place
                balance(station, levels)
                if again or not station.places:
                    break
                if not slow_long_queues(station, notes, levels, gains):
                    break
            read_figures(station, levels)
            solved = fit_tail(station, levels)
        if not station.unlimited:
            tell_senders(
                station, routes, inward, messages, notes, change, levels, senders, masses, window
            )
        tell_destinations(station, routes, messages, notes, change, levels, servers, masses, window)
    total = 0.0
    for r in range(len(routes)):
        for kind in range(change.shape[1]):
            total += change[r, kind] ** 2
    return math.sqrt(total)
