"""A station's discharge calendar: the speed, by hour and weekday, of the clock that stays run on.

On that clock a stay of age a ends at a rate h(a), so by the wall clock it ends at speed × h(a).
Ages are cut into bands, and the speeds and the bands' rates are fitted together as a Poisson
regression. Without h, short stays that begin in the morning would pass for an afternoon rush.
The ages depend on the speeds, so the fit is repeated until they settle.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.estimating.evidence import CHANCE, departs, ratio, sums, unevenness
from capopt.fitting.estimating.patterns import written
from capopt.fitting.reading import Clock
from capopt.fitting.stays import Stays
from capopt.fitting.timetable import WEEK_HOURS, shows_hours, wall_hours
from capopt.problems.calendars import Calendar


@dataclass(frozen=True)
class _Settings:
    fewest_stays: int = 50
    most_stays: int = 12_000  # more would add little to 31 levels
    moments: int = 6  # for each stay, at which the time in bed is sampled
    rounds: int = 4
    # Stays that depend a little on when they begin mimic speeds that are this uneven, as an SD.
    uneven_hours: float = 0.25
    uneven_weekdays: float = 0.1
    least_spread: float = 0.1  # of the stays, over their mean: fixed stays follow the arrivals


_SETTINGS = _Settings()
_ROUNDING = 1e-8  # hours, which the arithmetic can leave where the clock stood still
# Quantiles that bound the bands of age. They are closer where h changes fastest.
_BANDS = (0.005, 0.02, 0.05, *np.arange(0.1, 0.95, 0.05), 0.95, 0.98, 0.995)


@dataclass(frozen=True)
class StayClock:
    """Measures lengths of time as a station's stays run: by the wall, if it has no calendar."""

    clock: Clock
    calendar: Calendar | None = None
    noon: float = 0.0  # hours added to times that are dates alone

    def between(self, start: Floats, end: Floats) -> Floats:
        if self.calendar is None:
            return end - start
        speeds = np.outer(self.calendar.levels("weekdays"), self.calendar.levels("hours"))
        began, ended = (
            _reading(speeds, wall_hours(self.clock, times) + self.noon) for times in (start, end)
        )
        hours = ended - began
        return np.where(hours > _ROUNDING, hours, 0) * self.clock.day / 24


def _reading(speeds: Floats, hours: Floats) -> Floats:
    """What a clock with these speeds through the week shows at these hours on the wall."""
    speeds = speeds.ravel() / speeds.mean()
    # How far the clock is ahead of the wall as each hour begins, which repeats every week.
    ahead = np.cumsum(speeds - 1) - (speeds - 1)
    whole = np.floor(hours)
    hour = whole.astype(np.int64) % WEEK_HOURS
    readings: Floats = whole + ahead[hour] + (hours - whole) * speeds[hour]
    return readings


def find_stay_clock(stays: Stays, clock: Clock) -> StayClock:
    """The clock of some stays, with the parts of a calendar that the finished ones support."""
    finished = np.flatnonzero(~stays.censored)
    stays = stays.take(finished[:: 1 + len(finished) // _SETTINGS.most_stays])
    lengths = stays.length
    if len(stays) < _SETTINGS.fewest_stays:
        return StayClock(clock)
    has_hours = shows_hours(clock, stays.ready)
    too_even = lengths.std() <= _SETTINGS.least_spread * lengths.mean()
    if too_even or has_hours != shows_hours(clock, stays.start):
        return StayClock(clock)
    noon = 0.0 if has_hours else 12.0
    start, end = (wall_hours(clock, times) + noon for times in (stays.start, stays.ready))
    sample = _Sample(start, end, stays.job_class, has_hours)
    speeds = np.ones((7, 24))
    for _ in range(_SETTINGS.rounds):
        hours, weekdays = sample.speeds_given(speeds)
        if hours is None and weekdays is None:
            return StayClock(clock)
        calendar = Calendar(written(hours), written(weekdays))
        speeds = np.outer(calendar.levels("weekdays"), calendar.levels("hours"))
    return StayClock(clock, calendar, noon)


class _Sample:
    """Stays in wall hours, and moments spread evenly over all their time in bed."""

    def __init__(self, start: Floats, end: Floats, job_class: Ints, has_hours: bool) -> None:
        self.start, self.end, self.job_class, self.has_hours = start, end, job_class, has_hours
        # With dates alone, a stay can end on each day from its first to its last.
        spans = np.maximum(end - start, 0) + (0 if has_hours else 24)
        running = np.cumsum(spans)
        count = _SETTINGS.moments * len(start)
        jitter = np.random.default_rng(0).random(count)  # or the moments would beat with the day
        along = (np.arange(count) + jitter) * running[-1] / count
        self.stay = np.minimum(np.searchsorted(running, along), len(start) - 1)
        elapsed = along - (running - spans)[self.stay]
        self.moments = start[self.stay] + (elapsed if has_hours else elapsed // 24 * 24)

    def speeds_given(self, speeds: Floats) -> tuple[Floats | None, Floats | None]:
        """The hours and the weekdays that are supported, with ages measured at `speeds`."""
        began = _reading(speeds, self.start)
        lengths = _reading(speeds, self.end) - began
        # Each class's ages are in units of its own mean.
        means = ratio(sums(self.job_class, lengths), sums(self.job_class))
        pace = ratio(np.ones(len(means)), means)[self.job_class]
        ages = (_reading(speeds, self.moments) - began[self.stay]) * pace[self.stay]
        bounds = np.unique(np.quantile(lengths * pace, _BANDS))
        ends = _table(self.end, np.searchsorted(bounds, lengths * pace), None)
        exposure = _table(self.moments, np.searchsorted(bounds, ages), pace[self.stay])

        by_day, by_hour, by_band = ends.sum((1, 2)), ends.sum((0, 2)), ends.sum((0, 1))
        hours, weekdays = np.ones(24), np.ones(7)
        for _ in range(10):
            rates = ratio(by_band, np.einsum("dhb,d,h->b", exposure, weekdays, hours))
            expected = exposure @ rates
            weekdays = _speeds(by_day, expected @ hours)
            hours = _speeds(by_hour, weekdays @ expected)
        has_hours = self.has_hours and _shown(by_hour, weekdays @ expected, _SETTINGS.uneven_hours)
        has_week = _shown(by_day, expected @ hours, _SETTINGS.uneven_weekdays)
        return hours if has_hours else None, weekdays if has_week else None


def _table(hours: Floats, bands: Ints, weights: Floats | None) -> Floats:
    """Totals by weekday, hour and band of age."""
    width = len(_BANDS) + 1
    cells = np.floor(hours).astype(np.int64) % WEEK_HOURS * width + bands
    return sums(cells, weights, WEEK_HOURS * width).reshape(7, 24, width)


def _speeds(ends: Floats, expected: Floats) -> Floats:
    """A period in which hardly anyone is present gets about the usual speed."""
    expected = expected * ends.sum() / max(expected.sum(), 1e-300)
    prior = np.where(expected < 3, 1.0, 0.0)
    return ratio(ends + prior, expected + prior)


def _shown(ends: Floats, expected: Floats, least: float) -> bool:
    if not expected.any():
        return False
    expected = expected * ends.sum() / expected.sum()
    noise = 1 + 1 / _SETTINGS.moments  # the exposure is a sample too
    if not departs(ends, expected, CHANCE.unasked, noise):
        return False
    return unevenness(ends, expected, noise) > least
