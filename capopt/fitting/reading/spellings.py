"""Reading a column of dates or numbers, however each cell is spelt.

Cells that differ only in their digits have one *shape*, such as `00/00/0000 0:00 PM`. A pattern
is matched once for each shape, and says where its fields lie; the digits of all its cells are then
read at once. Unlike pandas' parser, this takes a mixture of spellings at full speed, and keeps both
readings of 01/02/2024 for the whole log to decide between.
"""

from __future__ import annotations

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.files.tables.columns import BLANKS, letters_of, width_for
from capopt.fitting.reading import zones
from capopt.fitting.reading.cells import Bytes, Cells, equal_codes, is_bytes, positions
from capopt.fitting.reading.clock import DAY
from capopt.fitting.reading.readings import Kind, Readings, alike, read_typed

Whole = NDArray[np.signedinteger[Any]]

_LONGEST = 80
_CHUNK_CELLS = 30_000  # few enough to stay in the processor's cache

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
    r"\s*(?:\([a-z. ]+\)|\[?(?P<region>[a-z][a-z. ]+ time|[a-z]+/[a-z_/]+)\]?)?"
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
# Dashes for hyphens, and the marks of direction that Windows puts into formatted dates.
_LOOKALIKES = str.maketrans("\u2010\u2013\u2212", "---", "\u200b\u200e\u200f")
_LIKE_THOUSANDS = re.compile(r" *[+-]?00?0?,000 *")


# The same for the cells of one shape, where one value may stand for all.
_Shaped = tuple[Any, Floats, Floats, Any]


def read_cells(cells: Cells) -> Readings:
    if cells.dtype.kind in "mMiuf":
        return read_typed(pd.Series(cells))
    readings = alike(Kind.UNREADABLE, np.full(len(cells), np.nan), np.zeros(len(cells), bool))
    for first in range(0, len(cells), _CHUNK_CELLS):
        chunk = slice(first, first + _CHUNK_CELLS)
        _read_texts(_as_bytes(cells[chunk]), Readings._make(part[chunk] for part in readings))
    return readings


def _as_bytes(cells: Cells) -> Bytes:
    """In ASCII where that can be, with plain spaces and digits for Unicode's wide ones."""
    if is_bytes(cells) and letters_of(cells).max() < 128:
        return cells
    texts = [_in_ascii(cell) for cell in np.asarray(cells, object)]
    return np.array(texts, width_for(min(max(map(len, texts)), _LONGEST)))


def _in_ascii(cell: object) -> bytes:
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return text.strip().encode("ascii", "replace")


def _read_texts(cells: Bytes, into: Readings) -> None:
    letters = letters_of(cells)
    digits = letters - np.uint8(ord("0"))  # anything below "0" wraps round to a large number
    shapes = (letters - digits * (digits < 10)).view(cells.dtype).ravel()
    for members in _by_shape(shapes):
        shape = shapes[members[0]].decode("ascii", "replace")
        if shape.strip() in BLANKS:
            into.kind[members] = Kind.BLANK
        elif len(shape) <= _LONGEST and (read := _read_shape(shape, letters.take(members, 0))):
            into.kind[members], into.day_first[members] = read[:2]
            into.month_first[members], into.east[members] = read[2:]


def _by_shape(shapes: Bytes) -> list[Ints]:
    """The positions of each shape. Most cells have the first one, and are not worth sorting."""
    words = letters_of(shapes).view(np.uint64).T
    differs = np.logical_or.reduce([word != word[0] for word in words])
    others = np.flatnonzero(differs)
    return [
        np.flatnonzero(~differs),
        *(others[at] for at in positions(equal_codes(shapes[others]))),
    ]


def _read_shape(shape: str, letters: NDArray[np.uint8]) -> _Shaped | None:
    if "0" not in shape:
        return None
    if _NUMBER.fullmatch(shape):
        return _read_numbers(shape, letters)
    digits = np.subtract(letters.T[: len(shape)], ord("0"), order="C")
    for pattern in _DATES:
        if match := pattern.fullmatch(shape):
            return _read_dates(_Fields(match, digits))
    if (match := _TIME_OF_DAY.fullmatch(shape)) and not _Fields(match, digits).zoned:
        seconds = _time_of_day(_Fields(match, digits))
        return Kind.TIME_OF_DAY, seconds, seconds, 0
    return None


def _read_numbers(shape: str, letters: NDArray[np.uint8]) -> _Shaped:
    pointed = np.where(letters == ord(","), np.uint8(ord(".")), letters)
    with np.errstate(over="ignore"):
        values = pointed.view(f"S{letters.shape[1]}").ravel().astype(float)
    if "," not in shape:
        return Kind.NUMBER, values, values, 0
    doubtful = (np.abs(values) >= 1) & bool(_LIKE_THOUSANDS.fullmatch(shape))
    return np.where(doubtful, Kind.DOUBTFUL_COMMA, Kind.DECIMAL_COMMA), values, values, 0


class _Fields(NamedTuple):
    """A shape's match, and the digits of the cells that have that shape, one row a position."""

    match: re.Match[str]
    digits: NDArray[np.uint8]

    def text(self, name: str) -> str:
        return (self.match.groupdict().get(name) or "").casefold()

    @property
    def zoned(self) -> bool:
        return any(map(self.text, ("zone", "sign", "region")))

    def number(self, name: str) -> Whole:
        """The field's value in each cell, from its first nine digits; zero if there is none."""
        value = np.zeros(self.digits.shape[1], np.int32)
        for offset in range(len(self.text(name)[:9])):
            value *= 10
            value += self.digits[self.match.start(name) + offset]
        return value


def _read_dates(fields: _Fields) -> _Shaped | None:
    year, clock = fields.number("year"), _time_of_day(fields)
    short_year = len(fields.text("year")) == 2
    if short_year:
        year += np.where(year < 69, 2000, 1900)
    kind: Any = Kind.ZONED_DATE if fields.zoned else Kind.LOCAL_DATE
    if fields.text("left"):
        left, right = fields.number("left"), fields.number("right")
        if short_year and len(np.unique(year)) > 3 * len(np.unique(left)) + 3:
            return None  # many "years" and few "days": 24/01/31 has its year first
        day_first = midnight(year, right, left) + clock
        month_first = midnight(year, left, right) + clock
    else:
        month = fields.number("month")
        if name := fields.text("name"):
            month += next((i for i, m in enumerate(_MONTHS.split(), 1) if m.startswith(name)), 0)
        day_first = month_first = midnight(year, month, fields.number("day")) + clock
        kind = np.where(year == 0, Kind.BLANK, kind)  # MySQL's 0000-00-00
    east = _east(fields, day_first, month_first)
    return None if east is None else (kind, day_first, month_first, east)


def _east(fields: _Fields, day_first: Floats, month_first: Floats) -> Any:
    """The seconds by which each cell's zone is ahead of UTC; None if that cannot be told."""
    east = 3600 * _ZONES.get(fields.text("zone"), 0)
    if sign := fields.text("sign"):
        minutes = 60 * fields.number("east") + fields.number("east_min")
        return east + int(f"{sign}60") * minutes
    if fields.text("zone") or not fields.text("region"):
        return east
    zone = zones.find_zone(fields.match["region"])
    if zone is None:
        return None
    # Whether 01/07 is in summer is not known yet. If that matters, it cannot be read.
    earlier = zones.offsets_at_local(np.fmin(day_first, month_first), zone)
    later = zones.offsets_at_local(np.fmax(day_first, month_first), zone)
    return earlier if (earlier == later).all() else None


def _time_of_day(fields: _Fields) -> Floats:
    """Seconds since midnight."""
    hour, minute, second = map(fields.number, ("hour", "minute", "second"))
    valid = (minute < 60) & (second <= 60) & (60 * hour + minute <= 24 * 60)
    if half := fields.text("half"):
        valid &= hour <= 12
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = np.where(valid, 3600 * hour + 60 * minute + second, np.nan)
    if decimals := len(fields.text("fraction")[:9]):
        seconds += fields.number("fraction") / 10**decimals
    return seconds


def midnight(year: Whole, month: Whole, day: Whole) -> Floats:
    """Seconds since 1970 at the start of each day; NaN where the calendar has no such day."""
    months = 12 * (year - 1970) + month - 1
    earliest = months.min(initial=0)
    calendar = np.arange(earliest, months.max(initial=0) + 2).astype("datetime64[M]")
    firsts = calendar.astype("datetime64[D]").astype(np.int32)
    first, length = firsts.take(months - earliest), np.diff(firsts).take(months - earliest)
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return np.where(valid, (first + day - 1) * float(DAY), np.nan)
