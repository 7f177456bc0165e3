"""Stays, each linked to the next: a move within a unit, a transfer, or a way out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading.cells import Bools, as_before, positions
from capopt.fitting.reading.log import Log, Parallel
from capopt.problems.errors import InputError

LEAVES = -1
UNKNOWN = -2


@dataclass
class Stays(Parallel):
    """Stays in order of id and time. An unfinished one ends at the log's last time."""

    row: Ints
    job_class: Ints  # that of the journey's first stay
    home: Ints
    host: Ints  # where the patient lay at first
    requested: Floats
    queued: Floats  # from when the patient waited for it in no bed; else its start
    start: Floats
    end: Floats
    blocked: Floats  # the part of the stay spent ready to move on
    censored: Bools  # not yet ready when the log ends
    arrival: Bools  # from outside, not from another unit
    next_home: Ints  # or LEAVES, or UNKNOWN if the stay is unfinished

    def __len__(self) -> int:
        return len(self.row)

    @property
    def ready(self) -> Floats:
        return np.maximum(self.end - self.blocked, self.start)

    @property
    def length(self) -> Floats:
        """Time in service."""
        return self.ready - self.start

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
    homes, hosts = station_of[rows.home], station_of[rows.unit]
    unfinished = np.isinf(rows.end)
    last_time = max(rows.start.max(), rows.end[~unfinished].max())
    end = np.where(unfinished, last_time, rows.end)
    continues = follows & as_before(homes)
    if by_bed:
        continues &= as_before(hosts)
    first = np.flatnonzero(~continues)
    last = np.append(first[1:], len(homes)) - 1
    onward = np.append(np.where(follows[1:], homes[1:], LEAVES), LEAVES)

    ready = rows.ready
    queued = rows.start
    if "requested" in log.columns:
        # Where no ready time is given, asking for the next bed says as much.
        asks_onward = np.isinf(ready) & np.roll(follows & ~continues, -1)
        ready = np.where(asks_onward, np.roll(rows.requested, -1), ready)
        queued = np.where(follows, np.maximum(rows.requested, np.roll(end, 1)), rows.requested)
    blocked = np.zeros(len(first))
    if (ready < end).any():
        blocked = np.add.reduceat(end - np.clip(ready, rows.start, end), first)
    # And a patient who was ready to move on needed the next bed from then.
    was_ready = np.roll(np.clip(ready, rows.start, end), 1)
    was_blocked = follows & (was_ready < np.roll(end, 1)) & (rows.requested == rows.start)
    requested = np.where(was_blocked, was_ready, rows.requested)

    arrival = ~follows[first]
    journey = np.cumsum(arrival) - 1
    return Stays(
        row=rows.row[first],
        job_class=rows.job_class[first[arrival]][journey],
        home=homes[first],
        host=hosts[first],
        requested=requested[first],
        queued=queued[first],
        start=rows.start[first],
        end=end[last],
        blocked=blocked,
        censored=(unfinished & (ready > end))[last],
        arrival=arrival,
        next_home=np.where(unfinished, UNKNOWN, onward)[last],
    )


def _longest_gap(log: Log, given: float | None) -> float:
    """An hour is enough to cross a hospital. On an unknown scale, allow for rounding only."""
    if given is not None:
        return given * log.clock.scale
    if log.clock.time_unit is not None:
        return log.clock.day / 24
    lengths = log.rows.end - log.rows.start
    return float(np.median(lengths[np.isfinite(lengths)])) / 100
