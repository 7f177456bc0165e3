"""One cycle of multilevel aggregation (Horton and Leutenegger), which improves a steady state.

Gauss-Seidel sweeps settle each state against its neighbours. States that follow one another
closely are then lumped, and the smaller chain of lumps, solved in the same way, sets their totals.
Fast moves vanish inside the lumps, so stiff chains converge as others do. Nothing is subtracted,
so probabilities stay positive and small ones keep their digits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.exact.markov.direct import solve_directly
from capopt.evaluators.exact.markov.packing import Indices
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel

FLOOR = 1e-140  # the least probability kept, so that products of two do not underflow
_COARSEST = 120
_STRONG = 0.3  # of a state's largest inflow
_OPEN = 0.2  # of the flow through a pair's states


class Inflows(NamedTuple):
    """The moves into state s come from `source[start[s]:start[s + 1]]`."""

    start: Indices
    source: Indices
    rate: Floats


class Level(NamedTuple):
    """How a chain is lumped: each state's lump, and each move's place among the lumps' moves."""

    lump: Indices
    place: Indices  # -1 for a move inside a lump
    start: Indices
    source: Indices


def plan(chain: Inflows, guess: Floats) -> list[Level]:
    """Lump the chain again and again, by the flows under `guess`, until it is small."""
    levels = []
    while len(guess) > _COARSEST:
        pairs = _pair_up(chain, guess, np.zeros(len(guess), bool))
        paired, totals = _lumped(chain, guess, pairs)
        # Sweeps cannot move the total of a pair that mostly feeds itself. It must stay a lump.
        through = np.bincount(pairs.lump, guess * _outflow(*chain))
        level = _pair_up(paired, totals, totals * _outflow(*paired) < _OPEN * through)
        place = np.append(level.place, np.int32(-1))[pairs.place]
        levels.append(level._replace(lump=level.lump[pairs.lump], place=place))
        chain, guess = _lumped(chain, guess, levels[-1])
    return levels


def cycle(chain: Inflows, guess: Floats, levels: list[Level]) -> Floats:
    """A better guess, with a total of one."""
    if not levels:
        target = np.repeat(np.arange(len(guess), dtype=np.int32), np.diff(chain.start))
        return np.maximum(solve_directly(len(guess), chain.source, target, chain.rate), FLOOR)
    guess = guess.copy()
    outflow = _outflow(*chain)
    _sweep(*chain, outflow, guess)
    lumps, before = _lumped(chain, guess, levels[0])
    after = cycle(lumps, before, levels[1:])
    if len(levels) > 1 and len(before) > 2000 and 3 * len(lumps.rate) < len(chain.rate):
        after = cycle(lumps, after, levels[1:])  # a second visit, where it is cheap
    guess *= (after / before)[levels[0].lump]
    _sweep(*chain, outflow, guess)
    return normalised(guess)


def normalised(weights: Floats) -> Floats:
    probabilities: Floats = np.maximum(weights / weights.sum(), FLOOR)
    return probabilities


def imbalance(chain: Inflows, guess: Floats) -> Floats:
    """Each state's probability as its inflows would have it, less that which it has."""
    flows = chain.rate * guess[chain.source]
    result: Floats = np.add.reduceat(flows, chain.start[:-1]) / _outflow(*chain) - guess
    return result


def _pair_up(chain: Inflows, guess: Floats, alone: NDArray[np.bool_]) -> Level:
    lump = np.full(len(guess), -1, np.int32)
    lumps = _match(*chain, guess, alone, lump)
    members = np.argsort(lump, kind="stable").astype(np.int32)
    place, source = np.empty_like(chain.source), np.empty_like(chain.source)
    start, latest = np.zeros(lumps + 1, np.int32), np.full(lumps, -1, np.int32)
    _link(chain.start, chain.source, lump, members, latest, place, start, source)
    return Level(lump, place, start, source[: start[-1]].copy())


def _lumped(chain: Inflows, guess: Floats, level: Level) -> tuple[Inflows, Floats]:
    totals = np.bincount(level.lump, guess).astype(np.float64, copy=False)
    rate = np.zeros(len(level.source))
    _add_rates(chain.source, chain.rate, guess / totals[level.lump], level.place, rate)
    return Inflows(level.start, level.source, rate), totals


@kernel
def _match(
    start: Indices,
    source: Indices,
    rate: Floats,
    guess: Floats,
    alone: NDArray[np.bool_],
    lump: Indices,
) -> int:
    """Pair each state with a free one that feeds it strongly, or else join its main feeder."""
    lumps = 0
    for s in range(len(lump)):
        if lump[s] >= 0:
            continue
        main, largest, partner, largest_free = s, -1.0, s, -1.0
        for move in range(start[s], start[s + 1]):
            flow = guess[source[move]] * rate[move]
            if flow > largest:
                main, largest = source[move], flow
            if flow > largest_free and lump[source[move]] < 0:
                partner, largest_free = source[move], flow
        if alone[s] or largest_free >= _STRONG * largest:
            lump[s] = lump[s if alone[s] else partner] = lumps
            lumps += 1
        else:
            lump[s] = -2 - main
    for s in range(len(lump)):
        if lump[s] < 0:
            lump[s] = lump[-2 - lump[s]]
    return lumps


@kernel
def _link(
    start: Indices,
    source: Indices,
    lump: Indices,
    members: Indices,
    latest: Indices,
    place: Indices,
    lump_start: Indices,
    lump_source: Indices,
) -> None:
    """List the moves between lumps. `latest` is the last place given to a move from each lump."""
    places = 0
    for s in members:
        for move in range(start[s], start[s + 1]):
            feeder = lump[source[move]]
            if feeder != lump[s] and latest[feeder] < lump_start[lump[s]]:
                latest[feeder] = places
                lump_source[places] = feeder
                places += 1
            place[move] = latest[feeder] if feeder != lump[s] else -1
        lump_start[lump[s] + 1] = places


@kernel
def _add_rates(source: Indices, rate: Floats, share: Floats, place: Indices, total: Floats) -> None:
    for move in range(len(source)):
        if place[move] >= 0:
            total[place[move]] += share[source[move]] * rate[move]


@kernel
def _outflow(start: Indices, source: Indices, rate: Floats) -> Floats:
    total = np.zeros(len(start) - 1)
    for move in range(len(source)):
        total[source[move]] += rate[move]
    return total


@kernel
def _sweep(start: Indices, source: Indices, rate: Floats, outflow: Floats, guess: Floats) -> None:
    """Balance each state in turn, there and back, since flows run both ways through the list."""
    for visit in range(2 * len(guess)):
        s = min(visit, 2 * len(guess) - 1 - visit)
        inflow = 0.0
        for move in range(start[s], start[s + 1]):
            inflow += guess[source[move]] * rate[move]
        guess[s] = max(inflow / outflow[s], FLOOR)
