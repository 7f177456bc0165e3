"""Putting a log's rows in order: once each, and with each id in one place at a time."""

from __future__ import annotations

import dataclasses
from itertools import compress

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading.cells import as_before
from capopt.fitting.reading.log import Log, Rows, Tally
from capopt.fitting.reading.names import near_twins
from capopt.problems.notices import Caution

_ENOUGH = 30  # different ends, before a crowd at the last of them shows anything

CUT_AT_THE_END = Caution(
    "ends-at-export",
    "{rows:,} rows end at the log's very last time, and are taken to be unfinished.",
)


def in_order(log: Log) -> Log:
    """By id and start. Of rows that start together, an instant comes first, then the longest."""
    return dataclasses.replace(log, rows=log.rows.take(_order(log.rows)))


def tidy(log: Log) -> Log:
    """Mend a log whose rows are in order, and drop the names that no row uses any longer."""
    tally = log.tally
    rows = _without_duplicates(log.rows, tally)
    _reopen_cut_stays(rows, tally)
    rows = _with_inferred_ends(rows, tally)
    tally.counts["overlaps"] = int(np.count_nonzero(rows.end > _next_start(rows)))
    if tally.counts["overlaps"]:
        rows = _without_overlaps(rows)
    unit_codes, units = _in_use(log.units, rows.unit, rows.home)
    rows.unit, rows.home = unit_codes[rows.unit], unit_codes[rows.home]
    class_codes, classes = _in_use(log.classes, rows.job_class)
    rows.job_class = class_codes[rows.job_class]
    tally.warnings += near_twins(units, "mend the log or join them with --groups")
    return dataclasses.replace(log, rows=rows, units=units, classes=classes)


def _in_use(names: list[str], *columns: Ints) -> tuple[Ints, list[str]]:
    """Each name's code among those that some columns use, and those names."""
    used = np.any([np.bincount(codes, minlength=len(names)) for codes in columns], axis=0)
    return np.cumsum(used) - 1, list(compress(names, used))


def _without_duplicates(rows: Rows, tally: Tally) -> Rows:
    repeated = as_before(rows.id) & as_before(rows.unit) & as_before(rows.start)
    repeated &= as_before(rows.end)
    tally.put_aside("duplicate", repeated)
    tally.counts["rows_used"] = tally.counts["rows"] - sum(tally.set_aside.values())
    return rows.take(~repeated)


def _reopen_cut_stays(rows: Rows, tally: Tally) -> None:
    """Some exports give unfinished stays their own last moment as an end, which crowds it."""
    at_last = rows.end == rows.end.max()
    crowd = np.count_nonzero(at_last)
    if crowd < 3 or np.isinf(rows.end.max()):
        return
    _, others = np.unique(rows.end[~at_last], return_counts=True)
    if len(others) >= _ENOUGH and crowd > others.max():
        rows.end[at_last] = np.inf
        tally.warnings.append(CUT_AT_THE_END(rows=int(crowd)))


def _with_inferred_ends(rows: Rows, tally: Tally) -> Rows:
    """A row that lacks its end is not unfinished if the same id has a later one."""
    following = _next_start(rows)
    overtaken = np.isinf(rows.end) & np.isfinite(following)
    rows.end[overtaken] = following[overtaken]
    tally.counts["ends_inferred"] = int(overtaken.sum())
    return rows.take(~(overtaken & (rows.end == rows.start)))


def _order(rows: Rows) -> Ints:
    # One number holds the id, a coarse start and the position. Sorting those is several times
    # quicker than lexsort, which is left with the few rows that they do not tell apart.
    low_bits = len(rows.id).bit_length()
    steps = 2 ** min(62 - low_bits - int(rows.id.max()).bit_length(), 40)
    coarse = (rows.start - rows.start.min()) / (np.ptp(rows.start) or 1) * (steps - 1)
    keys = np.sort((rows.id * steps + coarse.astype(np.int64)) << low_bits | np.arange(len(coarse)))
    order: Ints = keys & (2**low_bits - 1)
    tied = as_before(keys >> low_bits)
    tied[:-1] |= tied[1:]
    ties = rows.take(order[tied])
    by = (ties.ready, ties.unit, -ties.end, ties.end > ties.start, ties.start, ties.id)
    order[tied] = order[tied][np.lexsort(by)]
    return order


def _next_start(rows: Rows) -> Floats:
    following = np.full(len(rows.id), np.inf)
    np.copyto(following[:-1], rows.start[1:], where=rows.id[1:] == rows.id[:-1])
    return following


def _without_overlaps(rows: Rows) -> Rows:
    """The later row wins. A stay that outlasts it, as a ward's does an operation, then resumes."""
    following, index = _next_start(rows), np.arange(len(rows.id))
    reach = pd.Series(rows.end).groupby(rows.id, sort=False).cummax().to_numpy()
    outlasting = np.maximum.accumulate(np.where(rows.end == reach, index, 0))
    resumes_until = np.minimum(reach, following)
    covered = (following == rows.start) & (rows.end > rows.start)
    # Each row is followed by the rest of the stay that it interrupted, if there is any.
    kept = np.column_stack([~covered, rows.end < resumes_until])
    pieces = rows.take(np.column_stack([index, outlasting])[kept])
    pieces.start = np.column_stack([rows.start, rows.end])[kept]
    pieces.end = np.column_stack([np.minimum(rows.end, following), resumes_until])[kept]
    resumed = np.flatnonzero(kept) % 2 == 1
    pieces.requested[resumed] = pieces.start[resumed]
    return pieces
