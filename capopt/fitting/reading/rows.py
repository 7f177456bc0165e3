"""The rows of a log that can be used, as arrays, and a count of those that cannot."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.files.tables.words import fold
from capopt.fitting.reading.cells import Bools, identities, labels
from capopt.fitting.reading.table import Table
from capopt.fitting.reading.times import Clock, read_times
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.wording import phrases


class Parallel:
    """A dataclass of arrays of one length."""

    def take(self, which: Bools | Ints) -> Self:
        if which.dtype == bool and which.all():
            return self
        at = np.flatnonzero(which) if which.dtype == bool else which
        return type(self)(**{name: array.take(at) for name, array in vars(self).items()})


@dataclass
class Rows(Parallel):
    """`end` is infinite for an unfinished stay, and `ready` where the log gives none."""

    row: Ints  # position in `Log.row_names`
    id: Ints
    unit: Ints
    start: Floats
    end: Floats
    ready: Floats


@dataclass
class Tally:
    """The account of a fit, which each step adds to."""

    counts: dict[str, int] = field(default_factory=dict)
    set_aside: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def put_aside(self, reason: str, rows: Bools) -> None:
        if rows.any():
            self.set_aside[reason] = self.set_aside.get(reason, 0) + int(rows.sum())


@dataclass(frozen=True)
class Log:
    source: str
    rows: Rows
    units: list[str]
    row_names: pd.Index[Any]
    clock: Clock


def usable_rows(
    table: Table, tally: Tally, day_first: bool | None, timezone: str | None, time_unit: str | None
) -> Log:
    ids = identities(table.column("id"))
    units, names = labels(table.column("unit"))
    named = _named_rows(table, ids, units, names, tally)
    if not named.all():  # a footer or a discharge row may hold anything where the times go
        table, ids, units = table.take(named), ids[named], units[named]
    times = read_times(table, day_first, timezone, time_unit)
    tally.warnings += [*table.warnings, *times.warnings]
    start, end = times.values["start"], times.values["end"]
    ready = times.values.get("ready", np.full(len(start), np.nan))
    _check_direction(table, start, end)
    faults = {
        "unreadable time": times.unreadable,
        "no start": np.isnan(start) & ~times.unreadable,
        "ends before it starts": (end < start) & ~times.unreadable,
    }
    for reason, faulty in faults.items():
        _put_aside_stays(table, reason, faulty, tally)
    end, ready = (np.where(np.isnan(t), np.inf, t) for t in (end, ready))
    rows = Rows(np.arange(len(start)), ids, units, start, end, ready)
    rows = rows.take(~np.logical_or.reduce(list(faults.values())))
    _check_any(table, len(rows.row), tally)
    rows.unit, names = _one_spelling(rows.unit, names, table)
    return Log(table.source, rows, names, table.row_names, times.clock)


def _named_rows(table: Table, ids: Ints, units: Ints, names: list[str], tally: Tally) -> Bools:
    """The rows that have an id and a unit."""
    starts = table.column("start")
    unnamed = np.flatnonzero((ids < 0) & (units < 0))
    empty = np.zeros(len(ids), bool)
    empty[unnamed] = labels(starts[unnamed])[0] < 0
    header = np.zeros(len(ids), bool)
    if (title := table.column_name("unit")) in names:
        suspects = np.flatnonzero(units == names.index(title))
        codes, texts = labels(starts[suspects])
        header[suspects] = np.isin(codes, [i for i, t in enumerate(texts) if t in table.headers])
    tally.counts["rows"] = int(np.count_nonzero(~empty))
    tally.put_aside("repeated header", header)
    tally.put_aside("no unit", (units < 0) & ~empty)
    _put_aside_stays(table, "no id", (ids < 0) & (units >= 0), tally)
    named = (ids >= 0) & (units >= 0) & ~header
    _check_any(table, int(named.sum()), tally)
    return named


def _put_aside_stays(table: Table, reason: str, rows: Bools, tally: Tally) -> None:
    tally.put_aside(reason, rows)
    if rows.any():
        tally.warnings.append(
            f"The study lacks the load of {phrases.counted(int(rows.sum()), 'row')} set aside "
            f"({reason}). The first is row {table.row_names[int(rows.argmax())]}."
        )


def _check_any(table: Table, usable: int, tally: Tally) -> None:
    if not usable:
        causes = ", ".join(f"{reason}: {count:,}" for reason, count in tally.set_aside.items())
        raise InputError(
            f"{table.source}: it has no row that can be used{f' ({causes})' if causes else ''}. "
            "Each stay needs an id, a unit and a start."
        )


def _check_direction(table: Table, start: Floats, end: Floats) -> None:
    if np.count_nonzero(end < start) > np.count_nonzero(end >= start):
        raise InputError(
            f"{table.cell('end', int((end < start).argmax()))} is before the stay's start, as in "
            "most rows. Check the columns given to --start and --end."
        )


def _one_spelling(units: Ints, names: list[str], table: Table) -> tuple[Ints, list[str]]:
    """Join units whose names differ in case or spacing, under the commonest spelling."""
    uses = np.bincount(units)
    used = np.flatnonzero(uses).tolist()
    if len(used) > 10 * checks.MAX_STATIONS:
        reason = f"column {table.column_name('unit')!r} names {len(used):,} different units."
        raise InputError(f"{table.source}: {reason} Name the right column with --unit.")
    spellings: dict[str, Counter[str]] = {}
    for code in sorted(used, key=names.__getitem__):
        name = " ".join(names[code].split())
        checks.label(name, f"{table.source}: a unit in column {table.column_name('unit')!r}")
        spellings.setdefault(fold(name), Counter())[name] += uses[code]
    position = {key: i for i, key in enumerate(spellings)}
    codes = np.zeros(len(uses), np.int64)
    codes[used] = [position[fold(names[code])] for code in used]
    return codes[units], [counts.most_common(1)[0][0] for counts in spellings.values()]
