"""Means over the steady state of a chain."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.exact.markov.chain import States
from capopt.evaluators.exact.markov.packing import copy, entry, unpack
from capopt.evaluators.exact.markov.tallies import Tallies, new_tallies
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel, subkernel
from capopt.evaluators.rules.moves import finish
from capopt.evaluators.rules.state import OUTSIDE, new_moves
from capopt.evaluators.rules.status import counts_as_full, destination, held, working


def measure(states: States, probabilities: Floats, most_jobs: Ints) -> Tallies:
    tallies = new_tallies(states.rules, most_jobs)
    scratch = (states.packing.blank.copy(), states.packing.blank.copy(), new_moves(states.rules))
    for first in range(0, len(probabilities), states.per_call()):
        _add(states, probabilities[first : first + states.per_call()], first, tallies, *scratch)
    return tallies


def state_tables(states: States, probabilities: Floats) -> list[Floats]:
    """For each station, rows of its active, blocked and waiting jobs and their probability."""
    tables, step = [], 10 * states.per_call()
    blocked, state = np.zeros(len(probabilities)), states.packing.blank.copy()
    for i, servers in enumerate(states.rules.stations["servers"].tolist()):
        for first in range(0, len(blocked), step):
            _blocked(states, i, first, blocked[first : first + step], state)
        # `stop` can halt a share of a server, which is then blocked for that share of the time.
        whole, part = np.divmod(blocked.round(12), 1)
        keys = entry(states.packing, states.codes, i) * (servers + 2) + whole.astype(np.int64)
        shares = np.concatenate([probabilities * (1 - part), probabilities * part])
        keys, row = np.unique(np.concatenate([keys, keys + 1])[shares > 0], return_inverse=True)
        jobs, stopped = np.divmod(keys, servers + 2)
        busy, p = np.minimum(jobs, servers), np.bincount(row, shares[shares > 0])
        tables.append(np.column_stack([busy - stopped, stopped, jobs - busy, p]))
    return tables


@kernel
def _add(
    states: States,
    probabilities: Floats,
    first: int,
    tallies: Tallies,
    state: Ints,
    after: Ints,
    moved: Ints,
) -> None:
    rules = states.rules
    for s in range(len(probabilities)):
        p = probabilities[s]
        unpack(states.packing, states.codes, first + s, state)
        for i in range(len(rules.stations)):
            at = tallies.stations[i].first + state[i]
            tallies.present[at] += p
            tallies.found[at] += p * rules.stations[i].arrival_rate
            tallies.stations[i].full += p * counts_as_full(rules, state, i)
        for r in range(len(rules.links)):
            tallies.links[r].held += p * held(rules, state, r)
            rate = rules.stations[rules.links[r].source].service_rate * working(rules, state, r)
            if rate > 0:
                copy(state, after)
                _add_finish(states, tallies, after, moved, r, p * rate)


@subkernel
def _add_finish(
    states: States, tallies: Tallies, state: Ints, moved: Ints, r: int, flow: float
) -> None:
    rules = states.rules
    j = destination(rules, state, r)
    if j == OUTSIDE:
        tallies.links[r].leave += flow
    else:  # a job that rejoins its station finds the others there
        tallies.found[tallies.stations[j].first + state[j] - (j == rules.links[r].source)] += flow
    count = finish(rules, state, r, moved)
    tallies.links[r].finish += flow
    if count == 0:
        tallies.links[r].stopped += flow
    for k in range(count):
        tallies.links[moved[k]].move += flow


@kernel
def _blocked(states: States, i: int, first: int, blocked: Floats, state: Ints) -> None:
    station = states.rules.stations[i]
    for s in range(len(blocked)):
        unpack(states.packing, states.codes, first + s, state)
        blocked[s] = 0.0
        for r in range(station.first_link, station.end_link):
            blocked[s] += held(states.rules, state, r)
