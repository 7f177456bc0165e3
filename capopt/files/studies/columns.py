"""Reading a table's headers and units, and accounting for the columns that are no field."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping

from capopt.files.studies import headers, layouts, stand_ins, units, values
from capopt.files.studies.layouts import CALENDARS, CLASSES, STATIONS, Column
from capopt.files.studies.sections import Section
from capopt.files.tables import words
from capopt.files.tables.cautions import Say
from capopt.files.tables.grid import Row, Unreadable
from capopt.files.tables.numerals import is_number
from capopt.problems import checks
from capopt.problems.notices import Caution
from capopt.problems.rows import Unit
from capopt.problems.station import SPEEDS
from capopt.problems.time_units import unit_named

COLUMN_IGNORED = Caution(
    "column-ignored", "{source}: {column} is not a field of a study, and was ignored."
)
UNIT_ASSUMED = Caution(
    "time-unit-assumed",
    "{source}: {column} names no unit of time, so it was read in {unit}s, as {other} is. "
    "If that is wrong, add its unit to its header.",
)

_NO_UNIT = re.compile(r"[(\[]?(number|count|n|no\.|#|mean|rate|patients)[)\]]?", re.IGNORECASE)

Columns = dict[int, Column]


def read_headers(section: Section, stations: words.Names, say: Say) -> Columns:
    """The meaning of each column that is to be read, by its position."""
    top, columns, seen = section.header, {}, dict[str, int]()
    filled = {position for row in section.rows for position in row.cells}
    for position in sorted(filled | top.cells.keys()):
        column = headers.column_headed(top.text(position), section.layout, stations)
        if column is None or _leads_nowhere(section, position, column, stations):
            _pass_over(section, position, stations, say)
            continue
        names_a_station = layouts.is_by_station(column.field) or "routes." in column.label
        key = column.label if names_a_station else words.fold(column.label)
        first = seen.setdefault(key, position)
        if first != position and column.header != "notes":
            both = f"{section.column_named(first)} and {section.column_named(position)}"
            reason = f"{both} both give {column.label}. Keep one."
            raise section.error(top, reason, column.label, position)
        columns[position] = _with_unit(section, position, column)
    found = {column.header for column in columns.values()}
    for group in section.layout.needs:
        if found.isdisjoint(group):
            synonyms = section.layout.column(group[0]).field.synonyms[:2]
            reason = f"no column is headed {' or '.join(group[:2])} (or {', '.join(synonyms)})."
            raise section.error(top, f"{reason} Add one.", group[0])
    return columns


def _row_with_number(section: Section, position: int) -> Row | None:
    return next((row for row in section.rows if is_number(row.cells.get(position))), None)


def _leads_nowhere(section: Section, position: int, column: Column, stations: words.Names) -> bool:
    """Such as "To do", or the empty column of a station whose row was deleted."""
    if column.key is None or not layouts.is_by_station(column.field):
        return False
    return not stations.find(column.key) and not _row_with_number(section, position)


def _pass_over(section: Section, position: int, stations: words.Names, say: Say) -> None:
    """Say that a column is not read, and stop if it looks as if it was meant to be."""
    top, named = section.header, section.column_named(position)
    cell, text = top.cells.get(position), top.text(position)
    numbered = _row_with_number(section, position)
    elsewhere = headers.column_headed(text) if section.layout is CLASSES else None
    if isinstance(cell, Unreadable):
        reason = f"{section.cell_named(top, position)} {cell.reason}"
    elif not text and numbered and position > min(top.cells):
        reason = f"{section.cell_named(numbered, position)} holds a number, but has no header."
        raise section.error(numbered, f"{reason} Give its column one, or clear it.")
    elif elsewhere and elsewhere.key is None:
        reason = f"{named} is the same for every class. Move it to the table of stations."
    elif text and (meant := headers.intended(text, section.layout, stations)):
        advice = "If not, head it 'notes' or delete it."
        if meant in stand_ins.MEDIANS:
            advice = f"A median is not a mean, and needs an sd or quartiles beside it. {advice}"
        reason = f"{named} is not a field. Did you mean {meant!r}? {advice}"
    elif section.layout is CALENDARS and numbered:
        reason = f"{named} is not a period. Use Mon to Sun, Jan to Dec, and 0h to 23h."
    else:
        say(COLUMN_IGNORED(source=section.source, column=named))
        return
    raise section.error(top, reason, position=position)


def _with_unit(section: Section, position: int, column: Column) -> Column:
    """With the unit from the row of units. Where none could matter, its cell is only a label."""
    row = section.units
    if row is None or position not in row.cells or values.is_empty(row.cells[position]):
        return column
    text = row.text(position)
    unit = headers.unit_for(column, text)
    if unit is None and units.is_timed(column.field) and not _NO_UNIT.fullmatch(text):
        problem = "which is no unit of time. Use one such as days, or per day"
    elif unit and column.unit not in (None, unit):
        problem = f"but its header says {column.unit}. Keep one"
    else:
        return dataclasses.replace(column, unit=unit or column.unit)
    cell = section.cell_named(row, position, column.label)
    raise section.error(row, f"{cell} holds {checks.shown(text)}, {problem}.", position=position)


def time_unit_of(tables: Mapping[Section, Columns], given: str | None, say: Say) -> str | None:
    """The study's unit of time: the one given, or else that in which the headers give its stays."""
    timed = [
        (section, position, column)
        for section, columns in tables.items()
        for position, column in columns.items()
        if units.is_timed(column.field) and _holds_bare_figures(section, position, column)
    ]
    stays = (*SPEEDS, *stand_ins.MEDIANS)
    timed.sort(key=lambda found: (found[2].field.unit is Unit.RATE, found[2].header not in stays))
    named = [found for found in timed if found[2].unit]
    silent = [found for found in timed if not found[2].unit]
    if not named:
        return given
    section, position, column = named[0]
    leading = section.column_named(position)
    if given is not None:
        if unit_named(given):
            return given
        reason = f"{leading} cannot be put into the time_unit {given!r}. Use one unit throughout."
        raise section.error(section.header, reason, position=position)
    several = len({found[2].unit for found in named}) > 1
    for section, position, unnamed in silent:
        described = section.column_named(position)
        if several:
            reason = f"the headers name several units of time, but {described} names none."
            raise section.error(section.header, f"{reason} Add its unit.", position=position)
        # Stays are so often in days that saying so would only be noise.
        if section.layout is STATIONS and unnamed.header in stays and column.unit != "day":
            say(
                UNIT_ASSUMED(
                    source=section.source, column=described, unit=column.unit, other=leading
                )
            )
    return column.unit


def _holds_bare_figures(section: Section, position: int, column: Column) -> bool:
    """Figures that depend on the column's unit, as `4 hours` does not."""
    texts = (row.text(position) for row in section.rows)
    return any(
        any(map(str.isdigit, text)) and not units.split(text, column.field)[1] for text in texts
    )
