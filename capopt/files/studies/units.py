"""Units of time as they are typed in a header, in a row of units, or beside a number."""

from __future__ import annotations

import re

from capopt.files.tables.words import fold
from capopt.problems.rows import Field, Unit
from capopt.problems.time_units import SECONDS, unit_named

EVERY = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
EVERY |= {"yearly": "year", "annual": "year", "annum": "year"}
_UNIT = re.compile(r"(?:in |an? |(?:\w+ )?per |(?:[\w.]+ ?)?/ ?)?(?P<unit>[a-z]+\.?)")
_AFTER_A_NUMBER = re.compile(r"(?P<number>[\d.,' ]*\d) ?(?P<per>per |/ ?|an? )?(?P<unit>[a-z]+\.?)")
_LONGEST = 60


def is_timed(field: Field) -> bool:
    return field.unit in (Unit.TIME, Unit.RATE)


def unit_in(text: str) -> str | None:
    """The unit of time that some text names and says nothing more, or None.

    >>> [unit_in(text) for text in ("Days", "(h)", "patients per week", "1/day", "shifts")]
    ['day', 'hour', 'week', 'day', None]
    """
    found = _UNIT.fullmatch(fold(text[:_LONGEST]).strip("()[] "))
    if not found:
        return None
    return EVERY.get(found["unit"]) or unit_named(found["unit"])


def split(text: str, field: Field) -> tuple[str, str | None]:
    """The number and the unit in `4 hours` for a time, or in `14 per week` for a rate."""
    found = _AFTER_A_NUMBER.fullmatch(fold(text)) if len(text) <= _LONGEST else None
    if found and field.unit is (Unit.RATE if found["per"] else Unit.TIME):
        unit = unit_named(found["unit"])
        if unit:
            return found["number"], unit
    return text, None


def converted(number: float, field: Field, unit: str, study_unit: str) -> float:
    """A time or a rate, from its own unit into the study's."""
    if unit == study_unit:
        return number
    ratio = SECONDS[unit] / SECONDS[study_unit]
    return number * (1 / ratio if field.unit is Unit.RATE else ratio)
