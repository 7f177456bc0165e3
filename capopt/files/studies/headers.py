"""What the header of a table's column means."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass

from capopt.files.tables import words
from capopt.problems import checks

DURATIONS = ("mean_stay", "sd", "max_wait")
RATES = ("arrival_rate", "service_rate")
_LONGEST = checks.MAX_NAME + 30
_LINK = re.compile(
    r"(?P<percent>%\s*)?(?:(?P<routes>(?:routes?[\s_]+)?to[\s_:]|routes?[\s_:.]|->|→)|uses[\s_:.])"
    r"(?P<name>.+)",
    re.IGNORECASE | re.DOTALL,
)
_PERCENT = re.compile(r"(.+?)\s*(?:%|\(%\)|\[%\])", re.DOTALL)
_QUALIFIED = (
    re.compile(r"(?P<stem>.+?)\s*[(\[]\s*(?:in |per |1? ?/)?\s*(?P<unit>.*?)\s*[)\]]"),
    re.compile(r"(?P<stem>.+?)(?:[ _](?:in|per)[ _]| ?/ ?|, ?|[ _])(?P<unit>[a-z]+|%)"),
)


@dataclass(frozen=True)
class Header:
    """A column's field, and what else its header says.

    `name` is a route's destination or a resource, `unit` a unit of time or `%`.
    """

    field: str
    name: str | None = None
    unit: str | None = None

    @property
    def label(self) -> str:
        """The field as the model's errors name it."""
        return self.field if self.name is None else f"{self.field}.{self.name}"


def parse_header(text: object, stations: words.Names | None = None) -> Header | None:
    """The meaning of a header, or None if it has none."""
    if not isinstance(text, str) or len(text) > _LONGEST:
        return None
    if field := words.COLUMN_BY_SPELLING.get(words.squash(text).lstrip("#")):
        return Header(field)
    if link := _LINK.fullmatch(text):
        return _route(link, stations) if link["routes"] else _resource(link)
    for pattern in _QUALIFIED:
        found = pattern.fullmatch(words.fold(text))
        if found and (field := words.COLUMN_BY_SPELLING.get(words.squash(found["stem"]))):
            if field in DURATIONS + RATES and (unit := words.time_unit(found["unit"])):
                return Header(field, unit=unit)
            if field == "max_full" and found["unit"] == "%":
                return Header(field, unit="%")
            if field in ("name", "servers", "cost", "notes") and text.endswith((")", "]")):
                return Header(field)
    return None


def _route(link: re.Match[str], stations: words.Names | None) -> Header:
    name, unit = words.tidy(link["name"]), "%" if link["percent"] else None
    stations = stations or words.Names([])
    if not stations.find(name) and (found := _PERCENT.fullmatch(name)):
        name, unit = found[1], "%"
    spaced = name.replace("_", " ")
    return Header("routes", stations.find(name) or stations.find(spaced) or name, unit)


def _resource(link: re.Match[str]) -> Header:
    # In "Uses Nurses" and "USES NURSES" the capitals are the header's style, not the name's.
    name = words.tidy(link["name"])
    return Header("uses", name if link[0].startswith("uses") else name.lower())


def intended(text: str, stations: words.Names) -> str | None:
    """The header that an unknown one looks like a slip for."""
    text = text[:_LONGEST]
    if station := stations.find(text):
        return f"to {station}"
    first, _, rest = words.fold(text).partition(" ")
    if rest and len(first) <= 4 and (station := stations.find(rest)):
        return f"to {station}"
    if first.startswith("to") and (station := stations.find(text[2:])):
        return f"to {station}"
    if rest and _nearest(first, ["uses"]):
        return f"uses {rest}"
    for spelling in (text, re.split(r"[(\[/]| per ", text)[0]):
        if nearest := _nearest(words.squash(spelling), list(_HINTS)):
            return None if _HINTS[nearest] == "notes" else _HINTS[nearest]  # no figure is lost
    return None


_HINTS = words.COLUMN_BY_SPELLING | {"routes": "to <station>", "uses": "uses <resource>"}


def _nearest(word: str, known: list[str]) -> str | None:
    swapped = [
        other for other in known if len(other) == len(word) and sorted(other) == sorted(word)
    ]
    return next(iter(swapped or difflib.get_close_matches(word, known, 1, 0.75)), None)
