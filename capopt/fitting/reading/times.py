"""A log's times on one scale: what no single cell can settle is decided from all of them."""

from __future__ import annotations

import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats
from capopt.files.tables.words import SECONDS
from capopt.fitting.reading.cells import Bools
from capopt.fitting.reading.spellings import DAY, Kind, Readings, midnight, read_cells
from capopt.fitting.reading.table import Table
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.wording import phrases

_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = (29_221, 73_051)  # 1980 to 2100
_UNIX_SECONDS = (3e8, 8e9)  # 1979 to 2223
# Databases write 1900-01-01 or earlier, and 2999 or later, for "no date".
_REAL_DATES = (-25_566.0 * DAY, 375_835.0 * DAY)
_MOST_UNREADABLE = 0.01


@dataclass(frozen=True)
class Clock:
    """What the times count. Dates are held in seconds since 1970, plain numbers as they are."""

    dated: bool
    time_unit: str | None  # the study's

    @property
    def scale(self) -> float:
        """The length of the study's unit of time."""
        return SECONDS[self.time_unit or "day"] if self.dated else 1

    @property
    def day(self) -> float:
        """The length of a day. Numbers of no stated unit are taken to count days."""
        return DAY if self.dated else DAY / SECONDS[self.time_unit or "day"]

    def moment(self, time: float) -> str:
        return str(np.datetime64(int(time // DAY), "D")) if self.dated else f"{time:,.6g}"

    def length(self, time: float) -> str:
        return f"{phrases.number(time / self.scale)} {self.time_unit or 'time unit'}s"


@dataclass(frozen=True)
class Times:
    """The times of each role, with NaN for an empty cell, and the rows with an unreadable one."""

    values: dict[str, Floats]
    unreadable: Bools
    clock: Clock
    warnings: list[str]


def read_times(
    table: Table, day_first: bool | None, timezone: str | None, time_unit: str | None
) -> Times:
    roles = [role for role in table.roles if role not in ("id", "unit")]
    columns = {role: [read_cells(table.cells[i]) for i in table.roles[role]] for role in roles}
    readings = {role: parts[0] for role, parts in columns.items()}
    _check_commas(table, readings)
    dated, warnings = _settle_numbers(readings, time_unit)
    for date, *clock in columns.values():
        if clock:
            _add_time_of_day(date, clock[0])
    values = _settle_order(table, readings, day_first)
    unreadable = np.zeros(len(table.row_names), bool)
    for role, (kind, *_) in readings.items():
        unreadable |= _unreadable(table, role, kind, values[role], dated)
        if dated:
            values[role][(values[role] < _REAL_DATES[0]) | (values[role] >= _REAL_DATES[1])] = (
                np.nan
            )
    if dated:
        _settle_zones(table, readings, values, timezone)
    return Times(
        values, unreadable, Clock(dated, time_unit or ("day" if dated else None)), warnings
    )


def _first(
    table: Table, readings: dict[str, Readings], test: Callable[[str, Readings], Bools]
) -> str | None:
    """The first cell that passes a test, as the start of a message."""
    for role, reading in readings.items():
        if (passed := test(role, reading)).any():
            return table.cell(role, int(passed.argmax()))
    return None


def _check_commas(table: Table, readings: dict[str, Readings]) -> None:
    doubtful = _first(table, readings, lambda _, r: r.kind == Kind.DOUBTFUL_COMMA)
    if doubtful and not _first(table, readings, lambda _, r: r.kind == Kind.DECIMAL_COMMA):
        raise InputError(
            f"{doubtful} has a comma that may mark decimals or thousands. Write the times with "
            "a decimal point and no thousands separator."
        )
    for kind, *_ in readings.values():
        kind[(kind == Kind.DOUBTFUL_COMMA) | (kind == Kind.DECIMAL_COMMA)] = Kind.NUMBER


def _settle_numbers(readings: dict[str, Readings], time_unit: str | None) -> tuple[bool, list[str]]:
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
    for kind, day_first, month_first in readings.values():
        coded = kind == Kind.NUMBER
        with np.errstate(all="ignore"):
            day_first[coded] = month_first[coded] = to_seconds(day_first[coded])
        kind[coded] = Kind.LOCAL_DATE
    return True, [f"Times that are plain numbers, such as {numbers[0]:.15g}, were read as {name}."]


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


def _add_time_of_day(date: Readings, clock: Readings) -> None:
    """Complete dates from a second column."""
    seconds = np.where(clock.kind == Kind.TIME_OF_DAY, clock.day_first, np.nan)
    numeric = (clock.kind >= Kind.NUMBER) & (clock.kind <= Kind.DOUBTFUL_COMMA)
    seconds[numeric] = _numbers_as_time_of_day(clock.day_first[numeric])
    whole = clock.kind >= Kind.LOCAL_DATE  # the "time" column has the date too
    date.kind[whole] = clock.kind[whole]
    for own, other in zip(date[1:], clock[1:], strict=True):
        own[:] = np.where(whole, other, own + seconds)


def _numbers_as_time_of_day(numbers: Floats) -> Floats:
    """Seconds, from hours and minutes as in 1430, or else from a spreadsheet's share of a day."""
    numbers = np.where((numbers >= 0) & (numbers <= 2400), numbers, np.nan)
    if (numbers >= 100).any():
        hour, minute = numbers // 100, numbers % 100
        return np.where((minute < 60) & (minute % 1 == 0), 3600 * hour + 60 * minute, np.nan)
    return np.where(numbers < 1, np.round(DAY * numbers, 3), np.nan)


def _settle_order(
    table: Table, readings: dict[str, Readings], day_first: bool | None
) -> dict[str, Floats]:
    by_day = _first(table, readings, lambda _, r: np.isnan(r.month_first) & ~np.isnan(r.day_first))
    by_month = _first(
        table, readings, lambda _, r: np.isnan(r.day_first) & ~np.isnan(r.month_first)
    )
    if by_day and by_month:
        other = by_month.removeprefix(f"{table.source}, ")
        reason = f"{by_day} has the day first, but {other} has the month first."
        raise InputError(f"{reason} Write every date the same way, best as 2024-01-31.")
    if day_first is None and not (by_day or by_month):
        doubtful = _first(
            table, readings, lambda _, r: (r.day_first != r.month_first) & ~np.isnan(r.day_first)
        )
        if doubtful:
            raise InputError(
                f"{doubtful} may have the day or the month first, and no date in the log tells "
                "which. Pass --day-first or --month-first."
            )
    elif day_first is not None and (contrary := by_month if day_first else by_day):
        given, other = ("day", "month") if day_first else ("month", "day")
        raise InputError(f"{contrary} cannot have the {given} first. Pass --{other}-first.")
    month_first = bool(by_month) or day_first is False
    return {role: r.month_first if month_first else r.day_first for role, r in readings.items()}


def _unreadable(
    table: Table, role: str, kind: NDArray[np.int8], values: Floats, dated: bool
) -> Bools:
    """The cells that are neither empty nor a time. A few are slips; more are a wrong column."""
    fitting = kind >= Kind.LOCAL_DATE if dated else kind == Kind.NUMBER
    bad: Bools = (kind != Kind.BLANK) & ~(fitting & (np.abs(values) < checks.LARGEST))
    if bad.sum() > _MOST_UNREADABLE * len(bad):
        raise InputError(
            f"{table.cell(role, int(bad.argmax()))} cannot be read as "
            f"{'a date' if dated else 'a number, as the other times are'} "
            f"({bad.sum():,} of {phrases.counted(len(bad), 'row')} cannot). Write dates as "
            f"2024-01-31 14:30, leave unknown times empty, or name another column with --{role}."
        )
    values[bad] = np.nan
    return bad


def _settle_zones(
    table: Table, readings: dict[str, Readings], values: dict[str, Floats], timezone: str | None
) -> None:
    local = {
        role: (r.kind == Kind.LOCAL_DATE) & ~np.isnan(values[role]) for role, r in readings.items()
    }
    if timezone is not None:
        zone = _zone(timezone)
        for role, times in values.items():
            times[local[role]] -= _offsets(times[local[role]], zone)
    elif (naive := _first(table, readings, lambda role, _: local[role])) and _first(
        table, readings, lambda role, r: (r.kind == Kind.ZONED_DATE) & ~np.isnan(values[role])
    ):
        raise InputError(
            f"{naive} has no time zone, though other times have one. Say which it is in with "
            "--timezone, as in --timezone Europe/Zurich."
        )


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        advice = checks.suggestion(name, sorted(zoneinfo.available_timezones()))
        raise InputError(f"unknown --timezone {checks.shown(name)}. {advice}") from None


def _offsets(times: Floats, zone: zoneinfo.ZoneInfo) -> Floats:
    """Seconds east of Greenwich at each local time. An hour that comes twice is the first."""
    codes, hours = pd.factorize(times // 3600)
    moments = hours.astype(np.int64).astype("datetime64[h]").tolist()
    return np.array([(zone.utcoffset(m) or pd.Timedelta(0)).total_seconds() for m in moments])[
        codes
    ]
