"""A CSV file as a grid, with whichever delimiter it uses."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from capopt.files.tables import text
from capopt.files.tables.cautions import Say
from capopt.files.tables.grid import Cell, Grid, IsHeader, Row
from capopt.files.tables.sources import Source
from capopt.problems.errors import InputError

# Text that a spreadsheet would run as a formula. In a CSV file, one more apostrophe guards it.
FORMULA_LIKE = re.compile(r"'*\s*[=+\-@]")
_DELIMITERS = "\t;,|"
_SAMPLE_BYTES = 1 << 18
_SAMPLE_ROWS = 60


class Delimited(Grid):
    """A CSV file. `content` is its text in UTF-8, whatever it was saved in."""

    def __init__(self, source: Source, is_header: IsHeader, encoding: str | None, say: Say) -> None:
        self.source = source.name
        self.content = text.as_utf8(source, encoding, say)
        sample = self.content[:_SAMPLE_BYTES].decode(errors="ignore")
        self.delimiter = _delimiter_of(sample, is_header)
        if self.delimiter != ",":
            self.usual_point = None  # these are what countries with a decimal comma use

    def rows(self) -> Iterator[Row]:
        lines = io.TextIOWrapper(io.BytesIO(self.content), "utf-8")
        number, record = 0, list[str]()
        try:
            for number, record in enumerate(_records(chain(lines, "\n"), self.delimiter), 1):
                self.check_extent(number, len(record))
                if cells := _filled(record):
                    yield Row(number, cells, len(record))
        except csv.Error as error:
            raise self.unparsable(error, f", row {number + 1}") from None
        if record:  # the empty line added above was swallowed
            reason = "a quotation mark is never closed. Close it."
            raise InputError(f"{self.source}, row {number}: {reason}")

    def offset_of(self, row: Row) -> int:
        """The byte of `content` at which one of the top rows starts."""
        lengths = []

        def lines() -> Iterator[str]:
            for line in io.TextIOWrapper(io.BytesIO(self.content), "utf-8", newline=""):
                lengths.append(len(line.encode()))
                yield line

        list(islice(_records(lines(), self.delimiter), row.number - 1))
        return sum(lengths)

    def unparsable(self, cause: object, place: str = "") -> InputError:
        advice = "Look for a quotation mark that is not closed."
        return InputError(f"{self.source}{place}: cannot be read as CSV ({cause}). {advice}")


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _filled(record: list[str]) -> dict[int, Cell]:
    cells: dict[int, Cell] = {}
    for column, cell in enumerate(map(str.strip, record)):
        if cell.startswith("'") and FORMULA_LIKE.match(cell):
            cells[column] = cell[1:]
        elif cell:
            cells[column] = cell
    return cells


def _delimiter_of(sample: str, is_header: IsHeader) -> str:
    """Excel's `sep=;` line decides.

    Otherwise it is the delimiter that reveals the most known headers in one row, and then the one
    that splits the most rows alike.
    """
    if declared := re.match(r'"?sep=([\t;,|])', sample, re.IGNORECASE):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, int]:
        records = _records(io.StringIO(sample, newline=None), delimiter)
        try:
            rows = list(islice((row for row in records if len(row) > 1), _SAMPLE_ROWS))
        except csv.Error:
            return 0, 0
        headers = [sum(bool(is_header(cell)) for cell in row) for row in rows]
        return max(headers, default=0), max(Counter(map(len, rows)).values(), default=0)

    return max(_DELIMITERS, key=merit)
