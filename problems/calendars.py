"""Calendars: the shape of a day, a week and a year."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from capopt.problems import checks
from capopt.problems.errors import InputError

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MAX_DAILY_SD = 3.0  # beyond it nearly every day is empty, and no run is long enough


class Part(NamedTuple):
    """One factor of a calendar: what its periods are called, and a shorthand for it."""

    labels: tuple[str, ...]
    example: str


PARTS = {
    "hours": Part(tuple(f"{hour:02d}:00" for hour in range(24)), "8:00-17:00"),
    "weekdays": Part(WEEKDAYS, "Mon-Fri"),
    "months": Part(MONTHS, "Dec-Feb = 1.15"),
}
_NAMED_SPANS = {
    "weekdays": {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"},
}
_REST = ("rest", "other", "others", "otherwise")
_TO = re.compile(r"\s*(?:[-–—]|\bto\b)\s*")
_HOUR = re.compile(r"(\d{1,2})(?:[:.h]00|h)?\s*(am|pm)?")
_LEVEL = re.compile(r"([+-]?)\s*(\d{1,15}\.?\d*|\.\d+)\s*(%?)")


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
    """A calendar from its entry in a study. An error's field is `calendars.<name>.<part>`."""
    if isinstance(value, Calendar):
        value = value.to_dict()
    try:
        entry = checks.table(value, "its entry", '{ weekdays = "Mon-Fri" }')
        checks.known_fields(entry, (*PARTS, "daily_sd"))
        given = {key: item for key, item in entry.items() if item is not None}
        daily_sd = _daily_sd(given.pop("daily_sd", 0))
        parts = {part: _levels(part, item) for part, item in given.items()}
    except InputError as error:
        field = f"calendars.{name}.{(error.field or '').partition(' ')[0]}"
        raise InputError(f"calendar {name!r}: {error.reason}", field=field) from None
    return Calendar(**parts, daily_sd=daily_sd)


def _daily_sd(value: object) -> float:
    sd = checks.amount(value, "daily_sd", zero=True)
    if sd > MAX_DAILY_SD:
        reason = f"daily_sd is {sd:g}. Give a share of the mean, from 0 to {MAX_DAILY_SD:g} "
        raise InputError(reason + "(0.15 is 15%).", field="daily_sd")
    return sd


def _levels(part: str, value: object) -> tuple[float, ...]:
    labels = PARTS[part].labels
    if isinstance(value, str):
        numbers = _from_text(part, value)
    elif isinstance(value, Mapping):
        numbers = _from_spans(part, list(value.items()), rest=1.0)
    else:
        numbers = checks.listed(value, part)
        if numbers and all(isinstance(item, str) for item in numbers):
            numbers = _from_text(part, ", ".join(numbers))
    if len(numbers) != len(labels):
        reason = (
            f"{part} has {len(numbers)} numbers. Give {len(labels)}, from {labels[0]} to "
            f'{labels[-1]}, or write it as "{PARTS[part].example}".'
        )
        raise InputError(reason, field=part)
    levels = tuple(
        checks.amount(number, f"{part} ({label})", zero=True)
        for number, label in zip(numbers, labels, strict=True)
    )
    if not any(levels):
        raise InputError(f"{part} is all zeros. Give some a number above zero.", field=part)
    return levels


def _from_text(part: str, text: str) -> list[Any]:
    """ "Mon-Fri" is 1 there and 0 elsewhere. "Dec-Feb = 1.15" is that there and 1 elsewhere."""
    pieces = [piece for piece in re.split(r"[,;]", text[:2_000]) if piece.strip()]
    if pieces and all(_is_number(piece) for piece in text.replace(",", " ").split()):
        return [float(piece) for piece in text.replace(",", " ").split()]
    spans: list[tuple[object, object]] = []
    for piece in pieces:
        span, _, level = piece.replace("+", "=+").replace("= =", "=").partition("=")
        spans.append((span, level.lstrip("=") or 1.0))
    all_have_levels = bool(spans) and all(isinstance(level, str) for _, level in spans)
    return _from_spans(part, spans, rest=float(all_have_levels))


def _is_number(text: str) -> bool:
    return re.fullmatch(r"\d+\.?\d*|\.\d+", text) is not None


def _from_spans(part: str, spans: list[tuple[object, object]], rest: object) -> list[Any]:
    given: dict[int, object] = {}
    for span, level in spans:
        name = str(span).strip().casefold().removesuffix(" only")
        if name in _REST:
            rest = _level(part, level)
            continue
        for period in _periods(part, name):
            if period in given:
                reason = f"{part} gives {PARTS[part].labels[period]} twice. Keep one."
                raise InputError(reason, field=part)
            given[period] = _level(part, level)
    return [given.get(period, rest) for period in range(len(PARTS[part].labels))]


def _level(part: str, value: object) -> object:
    """A number, "115%" or "+15%"."""
    if isinstance(value, Real) or not isinstance(value, str):
        return value
    found = _LEVEL.fullmatch(value.strip())
    if not found or (found[1] and not found[3]):
        reason = f"{part} holds {checks.shown(value.strip())}. Give a number, 115% or +15%."
        raise InputError(reason, field=part)
    if found[1]:
        return (100 + float(found[1] + found[2])) / 100
    return float(found[2]) / (100 if found[3] else 1)


def _periods(part: str, span: str) -> list[int]:
    """A span may wrap round. One of hours ends as its last hour starts; others hold both ends."""
    count = len(PARTS[part].labels)
    ends = [_period(part, end) for end in _TO.split(_NAMED_SPANS.get(part, {}).get(span, span))]
    known = [end for end in ends if end is not None]
    if len(known) != len(ends) or len(ends) > 2:
        whole = ", in whole hours" if part == "hours" else ""
        reason = (
            f"{part} holds {checks.shown(span)}. Give {count} numbers, or a span such as "
            f'"{PARTS[part].example}"{whole}.'
        )
        raise InputError(reason, field=part)
    first, last = known[0], known[-1]
    if part == "hours" and len(known) == 2:
        last -= 1
    return [(first + step) % count for step in range((last - first) % count + 1)]


def _period(part: str, word: str) -> int | None:
    if part != "hours":
        matches = [
            i for i, label in enumerate(PARTS[part].labels) if label.casefold().startswith(word)
        ]
        return matches[0] if len(matches) == 1 and len(word) >= 2 else None
    found = _HOUR.fullmatch(word)
    if not found or int(found[1]) > (12 if found[2] else 24):
        return None
    if found[2]:
        return int(found[1]) % 12 + (12 if found[2] == "pm" else 0)
    return int(found[1])
