"""The states that a network can reach and the moves between them, found breadth first."""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.exact.markov.packing import (
    Indices,
    Packing,
    copy,
    enter,
    enter_all,
    most_jobs,
    pack,
    packing_of,
    unpack,
)
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel, subkernel
from capopt.evaluators.rules.moves import arrive, declare, finish
from capopt.evaluators.rules.state import Rules, fewest_jobs, new_moves, new_state, rules_of
from capopt.evaluators.rules.status import undeclared, working
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network

ARRIVAL = -1
_STEPS_PER_CALL = 20_000_000  # few enough that Ctrl-C is heard
_MOST_STATES, _MOST_MOVES = 2**23, 2**27  # in case the estimate of the size was far too low
_DONE, _STATES, _MOVES = range(3)

_T = TypeVar("_T", bound=np.generic)


class States(NamedTuple):
    """State s is `codes[s]`."""

    rules: Rules
    packing: Packing
    codes: Ints

    def per_call(self) -> int:
        """How many states a kernel may visit in one call."""
        return 1 + _STEPS_PER_CALL // (len(self.packing.blank) * (len(self.rules.links) + 1))


class Moves(NamedTuple):
    """State s has the moves `start[s]:start[s + 1]`. `link` is the one finished on, or ARRIVAL."""

    start: Indices
    target: Indices
    rate: Floats
    link: Indices

    @property
    def source(self) -> Indices:
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))


class _Work(NamedTuple):
    """The hash table, the counts of what is found so far, and the kernel's scratch space."""

    slots: Indices
    counts: Ints
    before: Ints
    after: Ints
    declared: Ints
    moved: Ints
    choices: Ints


def generate(network: Network) -> tuple[States, Moves]:
    """The chain of a network that holds a bounded number of jobs."""
    rules = rules_of(network)
    packing = packing_of(rules, most_jobs(rules, network.population))
    states = States(rules, packing, np.zeros((1, packing.words), np.int64))
    first = _first_state(network, rules)
    pack(packing, first, states.codes, 0)
    moves = Moves(np.zeros(1, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0, np.int32))
    moved, counts = new_moves(rules), np.array([0, 1, 0], np.int64)
    scratch = (first, first.copy(), first.copy(), moved, np.zeros(2 * len(moved), np.int64))
    work = _Work(moves.start, counts, *scratch)
    while counts[_DONE] < counts[_STATES]:
        if counts[_STATES] == len(states.codes):
            states = states._replace(codes=_grown(states.codes, _MOST_STATES))
            moves = moves._replace(start=np.resize(moves.start, len(states.codes) + 1))
            work = work._replace(slots=np.full(2 * len(states.codes), -1, np.int32))
            enter_all(work.slots, states.codes, int(counts[_STATES]))
        if counts[_MOVES] == len(moves.rate):
            moves = moves._replace(
                target=_grown(moves.target, _MOST_MOVES),
                rate=_grown(moves.rate, _MOST_MOVES),
                link=_grown(moves.link, _MOST_MOVES),
            )
        _explore(states, moves, work, states.per_call())
    _, found, made = counts
    trimmed = Moves(
        moves.start[: found + 1], moves.target[:made], moves.rate[:made], moves.link[:made]
    )
    return states._replace(codes=states.codes[:found].copy()), trimmed


def _first_state(network: Network, rules: Rules) -> Ints:
    state = new_state(rules, fewest_jobs(network, rules))
    for i in np.flatnonzero(rules.stations["declares"]).tolist():
        for _ in range(undeclared(rules, state, i)):
            declare(rules, state, rules.stations[i].first_link)
    return state


def _grown(array: NDArray[_T], most: int) -> NDArray[_T]:
    if len(array) >= most:
        raise NotSolvedError("the exact chain is too large to hold. Use method 'simulation'.")
    longer = np.empty((max(2 * len(array), 4096), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@kernel
def _explore(states: States, moves: Moves, work: _Work, visits: int) -> None:
    """List the moves of the next states. A state whose moves find no room is left to be redone."""
    rules, counts, before, after = states.rules, work.counts, work.before, work.after
    for _ in range(visits):
        s = counts[_DONE]
        if s == counts[_STATES]:
            return
        counts[_MOVES] = moves.start[s]
        unpack(states.packing, states.codes, s, before)
        for event in range(len(rules.stations) + len(rules.links)):
            link = max(event - len(rules.stations), ARRIVAL)
            if link == ARRIVAL:
                rate = rules.stations[event].arrival_rate
            else:
                rate = rules.stations[rules.links[link].source].service_rate
                rate *= working(rules, before, link)
            if rate == 0:
                continue
            copy(before, after)
            if link == ARRIVAL:
                arrive(rules, after, event)
            else:
                finish(rules, after, link, work.moved)
            if not _branch(states, moves, work, rate, link):
                return
        counts[_DONE] += 1
        moves.start[s + 1] = counts[_MOVES]


@subkernel
def _branch(states: States, moves: Moves, work: _Work, rate: float, link: int) -> bool:
    """Record a move for each way in which the new jobs can declare. False if room ran out."""
    rules, counts = states.rules, work.counts
    jobs = 0
    for i in range(len(rules.stations)):
        for _ in range(undeclared(rules, work.after, i)):
            work.choices[jobs] = rules.stations[i].first_link
            jobs += 1
    while counts[_STATES] < len(states.codes) and counts[_MOVES] < len(moves.rate):
        copy(work.after, work.declared)
        for job in range(jobs):
            declare(rules, work.declared, work.choices[job])
        pack(states.packing, work.declared, states.codes, counts[_STATES])
        target = enter(work.slots, states.codes, counts[_STATES])
        if target == counts[_STATES]:
            counts[_STATES] += 1
        if target != counts[_DONE]:
            move = counts[_MOVES]
            moves.target[move], moves.link[move] = target, link
            moves.rate[move] = rate * _chance(rules, work.choices, jobs)
            counts[_MOVES] += 1
        if not _next_choices(rules, work.choices, jobs):
            return True
    return False


@subkernel
def _chance(rules: Rules, choices: Ints, jobs: int) -> float:
    """The multinomial probability of the sorted links in `choices`, station by station."""
    chance, at_station, on_link = 1.0, 0, 0
    for job in range(jobs):
        link, before = rules.links[choices[job]], choices[max(job - 1, 0)]
        at_station = at_station + 1 if link.source == rules.links[before].source else 1
        on_link = on_link + 1 if choices[job] == before else 1
        chance *= link.share * at_station / on_link
    return chance


@subkernel
def _next_choices(rules: Rules, choices: Ints, jobs: int) -> bool:
    """Step to the next sorted choice of links, as an odometer does. False after the last."""
    for job in range(jobs - 1, -1, -1):
        if choices[job] + 1 < rules.stations[rules.links[choices[job]].source].end_link:
            choices[job] += 1
            for later in range(job + 1, jobs):
                first = rules.stations[rules.links[choices[later]].source].first_link
                choices[later] = max(first, choices[job])
            return True
    return False
