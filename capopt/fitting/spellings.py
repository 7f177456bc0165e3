"""Reading a column of dates or numbers, however each cell is spelt.

Cells that differ only in their digits have one *shape*, such as `00/00/0000 0:00 PM`. A pattern
is matched once for each shape, and says where its fields lie; the digits of all its cells are then
read at once. Unlike pandas' parser, this takes a mixture of spellings at full speed, and keeps both
readings of 01/02/2024 for the whole log to decide between.
"""

from __future__ import annotations

import re
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.evaluators.arrays import Floats, Ints

DAY = 86_400
# What databases, R and spreadsheets write in an empty cell.
BLANKS = [
    "",
    *[
        r"-",
        r".",
        r"\N",
        r"NA",
        r"N/A",
        r"n/a",
        r"#N/A",
        r"<NA>",
        r"NaN",
        r"nan",
        r"NaT",
        r"None",
        r"NULL",
        r"Null",
        r"null",
        r"(null)",
    ],
]
_LONGEST = 60
_CHUNK_CELLS = 50_000

_MONTHS = "january february march april may june july august september october november december"
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2}
_ZONES |= {"eet": 2, "eest": 3, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6}
_ZONES |= {"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,:](?P<fraction>0+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    rf"\s*(?P<zone>{'|'.join(_ZONES)})?\s*(?:(?P<sign>[+-])(?P<east>00?)(?::?(?P<east_min>00))?)?"
)
_DATES = [
    re.compile(rf"\s*'?{_WEEKDAY}{date}(?:(?:\s+at\s+|[T:_,\s]+){_CLOCK})?\s*", re.IGNORECASE)
    for date in (
        rf"(?P<year>0000)[-/.]\s?(?P<month>00?)[-/.]\s?{_DAY}",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T\s]+0)",
        r"(?P<left>00?)[-/.]\s?(?P<right>00?)[-/.]\s?(?P<year>0000|00)",
        rf"{_DAY}[-/\s]*{_NAME}[-/,\s]*(?P<year>0000|00)",
        rf"{_NAME}[-/\s]+{_DAY}[-/,\s]+(?P<year>0000|00)",
        rf"(?P<year>0000)[-/\s]{_NAME}[-/\s]{_DAY}",
    )
]
_TIME_OF_DAY = re.compile(rf"\s*{_CLOCK}\s*", re.IGNORECASE)
_NUMBER = re.compile(r" *[+-]?(?:0+[.,]?0*|[.,]0+)(?:[eE][+-]?0+)? *")
_LIKE_THOUSANDS = re.compile(r" *[+-]?00?0?,000 *")


class Kind(IntEnum):
    BLANK = 0
    UNREADABLE = 1
    NUMBER = 2
    DECIMAL_COMMA = 3  # 1,5
    DOUBTFUL_COMMA = 4  # 1,500
    TIME_OF_DAY = 5
    LOCAL_DATE = 6
    ZONED_DATE = 7


class Readings(NamedTuple):
    """Each cell's kind, and its value if days come before months and if they come after.

    A date's value is in seconds since 1970, and NaN where there is no such date.
    """

    kind: NDArray[np.int8]
    day_first: Floats
    month_first: Floats


def as_text(value: object) -> str:
    """A column of whole numbers with a gap in it holds floats, yet ward 3 is not ward 3.0."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def read_cells(cells: pd.Series[Any]) -> Readings:
    blank = cells.isna().to_numpy()
    if cells.dtype.kind == "m":  # the time since any moment will do as a date
        seconds = cells.dt.total_seconds().to_numpy(float, na_value=np.nan)
        return _alike(Kind.LOCAL_DATE, seconds, blank)
    if cells.dtype.kind == "M":
        zoned = cells.dt.tz is not None
        moments = (cells.dt.tz_convert(None) if zoned else cells).to_numpy("datetime64[us]")
        values = (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        return _alike(Kind.ZONED_DATE if zoned else Kind.LOCAL_DATE, values, blank)
    if cells.dtype.kind in "iuf":
        return _alike(Kind.NUMBER, cells.to_numpy(float, na_value=np.nan), blank)
    readings = _alike(Kind.UNREADABLE, np.full(len(cells), np.nan), blank)
    objects, filled = cells.to_numpy(object), np.flatnonzero(~blank)
    for first in range(0, len(filled), _CHUNK_CELLS):
        chunk = filled[first : first + _CHUNK_CELLS]
        _read_texts(list(map(str, objects[chunk])), chunk, readings)
    return readings


def _alike(kind: Kind, values: Floats, blank: NDArray[np.bool_]) -> Readings:
    return Readings(np.where(blank, Kind.BLANK, kind).astype(np.int8), values.copy(), values.copy())


def _read_texts(texts: list[str], places: Ints, into: Readings) -> None:
    width = min(max(map(len, texts)), _LONGEST) + 1
    letters = np.array(texts, f"U{width}").view(np.uint32).reshape(-1, width)
    digits = letters - np.uint32(ord("0"))  # anything below "0" wraps round to a large number
    shapes = (letters - digits * (digits < 10)).view(f"U{width}").ravel()
    for shape, members in _by_shape(shapes):
        where = places[members]
        if shape.strip() in BLANKS:
            into.kind[where] = Kind.BLANK
        elif len(shape) <= _LONGEST and (read := _read_shape(shape, letters[members])):
            into.kind[where], into.day_first[where], into.month_first[where] = read


def _by_shape(shapes: NDArray[np.str_]) -> list[tuple[str, Ints]]:
    if (shapes == shapes[0]).all():
        return [(str(shapes[0]), np.arange(len(shapes)))]
    members: dict[str, list[int]] = {}
    for index, shape in enumerate(shapes.tolist()):
        members.setdefault(shape, []).append(index)
    return [(shape, np.array(indices)) for shape, indices in members.items()]


def _read_shape(shape: str, letters: NDArray[np.uint32]) -> tuple[Any, Floats, Floats] | None:
    if "0" not in shape:
        return None
    if _NUMBER.fullmatch(shape):
        return _read_numbers(shape, letters)
    for pattern in _DATES:
        if match := pattern.fullmatch(shape):
            return _read_dates(_Fields(match, letters))
    if (match := _TIME_OF_DAY.fullmatch(shape)) and not (match["zone"] or match["sign"]):
        seconds = _time_of_day(_Fields(match, letters))
        return Kind.TIME_OF_DAY, seconds, seconds
    return None


def _read_numbers(shape: str, letters: NDArray[np.uint32]) -> tuple[Any, Floats, Floats]:
    pointed = np.where(letters == ord(","), ord("."), letters).astype(np.uint8)
    with np.errstate(over="ignore"):
        values = pointed.view(f"S{letters.shape[1]}").ravel().astype(float)
    if "," not in shape:
        return Kind.NUMBER, values, values
    doubtful = (np.abs(values) >= 1) & bool(_LIKE_THOUSANDS.fullmatch(shape))
    return np.where(doubtful, Kind.DOUBTFUL_COMMA, Kind.DECIMAL_COMMA), values, values


class _Fields(NamedTuple):
    """A shape's match, and the characters of the cells that have that shape."""

    match: re.Match[str]
    letters: NDArray[np.uint32]

    def text(self, name: str) -> str:
        return (self.match.groupdict().get(name) or "").casefold()

    def number(self, name: str) -> Ints:
        """The field's value in each cell, from its first nine digits; zero if there is none."""
        value = np.zeros(len(self.letters), np.int64)
        for offset in range(len(self.text(name)[:9])):
            value = 10 * value + self.letters[:, self.match.start(name) + offset] - ord("0")
        return value


def _read_dates(fields: _Fields) -> tuple[Any, Floats, Floats] | None:
    year, clock = fields.number("year"), _time_of_day(fields)
    short_year = len(fields.text("year")) == 2
    if short_year:
        year += np.where(year < 69, 2000, 1900)
    zoned = fields.text("zone") or fields.text("sign")
    kind: Any = Kind.ZONED_DATE if zoned else Kind.LOCAL_DATE
    if fields.text("left"):
        left, right = fields.number("left"), fields.number("right")
        if short_year and len(np.unique(year)) > 3 * len(np.unique(left)) + 3:
            return None  # many "years" and few "days": 24/01/31 has its year first
        return kind, midnight(year, right, left) + clock, midnight(year, left, right) + clock
    month = fields.number("month")
    if name := fields.text("name"):
        month += next((i for i, m in enumerate(_MONTHS.split(), 1) if m.startswith(name)), 0)
    seconds = midnight(year, month, fields.number("day")) + clock
    return np.where(year == 0, Kind.BLANK, kind), seconds, seconds  # MySQL's 0000-00-00


def _time_of_day(fields: _Fields) -> Floats:
    """Seconds since midnight, less the zone's offset."""
    hour, minute, second = map(fields.number, ("hour", "minute", "second"))
    valid = (minute < 60) & (second <= 60) & (60 * hour + minute <= 24 * 60)
    if half := fields.text("half"):
        valid &= hour <= 12
        hour = hour % 12 + (12 if half == "p" else 0)
    offset = 60 * fields.number("east") + fields.number("east_min")
    minute -= -offset if fields.text("sign") == "-" else offset
    hour -= _ZONES.get(fields.text("zone"), 0)
    fraction = fields.number("fraction") / 10 ** len(fields.text("fraction")[:9])
    return np.where(valid, 3600 * hour + 60 * minute + second + fraction, np.nan)


def midnight(year: Ints, month: Ints, day: Ints) -> Floats:
    """Seconds since 1970 at the start of each day; NaN where the calendar has no such day."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(valid, (first + day - 1) * float(DAY), np.nan)
