"""What a log shows, before any model: each patient's journey, and the period that it covers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from capopt.fitting.census import Census, take_census
from capopt.fitting.lookups import read_groups
from capopt.fitting.period import Period, find_period
from capopt.fitting.reading import Log
from capopt.fitting.reading.cells import Bools
from capopt.fitting.stations import Grouping, group_units
from capopt.fitting.stays import Stays, count_returns, link, transfers
from capopt.fitting.strays import without_strays
from capopt.problems import checks
from capopt.problems.errors import InputError

_OFTEN_FULL = 20  # times at its peak, which show that the peak is a ceiling


@dataclass(frozen=True)
class Joining:
    """How units are joined into stations, and rows into journeys. See `fit`."""

    groups: dict[str, str]
    pool: int | None
    max_gap: float | None
    days: float | None

    @classmethod
    def checked(cls, groups: object, pool: object, max_gap: object, days: object) -> Joining:
        return cls(
            read_groups(groups),
            None if pool is None else checks.count(pool, "pool"),
            None if max_gap is None else checks.amount(max_gap, "max_gap", zero=True),
            None if days is None else checks.amount(days, "days"),
        )


@dataclass(frozen=True)
class Unit:
    """One station, as the log shows it."""

    name: str
    stays: Stays  # of those whose home it is
    spells: Stays  # of those who lay in it
    census: Census  # of its beds

    def census_of(self, which: Bools) -> Census:
        """That of some of its spells, over the same time."""
        start, end = self.spells.start[which], self.spells.end[which]
        return take_census(start, end, self.census.opening, self.census.closing)


@dataclass(frozen=True)
class Journeys:
    """`stays` are by home. `spells` are parted wherever the patient changed station too."""

    log: Log
    grouping: Grouping
    stays: Stays
    spells: Stays
    period: Period

    @property
    def classes(self) -> int:
        return max(len(self.log.classes), 1)

    def units(self) -> list[Unit]:
        names = self.grouping.names
        stays = spells = self.stays.split(self.stays.home, len(names))
        if self.spells is not self.stays:
            spells = self.spells.split(self.spells.host, len(names))
        return [
            Unit(name, own, lying, self._census(lying))
            for name, own, lying in zip(names, stays, spells, strict=True)
        ]

    def occupancy(self, census: Census) -> float:
        """The mean present, over the length that rates are taken over."""
        period = self.period
        if period.shifted or period.by_discharge:
            return census.mean
        return census.mean * (period.closing - period.opening) / period.length

    def _census(self, spells: Stays) -> Census:
        period, start, end = self.period, spells.start, spells.end
        if period.shifted:  # lay the stays round a circle as long as the period
            on_circle = (start - period.opening) % period.length
            turns, end = np.divmod(on_circle + (end - start), period.length)
            return take_census(on_circle, end, 0, period.length, throughout=int(turns.sum()))
        census = take_census(start, end, period.opening, period.complete_until(spells))
        if not period.by_discharge:
            return census
        # Once a patient is missing, whose stay outlasted the log, a unit never again seems full.
        left_peak = census.times[census.counts[:-1] == census.peak]
        if len(left_peak) < _OFTEN_FULL:
            return census
        middle = (period.opening + period.closing) / 2
        closing = float(np.clip(left_peak[-1], middle, census.closing))
        return take_census(start, end, period.opening, closing)


def journeys_in(log: Log, joining: Joining) -> Journeys:
    """Link the log's rows, and add to its tally what was done."""
    log, follows = without_strays(log, transfers(log, joining.max_gap))
    count_returns(log, follows)
    grouping = group_units(log.units, joining.groups, log.tally)
    stays = link(log, follows, grouping.station_of)
    if joining.pool is not None:
        visits = np.concatenate([stays.home, stays.host[stays.host != stays.home]])
        grouping = grouping.pooled(visits, joining.pool)
        stays = link(log, follows, grouping.station_of)
    if len(grouping.names) > checks.MAX_STATIONS:
        raise InputError(
            f"the log has {len(grouping.names):,} units; a study holds {checks.MAX_STATIONS:,}. "
            "Check the column given to --unit, or join units with --groups or --pool."
        )
    log.tally.counts["moves_merged"] = len(follows) - len(stays)
    spells = stays
    if "home" in log.columns:
        spells = link(log, follows, grouping.station_of, by_bed=True)
    period = find_period(stays, joining.days, log.clock, log.tally)
    return Journeys(log, grouping, stays, spells, period)
