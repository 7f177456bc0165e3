"""The periods of a day, a week and a year, and the shorthands in which their levels are typed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

from capopt.problems import checks
from capopt.problems.errors import InputError

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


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
    "hours": {"all day": "0-24"},
    "weekdays": {"weekdays": "mon-fri", "weekday": "mon-fri", "every day": "mon-sun"}
    | {"weekends": "sat-sun", "weekend": "sat-sun"},
    "months": {"winter": "dec-feb", "spring": "mar-may", "summer": "jun-aug", "autumn": "sep-nov"},
}
_REST = ("rest", "the rest", "other", "others", "otherwise")
_LONGEST_TEXT = 2_000
_FEW_SPANS = 4  # with more, the plain numbers are easier to read
_TO = re.compile(r"\s*(?:[-–—]|\bto\b)\s*")
_AND = re.compile(r"\s*(?:[/&]|\band\b)\s*")
_HOUR = re.compile(r"(\d{1,2})(?:[:.h]00|h)?\s*(am|pm)?", re.ASCII)
_LEVEL = re.compile(r"([+-]?) ?((?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d{1,2})?) ?(%?)", re.ASCII)
# Without its equals sign, a level is told from the end of a span by its % or by following a name.
_LEVEL_AT_END = re.compile(r"(?::? (?=[+-]?[\d.,]+ ?%$)|(?<=[a-z]{3}):? (?=[\d.,]+$)|: )")
_DECIMAL_COMMA = re.compile(r"((?:=|: ) ?[+-]?\d+),(?=\d+ ?(?:%|;|, |$))")


def levels_of(part: str, value: object) -> tuple[float, ...]:
    """The numbers of `hours`, `weekdays` or `months`, from any way of giving them."""
    labels = PARTS[part].labels
    if isinstance(value, str):
        numbers = _from_text(part, value)
    elif isinstance(value, Mapping):
        numbers = _from_spans(part, list(value.items()))
    else:
        numbers = _from_list(part, checks.listed(value, part))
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
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"{part} is longer than {_LONGEST_TEXT:,} characters.", field=part)
    text = " ".join(text.casefold().replace("\n", ";").split()).strip("[]")
    numbers = text.split(";") if ";" in text else text.replace(" %", "%").replace(",", " ").split()
    if all(_is_level(number) for number in numbers):
        return _from_list(part, numbers)
    return _from_list(part, re.split(r"[,;]", _DECIMAL_COMMA.sub(r"\1.", text)))


def _from_list(part: str, items: list[Any]) -> list[Any]:
    """From numbers, or from spans such as "Mon-Fri" and "Sat = 0.5"."""
    if not all(isinstance(item, str) for item in items) or all(map(_is_level, items)):
        return [level_of(part, item) for item in items]
    spans: list[tuple[object, object]] = []
    for item in filter(None, map(str.strip, items)):
        if "=" not in item:
            item = _LEVEL_AT_END.sub("=", item.casefold(), count=1)
        span, equals, level = item.partition("=")
        spans.append((span, level if equals else None))
    return _from_spans(part, spans)


def _from_spans(part: str, spans: list[tuple[object, object]]) -> list[Any]:
    """Each span has a level, or None where it only says "then"."""
    labels = PARTS[part].labels
    rest, given = None, dict[int, object]()
    for span, level in spans:
        name = str(span).strip().casefold().removesuffix(" only")
        if name in _REST:
            rest = level_of(part, level)
            continue
        for period in (period for one in _AND.split(name) for period in _periods(part, one)):
            if period in given:
                raise InputError(f"{part} gives {labels[period]} twice. Keep one.", field=part)
            given[period] = level_of(part, level)
    levels = list(given.values())
    are_bare = None in levels
    if are_bare and any(level is not None for level in levels):
        # "Dec, Jan = 2" may give December 2 or 1.
        reason = f"{part} gives a level to some spans and not to others. Give each its own, "
        raise InputError(reason + 'or join them with "and".', field=part)
    if rest is None and 1 in levels and len(given) < len(labels):
        # Whoever writes "Mon-Fri = 1" does not expect the weekend to be 1 as well.
        unnamed = next(label for period, label in enumerate(labels) if period not in given)
        reason = f'{part} does not say what {unnamed} is. Add "rest = 0" or "rest = 1".'
        raise InputError(reason, field=part)
    if are_bare:
        given = dict.fromkeys(given, 1.0)
    if rest is None:
        rest = 0.0 if are_bare else 1.0
    return [given.get(period, rest) for period in range(len(labels))]


def _is_level(text: str) -> bool:
    return _LEVEL.fullmatch(text.strip()) is not None


def level_of(part: str, value: object, around: int = 1) -> object:
    """A number, "115%", or "+15%" above `around`."""
    if not isinstance(value, str):
        return value
    found = _LEVEL.fullmatch(value.strip()[:_LONGEST_TEXT])
    if not found or (found[1] and not found[3]):
        reason = f"{part} holds {checks.shown(value.strip())}. Give a number, 115% or +15%."
        raise InputError(reason, field=part)
    sign, number, percent = found[1], float(found[2].replace(",", ".")), found[3]
    if sign:
        return (100 * around + (number if sign == "+" else -number)) / 100
    return number / 100 if percent else number


def _periods(part: str, span: str) -> list[int]:
    """A span may wrap round. One of hours ends as its last hour starts; others hold both ends."""
    count = len(PARTS[part].labels)
    words = _TO.split(_NAMED_SPANS[part].get(span, span).removeprefix("from "))
    ends = [end for word in words if (end := _period(part, word)) is not None]
    if len(ends) != len(words) or len(ends) > 2:
        whole = ", in whole hours" if part == "hours" else ""
        reason = (
            f"{part} holds {checks.shown(span)}. Give {count} numbers, or a span such as "
            f'"{PARTS[part].example}"{whole}.'
        )
        raise InputError(reason, field=part)
    first, last = ends[0], ends[-1]
    if part == "hours" and len(ends) == 2:
        _check_clock(span, words, first, last)
        last -= 1
    return [(first + step) % count for step in range((last - first) % count + 1)]


def _check_clock(span: str, words: list[str], first: int, last: int) -> None:
    """On a 24-hour clock "9-5" is twenty hours long, and "1-5pm" sixteen."""
    start_is_plain, end_is_plain = (re.fullmatch(r"[1-9][^m]*", word) for word in words)
    ends_in_the_afternoon = end_is_plain and last <= first <= 12
    starts_in_the_afternoon = start_is_plain and words[1].endswith("pm") and first + 12 < last
    if ends_in_the_afternoon or starts_in_the_afternoon:
        reason = f"hours holds {checks.shown(span)}, which has two readings. Use a 24-hour clock, "
        raise InputError(reason + 'as in "09:00-17:00".', field="hours")


def _period(part: str, word: str) -> int | None:
    if part != "hours":
        labels = [label.casefold() for label in PARTS[part].labels]
        matches = [i for i, label in enumerate(labels) if label.startswith(word.rstrip("."))]
        return matches[0] if len(matches) == 1 and len(word) >= 2 else None
    found = _HOUR.fullmatch({"midnight": "0", "noon": "12pm"}.get(word, word))
    if not found or int(found[1]) > (12 if found[2] else 24):
        return None
    if found[2]:
        return int(found[1]) % 12 + (12 if found[2] == "pm" else 0)
    return int(found[1])


def as_text(part: str, levels: tuple[float, ...]) -> str:
    """The numbers of `hours`, `weekdays` or `months`, as one would type them.

    >>> as_text("weekdays", (1, 1, 1, 1, 1, 0, 0)), as_text("weekdays", (1, 1, 1, 1, 1, 0.2, 0.2))
    ('Mon-Fri', 'Mon-Fri = 1, Sat-Sun = 0.2')
    """
    numbers = [repr(level).removesuffix(".0") for level in levels]
    runs = []
    for number, run in groupby(range(len(numbers)), numbers.__getitem__):
        periods = list(run)
        runs.append((_span(part, periods[0], periods[-1]), number))
    if set(numbers) == {"0", "1"}:
        return ", ".join(span for span, number in runs if number == "1")
    if len(runs) <= _FEW_SPANS:
        return ", ".join(f"{span} = {number}" for span, number in runs)
    return ", ".join(numbers)


def _span(part: str, first: int, last: int) -> str:
    if part == "hours":
        return f"{first:02d}:00-{last + 1:02d}:00"
    labels = PARTS[part].labels
    return "-".join(labels[period][:3] for period in sorted({first, last}))
