"""The engine's events under any blocking rule: `rules` moves the counts, and the records follow.

Records wait first in, first out: in a queue for each link (blocked jobs), and then one for each
station (jobs not yet in service). Here a record only carries its job's chances from one allocation
to another. So a long queue keeps the first few, and a job that has none gets a new one to start.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.moves import arrive, declare, finish
from capopt.evaluators.rules.state import BAS, STOP, Rules, apart
from capopt.evaluators.rules.status import destination, is_halted, unfinished
from capopt.evaluators.simulation.engine.core import (
    ALTERNATIVE,
    NEW,
    NEXT_KEY,
    NOBODY,
    ROUTE,
    STAY,
    STAYING,
    Core,
    Demand,
    drop_job,
    first_in,
    join,
    leave,
    new_job,
)
from capopt.evaluators.simulation.engine.draws import as_index, draw_link, subkey, uniform
from capopt.evaluators.simulation.engine.path import (
    OWN,
    Path,
    can_halt,
    count_moves,
    record,
    spread,
)
from capopt.evaluators.simulation.engine.stays import draw_stay
from capopt.evaluators.simulation.engine.timers import due_of, set_timer

_RECORDS_PER_QUEUE = 64


class Ruled(NamedTuple):
    rules: Rules
    path: Path
    halts: bool
    in_service: Ints


def new_ruled(rules: Rules, path: Path) -> Ruled:
    return Ruled(rules, path, can_halt(rules), apart(len(rules.stations), np.int64))


@subkernel
def admit(core: Core, ruled: Ruled, i: int, key: int) -> int:
    """Offer station i a job from outside. Return how many stations are now `touched`."""
    if not arrive(ruled.rules, ruled.path.state, i):
        return 0
    _keep(core, len(ruled.rules.links) + i, new_job(core, key))
    ruled.path.touched[0] = i
    return 1


@subkernel
def end_timer(demand: Demand, core: Core, ruled: Ruled, j: int) -> int:
    """Job j's service ends. Return how many stations are now `touched`."""
    rules, path, job = ruled.rules, ruled.path, core.jobs[j]
    r, lobby = as_index(job.link), len(rules.links)
    i = as_index(rules.links[r].source)
    if rules.stations[i].rule == STOP:  # it was slowed instead, and takes a link that is open
        r = _open_link(rules, path, i, uniform(job.key, ALTERNATIVE))
    target = destination(rules, path.state, r)
    job.key, job.state = subkey(job.key, NEXT_KEY), NEW
    count = finish(rules, path.state, r, path.moves)
    if not count and rules.stations[i].declares:  # served again, for the same link
        _schedule(demand, core, i, r, j)
    else:
        ruled.in_service[i] -= 1
        if not count:
            _keep(core, r if rules.stations[i].rule == BAS else lobby + i, j)
        elif target >= 0:
            _keep(core, lobby + target, j)
        else:
            drop_job(core, j)
    for k in range(1, count):
        moved = path.moves[k]
        _keep(core, lobby + rules.links[moved].target, _take(core, moved))
    return count_moves(rules, path, r, count)


@subkernel
def settle(demand: Demand, core: Core, ruled: Ruled, listed: int, ended: int) -> None:
    """After a change: jobs start on the free servers, then the totals and speeds catch up."""
    rules, path = ruled.rules, ruled.path
    for k in range(listed):
        i = as_index(path.touched[k])
        while ruled.in_service[i] < unfinished(rules, path.state, i):
            j = _take(core, len(rules.links) + i)
            r = draw_link(rules, i, uniform(core.jobs[j].key, ROUTE))
            if rules.stations[i].declares:
                declare(rules, path.state, r)
            ruled.in_service[i] += 1
            _schedule(demand, core, i, r, j)
    if ended != NOBODY and core.jobs[ended].state != STAYING:
        set_timer(core.timers, ended, math.inf)
    if path.reach != OWN:
        listed = spread(rules, path, listed)
    for k in range(listed):
        record(rules, path, as_index(path.touched[k]), core.cursor[0].now)
    if ruled.halts:
        _retime(core, ruled)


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
def _schedule(demand: Demand, core: Core, i: int, r: int, j: int) -> None:
    cursor, job = core.cursor[0], core.jobs[j]
    job.state, job.link, job.speed = STAYING, r, 1.0
    length = draw_stay(demand.visits, i, subkey(job.key, STAY), not cursor.started)
    set_timer(core.timers, j, cursor.now + length)


@subkernel
def _retime(core: Core, ruled: Ruled) -> None:
    """Interrupt, slow or resume the services whose speed the rules have changed."""
    now = core.cursor[0].now
    for j in range(core.cursor[0].used):
        job = core.jobs[j]
        if job.state == STAYING:
            speed = _speed(ruled.rules, ruled.path, job.link)
            if speed != job.speed:
                if job.speed:
                    job.work = (due_of(core.timers, j) - now) * job.speed
                job.speed = speed
                set_timer(core.timers, j, now + job.work / speed if speed else math.inf)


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
def _keep(core: Core, queue: int, j: int) -> None:
    if core.chain[queue].size < _RECORDS_PER_QUEUE:
        core.chain[queue].size += 1
        join(core, queue, j, 0)
    else:
        drop_job(core, j)


@subkernel
def _take(core: Core, queue: int) -> int:
    cursor = core.cursor[0]
    if not core.chain[queue].size:
        cursor.spares += 1
        return new_job(core, subkey(cursor.spare_key, cursor.spares))
    j = as_index(first_in(core, queue))
    core.chain[queue].size -= 1
    leave(core, j, 0)
    return j
