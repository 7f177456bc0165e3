"""What the header of a table's column means."""

from __future__ import annotations

import dataclasses
import difflib
import re
from functools import cache

from capopt.files.studies import layouts, units
from capopt.files.studies.layouts import STATIONS, Column, Layout, spelling
from capopt.files.studies.stand_ins import OF_STAYS
from capopt.files.tables import words
from capopt.problems import checks
from capopt.problems.rows import Unit
from capopt.problems.values import Share

_LONGEST = checks.MAX_NAME + 40
_NO_NAMES = words.Names([])
_ROUTE = r"(?:routes?[\s_]+)?to[\s_:]|routes?[\s_:.]|->|→"
_PERCENT = re.compile(r"(.+?)\s*(?:%|\(%\)|\[%\])", re.DOTALL)
_QUALIFIED = (
    re.compile(r"(?P<stem>.+)[(\[](?P<unit>[^()\[\]]*)[)\]]"),
    re.compile(r"(?P<stem>.+?)(?:[ _](?:in|per|an?)[ _]| ?/ ?|, ?|[ _])(?P<unit>[a-z]+|%)[)\]]?"),
    re.compile(r"(?P<unit>[a-z]+|%)[ _](?P<stem>.+)"),
)
_MEAN = re.compile(r"\A(?:mean|average|avg)")
# What is in brackets after these changes nothing in how they are read, as in `Beds (2025)`.
_FREELY_QUALIFIED = ("name", "servers", "cost", "notes")
# These would be nearest to mean_stay and arrival_rate, and renaming them so would be wrong.
_SOUNDS_LIKE = {
    r"^(?=.*(median|\bmed\b))(?=.*(los|stay|day|hour))(?!.*(wait|arriv))": "median_stay",
    r"between.*(arriv|admi|patient|referral)|inter.?arriv": "time_between_arrivals",
}
# Columns that tables often have, and that are near a field's name only by chance.
_NO_SLIPS = ("patients", "patient", "occupancy", "utilisation", "utilization", "medianage")


def column_headed(
    text: object, layout: Layout = STATIONS, stations: words.Names = _NO_NAMES
) -> Column | None:
    """The meaning of a header in one kind of table, or None if it has none.

    >>> column = column_headed("Average LOS (days)")
    >>> column.field.name, column.unit
    ('mean_stay', 'day')
    """
    if not isinstance(text, str) or len(text) > _LONGEST:
        return None
    plain = _spelt(text, layout)
    for family in layout.families:
        link = _link(family.header, family.field.prefix).fullmatch(text)
        # `uses -` has the spelling of `uses`, but is the entry named by a dash.
        if link and not (plain and spelling(link["name"])):
            return _entry(family, link, stations)
    return plain or _qualified(text, layout)


def field_headed(text: object) -> str | None:
    """The station's field that a header means, if any.

    >>> field_headed("Ward"), field_headed("No of beds"), field_headed("Manager")
    ('name', 'servers', None)
    """
    column = column_headed(text)
    return column.label if column else None


def _spelt(text: str, layout: Layout) -> Column | None:
    key = spelling(text)
    if key in layout.by_spelling:
        return layout.by_spelling[key]
    # "Average arrivals" is the arrival rate, which is a mean already. A mean median is nothing.
    column = layout.by_spelling.get(_MEAN.sub("", key))
    if column and units.is_timed(column.field) and column.header not in OF_STAYS:
        return column
    return None


@cache
def _link(header: str, prefix: str | None) -> re.Pattern[str]:
    """The pattern of a header such as `to Rehab` or `uses nurses`."""
    own = re.sub("[ _]", r"[\\s_]", prefix or header)
    start = _ROUTE if header == "routes" else rf"{own}[\s_:.]|{header}\."
    return re.compile(rf"(?P<percent>%\s*)?(?:{start})(?P<name>.+)", re.IGNORECASE | re.DOTALL)


def _entry(family: Column, link: re.Match[str], stations: words.Names) -> Column:
    name, unit = words.tidy(link["name"]), None
    if isinstance(layouts.entry_of(family.field).kind, Share):
        unit = "%" if link["percent"] else None
        percent = _PERCENT.fullmatch(name)
        destination = name if layouts.is_by_station(family.field) else name.removeprefix("routes.")
        if percent and not stations.find(destination):
            name, unit = percent[1], "%"
    elif not link[0].startswith(family.prefix):
        name = name.lower()  # in "USES NURSES" the capitals are the header's style, not the name's
    if layouts.is_by_station(family.field):
        name = stations.find(name) or stations.find(name.replace("_", " ")) or name
    return family.of_entry(name, unit)


def _qualified(text: str, layout: Layout) -> Column | None:
    """A header with a unit: `LOS (days)`, `Arrivals per week`, `Daily admissions`."""
    folded = words.fold(text)
    for pattern in _QUALIFIED:
        found = pattern.fullmatch(folded)
        if not found:
            continue
        column = _spelt(found["stem"], layout)
        if found["stem"].startswith("between"):  # as in "Hours between arrivals"
            column = _spelt(f"time {found['stem']}", layout)
        if column is None:
            continue
        if unit := unit_for(column, found["unit"]):
            return dataclasses.replace(column, unit=unit)
        is_free = column.header in _FREELY_QUALIFIED or column.field.unit is Unit.MONEY
        if is_free and pattern is _QUALIFIED[0]:
            return column
    return None


def unit_for(column: Column, text: str) -> str | None:
    """The unit that some text gives this column: one of time, or `%`."""
    if units.is_timed(column.field):
        return units.unit_in(text)
    is_percent = words.fold(text).strip("()[] ") in ("%", "percent", "per cent", "percentage")
    is_share = isinstance(column.cell_field.kind, Share | layouts.Level)
    return "%" if is_percent and is_share else None


def intended(text: str, layout: Layout, stations: words.Names) -> str | None:
    """The header that an unknown one looks like a slip for."""
    text = text[:_LONGEST]
    first, _, rest = words.fold(text).partition(" ")
    destinations = [text]
    if rest and len(first) <= 4:
        destinations.append(rest)
    if first.startswith("to"):
        destinations.append(text[2:])
    for destination in destinations:
        if layout.families and (station := stations.find(destination)):
            return f"to {station}"
    prefixes = [family.prefix for family in layout.families if family.field.prefix is None]
    if rest and (prefix := _nearest(first, prefixes)):
        return f"{prefix} {rest}"
    for pattern, header in _SOUNDS_LIKE.items():
        if layout.families and re.search(pattern, words.fold(text)):
            return header
    for part in (text, re.split(r"[(\[/]| per ", text)[0]):
        if spelling(part) in _NO_SLIPS:
            return None
        if nearest := _nearest(spelling(part), list(layout.by_spelling)):
            header = layout.by_spelling[nearest].header
            return None if header == "notes" else header  # no figure is lost
    return None


def _nearest(word: str, known: list[str]) -> str | None:
    swapped = [
        other for other in known if len(other) == len(word) and sorted(other) == sorted(word)
    ]
    return next(iter(swapped or difflib.get_close_matches(word, known, 1, 0.75)), None)
