"""The real units of time. A study's `time_unit` may be any label, but calendars need these."""

from __future__ import annotations

# A year is 365.25 days, in twelve equal months.
SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}
_SHORT = {
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "hr": "hour",
    "d": "day",
    "wk": "week",
    "yr": "year",
}


def unit_named(text: str | None) -> str | None:
    """`day` for "Days", "d" and the like; None if it is no unit of time."""
    word = (text or "").strip().casefold().rstrip(".")
    if len(word) > 2:
        word = word.removesuffix("s")
    return word if word in SECONDS else _SHORT.get(word)


def hours_in(text: str | None) -> float | None:
    """How many hours the unit lasts; None if it is no unit of time."""
    unit = unit_named(text)
    return None if unit is None else SECONDS[unit] / SECONDS["hour"]
