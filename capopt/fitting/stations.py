"""Which of the log's units make up each station of the study, and its real beds if known."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.files.tables.words import fold
from capopt.fitting.reading import Log, Tally
from capopt.fitting.reading.names import name_key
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
        spelling = {name_key(name): name for name in reversed(names)}
        in_order = sorted(spelling, key=lambda key: fold(spelling[key]))
        position = {key: i for i, key in enumerate(in_order)}
        station_of = np.array([position[name_key(name)] for name in names])
        return cls(units, [spelling[key] for key in position], station_of)

    def members(self, station: int) -> list[str]:
        return [self.units[unit] for unit in np.flatnonzero(self.station_of == station).tolist()]

    def pooled(self, visited: Ints, least: int) -> Grouping:
        """With the stations that were visited fewer than `least` times as one."""
        visits = zip(self.names, np.bincount(visited, minlength=len(self.names)), strict=True)
        names = [_POOL if count < least else name for name, count in visits]
        return Grouping.under(self.units, [names[station] for station in self.station_of])


def group_units(units: Sequence[str], groups: Mapping[str, str], tally: Tally) -> Grouping:
    if problem := _unknown(groups, units, "groups"):
        if not set(map(name_key, groups)) & set(map(name_key, units)):
            raise InputError(problem)
        tally.warnings.append(UNKNOWN_UNITS(problem=problem))
    by_unit = {name_key(unit): group for unit, group in groups.items()}
    return Grouping.under(units, [by_unit.get(name_key(unit), unit) for unit in units])


def real_beds(grouping: Grouping, beds: Mapping[str, int], log: Log) -> list[int | None]:
    """Each station's beds: those given under its name, or the sum of its units'."""
    if "unit" not in log.columns and len(beds) == len(grouping.names) == 1:
        return [*beds.values()]  # the log does not say what its one unit is called
    by_name = {name_key(name): count for name, count in beds.items()}
    found = [_beds_of(name, grouping.members(i), by_name) for i, name in enumerate(grouping.names)]
    if problem := _unknown(beds, [*grouping.names, *grouping.units], "beds"):
        if None in found:  # then the name is more likely misspelt than spare
            raise InputError(problem)
        log.tally.warnings.append(UNKNOWN_UNITS(problem=problem))
    return found


def _beds_of(name: str, members: list[str], beds: Mapping[str, int]) -> int | None:
    counts = [beds[name_key(unit)] for unit in members if name_key(unit) in beds]
    named_as_a_group = name_key(name) in beds and name_key(name) not in map(name_key, members)
    if len(counts) == len(members) and not named_as_a_group:
        return sum(counts)
    if name_key(name) in beds:
        return beds[name_key(name)]
    if counts:
        lacking = phrases.listed([repr(unit) for unit in members if name_key(unit) not in beds])
        raise InputError(
            f"--beds lacks {lacking}, of the group {name!r}. Give the beds of all its units, or "
            "those of the whole group under its name."
        )
    return None


def _unknown(given: Iterable[str], known: Sequence[str], flag: str) -> str | None:
    keys = set(map(name_key, known))
    names = [name for name in given if name_key(name) not in keys]
    if not names:
        return None
    listed = phrases.listed([checks.shown(name) for name in names])
    return f"--{flag} names {listed}, which the log does not. {checks.suggestion(names[0], known)}"
