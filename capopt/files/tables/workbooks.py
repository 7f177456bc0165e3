"""A workbook's sheets as grids, within limits that keep a bad file cheap."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

from capopt.files.tables import grid, packages
from capopt.files.tables.grid import Cell, Grid, Percentage, Row, Unreadable, column_letters
from capopt.files.tables.sources import OLD_OFFICE_MARK, Source
from capopt.problems.errors import CapoptError, InputError

MAX_SHEETS = 200
MAX_UNPACKED = 20_000_000
# What follows an underscore where a workbook spells a character by its code, as in _x000D_.
ESCAPE = r"x([0-9A-Fa-f]{4})_"
_MAX_CELLS = 20_000_000
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NEVER_CALCULATED = (
    "holds a formula that was never calculated. Open the file in a spreadsheet and save it once."
)
_MERGED = Unreadable("is merged with the cell above. Give each row its own value.")


def sheets_of(source: Source, limit: float, *, hidden_too: bool = False) -> list[WorkbookSheet]:
    """The visible sheets of a workbook that unpacks to at most `limit` bytes."""
    import openpyxl

    if source.content.startswith(OLD_OFFICE_MARK):
        reason = "this workbook has a password or the old .xls format. Save it as a plain .xlsx."
        raise InputError(f"{source.name}: {reason}")
    # openpyxl warns of styles and extensions that it drops, none of which holds a value.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
    with _damage_refused(source.name):
        file = io.BytesIO(packages.mended(source.content, source.name, limit))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        if len(book.worksheets) > MAX_SHEETS:
            raise InputError(f"{source.name}: it has more than the limit of {MAX_SHEETS} sheets.")
        visible = [page for page in book.worksheets if page.sheet_state == "visible"]
        if not visible:
            raise InputError(f"{source.name}: the workbook has no visible sheet. Unhide one.")
        return [
            WorkbookSheet(page, source.name)
            for page in (book.worksheets if hidden_too else visible)
        ]


@contextmanager
def _damage_refused(source: str) -> Iterator[None]:
    """Report whatever openpyxl raises on a damaged workbook as bad input."""
    try:
        yield
    except (CapoptError, MemoryError):
        raise
    except Exception as error:
        reason = "this is not an .xlsx workbook, or it is damaged. Open it and save it as "
        raise InputError(f'{source}: {reason}"Excel Workbook (.xlsx)".') from error


class WorkbookSheet(Grid):
    """One sheet. A formula gives the value that the spreadsheet last saved."""

    def __init__(self, page: Any, source: str) -> None:
        page.reset_dimensions()  # the size that a sheet declares is often wrong
        self._page, self.source, self.title = page, source, page.title

    def rows(self) -> Iterator[Row]:
        visited = 0
        with _damage_refused(self.source):
            for number, row in enumerate(self._page.rows, 1):
                cells = {i: cell for i, cell in enumerate(map(_cell, row)) if cell != ""}
                self.check_extent(number, max(cells, default=0))
                visited += len(row) + (len(self._merges) if cells else 0)
                if visited > _MAX_CELLS:
                    raise InputError(f"{self.source}: a sheet has more than {_MAX_CELLS:,} cells.")
                if cells:
                    cells |= {column: _MERGED for column, rows in self._merges if number in rows}
                    yield Row(number, cells)

    def values_below(self, header: Row, wanted: list[int], most: int) -> list[list[object]]:
        """The `wanted` cells of up to `most` rows below the header, with dates as dates."""
        first = header.number + 1
        with _damage_refused(self.source):
            rows = self._page.iter_rows(min_row=first, max_col=max(wanted) + 1, values_only=True)
            values = [[row[i] for i in wanted] for row in islice(rows, min(most, grid.MAX_ROWS))]
        for number, row in enumerate(values, first):
            for position, value in enumerate(row):
                if value == packages.UNCALCULATED:
                    place = f"sheet {self.title!r}: cell {column_letters(wanted[position])}{number}"
                    raise InputError(f"{self.source}, {place} {_NEVER_CALCULATED}")
                if isinstance(value, str) and "_x" in value:
                    row[position] = _unescaped(value)
        return values

    @cached_property
    def _merges(self) -> list[tuple[int, range]]:
        """The cells that look filled but read as empty. A read-only sheet has no public list."""
        from openpyxl.utils import column_index_from_string

        with self._page._get_source() as xml:
            spans = _MERGE.findall(xml.read())
        return [
            (column_index_from_string(letters.decode()) - 1, range(int(top) + 1, int(bottom) + 1))
            for letters, top, bottom in spans
            if top != bottom
        ]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        if value == packages.UNCALCULATED:
            return Unreadable(_NEVER_CALCULATED)
        return Unreadable(f"shows the error {value}. Mend its formula, or type the value.")
    if isinstance(value, str):
        return _unescaped(value).strip()
    if not isinstance(value, int | float):
        reason = f"holds a date or a time ({value}). Set its format to General and retype it."
        return Unreadable(reason)
    if re.search(r'"\s*%\s*"|\\%', cell.number_format):  # a sign for show, which scales nothing
        return Percentage(Decimal(repr(value)) / 100)
    return Percentage(value) if "%" in cell.number_format else value


def _unescaped(text: str) -> str:
    """The text as a spreadsheet shows it, with line ends as in a CSV file."""
    if "_x" in text:
        halves = re.sub(f"_{ESCAPE}", lambda escape: chr(int(escape[1], 16)), text)
        text = halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
