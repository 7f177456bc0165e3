"""Calendars: the shape of a day, a week and a year."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.periods import MONTHS, PARTS, WEEKDAYS, level_of, levels_of

__all__ = ["MONTHS", "PARTS", "WEEKDAYS", "Calendar", "calendar_of"]

MAX_DAILY_SD = 3.0  # beyond it nearly every day is empty, and no run is long enough


@dataclass(frozen=True)
class Calendar:
    """A shape: the product of `hours`, `weekdays` (Monday first) and `months`. None is flat.

    The numbers are kept as given; each use scales them. `daily_sd` makes busy and quiet days.
    """

    hours: tuple[float, ...] | None = None
    weekdays: tuple[float, ...] | None = None
    months: tuple[float, ...] | None = None
    daily_sd: float = 0.0

    def levels(self, part: str) -> tuple[float, ...]:
        """The numbers of `hours`, `weekdays` or `months`: ones where it was left out."""
        given: tuple[float, ...] | None = getattr(self, part)
        return given or (1.0,) * len(PARTS[part].labels)

    def varies(self, part: str) -> bool:
        return len(set(self.levels(part))) > 1

    @property
    def is_flat(self) -> bool:
        """Whether the shape is the same at all times, busy and quiet days apart."""
        return not any(self.varies(part) for part in PARTS)

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            part: list(self.levels(part)) for part in PARTS if getattr(self, part)
        }
        if self.daily_sd:
            document["daily_sd"] = self.daily_sd
        return document


def calendar_of(name: str, value: object) -> Calendar:
    """A calendar from its entry in a study.

    Parameters
    ----------
    name
        The calendar's name. An error's field is `calendars.<name>.<part>`.
    value
        A table of `hours`, `weekdays`, `months` and `daily_sd`. A part is its numbers, or spans as
        text or as a table. Spans alone mean "only then"; spans with levels leave the rest at 1.

    Examples
    --------
    >>> calendar_of("planned", {"weekdays": "Mon-Fri"}).weekdays
    (1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0)
    >>> calendar_of("urgent", {"months": "Dec-Feb = +15%"}).months[:4]
    (1.15, 1.15, 1.0, 1.0)
    """
    if isinstance(value, Calendar):
        value = value.to_dict()
    try:
        entry = checks.table(value, "its entry", '{ weekdays = "Mon-Fri" }')
        checks.known_fields(entry, (*PARTS, "daily_sd"))
        given = {key: item for key, item in entry.items() if item is not None}
        daily_sd = _daily_sd(given.pop("daily_sd", 0))
        parts = {part: levels_of(part, item) for part, item in given.items()}
    except InputError as error:
        field = f"calendars.{name}.{(error.field or '').partition(' ')[0]}"
        raise InputError(f"calendar {name!r}: {error.reason}", field=field) from None
    return Calendar(**parts, daily_sd=daily_sd)


def _daily_sd(value: object) -> float:
    sd = checks.amount(level_of("daily_sd", value, around=0), "daily_sd", zero=True)
    if sd > MAX_DAILY_SD:
        reason = f"daily_sd is {sd:g}. Give a share of the mean, from 0 to {MAX_DAILY_SD:g} "
        raise InputError(reason + "(0.15 is 15%).", field="daily_sd")
    return sd
