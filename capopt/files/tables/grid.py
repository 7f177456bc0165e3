"""A table's rows of cells, whatever kind of file it is in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from capopt.problems.errors import InputError

MAX_ROWS = 1_048_576
MAX_COLUMNS = 2_500
HEADER_WITHIN = 50  # filled rows

# Says of a cell's text whether it is a header that the caller knows.
IsHeader = Callable[[str], object]


class Percentage(float):
    """A share that the file shows with a percent sign: 16% is 0.16."""


@dataclass(frozen=True)
class Unreadable:
    """A cell without a usable value, and the rest of a sentence that says why."""

    reason: str


Cell = str | float | Unreadable


@dataclass(frozen=True)
class Row:
    """A row's number as a spreadsheet shows it, and its filled cells by column from 0."""

    number: int
    cells: dict[int, Cell]
    width: int = 0  # in a CSV file, the cells written, the empty ones included

    def text(self, column: int) -> str:
        cell = self.cells.get(column, "")
        return "" if isinstance(cell, Unreadable) else str(cell)

    def texts(self) -> list[str]:
        width = max(self.width, max(self.cells, default=-1) + 1)
        return [self.text(column) for column in range(width)]

    def count(self, is_header: IsHeader) -> int:
        """How many different known headers it holds."""
        return sum(bool(is_header(text)) for text in set(map(self.text, self.cells)))


class Grid(ABC):
    """One table: a CSV file, or a sheet of a workbook.

    `source` names the file in messages, and `title` is the sheet's. `usual_point` is the decimal
    mark to assume where the numbers show none, if this kind of file has one.
    """

    source: str
    title: str = ""
    usual_point: str | None = "."

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, parsed as they are asked for."""

    @cached_property
    def top(self) -> list[Row]:
        """The rows among which the header must be."""
        return list(islice(self.rows(), HEADER_WITHIN))

    def header(self, is_header: IsHeader) -> Row:
        """The row with the most known headers, so that titles above it are passed over."""
        return max(
            self.top, key=lambda row: (row.count(is_header), len(row.cells)), default=Row(1, {})
        )

    def check_extent(self, rows: int, columns: int) -> None:
        if rows > MAX_ROWS or columns > MAX_COLUMNS:
            limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_COLUMNS:,} columns"
            raise InputError(f"{self.source}: the table is larger than the limit of {limit}.")


def column_letters(column: int) -> str:
    """What a spreadsheet calls a column, counted from 0.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
