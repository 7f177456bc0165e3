"""Finding a study's tables among a file's sheets, titles, totals and footnotes.

Calendars, classes and routes may each have a sheet of that name, or stand below the stations after
an empty row. That is how one CSV file holds them all.
"""

from __future__ import annotations

import re

from capopt.files.studies import headers, layouts
from capopt.files.studies.layouts import BESIDE_STATIONS, CLASSES, STATIONS, Layout
from capopt.files.studies.sections import Section, columns_in
from capopt.files.tables import words
from capopt.files.tables.cautions import Say
from capopt.files.tables.delimited import Delimited
from capopt.files.tables.grid import HEADER_WITHIN, Grid, Row, Unreadable
from capopt.files.tables.numerals import is_number
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution

GUIDE = "Guide"
SHEET_IGNORED = Caution("sheet-ignored", "{source}: only {read} read; {other!r} was ignored.{hint}")
ROW_IGNORED = Caution("row-ignored", "{source}, row {row}: {text} was not read as {what}.")
_FIGURE = re.compile(r"(?!1 ?/|0 ?(?:-|–|to) ?1\b)\d")  # 4 hours is one; 1/day and 0-1 are units
_NO_HEADER = (
    "no row of headers was found. A study has one row a station, under headers such as name, "
    "servers, mean_stay and arrival_rate; `capopt example stroke -o plan.xlsx` writes one."
)


def sections_in(grids: list[Grid], say: Say) -> list[Section]:
    """The tables in a file's sheets, with that of the stations first."""
    main = _grid_of_stations(grids)
    others = [grid for grid in grids if grid is not main and grid.title != GUIDE]
    titled = {
        grid: layout
        for grid in others
        for layout in BESIDE_STATIONS
        if layout.is_titled(grid.title) and _has_keys(_header_in(grid, layout), layout)
    }
    rivals = [g for g in others if _likeness(_header_in(g, STATIONS), STATIONS) > 1]
    sections = []
    for grid, layout in {main: STATIONS, **titled}.items():
        source = f"{grid.source}, sheet {grid.title!r}" if rivals or titled else grid.source
        for section in _split(grid, layout, source):
            _tidy(section, say)
            if isinstance(grid, Delimited) and grid.delimiter == ",":
                _check_no_split_numbers(section)
            sections.append(section)
    sections.sort(key=lambda section: section.layout is not STATIONS)
    if not sections[0].rows:
        reason = "no stations stand below the headers. Add one row for each."
        raise InputError(f"{sections[0].source}: {reason}")
    stations = words.Names(map(sections[0].name_in, sections[0].rows))
    read = ", ".join(repr(grid.title) for grid in (main, *titled))
    read = f"sheets {read} were" if titled else f"sheet {read} was"
    for grid in others:
        hint = _hint(grid)
        if grid not in titled and (hint or grid in rivals or _names_stations(grid, stations)):
            say(SHEET_IGNORED(source=grid.source, read=read, other=grid.title, hint=hint))
    return sections


def _likeness(row: Row, layout: Layout) -> int:
    """How many different fields the row would give as the header."""
    return len({column.field.name for column in columns_in(row, layout).values()})


def _has_keys(row: Row, layout: Layout) -> bool:
    """Whether it has the columns by which this kind of table is known."""
    found = {column.header for column in columns_in(row, layout).values()}
    keys = [group[0] for group in layout.needs if len(group) == 1]
    return len(found) > 1 and found.issuperset(keys)


def _header_in(grid: Grid, layout: Layout) -> Row:
    def merit(row: Row) -> tuple[bool, int]:
        return _has_keys(row, layout), _likeness(row, layout)

    return max(grid.top, key=merit, default=Row(1, {}))


def _grid_of_stations(grids: list[Grid]) -> Grid:
    tops = {grid: _header_in(grid, STATIONS) for grid in grids}
    studies = [grid for grid in grids if _has_keys(tops[grid], STATIONS)]
    named = [grid for grid in grids if words.fold(grid.title) == words.fold(STATIONS.title)]
    named = [grid for grid in named if grid in studies or not studies]
    if len(studies) > 1 and not named:
        titles = " and ".join(repr(grid.title) for grid in studies[:5])
        raise InputError(
            f"{grids[0].source}: sheets {titles} each hold a table of stations. "
            f"Name the one to read {STATIONS.title!r}."
        )
    best = max(named or studies or grids, key=lambda grid: _likeness(tops[grid], STATIONS))
    if _likeness(tops[best], STATIONS) < 2:
        raise InputError(f"{best.source}: {_NO_HEADER}")
    return best


def _layout_begun_by(row: Row, title: str = "") -> Layout | None:
    """The kind of table of which the row is plainly the header, below that line of text."""
    # Any table may have a column of names, so that one says nothing without a title.
    others = {at: cell for at, cell in row.cells.items() if words.fold(str(cell)) != "name"}
    possible = [
        layout
        for layout in BESIDE_STATIONS
        if _has_keys(row if layout.is_titled(title) else Row(row.number, others), layout)
        and 2 * len(columns_in(row, layout)) > len(row.cells)
    ]
    return max(possible, key=lambda layout: _likeness(row, layout), default=None)


def _hint(grid: Grid) -> str:
    """How to have a sheet read that looks like one of the other tables."""
    for layout in BESIDE_STATIONS:
        if layout.is_titled(grid.title) and grid.top:
            needed = ", ".join(group[0] for group in layout.needs)
            return f" To have it read, give it a row of headers that has {needed}."
    begun = next(filter(None, map(_layout_begun_by, grid.top)), None)
    return f" To have it read, name it {begun.title!r}." if begun else ""


def _names_stations(grid: Grid, stations: words.Names) -> bool:
    """As the top of a routing matrix does."""
    return any(row.count(stations.find) > 1 for row in grid.top)


def _split(grid: Grid, layout: Layout, source: str) -> list[Section]:
    """The grid's own table, and any others that are set apart from it."""
    main = Section(layout, source, _header_in(grid, layout))
    sections, current, rows, previous = [main], main, main.above, Row(0, {})
    for row in grid.rows():
        is_apart = row.number > previous.number + 1 or len(previous.cells) <= 1
        title = "".join(previous.texts()) if len(previous.cells) == 1 else ""
        other = _layout_begun_by(row, title) if is_apart and len(row.cells) > 1 else None
        if row.number == main.header.number:
            current, rows = main, main.rows
        elif other:
            if rows and other.is_titled(title):
                rows.pop()
            current = Section(other, source, row)
            sections.append(current)
            rows = current.rows
        else:
            rows.append(row)
            if rows is not main.above:
                _check_length(current, len(sections))
        previous = row
    return sections


def _check_length(section: Section, tables: int) -> None:
    layout = section.layout
    if len(section.rows) > layout.most_rows + HEADER_WITHIN:
        what = "stations" if layout is STATIONS else f"rows of {layout.title.lower()}"
        limit = f"{layout.most_rows:,} {what}"
    elif tables > HEADER_WITHIN:
        limit = f"{HEADER_WITHIN} tables"
    else:
        return
    raise InputError(f"{section.source}: it has more than the limit of {limit}.")


def _tidy(section: Section, say: Say) -> None:
    """Set apart the row of units, and drop totals, comments and footnotes."""
    columns = columns_in(section.header, section.layout)
    if section.rows and _is_row_of_units(section, section.rows[0], columns):
        section.units = section.rows.pop(0)
    routed_to = {
        words.fold(column.key or "")
        for column in columns.values()
        if layouts.is_by_station(column.field)
    }
    read = {position for position, column in columns.items() if column.header != "notes"}
    last = max((row.number for row in section.rows if len(row.cells) > 1), default=0)
    numbers = {row.number for row in section.rows}
    end = next(number for number in range(last, last + len(numbers) + 2) if number not in numbers)
    # A station is told from a row of totals by the routes to it, and a class by its priority.
    with_priority = {
        section.name_in(row) for row in section.rows if section.position("priority") in row.cells
    }

    def is_entry(row: Row) -> bool:
        name = section.name_in(row)
        if name and (words.fold(name) in routed_to or name in with_priority):
            return True
        first = row.cells[min(row.cells)]
        is_remark = len(row.cells) == 1 and isinstance(first, str)
        is_total = section.layout in (STATIONS, CLASSES) and words.is_total(name)
        if is_total or (is_remark and last and row.number > end):
            text = checks.shown(name or first)
            what = "a station" if section.layout is STATIONS else "part of the table"
            say(ROW_IGNORED(source=section.source, row=row.number, text=text, what=what))
            return False
        is_comment = is_remark and re.match("#|```", str(first))
        return not is_comment and not read.isdisjoint(row.cells)

    section.rows = [row for row in section.rows if is_entry(row)]


def _is_row_of_units(section: Section, row: Row, columns: dict[int, layouts.Column]) -> bool:
    """It holds no figure, and either has no name or gives the unit of some column."""
    texts = {at: row.text(at) for at in columns if at in row.cells}
    if any(is_number(text) or _FIGURE.match(text) for text in texts.values()):
        return False
    if any(isinstance(cell, Unreadable) for cell in row.cells.values()):
        return False
    if not section.name_in(row):
        return section.layout in (STATIONS, CLASSES)
    return any(headers.unit_for(columns[at], text) for at, text in texts.items())


def _check_no_split_numbers(section: Section) -> None:
    """An unquoted 5,46 reads as two cells, and moves the rest of its row under other headers."""
    width = section.header.width
    alike = len({row.width for row in section.rows}) == 1
    for row in section.rows:
        overflows = max(row.cells) >= width
        if row.width > width and (overflows or not alike):
            reason = (
                f"it has {row.width} cells under {width} headers. A decimal comma, or a comma in "
                'text, needs quotation marks around its cell: "5,46".'
            )
            raise section.error(row, reason)
