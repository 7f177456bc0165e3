"""One of a study's tables, and errors that point into it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from capopt.files.studies.headers import column_headed
from capopt.files.studies.layouts import CLASSES, STATIONS, Column, Layout
from capopt.files.tables import words
from capopt.files.tables.grid import Row, column_letters
from capopt.problems import checks
from capopt.problems.errors import InputError, place

_LONGEST_NAME = 60  # in a message


class TableError(InputError):
    """A mistake in one of a study's tables.

    `table` is `stations`, `calendars`, `classes`, `routes` or `study`. `row` is the number that the
    message gives, and `column` the header as it was typed. Each is None where none is to blame.
    """

    table: str | None = None
    row: int | None = None
    column: str | None = None


def located(where: str, error: InputError) -> TableError:
    """The error with its place in the file, which still tells a program the station and field."""
    placed = TableError(f"{where}: {error.reason}", field=error.field)
    placed.station, placed.job_class = error.station, error.job_class
    return placed


def columns_in(row: Row, layout: Layout) -> dict[int, Column]:
    """What the cells of a row would mean as the header of this kind of table."""
    meanings = {position: column_headed(row.text(position), layout) for position in row.cells}
    return {position: column for position, column in meanings.items() if column}


@dataclass(eq=False)
class Section:
    """A header and the rows below it, in a file or in memory.

    `source` is what messages call it, `above` holds the rows before the header, and `units` the
    row of units after it. In memory the header is row 0, and columns have no letters.
    """

    layout: Layout
    source: str
    header: Row
    rows: list[Row] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)
    units: Row | None = None

    @cached_property
    def _positions(self) -> dict[str, int]:
        columns = columns_in(self.header, self.layout)
        return {column.header: position for position, column in reversed(columns.items())}

    def position(self, header: str) -> int:
        """That of the column with this meaning, or -1."""
        return self._positions.get(header, -1)

    def text(self, row: Row, header: str) -> str:
        return words.tidy(row.text(self.position(header)))

    def name_in(self, row: Row) -> str:
        """The station, calendar or class that the row is about, or where its route starts."""
        return self.text(row, self.layout.columns[0].header) if self.layout.needs else ""

    def column_named(self, position: int) -> str:
        text = self.header.text(position)
        title = checks.shown(text) if text else "no header"
        if not self.header.number:
            return f"column {title}"
        return f"column {column_letters(position)} ({title})"

    def cell_named(self, row: Row, position: int, label: str | None = None) -> str:
        if not self.header.number:
            return self.column_named(position)
        return f"cell {column_letters(position)}{row.number}" + (f" ({label})" if label else "")

    def error(
        self, row: Row, reason: str, field: str | None = None, position: int = -1
    ) -> TableError:
        """An error in a row, and in the column at `position` if one is to blame."""
        name = self.name_in(row) if row.number > self.header.number else ""
        cause, about = InputError(reason, field=field), name[:_LONGEST_NAME]
        if self.layout is STATIONS:
            cause.station = name or None
        elif self.layout is CLASSES and name:
            cause.station, cause.job_class = self.text(row, "station") or None, name
            about = place(cause.station and cause.station[:_LONGEST_NAME], about)
        where = f"{self.source}, row {row.number}" if row.number else self.source
        error = located(f"{where} ({about})" if about and about.isprintable() else where, cause)
        error.table, error.row = self.layout.title.lower(), row.number or None
        error.column = self.header.text(position) or None
        return error
