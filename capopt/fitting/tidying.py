"""Putting a log's rows in order: once each, and with each id in one place at a time."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from capopt.evaluators.arrays import Floats, Ints
from capopt.fitting.rows import Log, Rows, Tally
from capopt.fitting.times import Bools

_ENOUGH = 30  # different ends, before a crowd at the last of them shows anything


def tidy(log: Log, tally: Tally) -> Log:
    rows = _without_duplicates(log.rows.take(_order(log.rows)), tally)
    _reopen_cut_stays(rows, tally)
    rows = _with_inferred_ends(rows, tally)
    tally.counts["overlaps"] = int(np.count_nonzero(rows.end > _next_start(rows)))
    if tally.counts["overlaps"]:
        rows = _without_overlaps(rows)
    remaining = np.bincount(rows.unit) > 0
    rows.unit = (np.cumsum(remaining) - 1)[rows.unit]
    return dataclasses.replace(
        log, rows=rows, units=[log.units[i] for i in np.flatnonzero(remaining)]
    )


def _without_duplicates(rows: Rows, tally: Tally) -> Rows:
    repeated = as_before(rows.id) & as_before(rows.unit) & as_before(rows.start)
    repeated &= as_before(rows.end)
    tally.put_aside("duplicate", repeated)
    tally.counts["rows_used"] = int(np.count_nonzero(~repeated))
    return rows.take(~repeated) if repeated.any() else rows


def _reopen_cut_stays(rows: Rows, tally: Tally) -> None:
    """Some exports give unfinished stays their own last moment as an end, which crowds it."""
    ends, crowds = np.unique(rows.end, return_counts=True)
    if len(ends) >= _ENOUGH and np.isfinite(ends[-1]) and crowds[-1] > max(2, crowds[:-1].max()):
        rows.end[rows.end == ends[-1]] = np.inf
        tally.warnings.append(
            f"{crowds[-1]:,} rows end at the log's very last time, and are taken to be unfinished."
        )


def _with_inferred_ends(rows: Rows, tally: Tally) -> Rows:
    """A row that lacks its end is not unfinished if the same id has a later one."""
    following = _next_start(rows)
    overtaken = np.isinf(rows.end) & np.isfinite(following)
    rows.end[overtaken] = following[overtaken]
    tally.counts["ends_inferred"] = int(overtaken.sum())
    superseded = overtaken & (rows.end == rows.start)
    return rows.take(~superseded) if superseded.any() else rows


def _order(rows: Rows) -> Ints:
    """By id and start. Of rows that start together, an instant comes first, then the longest."""
    order = np.argsort(rows.start)
    order = order[np.argsort(rows.id[order], kind="stable")]
    tied = as_before(rows.id[order]) & as_before(rows.start[order])
    tied[:-1] |= tied[1:]
    ties = rows.take(order[tied])
    rank = np.where(ties.end == ties.start, -np.inf, -ties.end)
    order[tied] = order[tied][np.lexsort((ties.ready, ties.unit, rank, ties.start, ties.id))]
    return order


def as_before(values: Ints | Floats) -> Bools:
    return np.concatenate([[False], values[1:] == values[:-1]])


def _next_start(rows: Rows) -> Floats:
    return np.append(np.where(rows.id[1:] == rows.id[:-1], rows.start[1:], np.inf), np.inf)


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
    return pieces
