"""Matching what people type to the names of fields, stations and units of time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

# The columns of a table, each with the other headers that planners give it.
COLUMNS = {
    "name": "unit, ward, station, department, unit name, ward name, station name",
    "servers": "beds, bed count, number of beds, no of beds, number of servers, machines",
    "mean_stay": "length of stay, LOS, ALOS, stay, mean LOS, average LOS, avg LOS, average stay, "
    "mean length of stay, average length of stay, service time, mean service time",
    "service_rate": "",
    "arrival_rate": "arrivals, admissions, admission rate",
    "buffer": "waiting places",
    "cost": "cost per bed, cost per server, bed cost",
    "min_servers": "min beds, minimum beds, minimum servers",
    "max_servers": "max beds, maximum beds, maximum servers",
    "max_full": "",
    "max_wait": "maximum wait",
    "distribution": "stay distribution, LOS distribution",
    "sd": "stay sd, LOS sd, standard deviation, std dev",
    "blocking": "",
    "saturated": "",
    "notes": "note, comment, comments, remarks, description",
    "study name": "",
    "study notes": "",
    "time_unit": "",
    "population": "",
    "min_population": "",
    "max_population": "",
}
# The columns that belong to the whole study, and the field that each fills.
SETTINGS = {"study name": "name", "study notes": "notes"} | {
    field: field for field in ("time_unit", "population", "min_population", "max_population")
}
# What databases, R and spreadsheets write in an empty cell.
BLANKS = ["", *r"- . \N NA N/A n/a #N/A <NA> NaN nan NaT None NULL Null null (null)".split()]  # noqa: SIM905
TOTALS = ("total", "totals", "grand total", "subtotal", "sum")
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
SECONDS |= {"month": 2_629_800, "year": 31_557_600}
_SHORT_UNITS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}
_SHORT_UNITS |= {"d": "day", "wk": "week", "yr": "year"}


def tidy(text: str) -> str:
    """Text without stray spaces at its ends, and with accents and spaces stored one way."""
    return unicodedata.normalize("NFC", text.strip()).replace("\xa0", " ")


def fold(text: str) -> str:
    """What spellings that differ only in letter case, spacing or stored form have in common."""
    visible = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text))
    return " ".join(visible.casefold().split())


def squash(text: str) -> str:
    """The same for a field's name, where `mean_stay`, `Mean stay` and `meanStay` are one."""
    return re.sub(r"[\s_.:*-]", "", fold(text))


COLUMN_BY_SPELLING = {
    squash(spelling): column
    for column, others in COLUMNS.items()
    for spelling in (column, *others.split(","))
    if spelling
}


def time_unit(text: str) -> str | None:
    """`day` for "Days", "d" and the like; None if it is no unit of time."""
    word = fold(text).rstrip(".")
    units = {unit: unit for unit in SECONDS} | _SHORT_UNITS
    return units.get(word) or (units.get(word[:-1]) if len(word) > 2 and word[-1] == "s" else None)


class Names:
    """The stations' names, to be found however their letter case and spaces were typed."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_fold: dict[str, set[str]] = {}
        for name in names:
            self._by_fold.setdefault(fold(name), set()).add(name)

    def find(self, typed: str) -> str | None:
        """The one station meant; None if there is none, or no telling which."""
        alike = self._by_fold.get(fold(typed), set())
        if len(alike) == 1:
            return next(iter(alike))
        return tidy(typed) if tidy(typed) in alike else None
