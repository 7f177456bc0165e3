"""Stays, each linked to the next: a move within a unit, a transfer, or a way out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading.cells import Bools, as_before, first_of_run, positions
from capopt.fitting.reading.log import Log
from capopt.problems.errors import InputError

LEAVES = -1
UNKNOWN = -2


@dataclass
class Stays:
    """Stays in order of id and time. An unfinished one ends at the log's last time.

    Where the log lacks a column, one array stands for two, as `start` does for `requested`.
    """

    row: Ints
    job_class: Ints  # that of the journey's first stay
    home: Ints
    host: Ints  # where the patient lay at first
    requested: Floats
    queued: Floats  # from when the patient waited for it in no bed; else its start
    start: Floats
    ready: Floats  # its end, less all the time in it that was spent ready to move on
    end: Floats
    censored: Bools  # not yet ready when the log ends
    arrival: Bools  # from outside, not from another unit
    next_home: Ints  # or LEAVES, or UNKNOWN if the stay is unfinished

    def __len__(self) -> int:
        return len(self.row)

    @property
    def blocked(self) -> Floats:
        return self.end - self.ready

    @property
    def length(self) -> Floats:
        """Time in service."""
        return self.ready - self.start

    def take(self, which: Bools | Ints) -> Stays:
        if which.dtype == bool:
            if which.all():
                return self
            which = np.flatnonzero(which)
        distinct = {id(array): array for array in vars(self).values()}
        taken = {key: array.take(which) for key, array in distinct.items()}
        return Stays(**{name: taken[id(array)] for name, array in vars(self).items()})

    def split(self, codes: Ints, count: int) -> list[Stays]:
        """The stays with each code, from 0 to below `count`."""
        if count == 1:
            return [self]
        places = positions(codes)
        places += [np.zeros(0, np.int64)] * (count - len(places))
        return [self.take(place) for place in places]


def transfers(log: Log, max_gap: float | None) -> Bools:
    """The rows that carry on the journey of the row before, at once or after a wait for a bed."""
    rows = log.rows
    if not np.any((rows.end > rows.start) & np.isfinite(rows.end)):
        reason = "no stay has an end after its start, so no length of stay can be estimated."
        raise InputError(f"{log.source}: {reason} Check the column given to --end.")
    gap = rows.requested - np.roll(rows.end, 1)
    return as_before(rows.id) & (gap <= _longest_gap(log, max_gap))


def count_returns(log: Log, follows: Bools) -> None:
    """Count the arrivals of those who had been before."""
    rows = log.rows
    returns = np.flatnonzero(as_before(rows.id) & ~follows)
    absences = rows.start[returns] - rows.end[returns - 1]
    log.tally.counts["returns"] = len(returns)
    log.tally.counts["returns_within_a_day"] = int(np.count_nonzero(absences <= log.clock.day))


def link(log: Log, follows: Bools, station_of: Ints, *, by_bed: bool = False) -> Stays:
    """Join the successive rows of one home into a stay. `by_bed` parts them at each move too."""
    rows = log.rows
    homes = station_of[rows.home]
    hosts = station_of[rows.unit] if "home" in log.columns else homes
    unfinished = np.isinf(rows.end)
    last_time = max(rows.start.max(), rows.end.max(where=~unfinished, initial=-np.inf))
    end = np.minimum(rows.end, last_time)
    continues = follows & as_before(homes)
    if by_bed:
        continues &= as_before(hosts)
    onward = np.append(np.where(follows[1:], homes[1:], LEAVES), LEAVES)
    job_class = rows.job_class
    if log.classes:
        job_class = first_of_run(job_class, follows)
    each_row = Stays(
        row=rows.row,
        job_class=job_class,
        home=homes,
        host=hosts,
        requested=rows.start,
        queued=rows.start,
        start=rows.start,
        ready=end,
        end=end,
        censored=unfinished & (rows.ready > end),
        arrival=~follows,
        next_home=np.where(unfinished, UNKNOWN, onward),
    )
    if "ready" in log.columns or "requested" in log.columns:
        _add_waits(each_row, log, moves_on=np.roll(follows & ~continues, -1))
    return _merged(each_row, continues)


def _add_waits(stays: Stays, log: Log, moves_on: Bools) -> None:
    """Being ready to move on and asking for the next bed each stand in for the other."""
    rows, follows, last_end = log.rows, ~stays.arrival, np.roll(stays.end, 1)
    ready = rows.ready
    if "requested" in log.columns:
        ready = np.where(np.isinf(ready) & moves_on, np.roll(rows.requested, -1), ready)
        stays.queued = np.where(follows, np.maximum(rows.requested, last_end), rows.requested)
    stays.ready = np.clip(ready, stays.start, stays.end)
    last_ready = np.roll(stays.ready, 1)
    was_blocked = follows & (last_ready < last_end) & (rows.requested == rows.start)
    stays.requested = np.where(was_blocked, last_ready, rows.requested)


def _merged(each_row: Stays, continues: Bools) -> Stays:
    """A stay begins as its first row does, and ends as its last."""
    if not continues.any():
        return each_row
    first = np.flatnonzero(~continues)
    last = np.append(first[1:], len(continues)) - 1
    stays = each_row.take(first)
    stays.end = stays.ready = each_row.end[last]
    if each_row.ready is not each_row.end:
        stays.ready = np.maximum(stays.end - np.add.reduceat(each_row.blocked, first), stays.start)
    stays.censored, stays.next_home = each_row.censored[last], each_row.next_home[last]
    return stays


def _longest_gap(log: Log, given: float | None) -> float:
    """An hour is enough to cross a hospital. On an unknown scale, allow for rounding only."""
    if given is not None:
        return given * log.clock.scale
    if log.clock.time_unit is not None:
        return log.clock.day / 24
    lengths = log.rows.end - log.rows.start
    return float(np.median(lengths[np.isfinite(lengths)])) / 100
