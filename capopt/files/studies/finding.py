"""Finding the table of stations among a file's sheets, titles, totals and footnotes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

from capopt.files.studies.headers import parse_header
from capopt.files.tables import words
from capopt.files.tables.cautions import warn
from capopt.files.tables.delimited import Delimited
from capopt.files.tables.grid import Row, Unreadable
from capopt.files.tables.sources import Source
from capopt.files.tables.workbooks import MAX_UNPACKED, sheets_of
from capopt.problems import checks
from capopt.problems.errors import InputError

STATIONS_SHEET = "Stations"
_HEADER_WITHIN = 50
_NO_HEADER = (
    "no row of headers was found. A study has one row a station, under headers such as name, "
    "servers, mean_stay and arrival_rate; `capopt example stroke -o plan.xlsx` writes one."
)


@dataclass
class Table:
    """A header and the rows of stations below it.

    `usual_point` is the decimal mark to assume, where this kind of file has one.
    """

    source: str
    above: list[Row]
    header: Row
    rows: list[Row]
    usual_point: str | None = "."

    @cached_property
    def name_column(self) -> int:
        return _fields(self.header).get("name", -1)

    def name_in(self, row: Row) -> str:
        cell = row.cells.get(self.name_column, "")
        return "" if isinstance(cell, Unreadable) else words.tidy(str(cell))


def table_in_csv(content: bytes, source: str) -> Table:
    file = Delimited(Source(source, content), parse_header, None, warn)
    rows, delimiter = file.rows(), file.delimiter
    table = _table(list(islice(rows, _HEADER_WITHIN)), rows, source)
    if delimiter == ",":
        _check_no_split_numbers(table)
    else:
        table.usual_point = None  # these delimiters are what countries with a decimal comma use
    return table


def _check_no_split_numbers(table: Table) -> None:
    """An unquoted 5,46 reads as two cells, and moves the rest of its row under other headers."""
    alike = len({row.width for row in table.rows}) == 1
    for row in table.rows:
        overflows = max(row.cells) >= table.header.width
        if row.width > table.header.width and (overflows or not alike):
            name = table.name_in(row)[:60]
            raise InputError(
                f"{table.source}, row {row.number} ({name}): it has {row.width} cells under "
                f"{table.header.width} headers. A decimal comma, or a comma in text, needs "
                'quotation marks around its cell: "5,46".'
            )


def table_in_workbook(content: bytes, source: str) -> Table:
    sheets = {s.title: s.rows() for s in sheets_of(Source(source, content), MAX_UNPACKED)}
    tops = {title: list(islice(rows, _HEADER_WITHIN)) for title, rows in sheets.items()}
    title = _sheet_of_stations(tops, source)
    others = {other: top for other, top in tops.items() if other != title}
    rivals = [other for other, top in others.items() if _likeness(top) > 1]
    table = _table(tops[title], sheets[title], f"{source}, sheet {title!r}" if rivals else source)
    stations = words.Names(map(table.name_in, table.rows))
    for other, top in others.items():
        if other in rivals or any(_names_stations(row, stations) for row in top):
            warn(f"{source}: only sheet {title!r} was read; {other!r} was ignored.")
    return table


def _sheet_of_stations(tops: dict[str, list[Row]], source: str) -> str:
    if not tops:
        raise InputError(f"{source}: {_NO_HEADER}")
    studies = [
        title
        for title, top in tops.items()
        if any({"name", "servers"} <= _fields(row).keys() for row in top)
    ]
    named = [title for title in studies if words.fold(title) == words.fold(STATIONS_SHEET)]
    if len(studies) > 1 and not named:
        raise InputError(
            f"{source}: sheets {' and '.join(map(repr, studies[:5]))} each hold a table of "
            f"stations. Name the one to read {STATIONS_SHEET!r}."
        )
    return (named or studies or [max(tops, key=lambda title: _likeness(tops[title]))])[0]


def _names_stations(row: Row, stations: words.Names) -> bool:
    """As the top of a routing matrix does."""
    return sum(bool(stations.find(str(cell))) for cell in row.cells.values()) > 1


def _fields(row: Row) -> dict[str, int]:
    """The fields that a row would give as the header, and their columns."""
    headers = {column: parse_header(cell) for column, cell in row.cells.items()}
    return {header.field: column for column, header in headers.items() if header}


def _likeness(rows: list[Row]) -> int:
    return max((len(_fields(row)) for row in rows), default=0)


def _table(top: list[Row], rest: Iterator[Row], source: str) -> Table:
    if _likeness(top) < 2:
        raise InputError(f"{source}: {_NO_HEADER}")
    at = max(range(len(top)), key=lambda i: len(_fields(top[i])))
    rows = list(islice(chain(top[at + 1 :], rest), checks.MAX_STATIONS + _HEADER_WITHIN))
    if next(rest, None):
        raise InputError(
            f"{source}: it has more than the limit of {checks.MAX_STATIONS:,} stations."
        )
    table = Table(source, top[:at], top[at], rows)
    table.rows = _without_remarks(table)
    if not table.rows:
        raise InputError(f"{source}: no stations stand below the headers. Add one row for each.")
    return table


def _without_remarks(table: Table) -> list[Row]:
    """The rows but for totals, comments and footnotes. A row that a route leads to is none."""
    headers = {column: parse_header(cell) for column, cell in table.header.cells.items()}
    known = {column: header for column, header in headers.items() if header}
    routed_to = {words.fold(h.name or "") for h in known.values() if h.field == "routes"}
    read = {column for column, header in known.items() if header.field != "notes"}
    last = max((row.number for row in table.rows if len(row.cells) > 1), default=0)
    numbers = {row.number for row in table.rows}
    end = next(number for number in range(last, last + len(numbers) + 2) if number not in numbers)

    def is_station(row: Row) -> bool:
        name = words.fold(table.name_in(row))
        if name in routed_to:
            return True
        first = row.cells[min(row.cells)]
        remark = len(row.cells) == 1 and isinstance(first, str)
        if name.rstrip(":") in words.TOTALS or (remark and last and row.number > end):
            shown = checks.shown(table.name_in(row) or first)
            warn(f"{table.source}, row {row.number}: {shown} was not read as a station.")
            return False
        comment = remark and re.match("#|```", str(first))
        return not comment and not read.isdisjoint(row.cells)

    return [row for row in table.rows if is_station(row)]
