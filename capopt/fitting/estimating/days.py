"""Why a stream's days differ: the weekday, holidays, a season or a trend, and the rest.

Only the rest is `daily_sd`. A count with mean μ then has the variance μ + (daily_sd × μ)².
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, chdtrc, fdtrc

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.estimating.evidence import (
    CHANCE,
    departs,
    is_above_zero,
    ratio,
    sums,
    unevenness,
)
from capopt.fitting.reading.cells import Bools
from capopt.fitting.timetable import Timetable
from capopt.problems.calendars import MAX_DAILY_SD


@dataclass(frozen=True)
class _Needs:
    """What a log must show for each part to be kept."""

    days: int = 14  # to see each weekday twice
    days_for_drift: int = 56
    days_for_season: int = 350  # nearly all of each month
    days_for_both: int = 700  # a season and a trend can be told apart only if the season repeats
    unevenness: float = 0.03  # less, as an SD over weekdays, months or days, changes no plan
    trend: float = 0.05  # from the log's first day to its last
    level_days: int = 29  # over which the level is averaged, so that slower changes are not daily


@dataclass(frozen=True)
class _Holiday:
    """What makes a day a holiday, and not just a quiet one."""

    usual: float = 5  # arrivals, below which even none is no surprise
    share: float = 0.6  # of the usual arrivals, at most
    false_share: float = 0.02  # of the holidays found, by Benjamini and Hochberg's rule
    level_days: int = 57  # long enough that a fortnight's closure stands out


_NEEDS, _HOLIDAY = _Needs(), _Holiday()


class Drift(NamedTuple):
    """A slow change that is no season. Levels are against the average."""

    is_trend: bool
    first: float  # or, if it is no trend, the lowest month
    last: float  # or the highest


@dataclass(frozen=True)
class Days:
    """What was found. Levels that are None are flat."""

    holidays: Bools
    surprises: Floats  # each day's count less its mean, in SDs
    weekdays: Floats | None = None
    months: Floats | None = None
    daily_sd: float = 0.0
    drift: Drift | None = None

    @property
    def season_seen_once(self) -> bool:
        return self.months is not None and len(self.holidays) < _NEEDS.days_for_both


def explain_days(counts: Floats, exposure: Floats, timetable: Timetable) -> Days:
    """`exposure` is in proportion to each day's mean count, were all days alike."""
    if timetable.days < _NEEDS.days:
        return Days(np.zeros(len(counts), bool), np.zeros(len(counts)))
    weekday = timetable.weekdays
    holidays = _holidays(counts, exposure, weekday)
    counts, exposure = counts * ~holidays, exposure * ~holidays
    weekdays = _levels(counts, exposure, weekday, 7)
    usual = exposure * weekdays[weekday]

    # Each figure that was fitted has taken up one day's worth of the variation.
    mean = usual * _running_level(counts, usual, _NEEDS.level_days)
    seen = int(np.count_nonzero(mean))
    freedom = max(seen * (1 - 1 / _NEEDS.level_days) - np.count_nonzero(weekdays), 1)
    squares = np.square(counts - mean) * seen / freedom
    dispersion = max(float(squares.sum() / mean.sum()), 1)
    daily_sd = min(_excess_variance(counts, mean, seen / freedom) ** 0.5, MAX_DAILY_SD)
    # Pearson's test would not do: a day's arrivals cut its exposure short, by filling the unit.
    excess = (squares - counts)[mean > 0]
    if daily_sd < _NEEDS.unevenness or not is_above_zero(excess, CHANCE.weak):
        daily_sd = 0.0

    flat = exposure * counts.sum() / exposure.sum()
    totals = sums(weekday, counts), sums(weekday, flat)
    has_week = departs(*totals, CHANCE.unasked, dispersion)
    has_week = has_week and unevenness(*totals, dispersion) > _NEEDS.unevenness
    months, drift = _slow_changes(counts, usual, timetable, dispersion)
    surprises = ratio(counts - mean, np.sqrt(dispersion * mean))
    return Days(holidays, surprises, weekdays if has_week else None, months, daily_sd, drift)


def _levels(counts: Floats, exposure: Floats, period: Ints, periods: int) -> Floats:
    """The rate in each period. One that was never seen gets the average."""
    average = counts.sum() / exposure.sum()
    totals = sums(period, counts, periods), sums(period, exposure, periods)
    return ratio(*totals, otherwise=average)


def _running_level(counts: Floats, usual: Floats, days: int) -> Floats:
    def around(values: Floats) -> Floats:
        return np.convolve(values, np.ones(days))[days // 2 :][: len(values)]

    return ratio(around(counts), around(usual))


def _excess_variance(counts: Floats, mean: Floats, inflation: float = 1.0) -> float:
    """The variance of the day's factor: what the counts have beyond a Poisson's."""
    excess = inflation * np.square(counts - mean).sum() - mean.sum()
    return max(float(excess), 0) / max(float(mean @ mean), 1e-300)


def _holidays(counts: Floats, exposure: Floats, weekday: Ints) -> Bools:
    """The days that are too quiet for the negative binomial that the other days follow."""
    holidays = np.zeros(len(counts), bool)
    for is_first_round in (True, False, False):
        kept, open_for = counts * ~holidays, exposure * ~holidays
        weekdays = _levels(kept, open_for, weekday, 7)[weekday]
        mean = exposure * weekdays * _running_level(kept, open_for * weekdays, _HOLIDAY.level_days)
        # At first only the busy days can be trusted to show the ordinary spread.
        trusted = counts >= mean if is_first_round else ~holidays
        shape = 1 / max(_excess_variance(counts[trusted], mean[trusted]), 1e-6)
        chances = betainc(shape, counts + 1, shape / (shape + mean))
        tested = mean >= _HOLIDAY.usual
        in_order = np.sort(chances[tested])
        allowed = _HOLIDAY.false_share * np.arange(1, len(in_order) + 1) / max(len(in_order), 1)
        threshold = in_order[in_order <= allowed].max(initial=-1)
        holidays = tested & (chances <= threshold) & (counts < _HOLIDAY.share * mean)
        if not (counts * ~holidays).any():
            return np.zeros(len(counts), bool)
    return holidays


def _slow_changes(
    counts: Floats, usual: Floats, timetable: Timetable, dispersion: float
) -> tuple[Floats | None, Drift | None]:
    """The months of a season, and any other slow change."""
    days = np.flatnonzero(usual)[-1] + 1  # an export by discharge shows too little of its end
    if days < _NEEDS.days_for_drift:
        return None, None
    counts, usual, month = counts[:days], usual[:days], timetable.months[:days]
    months = _season(counts, usual, timetable, dispersion)
    if months is not None:
        if days < _NEEDS.days_for_both:
            return months, None
        usual = usual * months[month]
        usual *= counts.sum() / usual.sum()

    line, gain = _trend(counts, usual)
    if chdtrc(1, gain / dispersion) < CHANCE.weak and abs(line[-1] - line[0]) > _NEEDS.trend:
        return months, Drift(True, float(line[0]), float(line[-1]))
    block = np.arange(len(counts)) * (len(counts) // _NEEDS.level_days + 1) // len(counts)
    totals = sums(block, counts), sums(block, usual)
    wanders = departs(*totals, CHANCE.unasked, dispersion)
    if wanders and unevenness(*totals, dispersion) > _NEEDS.unevenness:
        levels = ratio(*totals, otherwise=1.0)
        return months, Drift(False, float(levels.min()), float(levels.max()))
    return months, None


def _trend(counts: Floats, usual: Floats) -> tuple[Floats, float]:
    """The straight line of the level, by weighted least squares, and its chi-squared."""
    day = np.arange(len(counts))
    centred = day - day @ usual / usual.sum()
    spread = max(float(centred**2 @ usual), 1e-300)
    slope = centred @ (counts - usual) / spread
    return np.maximum(1 + slope * centred, 0.01), float(slope**2 * spread)


def _season(
    counts: Floats, usual: Floats, timetable: Timetable, dispersion: float
) -> Floats | None:
    """The level of each month, if a trend does not explain them and they come round again."""
    if not timetable.clock.real_dates or len(counts) < _NEEDS.days_for_season:
        return None
    month = timetable.months[: len(counts)]
    repeats = len(counts) >= _NEEDS.days_for_both
    trend_alone = usual * _trend(counts, usual)[0]
    totals = sums(month, counts, 12), sums(month, trend_alone, 12)
    if not departs(*totals, CHANCE.unasked, dispersion):
        return None
    if unevenness(*totals, dispersion) < _NEEDS.unevenness:
        return None
    months = _levels(counts, usual, month, 12)
    if not repeats:
        # A season ends the year near where it began. A step up or down does not.
        first, last = months[month[15]], months[month[-15]]
        return months if abs(first - last) < np.ptp(months) / 2 else None
    for _ in range(3):
        line = _trend(counts, usual * months[month])[0]
        months = _levels(counts, usual * line, month, 12)
    # The months must differ more from each other than each does from year to year.
    block = np.cumsum(np.diff(month, prepend=month[0]) != 0)
    seen, expected = sums(block, counts), sums(block, usual * line * months[month])
    freedom = len(seen) - 13
    within = max(ratio((seen - expected) ** 2, expected).sum() / freedom, dispersion)
    between = ratio((totals[0] - totals[1]) ** 2, totals[1]).sum() / 11
    return months if fdtrc(11, freedom, between / within) < CHANCE.asked else None
