"""A log's times on one scale: what no single cell can settle is decided from all of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading import zones
from capopt.fitting.reading.cells import Bools
from capopt.fitting.reading.clock import DAY, Clock
from capopt.fitting.reading.codings import add_time_of_day, settle_numbers
from capopt.fitting.reading.lengths import read_lengths
from capopt.fitting.reading.readings import Kind, Readings
from capopt.fitting.reading.spellings import read_cells
from capopt.fitting.reading.table import Table
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution
from capopt.wording import phrases

# Databases write 1900-01-01 or earlier, and 2999 or later, for "no date".
_REAL_DATES = (-25_566.0 * DAY, 375_835.0 * DAY)
_MOST_UNREADABLE = 0.01

_ENOUGH = 10  # times, before it means anything that most are at midnight
_TIMED = ("start", "end", "time", "ready", "requested")

MIDNIGHTS = Caution(
    "dates-without-times",
    "Column {bare!r} has dates without times of day, though {timed!r} has them. Each was taken as "
    "midnight, which makes stays too {error} by some half a day. If the times are in another "
    'column, give both: --{role} "{bare}+Time".',
    "The records give only one end of each stay a time of day, so stays seem too {error}.",
)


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
    """Every column of times, with an `end` worked out from the lengths if the log has those."""
    roles = [role for role in _TIMED if role in table.roles]
    readings = {role: read_cells(table.column(role)) for role in roles}
    lengths = {role: read_cells(table.column(role)) for role in table.roles if role == "length"}
    _check_commas(table, readings | lengths)
    dated, warnings = settle_numbers(readings, time_unit)
    for role in roles:
        for position in table.roles[role][1:]:
            add_time_of_day(readings[role], read_cells(table.cells[position]))
    values = _settle_order(table, readings, day_first)
    unreadable = np.zeros(len(table.row_names), bool)
    for role, times in values.items():
        unreadable |= _unreadable(table, role, readings[role].kind, times, dated)
        if dated:
            times[(times < _REAL_DATES[0]) | (times >= _REAL_DATES[1])] = np.nan
    clock = Clock(dated, time_unit)
    if dated:
        times_of_day = _has_times_of_day(table, values, warnings)
        offsets = _settle_zones(table, readings, values, timezone)
        real_dates = table.column(roles[0]).dtype.kind != "m"
        clock = Clock(dated, time_unit or "day", real_dates, times_of_day, offsets)
    if lengths:
        length, assumptions = read_lengths(table, lengths["length"], clock, time_unit)
        warnings += assumptions
        most = _REAL_DATES[1] if dated else checks.LARGEST
        bad = (lengths["length"].kind != Kind.BLANK) & ~(np.abs(length) < most)
        _check_few(table, "length", bad, "a length of time")
        values["end"] = values["start"] + np.where(bad, np.nan, length)
        unreadable |= bad
    return Times(values, unreadable, clock, warnings)


def _has_times_of_day(table: Table, values: dict[str, Floats], warnings: list[str]) -> bool:
    """Whether the starts and the ends both have them. Warns if only one of the two does."""
    timed, fewest = {}, len(table.row_names)
    for role in values.keys() & {"start", "end", "time"}:
        times = values[role][np.isfinite(values[role])]
        timed[role] = bool(2 * np.count_nonzero(times % DAY) >= len(times))
        fewest = min(fewest, len(times))
    if len(set(timed.values())) > 1 and fewest >= _ENOUGH:
        bare, other = sorted(timed, key=timed.__getitem__)
        names = {"bare": table.column_name(bare), "timed": table.column_name(other)}
        warnings.append(MIDNIGHTS(role=bare, error="short" if bare == "end" else "long", **names))
    return all(timed.values())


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
    _check_few(table, role, bad, "a date" if dated else "a number, as the other times are")
    values[bad] = np.nan
    return bad


def _check_few(table: Table, role: str, bad: Bools, expected: str) -> None:
    if bad.sum() > _MOST_UNREADABLE * len(bad):
        spelling = "lengths as numbers" if role == "length" else "dates as 2024-01-31 14:30"
        raise InputError(
            f"{table.cell(role, int(bad.argmax()))} cannot be read as {expected} "
            f"({bad.sum():,} of {phrases.counted(len(bad), 'row')} cannot). Write {spelling}, "
            f"leave unknown times empty, or name another column with --{role}."
        )


def _settle_zones(
    table: Table, readings: dict[str, Readings], values: dict[str, Floats], timezone: str | None
) -> tuple[tuple[float, float], ...]:
    """Put the times in UTC, if they have a zone. Gives the `offsets` of the log's `Clock`."""
    known = {role: ~np.isnan(times) for role, times in values.items()}
    local = {role: known[role] & (r.kind == Kind.LOCAL_DATE) for role, r in readings.items()}
    if timezone is None:
        if not any((known[role] & ~local[role]).any() for role in readings):
            return ()
        if naive := _first(table, readings, lambda role, _: local[role]):
            raise InputError(
                f"{naive} has no time zone, though other times have one. Say which it is in with "
                "--timezone, as in --timezone Europe/Zurich."
            )
    zone = None if timezone is None else zones.zone_named(timezone)
    for role, times in values.items():
        if zone is not None:
            readings[role].east[local[role]] = zones.offsets_at_local(times[local[role]], zone)
        times -= readings[role].east
    moments = np.concatenate([values[role][known[role]] for role in values])
    if zone is not None:
        return zones.changes(moments, zones.offsets_at_utc(moments, zone))
    stated = np.concatenate([readings[role].east[known[role]] for role in values])
    return zones.changes(moments, stated.astype(float))
