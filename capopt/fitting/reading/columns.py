"""Which column of a log holds the id, the unit and each time."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from capopt.fitting.reading.discretion import holds_data
from capopt.fitting.reading.headers import ROLES, squashed, usual_columns
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.wording import phrases

Given = Mapping[str, str | None]
# Each role's position, or for a time those of its date and of its time of day.
Roles = dict[str, list[int]]

_OF_EVENTS = re.compile("activity|conceptname|event|move|transfer")
_OTHER_WAYS = {
    "start": " If each row is an event, such as a move, name its time with --time.",
    "end": " Or name a length of stay with --length, or the time of each move with --time.",
}


def find_columns(headers: Sequence[str], given: Given, source: str) -> Roles:
    """The columns that were named, and those with the usual names for the other roles.

    >>> find_columns(["Ward", "Admitted", "LOS"], {}, "log.csv")
    {'unit': [0], 'start': [1], 'length': [2]}
    """
    header = _Header(headers, source)
    found = {role: header.named(role, name) for role, name in given.items() if name}
    for role in ("id", "unit", *_timing(headers, found)):
        if role not in found and (positions := header.guessed(role, found)):
            found[role] = positions
    words = [squashed(name) for name in headers]
    if "time" in found and "event" in words:
        found.setdefault("unit", [words.index("event")])
    header.check_distinct(found)
    return {role: found[role] for role in ROLES if role in found}


def likely_columns(headers: Sequence[str]) -> dict[str, str]:
    """The first column with a usual name for each role, with no complaint about the rest."""
    roles = [role for role, about in ROLES.items() if about.is_name or not about.guessed]
    likely = {}
    for role in (*roles, *_timing(headers, {})):
        if found := _candidates(headers, role):
            likely[role] = "+".join(headers[i] for i in _date_and_time(headers, found) or found[:1])
    return likely


def _timing(headers: Sequence[str], named: Roles) -> tuple[str, ...]:
    """The roles that say when: a start with an end or a length, or the time of an event."""
    for first, second in (
        ("time", "start"),
        ("time", "end"),
        ("time", "length"),
        ("end", "length"),
    ):
        if first in named and second in named:
            raise InputError(
                f"--{first} and --{second} cannot both be given. Give --start with either --end "
                "or --length, or else --time for a log with one row an event."
            )
    if "time" in named:
        return ("time",)
    for role in ("end", "length"):
        if role in named:
            return "start", role
    usual = {role for role in ROLES if usual_columns(headers, role)}
    if "end" in usual:
        return "start", "end"
    may_be_events = "time" in usual and "start" not in usual | named.keys()
    # A log of events may carry the whole admission's length on each row.
    speaks_of_events = any(_OF_EVENTS.match(squashed(header)) for header in headers)
    if may_be_events and (speaks_of_events or "length" not in usual):
        return ("time",)
    return "start", "length" if "length" in usual else "end"


def _candidates(headers: Sequence[str], role: str) -> list[int]:
    found = usual_columns(headers, role)
    if role == "start" and not found:  # a plain "Date", beside an end or a length
        return usual_columns(headers, "time")
    return found


def _date_and_time(headers: Sequence[str], found: list[int]) -> list[int] | None:
    """Two columns such as "Start date" and "Start time", in that order."""
    if len(found) == 2:
        for date, clock in (found, found[::-1]):
            word = squashed(headers[date])
            if "date" in word and word.replace("date", "time") == squashed(headers[clock]):
                return [date, clock]
    return None


@dataclass(frozen=True)
class _Header:
    names: Sequence[str]
    source: str

    def named(self, role: str, name: str) -> list[int]:
        found = [i for i, header in enumerate(self.names) if header == name.strip()]
        if not found and squashed(name):
            found = [i for i, header in enumerate(self.names) if squashed(header) == squashed(name)]
        if len(found) == 1:
            return found
        if found:
            raise self._error(
                f"{len(found)} columns are named {name!r}, so --{role} is unclear. Rename one."
            )
        if name.count("+") == 1 and not ROLES[role].is_name and role != "length":
            return [self.named(role, part)[0] for part in name.split("+")]
        advice = checks.suggestion(name, filter(None, self.names))
        raise self._lacking(f"there is no column {checks.shown(name)} for --{role}.", advice)

    def guessed(self, role: str, taken: Roles) -> list[int]:
        """No position for an id or a unit that has no column, since a log can do without."""
        used = {position for positions in taken.values() for position in positions}
        free = ["" if i in used else name for i, name in enumerate(self.names)]
        found = _candidates(free, role) or _candidates(self.names, role)
        meaning = ROLES[role].meaning
        if len(found) > 1 and not _date_and_time(self.names, found):
            names = phrases.listed([repr(self.names[i]) for i in found])
            raise self._error(
                f"columns {names} could each give {meaning}. Choose one with --{role}."
            )
        if not found and not ROLES[role].is_name:
            names = phrases.listed([checks.shown(name) for name in self.names if name], most=25)
            raise self._lacking(
                f"no column has a usual name for {meaning}. Name it with --{role}.",
                f"The columns are: {names or 'none'}.{_OTHER_WAYS.get(role, '')}",
            )
        return _date_and_time(self.names, found) or found

    def check_distinct(self, found: Roles) -> None:
        """The unit may be the class too, and the end the time of being ready. Little else can."""
        for first, second in combinations([role for role in ROLES if role in found], 2):
            if found[first][-1] == found[second][-1] and (first == "id" or ROLES[second].guessed):
                raise self._error(
                    f"column {self.names[found[first][-1]]!r} cannot be both --{first} and "
                    f"--{second}. Give each its own column."
                )

    def _lacking(self, reason: str, columns: str) -> InputError:
        if holds_data(self.names):
            columns = "It seems to have no header. Add a first row that names each column."
        return self._error(f"{reason} {columns}")

    def _error(self, reason: str) -> InputError:
        return InputError(f"{self.source}: {reason}")
