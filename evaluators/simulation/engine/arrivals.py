"""Arrivals from outside. Each calendar is one source, and a last source reads out a list.

A job's key follows from its source and its number there. Under a calendar the numbers start afresh
each day, so a scenario with more demand meets the same jobs on the same days, and some more.
"""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.simulation.engine.clocks import DAY, MONTH, NO_CLOCK, hour_of, reading_at
from capopt.evaluators.simulation.engine.core import CLASS, GAP, NEXT_KEY, NOBODY, Core, Demand
from capopt.evaluators.simulation.engine.draws import as_index, draw_option, pick, subkey, uniform
from capopt.evaluators.simulation.engine.stays import draw_gamma
from capopt.evaluators.simulation.engine.timers import new_timers, set_timer


def start_arrivals(demand: Demand, core: Core, key: int, now: float) -> None:
    """From now on, draw the arrivals from this key. Under calendars, now is a whole hour."""
    sources = core.sources
    sources["seed"] = sources["key"] = key ^ demand.sources["salt"]
    sources[["count", "arrives"]] = 0
    sources["until"] = round(now / demand.hour)
    waiting = core.listed["time"][core.cursor["listed"][0] :]
    due = np.append(np.full(len(sources), now), waiting[:1])
    core.source_timers[:] = new_timers(len(sources) + 1, due)


@subkernel
def next_arrival(demand: Demand, core: Core) -> tuple[int, int]:
    """The visit and the key of the job that is due. The visit is NOBODY if only a day has begun."""
    cursor, s = core.cursor[0], as_index(core.source_timers[1].owner)
    visit, due = NOBODY, math.inf
    if s == len(core.sources):
        visit, key = core.listed[cursor.listed].visit, core.listed[cursor.listed].key
        cursor.listed += 1
        if cursor.listed < len(core.listed):
            due = core.listed[cursor.listed].time
    else:
        given, source = demand.sources[s], core.sources[s]
        arrives = given.clock == NO_CLOCK or source.arrives
        if not arrives:
            _begin_stretch(demand, core, s)
        source.count += 1
        key = subkey(source.key, source.count)
        gap = -math.log(uniform(key, GAP))
        if given.clock == NO_CLOCK:
            due = cursor.now + gap / given.rate
        else:
            source.reading += gap * source.pace
            source.arrives = source.reading < source.last
            hour = source.until
            if source.arrives:
                hour = hour_of(demand.clocks, as_index(given.clock), source.reading)
            due = max(hour * demand.hour, cursor.now)
        if arrives:
            row = pick(demand.thresholds[given.first_row : given.end_row], key)
            door = demand.entrances[as_index(given.first_row + row)]
            visit = draw_option(demand.options, door.first_option, door.end_option, key, CLASS)
        key = subkey(key, NEXT_KEY)
    set_timer(core.source_timers, s, due)
    return visit, key


@subkernel
def _begin_stretch(demand: Demand, core: Core, s: int) -> None:
    """A stretch ends with the day or the month, so that one factor scales the weekly shape."""
    given, source = demand.sources[s], core.sources[s]
    start = source.until
    day, month = int(np.floor(start / DAY)), int(np.floor(start / MONTH))
    source.until = min((day + 1) * DAY, (month + 1) * MONTH)
    source.key, source.count = subkey(source.seed, int(2 * start)), 0
    level = demand.clocks[given.clock].months[month % 12]
    if given.daily_shape:
        level *= draw_gamma(given.daily_shape, subkey(~source.seed, day)) / given.daily_shape
    source.pace = 1 / (given.rate * demand.hour * level)
    source.reading = reading_at(demand.clocks, given.clock, start)
    source.last = reading_at(demand.clocks, given.clock, source.until)
