"""The events of the hospital as it runs: a job arrives or its timer goes, servers open, a look."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import OUTSIDE
from capopt.evaluators.simulation.engine.clocks import MONTH, NO_CLOCK
from capopt.evaluators.simulation.engine.core import (
    BUFFERED,
    LEAVING,
    NEXT_KEY,
    NOBODY,
    ROUTE,
    STAYING,
    Core,
    Demand,
    drop_job,
    new_job,
)
from capopt.evaluators.simulation.engine.draws import as_index, draw_option, subkey
from capopt.evaluators.simulation.engine.moving import TO_DOOR, move, note_freed, send
from capopt.evaluators.simulation.engine.placing import offer, place
from capopt.evaluators.simulation.engine.wards import (
    ARRIVED,
    JOBS,
    LOOKS,
    TURNED_AWAY,
    Wards,
    credit,
)
from capopt.evaluators.simulation.engine.ways import AT_HOME


@subkernel
def admit(demand: Demand, core: Core, wards: Wards, visit: int, key: int) -> int:
    """Make the record of a job from outside, which then needs a home."""
    cursor, j = core.cursor[0], new_job(core, key)
    job = core.jobs[j]
    job.visit, job.at, job.needed, job.number = visit, OUTSIDE, cursor.now, cursor.numbered
    job.late, job.displaced, job.delay = 0, 0, 0.0
    cursor.numbered += 1
    wards.classes[as_index(demand.visits[as_index(visit)].job_class)].arrivals += 1
    if len(wards.watch.periods):
        _count_by_period(demand, core, wards, ARRIVED)
    return j


@subkernel
def end_timer(demand: Demand, core: Core, wards: Wards, j: int) -> int:
    """A stay, an exit delay or a job's patience ends. Return j if it now needs a new home."""
    job, now = core.jobs[j], core.cursor[0].now
    visit = demand.visits[as_index(job.visit)]
    counts = wards.classes[as_index(visit.job_class)]
    if job.state != STAYING:
        if job.state != LEAVING:
            counts.abandonment += 1
            wards.stations[visit.home].quit += job.state == BUFFERED
            _count_lost(demand, core, wards, j)
        send(core, j, OUTSIDE, AT_HOME)
        return NOBODY
    if len(wards.script):
        target, lingers = wards.script[job.key].next_home, wards.script[job.key].exit_delay > 0
    else:
        target = draw_option(demand.options, visit.first_option, visit.end_option, job.key, ROUTE)
        lingers = visit.exit_delay > 0
    job.link = wards.ways.link_of[as_index(job.at), as_index(target + 1)]
    job.ready = job.needed = now
    if target == OUTSIDE:
        counts.finished += 1
        counts.total_delay += job.delay
        send(core, j, TO_DOOR if lingers else OUTSIDE, AT_HOME)
        return NOBODY
    job.key = job.key + 1 if len(wards.script) else subkey(job.key, NEXT_KEY)
    job.visit += target - visit.home
    if target != job.at and target != visit.home:
        return j
    send(core, j, job.at, AT_HOME if target == job.at else job.guest)
    return NOBODY


@subkernel
def settle(demand: Demand, core: Core, wards: Wards, needy: int) -> None:
    """Place the job that needs a home, if any, and make every move that follows at this instant."""
    cursor = core.cursor[0]
    if needy >= 0 and not place(demand, core, wards, needy):
        _count_lost(demand, core, wards, needy)
        if len(wards.watch.periods):
            _count_by_period(demand, core, wards, TURNED_AWAY)
        drop_job(core, needy)
    while True:
        if cursor.moving >= 0:
            j = as_index(cursor.moving)
            cursor.moving = core.jobs[j].next
            move(demand, core, wards, j)
        elif cursor.freed >= 0:
            station = wards.stations[cursor.freed]
            if not (station.wanted and offer(core, wards, cursor.freed)):
                station.is_freed, cursor.freed = 0, station.next_freed
        else:
            return


@subkernel
def do_chore(demand: Demand, core: Core, wards: Wards) -> None:
    cursor = core.cursor[0]
    if cursor.shift_due <= cursor.look_due:
        _change_shift(demand, core, wards)
    else:
        _look(demand, core, wards)
        cursor.look_due += cursor.look_every
    cursor.chore_due = min(cursor.shift_due, cursor.look_due)


@subkernel
def _change_shift(demand: Demand, core: Core, wards: Wards) -> None:
    """Open and close servers as their calendars say, and find when the next may change."""
    cursor = core.cursor[0]
    hour = cursor.now / demand.hour + 1e-3  # shifts change on the hour or the half hour
    whole, month = int(np.floor(hour)), int(np.floor((hour + wards.new_year) / MONTH))
    change = math.inf
    # The last to be noted is the first to be offered, so stations open in the study's order.
    for i in range(len(wards.stations) - 1, -1, -1):
        station = wards.stations[i]
        if station.clock != NO_CLOCK:
            clock = demand.clocks[station.clock]
            speed, ahead = clock.speed[whole % 168], 1
            credit(wards, i, cursor.now)
            shape = speed * clock.months[month % 12] / clock.peak
            station.open = int(station.servers * shape + 0.5 + 1e-9)
            note_freed(core, wards, i)
            while ahead < 168 and clock.speed[(whole + ahead) % 168] == speed:
                ahead += 1
            change = min(change, whole + ahead, (month + 1) * MONTH - wards.new_year)
    cursor.shift_due = change * demand.hour


@subkernel
def _periods(demand: Demand, core: Core, wards: Wards) -> tuple[int, int]:
    """The rows of the present hour of the week and of the present month."""
    hour = core.cursor[0].now / demand.hour
    month = int(np.floor((hour + wards.new_year) * (1 / MONTH) + 1e-12))
    return as_index(int(np.floor(hour)) % 168), as_index(168 + month % 12)


@subkernel
def _count_by_period(demand: Demand, core: Core, wards: Wards, column: int) -> None:
    hour, month = _periods(demand, core, wards)
    wards.watch.periods[hour, column] += 1
    wards.watch.periods[month, column] += 1


@subkernel
def _look(demand: Demand, core: Core, wards: Wards) -> None:
    watch = wards.watch
    hour, month = _periods(demand, core, wards)
    watch.periods[hour, LOOKS] += 1
    watch.periods[month, LOOKS] += 1
    for i in range(len(wards.stations)):
        jobs = wards.stations[i].busy + wards.stations[i].buffered
        watch.periods[hour, JOBS + i] += jobs
        watch.periods[month, JOBS + i] += jobs
        column = watch.edges[i] + (jobs if watch.step == 1 else jobs // watch.step)
        watch.spreads[hour, as_index(min(column, watch.edges[i + 1] - 1))] += 1


@subkernel
def _count_lost(demand: Demand, core: Core, wards: Wards, j: int) -> None:
    job = core.jobs[j]
    counts = wards.classes[demand.visits[job.visit].job_class]
    counts.rejection += 1
    counts.displacement += 1 - job.displaced
    counts.lateness += 1 - job.late
