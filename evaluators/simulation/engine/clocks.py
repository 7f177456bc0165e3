"""Calendars as clocks that run fast and slow. Times here are hours since Monday 1 January, 00:00.

A clock's *reading* is the integral of its weekly shape, which has a mean of 1. The month's level
multiplies its speed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Table
from capopt.evaluators.simulation.engine.draws import as_index
from capopt.problems.calendars import Calendar

DAY, WEEK, MONTH, YEAR = 24.0, 168.0, 730.5, 8766.0
ERA_YEARS = 28  # after which the weeks and the years are in step again
NO_CLOCK = -1
_GUIDES = 1024  # so many that `hour_of` seldom has to search on from one

_CLOCK = np.dtype(
    (
        np.record,
        [
            ("speed", "f8", (168,)),
            ("pace", "f8", (168,)),  # 1 / speed
            ("reading", "f8", (169,)),  # as each hour starts
            ("months", "f8", (12,)),
            ("peak", "f8"),
            ("seasonal", "i8"),
            ("guide", "u1", (_GUIDES,)),  # the hour in which each of so many even readings falls
        ],
    ),
    align=True,
)


def clock_table(calendars: Sequence[Calendar]) -> Table:
    clocks = np.zeros(len(calendars), _CLOCK)
    for clock, calendar in zip(clocks, calendars, strict=True):
        week = np.outer(calendar.levels("weekdays"), calendar.levels("hours")).ravel()
        months, running = np.array(calendar.levels("months")), np.cumsum([0, *week])
        clock["speed"], clock["months"] = week / week.mean(), months / months.mean()
        clock["pace"] = 1 / np.where(week > 0, clock["speed"], np.inf)
        clock["reading"] = running / running[-1] * WEEK
        clock["peak"] = clock["speed"].max() * clock["months"].max()
        clock["seasonal"] = calendar.varies("months")
        marks = np.arange(_GUIDES) * (WEEK / _GUIDES)
        clock["guide"] = np.searchsorted(clock["reading"], marks, "right") - 1
    return clocks


@subkernel
def reading_at(clocks: Table, c: int, hour: float) -> float:
    clock = clocks[c]
    monday = np.floor(hour * (1 / WEEK)) * WEEK
    k = min(as_index(int(hour - monday)), 167)
    return float(monday + clock.reading[k] + (hour - monday - k) * clock.speed[k])


@subkernel
def hour_of(clocks: Table, c: int, reading: float) -> float:
    """When the clock passes this reading: never while it stands still."""
    clock = clocks[c]
    monday = np.floor(reading * (1 / WEEK)) * WEEK
    rest = min(reading - monday, WEEK - 1e-13)
    k = np.int64(clock.guide[min(as_index(int(rest * (_GUIDES / WEEK))), _GUIDES - 1)])
    while clock.reading[k + 1] <= rest:
        k += 1
    return float(monday + k + (rest - clock.reading[k]) * clock.pace[k])


@subkernel
def hour_after(clocks: Table, c: int, hour: float, work: float) -> float:
    """When so many hours of work, begun at this hour, are done."""
    reading, skipped = reading_at(clocks, c, hour), 0.0
    if clocks[c].seasonal:
        skipped = np.floor(work / (ERA_YEARS * YEAR)) * ERA_YEARS * YEAR
        work -= skipped
        first = int(np.floor(hour / MONTH))
        for month in range(first, first + 12 * (ERA_YEARS + 2)):
            level = clocks[c].months[month % 12]
            month_end = reading_at(clocks, c, (month + 1) * MONTH)
            if work < (month_end - reading) * level:
                work /= level
                break
            work -= max(month_end - reading, 0.0) * level
            reading = month_end
    return hour_of(clocks, c, reading + work) + skipped
