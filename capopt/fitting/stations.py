"""Which of the log's units make up each station of the study, and its real beds if known."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.files.tables.words import fold
from capopt.fitting.reading.rows import Tally
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution
from capopt.wording import phrases

UNKNOWN_UNITS = Caution(
    "log-unknown-units", "{problem}", "Some of the units that were listed are not in the records."
)
_POOL = "Other"


@dataclass(frozen=True)
class Grouping:
    """The stations' names in alphabetical order, and the station of each of the log's units."""

    units: Sequence[str]
    names: list[str]
    station_of: Ints

    @classmethod
    def under(cls, units: Sequence[str], names: Sequence[str]) -> Grouping:
        """Put each unit under the name at its position."""
        spelling = {fold(name): name for name in reversed(names)}
        position = {key: i for i, key in enumerate(sorted(spelling))}
        station_of = np.array([position[fold(name)] for name in names])
        return cls(units, [spelling[key] for key in position], station_of)

    def members(self, station: int) -> list[str]:
        return [self.units[unit] for unit in np.flatnonzero(self.station_of == station).tolist()]

    def pooled(self, visited: Ints, least: int) -> Grouping:
        """With the stations that were visited fewer than `least` times as one."""
        visits = zip(self.names, np.bincount(visited), strict=True)
        names = [_POOL if count < least else name for name, count in visits]
        return Grouping.under(self.units, [names[station] for station in self.station_of])


def group_units(units: Sequence[str], groups: Mapping[str, str], tally: Tally) -> Grouping:
    if problem := _unknown(groups, units, "groups"):
        if not set(map(fold, groups)) & set(map(fold, units)):
            raise InputError(problem)
        tally.warnings.append(UNKNOWN_UNITS(problem=problem))
    by_unit = {fold(unit): group for unit, group in groups.items()}
    return Grouping.under(units, [by_unit.get(fold(unit), unit) for unit in units])


def real_beds(grouping: Grouping, beds: Mapping[str, int], tally: Tally) -> list[int | None]:
    """Each station's beds: those given under its name, or the sum of its units'."""
    if len(grouping.names) > checks.MAX_STATIONS:
        raise InputError(
            f"the log has {len(grouping.names):,} units; a study holds {checks.MAX_STATIONS:,}. "
            "Check the column given to --unit, or join units with --groups or --pool."
        )
    by_name = {fold(name): count for name, count in beds.items()}
    found = [_beds_of(name, grouping.members(i), by_name) for i, name in enumerate(grouping.names)]
    if problem := _unknown(beds, [*grouping.names, *grouping.units], "beds"):
        if None in found:  # then the name is more likely misspelt than spare
            raise InputError(problem)
        tally.warnings.append(UNKNOWN_UNITS(problem=problem))
    return found


def _beds_of(name: str, members: list[str], beds: Mapping[str, int]) -> int | None:
    counts = [beds[fold(unit)] for unit in members if fold(unit) in beds]
    named_as_a_group = fold(name) in beds and fold(name) not in map(fold, members)
    if len(counts) == len(members) and not named_as_a_group:
        return sum(counts)
    if fold(name) in beds:
        return beds[fold(name)]
    if counts:
        lacking = phrases.listed([repr(unit) for unit in members if fold(unit) not in beds])
        raise InputError(
            f"--beds lacks {lacking}, of the group {name!r}. Give the beds of all its units, or "
            "those of the whole group under its name."
        )
    return None


def _unknown(given: Iterable[str], known: Sequence[str], flag: str) -> str | None:
    keys = set(map(fold, known))
    names = [name for name in given if fold(name) not in keys]
    if not names:
        return None
    listed = phrases.listed([checks.shown(name) for name in names])
    return f"--{flag} names {listed}, which the log does not. {checks.suggestion(names[0], known)}"
