"""The engine for exponential stays: a jump chain, uniformised so that allocations stay in step.

A steady stream of ticks, the same for every allocation, offers an arrival to a station or an end
of service to one of its *slots*; the latter happens if the slot is in use. Station i has
M_i = a_i + 3 sqrt(a_i) slots, from its loss-free load a_i and not from its servers. Two
allocations therefore get the same offers, and agree again soon after each disagreement.

Servers at work beyond the slots fire between ticks, at rates kept in a sum tree. Where loss-free
loads say little (closed, saturated or swamped networks) there are no ticks, and all is in the tree.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints, loss_free_flows
from capopt.evaluators.numerics.kernel import kernel, subkernel
from capopt.evaluators.rules.moves import arrive, declare, finish
from capopt.evaluators.rules.state import Rules, Table, apart, rules_of, table
from capopt.evaluators.rules.status import bound_for, undeclared, unfinished
from capopt.evaluators.simulation.engine.draws import (
    alias_table,
    as_index,
    draw_link,
    pick,
    subkey,
    uniform,
)
from capopt.evaluators.simulation.engine.path import (
    OWN,
    Path,
    count_moves,
    record,
    spread,
    touch_all,
)
from capopt.problems.network import Network, derived

_SPARE_DEVIATIONS = 3.0
_MOST_SLOTS_PER_JOB = 8.0  # so that a quick, idle station does not take all the ticks
_NO_EVENT = -1


class Ticks(NamedTuple):
    """An offer's `event` is a link, or the number of links plus the station of an arrival.

    Arrivals belong to an imaginary last station, whose one slot is always in use.
    """

    rate: float
    thresholds: Ints
    offers: Table
    slots: Floats


class Chain(NamedTuple):
    """Leaves 2i and 2i + 1 of the tree hold station i's rates of service and of arrival."""

    ticks: Ticks
    in_use: Floats
    tree: Floats
    cursor: Table


def ticks_of(network: Network, *, ticking: bool) -> Ticks:
    return derived(network, _ticks if ticking else _no_ticks)


def _ticks(network: Network) -> Ticks:
    stations, links = rules_of(network)[:2]
    loads = loss_free_flows(network) / stations["service_rate"]
    slots = np.minimum(loads + _SPARE_DEVIATIONS * np.sqrt(loads), _MOST_SLOTS_PER_JOB * loads)
    ends = (slots * stations["service_rate"])[links["source"]] * links["share"]
    owners = np.append(links["source"], [len(slots)] * len(slots))
    return _tabulate(np.append(ends, stations["arrival_rate"]), owners, slots)


def _no_ticks(network: Network) -> Ticks:
    return _tabulate(np.zeros(1), np.zeros(1, np.int64), np.zeros(len(network.stations)))


def _tabulate(rates: Floats, owners: Ints, slots: Floats) -> Ticks:
    thresholds, events = alias_table(rates)
    offers = table(len(events), "event station", "slots")
    offers["event"], offers["station"] = events, owners[events]
    offers["slots"] = np.append(slots, 1.0)[offers["station"]]
    return Ticks(float(rates.sum()), thresholds, offers, slots)


def new_chain(ticks: Ticks, key: int) -> Chain:
    n = len(ticks.slots)
    cursor = table(1, "key tick draw station event started", "slot now")
    cursor["key"], cursor["draw"], cursor["slot"] = key, ~key, math.inf
    in_use = apart(n + 1, np.float64)
    in_use[n] = 1
    return Chain(ticks, in_use, apart(2 << (2 * n - 1).bit_length(), np.float64), cursor)


@kernel
def advance(rules: Rules, path: Path, chain: Chain, until: float, steps: int) -> int:
    """Run to time `until`, or for so many steps. Return the steps left: none if cut short."""
    cursor, links = chain.cursor[0], len(rules.links)
    listed = 0 if cursor.started else touch_all(path)
    cursor.started = 1
    while True:
        _update(rules, path, chain, listed)
        event, steps = _next_event(rules, path, chain, until, steps)
        if event < 0:
            return steps
        if event >= links:
            path.touched[0] = event - links
            listed = int(arrive(rules, path.state, as_index(event - links)))
        else:
            listed = count_moves(rules, path, event, finish(rules, path.state, event, path.moves))


@subkernel
def _next_event(
    rules: Rules, path: Path, chain: Chain, until: float, steps: int
) -> tuple[int, int]:
    cursor, between = chain.cursor[0], chain.tree[1]
    total = chain.ticks.rate + between
    # Among ticks, which come at random, a step may last its mean time: that removes some noise.
    pause = 1 / total if chain.ticks.rate else -math.log(uniform(cursor.draw, 1)) / total
    event, from_tree, now = _NO_EVENT, False, cursor.now
    while now + pause <= until and steps:
        now, steps = now + pause, steps - 1
        if between and uniform(cursor.draw, 2) * total < between:
            event, from_tree = _tree_event(rules, chain.tree, uniform(cursor.draw, 2) * total), True
            cursor.draw = subkey(cursor.draw, 0)
            break
        offered, taken = cursor.event, cursor.slot < chain.in_use[as_index(cursor.station)]
        _prepare_tick(chain)  # ahead of the branch, which then has nothing to wait for
        if taken:
            event = as_index(offered)
            break
    cursor.now = now
    if 0 <= event < len(rules.links):
        i = as_index(rules.links[event].source)
        if from_tree or rules.stations[i].declares:
            event = _finishing_link(rules, path, i, uniform(cursor.draw, 3))
    return event, steps


@subkernel
def _prepare_tick(chain: Chain) -> None:
    cursor = chain.cursor[0]
    cursor.tick += 1
    cursor.draw = subkey(cursor.key, cursor.tick)
    offer = chain.ticks.offers[pick(chain.ticks.thresholds, cursor.draw)]
    cursor.event, cursor.station = offer.event, offer.station
    cursor.slot = (cursor.draw & (2**24 - 1)) * 2.0**-24 * offer.slots


@subkernel
def _tree_event(rules: Rules, tree: Floats, point: float) -> int:
    """An arrival, or the first link of the station at which a service ends."""
    node, leaves = 1, len(tree) >> 1
    while node < leaves:
        node *= 2
        if point >= tree[node] and tree[node + 1] > 0:
            point -= tree[node]
            node += 1
    i = (node - leaves) >> 1
    return len(rules.links) + i if node & 1 else int(rules.stations[i].first_link)


@subkernel
def _finishing_link(rules: Rules, path: Path, i: int, u: float) -> int:
    """The link of one of station i's unfinished jobs. `finish` ignores it if it is halted."""
    point, chosen = u * unfinished(rules, path.state, i), _NO_EVENT
    for r in range(rules.stations[i].first_link, rules.stations[i].end_link):
        jobs = bound_for(rules, path.state, r)
        if jobs and point >= 0:
            chosen = r
        point -= jobs
    return chosen


@subkernel
def _update(rules: Rules, path: Path, chain: Chain, listed: int) -> None:
    """After a change: new jobs declare, then the totals and the tree catch up."""
    cursor = chain.cursor[0]
    for k in range(listed if path.declares else 0):
        i = path.touched[k]
        for job in range(undeclared(rules, path.state, i)):
            u = uniform(subkey(cursor.draw, 4 + i), job)
            declare(rules, path.state, draw_link(rules, i, u))
    if path.reach != OWN:
        listed = spread(rules, path, listed)
    for k in range(listed):
        i = as_index(path.touched[k])
        record(rules, path, i, cursor.now)
        chain.in_use[i] = unfinished(rules, path.state, i)
        beyond = chain.in_use[i] - chain.ticks.slots[i]
        if beyond > 0 or chain.tree[1]:
            _set_rate(chain.tree, 2 * i, max(beyond, 0.0) * rules.stations[i].service_rate)
        if not chain.ticks.rate:
            admits = 1 - path.stations[i].full
            _set_rate(chain.tree, 2 * i + 1, admits * rules.stations[i].arrival_rate)


@subkernel
def _set_rate(tree: Floats, leaf: int, rate: float) -> None:
    node = (len(tree) >> 1) + leaf
    if tree[node] != rate:
        tree[node] = rate
        while node > 1:
            rate += tree[node ^ 1]
            node >>= 1
            tree[node] = rate
