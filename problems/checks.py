"""Checks on single values, and the sentences that say what is wrong with them."""

from __future__ import annotations

import difflib
import math
from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from numbers import Real
from typing import Any, TypeVar

from capopt.problems.errors import InputError

MAX_STATIONS = 2_000
MAX_CLASSES = 50
MAX_CALENDARS = 2_000
MAX_COUNT = 1_000_000
MAX_NAME = 200
# Rates and times stay where products of a few of them still fit a float.
SMALLEST, LARGEST = 1e-15, 1e15

_V = TypeVar("_V")


def shown(value: object) -> str:
    """A value as it appears in a message, cut short if it is long."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of more than 30 digits"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    text = str(value) if isinstance(value, Real) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_case = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word)[:MAX_NAME].casefold(), by_case, n=1)
    if nearest:
        return f"Did you mean {by_case[nearest[0]]!r}?"
    names = list(by_case.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:25])}{', ...' if len(names) > 25 else ''}."


def known_fields(
    document: Mapping[Any, object], known: Iterable[str], station: str | None = None
) -> None:
    names = list(known)
    for key in document:
        if key not in names:
            reason = f"unknown field {shown(key)}. {suggestion(key, names)}"
            raise InputError(reason, station, str(key))


def _as_float(value: object) -> float:
    """The value as a float; NaN, which fails every comparison, if it is no number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def count(
    value: object, field: str, station: str | None = None, *, least: int = 1, most: int = MAX_COUNT
) -> int:
    if type(value) is int and least <= value <= most:
        return value
    number = _as_float(value)
    if not (least <= number <= most and number.is_integer()):
        reason = f"{field} is {shown(value)}. Give a whole number from {least} to {most:,}."
        raise InputError(reason, station, field)
    return value if type(value) is int else int(number)


def seed(value: object) -> int:
    return count(value, "seed", least=0, most=2**63 - 1)


def amount(value: object, field: str, station: str | None = None, *, zero: bool = False) -> float:
    number = _as_float(value)
    if SMALLEST <= number <= LARGEST or (zero and number == 0):
        return abs(number)
    if 0 < number < math.inf:
        advice = f"Give a number from {SMALLEST:g} to {LARGEST:g}, in another unit if need be."
    else:
        advice = "Give a number, zero or more." if zero else "Give a number above zero."
    raise InputError(f"{field} is {shown(value)}. {advice}", station, field)


def share(value: object, field: str, station: str | None = None, *, zero: bool = False) -> float:
    number = _as_float(value)
    if not (0 < number <= 1 or (zero and number == 0)):
        span = "from 0 to 1" if zero else "above 0 and at most 1"
        reason = f"{field} is {shown(value)}. Give a share {span} (0.05 is 5%)."
        raise InputError(reason, station, field)
    return abs(number)


def text(value: object, field: str, station: str | None = None) -> str:
    if not isinstance(value, str):
        raise InputError(f"{field} is {shown(value)}. Give text, in quotes.", station, field)
    if any((c < " " and c not in "\t\n\r") or "\ud800" <= c <= "\udfff" for c in value):
        reason = f"{field} {shown(value)} holds a character that cannot be shown. Retype it."
        raise InputError(reason, station, field)
    return str(value)


def label(value: object, field: str, station: str | None = None) -> str:
    name = text(value, field, station)
    if not name.strip() or len(name) > MAX_NAME:
        reason = f"{field} is {shown(value)}. Give 1 to {MAX_NAME} characters."
        raise InputError(reason, station, field)
    return name


def choice(value: object, known: Iterable[str], field: str, station: str | None = None) -> str:
    names = list(known)
    word = value.strip().casefold() if isinstance(value, str) else None
    if word is None or word not in names:
        reason = f"unknown {field} {shown(value)}. {suggestion(word or '', names)}"
        raise InputError(reason, station, field)
    return word


def table(value: object, field: str, example: str, station: str | None = None) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        reason = f"{field} is {shown(value)}. Give a table such as {example}."
        raise InputError(reason, station, field)
    return value


def listed(values: object, field: str, stations: int | None = None) -> list[Any]:
    """The values as a list, with one for each of `stations` if that is given."""
    try:
        if isinstance(values, str | bytes | Mapping):
            raise TypeError
        items: list[Any] = list(values)  # type: ignore[call-overload]
    except TypeError:
        if isinstance(values, Iterable) and iter(values) is values:
            raise  # from inside the caller's own generator
        raise InputError(f"{field} is {shown(values)}. Give a list.", field=field) from None
    if stations is not None and len(items) != stations:
        reason = f"{field} has {len(items)} values for {stations} stations. Give one for each."
        raise InputError(reason, field=field)
    return items


class FrozenMap(Mapping[str, _V]):
    """An immutable, hashable mapping from names to values."""

    def __init__(self, items: Mapping[str, _V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> _V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    # The inherited forms of these two are several times slower, and every evaluation uses them.
    def items(self) -> ItemsView[str, _V]:
        return self._items.items()

    def values(self) -> ValuesView[_V]:
        return self._items.values()

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)
