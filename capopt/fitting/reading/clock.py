"""What a log's times count, and what the clock on the wall showed at each."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.problems.time_units import SECONDS
from capopt.wording import phrases

DAY = SECONDS["day"]
_FIRST_MONDAY = 4 * DAY  # 1970 began on a Thursday


@dataclass(frozen=True)
class Clock:
    """Dates are held in seconds since 1970, in UTC if they have a zone; numbers as they are.

    >>> clock = Clock(dated=True, time_unit="day", offsets=((0.0, 3600.0),))
    >>> clock.datetime(0), int(clock.since_monday(np.zeros(1))[0]) // 3600
    (datetime.datetime(1970, 1, 1, 1, 0), 73)
    """

    dated: bool
    time_unit: str | None  # the study's
    real_dates: bool = False  # rather than numbers, or the time since some moment
    times_of_day: bool = False
    # From which time on the wall clock was how many seconds ahead of UTC.
    offsets: tuple[tuple[float, float], ...] = ()

    @property
    def scale(self) -> float:
        """The length of the study's unit of time."""
        return SECONDS[self.time_unit or "day"] if self.dated else 1

    @property
    def day(self) -> float:
        """The length of a day. Numbers of no stated unit are taken to count days."""
        return DAY if self.dated else DAY / SECONDS[self.time_unit or "day"]

    def local(self, times: Floats) -> Floats:
        """Seconds since 1970 by the wall clock, which skips or repeats an hour twice a year."""
        if not self.offsets:
            return times
        since, ahead = np.array(self.offsets).T
        local: Floats = times + ahead[np.searchsorted(since[1:], times, "right")]
        return local

    def since_monday(self, times: Floats) -> Floats:
        """Seconds since 00:00 on Monday, by the wall clock."""
        return (self.local(times) - _FIRST_MONDAY) % SECONDS["week"]

    def datetime(self, time: float) -> datetime.datetime:
        """The date and the time of day on the wall."""
        seconds = float(self.local(np.array([time], float))[0])
        return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)

    def moment(self, time: float) -> str:
        """A time as a message shows it."""
        if not self.dated:
            return f"{time:,.6g}"
        return str(np.datetime64(int(self.local(np.array([time]))[0] // DAY), "D"))

    def length(self, time: float) -> str:
        """A length of time as a message shows it."""
        return f"{phrases.number(time / self.scale)} {self.time_unit or 'time unit'}s"
