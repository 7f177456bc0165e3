"""Rows whose dates lie far outside the rest: old corrections, test records, mistyped years."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading.cells import Bools
from capopt.fitting.reading.log import Log, Rows
from capopt.problems.notices import Caution
from capopt.wording import phrases

STRAY_DATES = Caution(
    "log-stray-dates",
    "Set aside {rows} with stray dates, far outside the period of the rest, from {opening} to "
    "{closing}. The first is row {row}. If a date is mistyped, mend it.",
    "Left out: {rows} of the records, with dates far outside the period of the rest.",
)
STRAY_ENDS = Caution(
    "log-stray-ends",
    "Set aside {rows} with a stray end, long after all the other stays. Check row {row}, of "
    "{length}, for a mistyped date.",
    "Left out: {rows} of the records, with an end that seems to be mistyped.",
)


@dataclass(frozen=True)
class _Stray:
    """What makes a few rows strays, and not a quiet start or a long stay."""

    fewest_arrivals: int = 30  # to know the usual rate
    most_share: float = 0.03  # of the arrivals, at each end
    sparseness: float = 8  # the usual rate over theirs
    missing: float = 20  # arrivals that the usual rate would have brought
    days: float = 7  # a shorter lull may be a weekend or a holiday
    overlong: float = 20  # times the 90th percentile of its unit's stays


_STRAY = _Stray()


def without_strays(log: Log, follows: Bools) -> tuple[Log, Bools]:
    """The log, and which of its rows are transfers, less the journeys that have stray dates."""
    rows, begins = log.rows, np.flatnonzero(~follows)
    if len(begins) < _STRAY.fewest_arrivals:
        return log, follows
    arrivals = np.sort(rows.start[begins])
    opening = arrivals[_stragglers(arrivals, log.clock.day)]
    closing = arrivals[-1 - _stragglers(-arrivals[::-1], log.clock.day)]
    late = _stray_ends(log, opening, closing)
    if opening == arrivals[0] and closing == arrivals[-1] and not late.any():
        return log, follows
    journey = np.cumsum(~follows) - 1
    # A journey that began early and lasts into the period is a patient already present.
    ended_before = np.maximum.reduceat(rows.end, begins) < opening
    outside = (ended_before | (rows.start[begins] > closing))[journey]
    if outside.any():
        notice = STRAY_DATES(
            rows=phrases.counted(int(outside.sum()), "row"),
            opening=log.clock.moment(opening),
            closing=log.clock.moment(closing),
            row=int(log.row_names[rows.row[outside].min()]),
        )
        log.tally.warnings.append(notice)
    late &= ~outside
    mistyped = np.isin(journey, journey[late])
    if late.any():
        first = int(late.argmax())
        notice = STRAY_ENDS(
            rows=phrases.counted(int(mistyped.sum()), "row"),
            row=int(log.row_names[rows.row[first]]),
            length=log.clock.length(rows.end[first] - rows.start[first]),
        )
        log.tally.warnings.append(notice)
    stray = outside | mistyped
    log.tally.put_aside("stray date", stray)
    log.tally.counts["rows_used"] -= int(stray.sum())
    return _with_rows(log, rows.take(~stray)), follows[~stray]


def _with_rows(log: Log, rows: Rows) -> Log:
    """Without the units that only other rows named, such as that of a test record."""
    kept = np.union1d(rows.unit, rows.home)
    rows.unit, rows.home = np.searchsorted(kept, rows.unit), np.searchsorted(kept, rows.home)
    return dataclasses.replace(log, rows=rows, units=[log.units[unit] for unit in kept])


def _stragglers(times: Floats, day: float) -> int:
    """How many of these rising times come before the steady flow begins.

    That is the likeliest point at which the rate of a Poisson process steps up to its usual one.
    """
    tenth = len(times) // 10
    bulk = times[tenth:-tenth]
    if bulk[0] == bulk[-1]:
        return 0
    seen = np.arange(1, 1 + max(3, int(_STRAY.most_share * len(times))))
    stretch = times[seen] - times[0]
    expected = np.maximum(stretch * len(bulk) / (bulk[-1] - bulk[0]), seen)
    best = int(np.argmax(expected - seen + seen * np.log(seen / expected)))
    is_sparse = expected[best] > max(_STRAY.sparseness * seen[best], _STRAY.missing)
    is_long = stretch[best] > max(_STRAY.days * day, 2 * np.diff(bulk).max())
    return int(seen[best]) if is_sparse and is_long else 0


def _stray_ends(log: Log, opening: float, closing: float) -> Bools:
    """The rows that end after the period, at a length that their unit's stays never approach."""
    rows = log.rows
    lengths = rows.end - rows.start
    finished = np.isfinite(lengths)
    suspects: Bools = finished & (rows.end > closing) & (lengths > (closing - opening) / 2)
    for unit in np.unique(rows.unit[suspects]):
        here = rows.unit == unit
        suspects[here] &= lengths[here] > overlong(lengths[here & finished])
    return suspects


def overlong(lengths: Floats) -> float:
    """The length past which one of a unit's stays is more likely a slip than real."""
    return _STRAY.overlong * float(np.quantile(lengths, 0.9)) or np.inf
