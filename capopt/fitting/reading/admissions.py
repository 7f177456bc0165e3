"""Dates that are those of a whole admission, repeated on the row of each of its stays."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading.cells import Bools, Cells, as_before, first_of_run
from capopt.fitting.reading.clock import DAY
from capopt.fitting.reading.columns import Roles
from capopt.fitting.reading.log import Log, Rows
from capopt.fitting.reading.readings import Kind
from capopt.fitting.reading.sheets import Sheet
from capopt.fitting.reading.spellings import read_cells
from capopt.fitting.reading.table import Table
from capopt.problems.notices import Caution

_FEW = 10  # moves, among which a habit cannot be told from a slip

SHARED_DATES = Caution(
    "admission-dates",
    "Rows of one id in different {words.stations} have the same start and end, so column "
    "{column!r} seems to be that of the whole admission. Only one {words.station} of each is "
    "kept, with all of its time: do not plan on that. Give --start and --end the {words.station}'s "
    "own dates.",
    "The records date whole admissions, not the stay in each {words.station}, so the figures for "
    "each are unreliable.",
)

SHARED_START = Caution(
    "admission-start",
    "Rows of one id in different {words.stations} have the same start, so column {column!r} was "
    "taken as that of the whole admission. Each stay starts when the one before it ends{order}.",
    "The records date only the start of each admission, so its stays were laid end to end.",
)
SHARED_LENGTH = Caution(
    "admission-length",
    "Rows of one id in different {words.stations} have the same length, so column {column!r} was "
    "taken as that of the whole admission. Each stay ends when the next starts.",
    "The records give the length of each whole admission, which was divided at its moves.",
)


def _moved(rows: Rows) -> Bools:
    return as_before(rows.id) & ~as_before(rows.unit)


def shares_dates(rows: Rows) -> bool:
    """Whether most changes of unit, among rows in order of id and start, keep both dates."""
    moved = _moved(rows)
    shared = moved & as_before(rows.start) & as_before(rows.end) & (rows.end > rows.start)
    return bool(2 * np.count_nonzero(shared) > np.count_nonzero(moved))


def divided(log: Log) -> Log:
    """Each stay with its own times, where only its start, or its length, is its admission's."""
    rows, by_length = log.rows, "length" in log.columns
    moved = _moved(rows)
    overlaps = as_before(rows.id) & (rows.start < np.roll(rows.end, 1)) & (rows.end > rows.start)

    def in_most_moves(shared: Bools) -> bool:
        return bool(2 * np.count_nonzero(shared & moved) > max(int(moved.sum()), _FEW))

    if in_most_moves(overlaps & as_before(rows.start)):
        order = ", in the order of the rows" if by_length else ""
        log.tally.warnings.append(SHARED_START(column=log.columns["start"], order=order))
        return dataclasses.replace(log, rows=_end_to_end(rows, by_length))
    if by_length:
        length = rows.end - rows.start
        if in_most_moves(shared := overlaps & np.isclose(length, np.roll(length, 1))):
            log.tally.warnings.append(SHARED_LENGTH(column=log.columns["length"]))
            rows.end = np.maximum(first_of_run(rows.end, shared), rows.start)
    return log


def _end_to_end(rows: Rows, by_length: bool) -> Rows:
    rows = rows.take(np.lexsort((rows.row if by_length else rows.end, rows.start, rows.id)))
    later = as_before(rows.id) & as_before(rows.start)
    repeated = later & as_before(rows.unit) & as_before(rows.end)  # left to be counted as such
    if by_length:
        lengths = pd.Series(np.where(repeated, 0, rows.end - rows.start))
        rows.end = rows.start + lengths.groupby(np.cumsum(~later)).cumsum().to_numpy()
    end_before = np.roll(rows.end, 1)
    start = np.where(later & np.isfinite(end_before), end_before, rows.start)
    start = first_of_run(start, repeated)
    rows.requested = np.where(rows.requested < rows.start, rows.requested, start)
    rows.start = start
    return rows.take(np.lexsort((rows.start, rows.id)))


def own_dates(sheet: Sheet, table: Table, log: Log) -> Roles | None:
    """The roles with two other columns as start and end, if any two divide the admissions.

    The first stay of an admission starts when that does, and the last ends when that does. So a
    column of the stays' starts agrees with the admission's in one row of each, but not in all.
    """
    if "end" not in table.roles or not log.clock.dated:
        return None
    tops = {i: cells for i, cells in sheet.sample().items() if i not in table.cells}
    spare = [i for i, cells in tops.items() if np.isfinite(_days(cells)).any()]
    if not spare:
        return None
    days = {i: _days(cells) for i, cells in sheet.columns(spare).items()}
    whole = {role: _days(table.column(role)) for role in ("start", "end")}
    roles = dict(table.roles)
    for role, other in (("start", "end"), ("end", "start")):
        agreeing = {i: _agreement(days[i], whole[role]) for i in spare}
        rivals = [
            i
            for i in spare
            if _agreement(days[i], whole[other]) < agreeing[i] < _agreement(days[i], days[i])
        ]
        if len(rivals) > 1:
            return None
        if rivals:
            roles[role] = rivals
    # The admission's end will do for the last stay, since a later start cuts each of the others.
    return roles if roles["start"] != table.roles["start"] else None


def _days(cells: Cells) -> Floats:
    """Each cell's day, or NaN. Any reading of 01/02/2024 will do, as long as it is always used."""
    readings = read_cells(cells)
    dated: Bools = readings.kind >= Kind.LOCAL_DATE
    return np.where(dated, np.fmin(readings.day_first, readings.month_first) // DAY, np.nan)


def _agreement(first: Floats, second: Floats) -> int:
    return int(np.count_nonzero(first == second))
