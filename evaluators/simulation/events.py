"""The engine for stays of any distribution: a heap of the services under way.

Every job carries a key, from which its stays and routes follow, and the same jobs arrive at the
same times under every allocation. Keys wait in rings, first in first out, beside their jobs: one
ring for each link (blocked jobs) and one for each station (jobs not yet in service). A key is
used once, so a ring that overflows or runs dry costs coupling and never correctness.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import kernel, subkernel
from capopt.evaluators.rules.moves import arrive, declare, finish
from capopt.evaluators.rules.state import BAS, STOP, Rules, Table, apart, table
from capopt.evaluators.rules.status import destination, is_halted, unfinished
from capopt.evaluators.simulation import heap
from capopt.evaluators.simulation.draws import alias_table, draw_link, pick, subkey, uniform
from capopt.evaluators.simulation.path import (
    OWN,
    Path,
    can_halt,
    count_moves,
    record,
    spread,
    touch_all,
)
from capopt.evaluators.simulation.stays import draw_stay

_RING = 64
# What a job's key is used for.
_NEXT_KEY, _LINK, _STAY, _OTHER_LINK, _GAP = range(5)


class Calendar(NamedTuple):
    """`services[:cursor.size]` is the heap. A halted service ends never and has `work` left.

    A ring's row holds where its oldest key is, how many there are, and the keys.
    """

    stays: Table
    thresholds: Ints
    entries: Ints
    halts: bool
    services: Table
    in_service: Ints
    rings: Ints
    cursor: Table


def new_calendar(rules: Rules, stays: Table, key: int) -> Calendar:
    stations = rules.stations
    cursor = table(1, "key spare_key size arrivals spares started", "now next_arrival arrival_rate")
    cursor["key"], cursor["spare_key"] = key, ~key
    cursor["arrival_rate"] = stations["arrival_rate"].sum()
    cursor["next_arrival"] = 0 if cursor["arrival_rate"] else math.inf
    return Calendar(
        stays,
        *alias_table(stations["arrival_rate"]),
        can_halt(rules),
        table(stations["servers"].sum() + 1, "key link", "end work speed"),
        apart(len(stations), np.int64),
        apart((len(rules.links) + len(stations)) * (_RING + 2), np.int64),
        cursor,
    )


@kernel
def advance(rules: Rules, path: Path, calendar: Calendar, until: float, steps: int) -> int:
    """Run to time `until`, or for so many steps. Return the steps left: none if cut short."""
    cursor = calendar.cursor[0]
    listed = 0 if cursor.started else touch_all(path)
    while True:
        if listed:
            _update(rules, path, calendar, listed)
        cursor.started = 1
        end = calendar.services[0].end if cursor.size else math.inf
        if min(end, cursor.next_arrival) > until or not steps:
            return steps
        steps -= 1
        if cursor.next_arrival < end:
            listed = _arrival(rules, path, calendar)
        else:
            listed = _end_of_service(rules, path, calendar)


@subkernel
def _arrival(rules: Rules, path: Path, calendar: Calendar) -> int:
    cursor = calendar.cursor[0]
    cursor.arrivals += 1
    key = subkey(cursor.key, cursor.arrivals)
    cursor.now = cursor.next_arrival
    cursor.next_arrival -= math.log(uniform(key, _GAP)) / cursor.arrival_rate
    i = calendar.entries[pick(calendar.thresholds, key)]
    if not arrive(rules, path.state, i):
        return 0
    _keep_key(calendar.rings, len(rules.links) + i, subkey(key, _NEXT_KEY))
    path.touched[0] = i
    return 1


@subkernel
def _end_of_service(rules: Rules, path: Path, calendar: Calendar) -> int:
    cursor, first = calendar.cursor[0], calendar.services[0]
    key, r, cursor.now = first.key, first.link, first.end
    i, lobby = rules.links[r].source, len(rules.links)
    if rules.stations[i].rule == STOP:  # it was slowed instead, and takes a link that is open
        r = _open_link(rules, path, i, uniform(key, _OTHER_LINK))
    j, key = destination(rules, path.state, r), subkey(key, _NEXT_KEY)
    count = finish(rules, path.state, r, path.moves)
    cursor.size -= 1
    heap.replace_first(calendar.services, cursor.size)
    if not count and rules.stations[i].declares:  # served again, for the same link
        _schedule(calendar, i, r, key)
        return count_moves(rules, path, r, count)
    calendar.in_service[i] -= 1
    if not count:
        _keep_key(calendar.rings, r if rules.stations[i].rule == BAS else lobby + i, key)
    elif j >= 0:
        _keep_key(calendar.rings, lobby + j, key)
    for k in range(1, count):
        moved = path.moves[k]
        _keep_key(calendar.rings, lobby + rules.links[moved].target, _take_key(calendar, moved))
    return count_moves(rules, path, r, count)


@subkernel
def _open_link(rules: Rules, path: Path, i: int, u: float) -> int:
    """One of station i's links that are not halted, by their shares."""
    chosen: int = rules.stations[i].first_link
    point = u * _speed(rules, path, chosen)
    for r in range(rules.stations[i].first_link, rules.stations[i].end_link):
        if point >= 0 and not is_halted(rules, path.state, r):
            chosen = r
            point -= rules.links[r].share
    return chosen


@subkernel
def _update(rules: Rules, path: Path, calendar: Calendar, listed: int) -> None:
    """After a change: jobs start on the free servers, then the totals and speeds catch up."""
    for k in range(listed):
        i = path.touched[k]
        while calendar.in_service[i] < unfinished(rules, path.state, i):
            key = _take_key(calendar, len(rules.links) + i)
            r = draw_link(rules, i, uniform(key, _LINK))
            if rules.stations[i].declares:
                declare(rules, path.state, r)
            calendar.in_service[i] += 1
            _schedule(calendar, i, r, key)
    if path.reach != OWN:
        listed = spread(rules, path, listed)
    for k in range(listed):
        record(rules, path, path.touched[k], calendar.cursor[0].now)
    if calendar.halts:
        _retime(rules, path, calendar)


@subkernel
def _schedule(calendar: Calendar, i: int, r: int, key: int) -> None:
    cursor = calendar.cursor[0]
    service = calendar.services[cursor.size]
    service.key, service.link, service.speed = key, r, 1.0
    service.end = cursor.now + draw_stay(calendar.stays, i, subkey(key, _STAY), not cursor.started)
    heap.lift(calendar.services, cursor.size)
    cursor.size += 1


@subkernel
def _retime(rules: Rules, path: Path, calendar: Calendar) -> None:
    """Interrupt, slow or resume the services whose speed the rules have changed."""
    cursor, changed = calendar.cursor[0], False
    for k in range(cursor.size):
        service = calendar.services[k]
        speed = _speed(rules, path, service.link)
        if speed != service.speed:
            if service.speed:
                service.work = (service.end - cursor.now) * service.speed
            service.end = cursor.now + service.work / speed if speed else math.inf
            service.speed, changed = speed, True
    for k in range(cursor.size if changed else 0):
        heap.lift(calendar.services, k)


@subkernel
def _speed(rules: Rules, path: Path, r: int) -> float:
    """Under `stop`, the share of the station's links that are open; else all or nothing."""
    station = rules.stations[rules.links[r].source]
    first, end = (station.first_link, station.end_link) if station.rule == STOP else (r, r + 1)
    moving = total = 0.0
    for link in range(first, end):
        total += rules.links[link].share
        moving += 0.0 if is_halted(rules, path.state, link) else rules.links[link].share
    return moving / total


@subkernel
def _keep_key(rings: Ints, ring: int, key: int) -> None:
    row = ring * (_RING + 2)
    if rings[row + 1] < _RING:
        rings[row + 2 + (rings[row] + rings[row + 1]) % _RING] = key
        rings[row + 1] += 1


@subkernel
def _take_key(calendar: Calendar, ring: int) -> int:
    rings, row, cursor = calendar.rings, ring * (_RING + 2), calendar.cursor[0]
    if not rings[row + 1]:
        cursor.spares += 1
        return subkey(cursor.spare_key, cursor.spares)
    key: int = rings[row + 2 + rings[row]]
    rings[row] = (rings[row] + 1) % _RING
    rings[row + 1] -= 1
    return key
