"""Stays, each linked to the next: a move within a unit, a transfer, or a way out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading.cells import Bools
from capopt.fitting.reading.rows import Log, Parallel, Tally
from capopt.fitting.reading.tidying import as_before
from capopt.fitting.stations import Grouping
from capopt.problems.errors import InputError

LEAVES = -1
UNKNOWN = -2


@dataclass
class Stays(Parallel):
    """Stays in order of id and time. An unfinished one ends at the log's last time."""

    row: Ints
    unit: Ints
    start: Floats
    end: Floats
    blocked: Floats  # the part of the stay spent ready to move on
    censored: Bools  # not yet ready when the log ends
    arrival: Bools  # from outside, not from another unit
    next_unit: Ints  # or LEAVES, or UNKNOWN if the stay is unfinished

    @property
    def length(self) -> Floats:
        """Time in service."""
        return np.maximum(self.end - self.start - self.blocked, 0)


def link(log: Log, grouping: Grouping, max_gap: float | None, tally: Tally) -> Stays:
    """Join moves within a station into one stay, and tell transfers from new arrivals."""
    rows, units = log.rows, grouping.station_of[log.rows.unit]
    unfinished = np.isinf(rows.end)
    if not (rows.end > rows.start)[~unfinished].any():
        reason = "no stay has an end after its start, so no length of stay can be estimated."
        raise InputError(f"{log.source}: {reason} Check the column given to --end.")
    end = np.where(unfinished, max(rows.start.max(), rows.end[~unfinished].max()), rows.end)
    same_id = as_before(rows.id)
    gap = rows.start - np.roll(end, 1)
    follows = same_id & (gap <= _longest_gap(log, max_gap))
    first = np.flatnonzero(~(follows & as_before(units)))
    last = np.append(first[1:], len(units)) - 1
    onward = np.append(np.where(follows[1:], units[1:], LEAVES), LEAVES)
    tally.counts["moves_merged"] = len(units) - len(first)
    absences = gap[same_id & ~follows]
    tally.counts["returns"] = len(absences)
    tally.counts["returns_within_a_day"] = int(np.count_nonzero(absences <= log.clock.day))
    blocked = np.zeros(len(first))
    if (rows.ready < end).any():
        blocked = np.add.reduceat(end - np.clip(rows.ready, rows.start, end), first)
    return Stays(
        row=rows.row[first],
        unit=units[first],
        start=rows.start[first],
        end=end[last],
        blocked=blocked,
        censored=(unfinished & (rows.ready > end))[last],
        arrival=~follows[first],
        next_unit=np.where(unfinished, UNKNOWN, onward)[last],
    )


def _longest_gap(log: Log, given: float | None) -> float:
    """An hour is enough to cross a hospital. On an unknown scale, allow for rounding only."""
    if given is not None:
        return given * log.clock.scale
    if log.clock.time_unit is not None:
        return log.clock.day / 24
    lengths = log.rows.end - log.rows.start
    return float(np.median(lengths[np.isfinite(lengths)])) / 100
