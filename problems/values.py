"""The kinds of value that a study's fields take, each with its limits.

A kind's `check` returns the value as the model holds it, or raises an InputError. `plain` turns
that back into what a study's document holds.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from capopt.problems import checks
from capopt.problems.checks import FrozenMap
from capopt.problems.errors import InputError
from capopt.problems.words import words_of

DISTRIBUTIONS = ("exponential", "lognormal", "gamma", "deterministic")
UNLIMITED: Literal["unlimited"] = "unlimited"
ROUTE_TOLERANCE = 1e-9
UNCERTAIN = ("arrival_rate", "mean_stay", "service_rate", "exit_delay", "patience", "routes")


class Kind(Protocol):
    def check(self, value: object, field: str, station: str | None) -> Any: ...


def plain(value: Any) -> Any:
    """A checked value as plain lists, dicts, text and numbers."""
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return value.to_dict()


@dataclass(frozen=True)
class Count:
    """A whole number."""

    least: int = 0
    most: int = checks.MAX_COUNT
    unlimited: bool = False

    def check(self, value: object, field: str, station: str | None) -> int | str:
        if not (self.unlimited and isinstance(value, str)):
            return checks.count(value, field, station, least=self.least, most=self.most)
        if value.strip().casefold() != UNLIMITED:
            reason = f'{field} is {checks.shown(value)}. Give a whole number, or "unlimited".'
            raise InputError(reason, station, field)
        return UNLIMITED


@dataclass(frozen=True)
class Amount:
    """A positive number."""

    zero: bool = False

    def check(self, value: object, field: str, station: str | None) -> float:
        return checks.amount(value, field, station, zero=self.zero)


@dataclass(frozen=True)
class Share:
    """A number above 0 and at most 1."""

    def check(self, value: object, field: str, station: str | None) -> float:
        return checks.share(value, field, station)


@dataclass(frozen=True)
class Text:
    """Free text."""

    def check(self, value: object, field: str, station: str | None) -> str:
        return checks.text(value, field, station)


@dataclass(frozen=True)
class Label:
    """A name: of a station, a class or a calendar."""

    def check(self, value: object, field: str, station: str | None) -> str:
        return checks.label(value, field, station)


@dataclass(frozen=True)
class CalendarName(Label):
    """The name of one of the study's calendars."""


@dataclass(frozen=True)
class Choice:
    """One of some keywords."""

    options: tuple[str, ...]

    def check(self, value: object, field: str, station: str | None) -> str:
        return checks.choice(value, self.options, field, station)


@dataclass(frozen=True)
class Flag:
    """True or false."""

    def check(self, value: object, field: str, station: str | None) -> bool:
        if not isinstance(value, bool):
            reason = f"{field} is {checks.shown(value)}. Give true or false."
            raise InputError(reason, station, field)
        return value


@dataclass(frozen=True)
class Amounts:
    """A table of numbers by name."""

    example: str = "{ nurses = 2.5 }"

    def check(self, value: object, field: str, station: str | None) -> FrozenMap[float]:
        amounts = {}
        for key, number in checks.table(value, field, self.example, station).items():
            name = checks.label(key, f"a name in {field}", station)
            amounts[name] = checks.amount(number, f"{field}.{name}", station, zero=True)
        return FrozenMap(amounts)


@dataclass(frozen=True)
class Shares:
    """A table of shares by station, which total at most 1."""

    noun: str = "routes"
    rest: str = "the rest leave"

    def check(self, value: object, field: str, station: str | None) -> FrozenMap[float]:
        shares = {}
        for key, number in checks.table(value, field, "{ Rehab = 0.2 }", station).items():
            name = checks.label(key, f"a name in {field}", station)
            shares[name] = checks.share(number, f"{field}.{name}", station, zero=True)
        total = math.fsum(shares.values())
        if total > 1 + ROUTE_TOLERANCE:
            reason = (
                f"its {self.noun} add up to {100 * total:.10g}%. They may total at most 100%; "
                f"{self.rest}."
            )
            raise InputError(reason, station, field)
        return FrozenMap(shares)


@dataclass(frozen=True)
class Alternatives:
    """Stations to try in order, held as a tuple; or shares by station, held as a mapping."""

    def check(
        self, value: object, field: str, station: str | None
    ) -> tuple[str, ...] | FrozenMap[float]:
        if isinstance(value, Mapping):
            shares = Shares(f"{field} shares", "the rest have no alternative")
            return shares.check(value, field, station) or ()
        if isinstance(value, str):
            value = [value]
        if not isinstance(value, list | tuple):
            reason = f'{field} is {checks.shown(value)}. Give a list such as ["Surgery"], '
            raise InputError(reason + "or shares such as { Surgery = 0.8 }.", station, field)
        names = tuple(checks.label(name, f"a name in {field}", station) for name in value)
        if len(set(names)) < len(names):
            raise InputError(f"its {field} names a station twice. Keep one.", station, field)
        return names


@dataclass(frozen=True)
class Uncertainties(Amounts):
    """Relative standard errors by field. `routes` is that of every route, `routes.X` of one."""

    example: str = "{ arrival_rate = 0.03, mean_stay = 0.05 }"

    def check(self, value: object, field: str, station: str | None) -> FrozenMap[float]:
        entries = dict(checks.table(value, field, self.example, station))
        if isinstance(entries.get("routes"), Mapping):
            entries |= {f"routes.{name}": error for name, error in entries.pop("routes").items()}
        errors = super().check(entries, field, station)
        for name, error in errors.items():
            if name not in UNCERTAIN and not name.startswith("routes."):
                reason = f"its {field} names {name!r}. {checks.suggestion(name, UNCERTAIN)}"
                raise InputError(reason, station, f"{field}.{name}")
            if error > 1:
                reason = f"{field}.{name} is {error:g}. Give a share from 0 to 1 (0.05 is 5%)."
                raise InputError(reason, station, f"{field}.{name}")
        if "mean_stay" in errors and "service_rate" in errors:
            reason = f"its {field} has both mean_stay and service_rate. Keep one."
            raise InputError(reason, station, f"{field}.service_rate")
        return errors


@dataclass(frozen=True)
class Stay:
    """The shape of the time in service. Its mean is the station's `mean_stay`."""

    distribution: str = "exponential"
    sd: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class StayShape:
    """A table with a `distribution`, and an `sd` where that takes one."""

    def check(self, value: object, field: str, station: str | None) -> Stay:
        if isinstance(value, Stay):
            value = value.to_dict()
        entry = checks.table(value, field, '{ distribution = "lognormal", sd = 7.1 }', station)
        checks.known_fields(entry, ("distribution", "sd"), station)
        if "distribution" not in entry:
            reason = f"its stay needs a distribution. {checks.suggestion('', DISTRIBUTIONS)}"
            raise InputError(reason, station, "distribution")
        distribution = checks.choice(entry["distribution"], DISTRIBUTIONS, "distribution", station)
        sd = entry.get("sd")
        if distribution in ("lognormal", "gamma"):
            if sd is None:
                raise InputError(f"a {distribution} stay needs its sd. Add it.", station, "sd")
            return Stay(distribution, checks.amount(sd, "sd", station))
        if sd is not None and not (distribution == "deterministic" and sd == 0):
            reason = (
                f"the {distribution} stay takes no sd. Remove it, or choose lognormal or gamma."
            )
            raise InputError(reason, station, "sd")
        return Stay(distribution)


@dataclass(frozen=True)
class Nouns:
    """A table of the study's own words."""

    def check(self, value: object, field: str, station: str | None) -> object:
        return words_of(value)
