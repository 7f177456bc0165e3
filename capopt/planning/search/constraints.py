"""A problem's linear constraints, as a `Space`."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.planning.search.loads import AMPLE, offered_loads, staffing
from capopt.planning.search.space import Cap, Space, Window
from capopt.planning.search.terms import Term
from capopt.problems.checks import MAX_COUNT
from capopt.problems.decisions import allocation_of
from capopt.problems.questions import Problem
from capopt.problems.values import UNLIMITED
from capopt.wording.phrases import money

# A line's throughput rises for ever with its machines and buffers, but more than this many at one
# station, beyond any other use for them, would make every evaluation slow.
_MOST_FOR_THROUGHPUT = 2_000


def space_of(problem: Problem) -> Space:
    decisions = problem.decisions
    today = np.array(allocation_of(problem.network))
    lower = np.array([decision.least for decision in decisions])
    useful = _useful(problem, np.maximum(today, lower))
    bounds = np.array([MAX_COUNT + 1 if d.most is None else d.most for d in decisions])
    limits = [
        Cap(
            f"the limit of {money(most)} on {name}",
            np.array([decision.uses.get(name, 0.0) for decision in decisions]),
            most,
        )
        for name, most in problem.limits.items()
    ]
    most = problem.max_changes
    servers = problem.network.words.servers
    space = Space(
        lower=lower,
        upper=np.minimum(bounds, useful),
        unbounded=bounds > useful,
        costs=np.array([decision.price for decision in decisions]),
        today=today,
        caps=(*_room(problem), *limits),
        max_changes=most,
        max_changes_name=Term(
            f"max_changes of {most}", f"the cap of {most} on {servers} opened or closed"
        ),
    )
    return space if problem.budget is None else space.costing_at_most(problem.budget)


def speed_window(problem: Problem, window: Window) -> list[Cap]:
    """de Boer et al.'s pruning: each station's speed stays within ratios of the first's.

    On a line the speed is c μ. On a network it is c μ over the visits that an arrival makes,
    which is in proportion to servers over load. The first station is the busiest way in.
    """
    loads = offered_loads(problem)
    first = int(np.argmax([station.arrival_rate for station in problem.network.stations]))
    caps = []
    for station in np.flatnonzero(loads):
        for sign, ratio in zip((-1, 1), window, strict=True):
            weights = np.zeros(len(loads))
            weights[station] += sign * loads[first] / loads[station]
            weights[first] -= sign * ratio
            if station != first:
                caps.append(Cap("the speed window", weights, 0.0))
    return caps


def _useful(problem: Problem, at_least: Ints) -> Ints:
    """Counts that lie far beyond any use for more."""
    ample = np.maximum(3 * staffing(offered_loads(problem), AMPLE), at_least)
    ample += 100 + (problem.network.population or 0)
    if problem.objective == "throughput":
        ample += _MOST_FOR_THROUGHPUT
    return np.minimum(ample, MAX_COUNT).astype(np.int64)


def _room(problem: Problem) -> list[Cap]:
    """A population needs places to be in."""
    caps = []
    for network in problem.futures.values():
        population = network.population or network.min_population or 0
        fixed = [station.buffer for station in network.stations if not station.buffer_price]
        if UNLIMITED in (*fixed, *network.servers):
            continue
        needed = population - sum(map(int, fixed))
        if needed > 0:
            name = f"room for the population of {population}"
            caps.append(Cap(name, -np.ones(len(problem.decisions)), -needed))
    return caps
