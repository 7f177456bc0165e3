"""The sheet of a workbook that explains the others, written from the table of fields."""

from __future__ import annotations

from collections.abc import Iterator

from capopt.files.studies import layouts
from capopt.files.studies.finding import GUIDE
from capopt.files.studies.layouts import CALENDARS, CLASSES, ROUTES, STATIONS, Column, Layout, Owner
from capopt.files.studies.stand_ins import STAND_INS
from capopt.files.tables.writing import Sheet, Value
from capopt.problems.periods import PARTS
from capopt.problems.station import SPEEDS
from capopt.problems.values import Alternatives, Choice

_MOST_SYNONYMS = 16
_ROWS = {
    STATIONS: "One row a station. A time may name its unit, in its header or its cell: 4 hours.",
    CALENDARS: "If wanted: one row a calendar. Spans alone, such as Mon-Fri, mean only then. With "
    "levels, such as Sat-Sun = 0.2, the rest are 1.",
    CLASSES: "If wanted: one row for each class at each station where it arrives or differs. "
    "Arrivals then belong here. An empty cell means as on the sheet of stations; for no routes or "
    "no overflow, write none under routes or overflow.",
    ROUTES: "If wanted, in place of a column for each destination: one row a route.",
}


def sheet() -> Sheet:
    rows = [row for layout in _ROWS for row in _rows(layout)]
    headers = ["Column", "What it holds", "If empty", "Other headers that work"]
    headings = [f"Sheet {layout.title}" for layout in _ROWS]
    return Sheet(GUIDE, headers, rows, wrap=True, headings=headings)


def meaning(column: Column) -> str:
    """What to type in a column."""
    sentences = [column.field.help]
    if isinstance(column.field.kind, Choice):
        sentences.append(f"One of: {', '.join(column.field.kind.options)}.")
    if isinstance(column.field.kind, Alternatives):
        sentences.append("Write Surgery; Escalation, or Surgery 80%; Escalation 20%.")
    if column.owner is Owner.STUDY:
        sentences.append("Fill in one row.")
    if column.owner is Owner.CLASS:
        sentences.append("Fill in one of the class's rows.")
    return " ".join(sentences)


def _rows(layout: Layout) -> Iterator[list[Value]]:
    yield [f"Sheet {layout.title}", _ROWS[layout], None, None]
    shared = []
    for column in layout.columns:
        if layout is CLASSES and column.owner is Owner.ROW:
            shared.append(_header(column))
        elif column.key is None:
            synonyms = column.field.synonyms[: 3 if column.header in STAND_INS else _MOST_SYNONYMS]
            yield [_header(column), meaning(column), _if_empty(column, layout), ", ".join(synonyms)]
    if shared:
        yield ["As on the sheet of stations", ", ".join(shared), "the station's", None]
    if layout is CALENDARS:
        for part in PARTS:
            first, *_, last = (c.header for c in layout.columns if c.key and c.field.name == part)
            yield [f"{first} to {last}", f"In place of {part}, a number for each.", "flat", None]


def _header(column: Column) -> str:
    if not layouts.holds_entries(column.field) or isinstance(column.field.kind, Alternatives):
        return column.header
    return f"{column.prefix} <{'station' if layouts.is_by_station(column.field) else 'name'}>"


def _if_empty(column: Column, layout: Layout) -> str | None:
    default = column.field.default
    if column.header in SPEEDS:
        return "give the other of mean_stay and service_rate"
    if (column.header,) in layout.needs:
        return "required"
    if isinstance(default, bool):
        return str(default).upper()
    if isinstance(default, int | float | str):
        return str(default).removesuffix(".0")
    return "no limit" if column.header.startswith("max_") else None
