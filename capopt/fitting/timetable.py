"""A log's time on the wall clock: which hour of which day each moment falls in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading import Clock
from capopt.problems.time_units import SECONDS

WEEK_HOURS = 168
_MOST_DAYS = 20 * 366  # a longer log has shifted dates
_MONDAY_BEFORE_1970 = -3 * SECONDS["day"]
# In a longer unit, plain numbers say nothing of the day of the week.
_SHORT_UNITS = ("second", "minute", "hour", "day")


def wall_hours(clock: Clock, times: Floats) -> Floats:
    """Hours since 00:00 on a Monday. Times that are no dates start on one, as a study does."""
    if clock.real_dates:
        return (clock.local(times) - _MONDAY_BEFORE_1970) / SECONDS["hour"]
    return times * 24 / clock.day


def shows_hours(clock: Clock, times: Floats) -> bool:
    """Whether these times have times of day, rather than dates alone."""
    sample = times[:: 1 + len(times) // 1_000]
    at_midnight = np.count_nonzero(wall_hours(clock, sample) % 24 == 0)
    return bool(at_midnight < len(sample) / 2)


@dataclass(frozen=True)
class Timetable:
    """A period cut into slots, one for each hour on the wall clock."""

    clock: Clock
    edges: Floats  # on the log's scale
    week_hour: Ints  # of each slot, from Monday 00:00
    day: Ints  # of each slot, from the first
    first_day: int  # in days since the Monday of `wall_hours`

    @property
    def days(self) -> int:
        return int(self.day[-1]) + 1

    @property
    def weekdays(self) -> Ints:
        """Of each day, with 0 for Monday."""
        return (self.first_day + np.arange(self.days)) % 7

    @property
    def dates(self) -> np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]:
        """Of each day. They mean something only if the clock has real dates."""
        monday = np.datetime64(_MONDAY_BEFORE_1970 // SECONDS["day"], "D")
        return monday + self.first_day + np.arange(self.days)

    @property
    def months(self) -> Ints:
        """Of each day, with 0 for January."""
        return self.dates.astype("datetime64[M]").astype(np.int64) % 12

    def by_week_hour(self, values: Floats) -> Floats:
        """The sums of a value for each slot, by hour of the week."""
        return np.bincount(self.week_hour, values, WEEK_HOURS).astype(float)


def timetable_of(clock: Clock, opening: float, closing: float) -> Timetable | None:
    """None if the log's times cannot be placed in the week."""
    if not (clock.dated or clock.time_unit in _SHORT_UNITS):
        return None
    hour = clock.day / 24
    if not hour <= closing - opening <= _MOST_DAYS * clock.day:
        return None
    into_hour = float(wall_hours(clock, np.array([opening]))[0] % 1)
    count = int(np.ceil((closing - opening) / hour + into_hour))
    starts = opening + (np.arange(count) - into_hour) * hour
    hours = np.floor(wall_hours(clock, starts + hour / 2)).astype(np.int64)
    days = np.maximum.accumulate(hours // 24)  # some clocks are put back across midnight
    edges = np.append(np.clip(starts, opening, closing), closing)
    return Timetable(clock, edges, hours % WEEK_HOURS, days - days[0], int(days[0]))
