"""The calendar of a stream of arrivals, and which streams can share one.

Arrivals in an hour are Poisson, with a mean that is the rate, times the calendar's level, times
the exposure: the time for which an arrival would have been seen.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.estimating.days import Days, explain_days
from capopt.fitting.estimating.evidence import (
    CHANCE,
    departs,
    deviance,
    is_above_zero,
    ratio,
    sums,
    unevenness,
)
from capopt.fitting.timetable import Timetable
from capopt.problems.calendars import Calendar

FEWEST_ARRIVALS = 50
_FEWEST_DAYS = 3
_UNEVEN_HOURS = 0.05  # as an SD; less changes no plan
_MOST_SHARED = 20  # calendars that a stream is tried against


class Counts(NamedTuple):
    """A stream's arrivals and its exposure, in each slot of a timetable."""

    seen: Floats
    exposure: Floats
    has_hours: bool  # whether its times have times of day


@dataclass(frozen=True, eq=False)
class Pattern:
    hours: Floats | None
    days: Days
    levels: Floats  # of each slot, with a mean of 1 in the long run, and 0 on a holiday

    @property
    def calendar(self) -> Calendar | None:
        parts = [self.hours, self.days.weekdays, self.days.months]
        if all(part is None for part in parts) and not self.days.daily_sd:
            return None
        hours, weekdays, months = map(written, parts)
        return Calendar(hours, weekdays, months, round(self.days.daily_sd, 3))

    def rate(self, counts: Counts) -> float:
        """That of a stream with this pattern, on days that are no holidays."""
        exposure = float(counts.exposure @ self.levels)
        return float(counts.seen[self.levels > 0].sum()) / exposure if exposure else 0.0


def written(levels: Floats | None) -> tuple[float, ...] | None:
    """Levels as a study holds them: with a mean of 1, to three decimals."""
    return None if levels is None else tuple(np.round(levels / levels.mean(), 3).tolist())


def find_pattern(counts: Counts, timetable: Timetable) -> Pattern:
    """The parts of a calendar that the counts support."""
    hours = None
    levels = np.ones(len(counts.seen))
    if counts.has_hours and timetable.days >= _FEWEST_DAYS:
        hours = _hours(counts, timetable)
    if hours is not None:
        levels = (hours / hours.mean())[timetable.week_hour % 24]
    seen = sums(timetable.day, counts.seen)
    days = explain_days(seen, sums(timetable.day, counts.exposure * levels), timetable)
    daily = np.where(days.holidays, 0.0, 1.0)
    if days.weekdays is not None:
        daily *= (days.weekdays / days.weekdays.mean())[timetable.weekdays]
    if days.months is not None:
        daily *= (days.months / days.months.mean())[timetable.months]
    return Pattern(hours, days, levels * daily[timetable.day])


def _hours(counts: Counts, timetable: Timetable) -> Floats | None:
    """By iterative proportional fitting, since a full unit hides some days more than others."""
    seen = timetable.by_week_hour(counts.seen).reshape(7, 24)
    exposure = timetable.by_week_hour(counts.exposure).reshape(7, 24)
    by_day, by_hour = seen.sum(axis=1), seen.sum(axis=0)
    flat = ratio(by_day, exposure.sum(axis=1)) @ exposure
    if not departs(by_hour, flat, CHANCE.unasked) or unevenness(by_hour, flat) < _UNEVEN_HOURS:
        return None
    hours = np.ones(24)
    for _ in range(5):
        weekdays = ratio(by_day, exposure @ hours)
        hours = ratio(by_hour, weekdays @ exposure, otherwise=1.0)
    return hours


def shared_patterns(streams: Sequence[Counts], timetable: Timetable) -> list[Pattern]:
    """Each stream's pattern. Those that the log cannot tell apart get the same one."""
    own = [find_pattern(counts, timetable) for counts in streams]
    followers: dict[int, list[int]] = {}
    for i in sorted(range(len(streams)), key=lambda i: -streams[i].seen.sum()):
        leaders = [leader for leader in followers if own[leader].calendar][:_MOST_SHARED]
        alike = (j for j in leaders if _follows(streams[i], own[i], streams[j], own[j], timetable))
        followers.setdefault(next(alike, i), []).append(i)
    patterns = list(own)
    for members in followers.values():
        if len(members) > 1:
            seen = np.sum([streams[i].seen for i in members], axis=0)
            exposure = np.sum([streams[i].exposure * own[i].rate(streams[i]) for i in members], 0)
            pooled = find_pattern(Counts(seen, exposure, streams[members[0]].has_hours), timetable)
            for i in members:
                patterns[i] = pooled
    return patterns


def _follows(
    stream: Counts, own: Pattern, leading: Counts, leader: Pattern, timetable: Timetable
) -> bool:
    """Whether a stream has the calendar of a larger one, and shares its busy days if it has any."""
    if stream.has_hours != leading.has_hours:
        return False
    together = own.days.surprises * leader.days.surprises
    if (own.days.daily_sd or leader.days.daily_sd) and not is_above_zero(together, CHANCE.weak):
        return False
    expected = stream.exposure * leader.levels * leader.rate(stream)
    flat = stream.exposure * stream.seen.sum() / stream.exposure.sum()
    periods = [timetable.week_hour // 24, timetable.months[timetable.day]]
    if stream.has_hours:
        periods.append(timetable.week_hour % 24)
    # The leader's levels are estimates too, and busy days blur both.
    per_day = stream.seen.sum() / timetable.days
    noise = (1 + stream.seen.sum() / leading.seen.sum()) * (1 + per_day * own.days.daily_sd**2)
    gain = 0.0
    for period in periods:
        seen, led = sums(period, stream.seen), sums(period, expected)
        if departs(seen, led, CHANCE.weak, noise):
            return False
        gain += deviance(seen, sums(period, flat)) - deviance(seen, led)
    return bool(gain > -2 * np.log(CHANCE.unasked) * noise)
