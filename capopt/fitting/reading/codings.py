"""Dates and times of day that are written as plain numbers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading.clock import DAY
from capopt.fitting.reading.readings import Kind, Readings
from capopt.fitting.reading.spellings import midnight
from capopt.problems.notices import Caution

_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = (29_221, 73_051)  # 1980 to 2100
_UNIX_SECONDS = (3e8, 8e9)  # 1979 to 2223

NUMBERS_AS_DATES = Caution(
    "numbers-as-dates", "Times that are plain numbers were read as {coding}."
)


def settle_numbers(readings: dict[str, Readings], time_unit: str | None) -> tuple[bool, list[str]]:
    """Turn numbers that stand for dates into dates. Gives whether the log is one of dates."""
    numbers = np.concatenate([r.day_first[r.kind == Kind.NUMBER] for r in readings.values()])
    numbers = numbers[np.isfinite(numbers)]
    dates = sum(int(np.count_nonzero(r.kind >= Kind.LOCAL_DATE)) for r in readings.values())
    if not numbers.size:
        return True, []
    sample = numbers[:: 1 + len(numbers) // 10_000]
    coding = _date_coding(sample, counts_days=dates > 0 or time_unit in (None, "day"))
    if coding is None:
        return dates >= len(numbers), []
    name, to_seconds = coding
    for kind, day_first, month_first, _ in readings.values():
        coded = kind == Kind.NUMBER
        with np.errstate(all="ignore"):
            day_first[coded] = month_first[coded] = to_seconds(day_first[coded])
        kind[coded] = Kind.LOCAL_DATE
    return True, [NUMBERS_AS_DATES(coding=name)]


def _date_coding(
    numbers: Floats, counts_days: bool
) -> tuple[str, Callable[[Floats], Floats]] | None:
    def mostly_within(low: float, high: float) -> bool:
        return bool(np.mean((low <= numbers) & (numbers < high)) >= 0.9)

    if np.mean(np.isfinite(_from_digits(numbers))) >= 0.9:
        return "dates with the year first", _from_digits
    if counts_days and mostly_within(*_SPREADSHEET_DAYS):
        return "a spreadsheet's dates", lambda days: np.round((days - _SPREADSHEET_1970) * DAY, 3)
    for per_second in (1e0, 1e3, 1e6, 1e9):
        if mostly_within(_UNIX_SECONDS[0] * per_second, _UNIX_SECONDS[1] * per_second):
            return "Unix times", lambda ticks: ticks / per_second  # noqa: B023
    return None


def _from_digits(numbers: Floats) -> Floats:
    """Dates written as 20240131, 202401311230 or 20240131123059."""
    whole = (numbers >= 1.9e7) & (numbers < 1e14) & (numbers == np.round(numbers))
    digits = np.where(whole, numbers, 0).astype(np.int64)
    digits *= np.select([digits < 10**8, digits < 10**12], [10**6, 100], 1)
    month, day, hour, minute, second = (digits // 100**n % 100 for n in range(4, -1, -1))
    year = digits // 10**10
    valid = (year >= 1900) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(valid, midnight(year, month, day) + 3600 * hour + 60 * minute + second, np.nan)


def add_time_of_day(date: Readings, clock: Readings) -> None:
    """Complete dates from a second column."""
    seconds = np.where(clock.kind == Kind.TIME_OF_DAY, clock.day_first, np.nan)
    numeric = (clock.kind >= Kind.NUMBER) & (clock.kind <= Kind.DOUBTFUL_COMMA)
    seconds[numeric] = _numbers_as_time_of_day(clock.day_first[numeric])
    whole = clock.kind >= Kind.LOCAL_DATE  # the "time" column has the date too
    date.kind[whole] = clock.kind[whole]
    date.east[whole] = clock.east[whole]
    for own, other in ((date.day_first, clock.day_first), (date.month_first, clock.month_first)):
        own[:] = np.where(whole, other, own + seconds)


def _numbers_as_time_of_day(numbers: Floats) -> Floats:
    """Seconds, from hours and minutes as in 1430, or else from a spreadsheet's share of a day."""
    numbers = np.where((numbers >= 0) & (numbers <= 2400), numbers, np.nan)
    if (numbers >= 100).any():
        hour, minute = numbers // 100, numbers % 100
        return np.where((minute < 60) & (minute % 1 == 0), 3600 * hour + 60 * minute, np.nan)
    return np.where(numbers < 1, np.round(DAY * numbers, 3), np.nan)
