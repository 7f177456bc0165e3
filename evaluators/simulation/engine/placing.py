"""Who gets which server. Each decision is handed to `moving`, and made before the next is taken.

A job takes an open server at home, else one at an alternative, else a place in its home's buffer.
A freed server goes to the station's own waiting jobs before any guest, and each time to the
highest priority and then the longest waiting.
"""

from __future__ import annotations

import math

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import OUTSIDE
from capopt.evaluators.simulation.engine.core import (
    ALTERNATIVE,
    BLOCKED,
    BUFFERED,
    NOBODY,
    PATIENCE,
    Core,
    Demand,
    behind,
    first_in,
    join,
)
from capopt.evaluators.simulation.engine.draws import as_index, draw_option, uniform
from capopt.evaluators.simulation.engine.moving import TO_BUFFER, count_wanting, send
from capopt.evaluators.simulation.engine.timers import set_timer
from capopt.evaluators.simulation.engine.wards import Wards, hold
from capopt.evaluators.simulation.engine.ways import AT_HOME


@subkernel
def place(demand: Demand, core: Core, wards: Wards, j: int) -> bool:
    """Job j needs the home of its visit. False if it comes from outside and is turned away."""
    job, ways = core.jobs[j], wards.ways
    visit = demand.visits[as_index(job.visit)]
    home = wards.stations[as_index(visit.home)]
    is_new, free = job.at == OUTSIDE, home.open - home.busy
    reserve = visit.reserve if is_new else -1
    if free > max(reserve, 0):
        send(core, j, visit.home, AT_HOME)
        return True
    if reserve >= 0:
        return False
    choice = ways.choices[job.visit]
    job.line = draw_option(ways.options, choice.first, choice.end, job.key, ALTERNATIVE)
    for k in range(ways.lines[job.line].first_host, ways.lines[job.line].end_host):
        host = ways.places[k]
        if wards.stations[host.station].busy < wards.stations[host.station].open:
            send(core, j, host.station, host.guest)
            return True
    has_place = home.buffered < home.buffer
    if is_new and not has_place:
        return False
    _start_waiting(core, wards, j, visit.patience)
    if has_place:
        send(core, j, TO_BUFFER, AT_HOME)
    else:
        _block(core, wards, j, visit.home)
    return True


@subkernel
def offer(core: Core, wards: Wards, i: int) -> bool:
    """Give one free server or buffer place of station i to a waiting job, if there is one."""
    station, takers = wards.stations[i], wards.ways.takers[i]
    if station.busy < station.open:
        j, guest = _first_of_lines(core, wards, takers.first, takers.first_guest)
        if j < 0:
            j, guest = _first_of_lines(core, wards, takers.first_guest, takers.end)
        if j >= 0:
            send(core, j, i, guest)
        return j >= 0
    chosen = NOBODY
    j = first_in(core, len(wards.ways.lines) + i) if station.buffered < station.buffer else NOBODY
    while j >= 0:
        if chosen < 0 or _goes_before(core, wards, j, chosen):
            chosen = j
        j = behind(core, j, 1) if takers.first + 1 < takers.first_guest else NOBODY
    if chosen >= 0:
        send(core, chosen, TO_BUFFER, AT_HOME)
    return chosen >= 0


@subkernel
def _first_of_lines(core: Core, wards: Wards, first: int, end: int) -> tuple[int, int]:
    chosen, guest = NOBODY, AT_HOME
    for k in range(first, end):
        taker = wards.ways.places[k]
        j = first_in(core, taker.line)
        if j >= 0 and (chosen < 0 or _goes_before(core, wards, j, chosen)):
            chosen, guest = j, taker.guest
    return chosen, guest


@subkernel
def _goes_before(core: Core, wards: Wards, j: int, other: int) -> bool:
    lines, one, two = wards.ways.lines, core.jobs[j], core.jobs[other]
    lead = lines[one.line].priority - lines[two.line].priority
    return bool((lead > 0) | ((lead == 0) & (one.ticket < two.ticket)))


@subkernel
def _start_waiting(core: Core, wards: Wards, j: int, patience: float) -> None:
    cursor, job = core.cursor[0], core.jobs[j]
    cursor.tickets += 1
    job.ticket = cursor.tickets
    join(core, job.line, j, 0)
    count_wanting(wards, job.line, 1)
    gives_up = math.inf
    if patience:
        gives_up = cursor.now - patience * math.log(uniform(job.key, PATIENCE))
    set_timer(core.timers, j, gives_up)


@subkernel
def _block(core: Core, wards: Wards, j: int, home: int) -> None:
    job = core.jobs[j]
    job.state = BLOCKED
    join(core, len(wards.ways.lines) + home, j, 1)
    wards.stations[job.at].holding += 1
    hold(wards, job.link, 1, core.cursor[0].now)
    if not (wards.stations[home].holding and _turn_ring(core, wards, j, home)):
        wards.tallies[job.link].refused += 1


@subkernel
def _turn_ring(core: Core, wards: Wards, j: int, goal: int) -> bool:
    """If job j has closed a ring of blocked jobs, move the shortest such ring.

    The search goes breadth first from where j lies through those who wait, oldest first, and
    notes in `via` the job by which it reached each station.
    """
    stations, start = wards.stations, core.jobs[j].at
    stations[start].via, stations[start].next_found = j, NOBODY
    current = last = start
    while current >= 0 and stations[goal].via < 0:
        k = first_in(core, len(wards.ways.lines) + current)
        while k >= 0:
            i = core.jobs[k].at
            if stations[i].via < 0:
                stations[i].via, stations[i].next_found = k, NOBODY
                stations[last].next_found = i
                last = i
            k = behind(core, k, 1)
        current = stations[current].next_found
    is_closed = bool(stations[goal].via >= 0)
    k = j if is_closed else NOBODY
    while k >= 0:
        home = wards.ways.lines[core.jobs[k].line].home
        _enter_by_buffer(core, wards, k, home)
        k = NOBODY if home == start else stations[home].via
    while start >= 0:
        stations[start].via = NOBODY
        start = stations[start].next_found
    return is_closed


@subkernel
def _enter_by_buffer(core: Core, wards: Wards, j: int, home: int) -> None:
    """Job j joins its home's buffer, and the server that the ring frees goes to the first there."""
    chosen, takers = j, wards.ways.takers[home]
    for row in range(takers.first, takers.first_guest if wards.stations[home].buffer else 0):
        k = first_in(core, wards.ways.places[row].line)
        while k >= 0 and core.jobs[k].state != BUFFERED:
            k = behind(core, k, 0)
        if k >= 0 and _goes_before(core, wards, k, chosen):
            chosen = k
    send(core, chosen, home, AT_HOME)
    if chosen != j:
        send(core, j, TO_BUFFER, AT_HOME)
