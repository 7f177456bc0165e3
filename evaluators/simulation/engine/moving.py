"""Carrying out a move that has been decided, and counting it."""

from __future__ import annotations

import math

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import OUTSIDE
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK, hour_after
from capopt.evaluators.simulation.engine.core import (
    BLOCKED,
    BUFFERED,
    EXIT,
    LEAVING,
    STAY,
    STAYING,
    Core,
    Demand,
    drop_job,
    leave,
)
from capopt.evaluators.simulation.engine.draws import as_index, subkey, uniform
from capopt.evaluators.simulation.engine.stays import draw_stay
from capopt.evaluators.simulation.engine.timers import set_timer
from capopt.evaluators.simulation.engine.wards import Wards, credit, hold
from capopt.evaluators.simulation.engine.ways import AT_HOME

# Where a job can be sent, besides a station's server and OUTSIDE.
TO_BUFFER, TO_DOOR = -2, -3


@subkernel
def send(core: Core, j: int, to: int, guest: int) -> None:
    job, cursor = core.jobs[j], core.cursor[0]
    job.to, job.to_guest, job.next = to, guest, cursor.moving
    cursor.moving = j


@subkernel
def move(demand: Demand, core: Core, wards: Wards, j: int) -> None:
    """Take job j to where it was sent. At the door it keeps its server for its exit delay."""
    job, now = core.jobs[j], core.cursor[0].now
    visit = demand.visits[as_index(job.visit)]
    to, home = job.to, as_index(visit.home)
    if job.at != OUTSIDE and to != TO_DOOR:
        _vacate(core, wards, j)
    if to == TO_BUFFER or job.state == BUFFERED:
        credit(wards, home, now)
        if to == TO_BUFFER:
            wards.stations[home].buffered += 1
            job.state, job.joined = BUFFERED, now
            return
        wards.stations[home].buffered -= 1
        wards.stations[home].waited += now - job.joined
        note_freed(core, wards, home)
    if job.state >= BLOCKED:
        leave(core, j, 0)
        count_wanting(wards, job.line, -1)
    due = math.inf
    if to == OUTSIDE:
        drop_job(core, j)
    else:
        if to == TO_DOOR:
            length = _start_leaving(demand, core, wards, j)
        else:
            length = _start_stay(demand, core, wards, j)
        due = now + length
        if visit.clock != NO_CLOCK:
            per_hour = 1 / demand.hour
            hour = hour_after(
                demand.clocks, as_index(visit.clock), now * per_hour, length * per_hour
            )
            due = max(hour * demand.hour, now)
    set_timer(core.timers, j, due)


@subkernel
def note_freed(core: Core, wards: Wards, i: int) -> None:
    """Remember to offer station i's free servers and places, if anyone wants them."""
    station, cursor = wards.stations[i], core.cursor[0]
    if station.wanted and not station.is_freed:
        station.is_freed, station.next_freed = 1, cursor.freed
        cursor.freed = i


@subkernel
def count_wanting(wards: Wards, line: int, change: int) -> None:
    row = wards.ways.lines[line]
    wards.stations[row.home].wanted += change
    for k in range(row.first_host, row.end_host):
        wards.stations[wards.ways.places[k].station].wanted += change


@subkernel
def _vacate(core: Core, wards: Wards, j: int) -> None:
    job, cursor = core.jobs[j], core.cursor[0]
    i, now = as_index(job.at), cursor.now
    credit(wards, i, now)
    wards.stations[i].busy -= 1
    wards.tallies[as_index(job.link)].moved += 1
    if job.state != STAYING:
        hold(wards, job.link, -1, now)
        if job.state == BLOCKED:
            leave(core, j, 1)
            wards.stations[i].holding -= 1
    if job.guest != AT_HOME:
        hold(wards, job.guest, -1, now)
    if len(wards.log):
        row = wards.log[cursor.logged]
        row.job, row.visit, row.station = job.number, job.served, i
        row.requested, row.start, row.ready, row.end = job.requested, job.start, job.ready, now
        cursor.logged += 1
    job.at = OUTSIDE
    note_freed(core, wards, i)


@subkernel
def _start_stay(demand: Demand, core: Core, wards: Wards, j: int) -> float:
    """Give the job its server, count the stay, and return its length."""
    job, cursor = core.jobs[j], core.cursor[0]
    visit, now = demand.visits[as_index(job.visit)], cursor.now
    home, counts = wards.stations[as_index(visit.home)], wards.classes[as_index(visit.job_class)]
    credit(wards, as_index(job.to), now)
    wards.stations[as_index(job.to)].busy += 1
    job.state, job.at, job.guest = STAYING, job.to, job.to_guest
    job.served, job.requested, job.start = job.visit, job.needed, now
    delay = now - job.needed
    job.delay += delay
    home.begun += 1
    home.delay += delay
    if delay > visit.limit:
        home.late += 1
        counts.lateness += 1 - job.late
        job.late = 1
    if job.guest != AT_HOME:
        hold(wards, job.guest, 1, now)
        home.placed += 1
        counts.displacement += 1 - job.displaced
        job.displaced = 1
    if len(wards.script):
        return float(wards.script[job.key].length)
    return draw_stay(demand.visits, as_index(job.visit), subkey(job.key, STAY), now == cursor.began)


@subkernel
def _start_leaving(demand: Demand, core: Core, wards: Wards, j: int) -> float:
    job = core.jobs[j]
    job.state = LEAVING
    hold(wards, job.link, 1, core.cursor[0].now)
    if len(wards.script):
        return float(wards.script[job.key].exit_delay)
    return float(-demand.visits[job.visit].exit_delay * math.log(uniform(job.key, EXIT)))
