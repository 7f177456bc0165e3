"""Rows of cells from a CSV file or a workbook, within limits that keep a bad file cheap."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from capopt.problems.errors import CapoptError, InputError

if TYPE_CHECKING:
    from openpyxl import Workbook

MAX_ROWS = 1_048_576
MAX_COLUMNS = 2_500
MAX_SHEETS = 200
MAX_UNPACKED = 20_000_000
_MAX_CELLS = 20_000_000
# Memory goes by XML elements, not bytes, and a real sheet's are no shorter than this on average.
_BYTES_PER_ELEMENT = 16
_STYLE_WEIGHT = 20  # openpyxl takes this much longer over an element of the styles
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
# Text that a spreadsheet would run as a formula. In a CSV file, one more apostrophe guards it.
FORMULA_LIKE = re.compile(r"'*\s*[=+\-@]")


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


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def csv_rows(text: str, delimiter: str, source: object) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    number, record = 0, list[str]()
    try:
        for number, record in enumerate(reader, 1):
            _check_extent(number, len(record), source)
            cells: dict[int, Cell] = {
                column: cell[1:] if cell[0] == "'" and FORMULA_LIKE.match(cell) else cell
                for column, cell in enumerate(map(str.strip, record))
                if cell
            }
            if cells:
                yield Row(number, cells, len(record))
    except csv.Error as error:
        reason = f"cannot be read as CSV ({error}). Look for a quotation mark that is not closed."
        raise InputError(f"{source}, row {number + 1}: {reason}") from None
    if record:  # the empty line added above was swallowed
        raise InputError(f"{source}, row {number}: a quotation mark is never closed. Close it.")


def _check_extent(rows: int, columns: int, source: object) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_COLUMNS:,} columns"
        raise InputError(f"{source}: the table is larger than the limit of {limit}.")


@contextmanager
def workbook_errors(source: object) -> Iterator[None]:
    """Report whatever openpyxl raises on a damaged workbook as bad input."""
    try:
        yield
    except CapoptError:
        raise
    except Exception as error:
        reason = "this is not an .xlsx workbook, or it is damaged. Open it and save it as .xlsx."
        raise InputError(f"{source}: {reason}") from error


def open_workbook(
    content: bytes, source: object, *, limit: int = MAX_UNPACKED, formulas: bool = False
) -> Workbook:
    """A read-only workbook, if it unpacks to at most `limit` bytes.

    Its sheets are parsed as they are read, so read them within `workbook_errors`.
    """
    import openpyxl

    if content.startswith(b"\xd0\xcf\x11\xe0"):
        reason = "this workbook has a password or the old .xls format. Save it as a plain .xlsx."
        raise InputError(f"{source}: {reason}")
    # openpyxl warns of styles and extensions that it drops, none of which holds a value.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
    with workbook_errors(source):
        _check_expansion(zipfile.ZipFile(io.BytesIO(content)), limit, source)
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=not formulas, keep_links=False
        )
        sheets: list[Any] = book.worksheets
        if len(sheets) > MAX_SHEETS:
            raise InputError(f"{source}: it has more than the limit of {MAX_SHEETS} sheets.")
        for sheet in sheets:
            sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    return book


def _check_expansion(archive: zipfile.ZipFile, limit: int, source: object) -> None:
    too_large = InputError(
        f"{source}: the workbook unpacks to more than the limit of {limit / 1e6:,.0f} MB. "
        "Copy the table into a workbook of its own, or save it as CSV."
    )
    if sum(part.file_size for part in archive.infolist()) > limit:
        raise too_large
    elements = 0
    for part in archive.infolist():
        weight = _STYLE_WEIGHT if part.filename.endswith("styles.xml") else 1
        with archive.open(part) as file:
            while chunk := file.read(1 << 20):
                elements += weight * (chunk.count(b"<") - chunk.count(b"</"))
                if elements * _BYTES_PER_ELEMENT > limit:
                    raise too_large
                if b"<!ENTITY" in chunk:
                    raise zipfile.BadZipFile("no spreadsheet declares XML entities")


def workbook_sheets(content: bytes, source: object) -> dict[str, Iterator[Row]]:
    """The filled rows of each visible sheet, by its name. They are parsed when asked for."""
    values = open_workbook(content, source).worksheets
    formulas = open_workbook(content, source, formulas=True).worksheets
    return {
        sheet.title: _sheet_rows(sheet, twin, source)
        for sheet, twin in zip(values, formulas, strict=True)
        if sheet.sheet_state == "visible"
    }


def _sheet_rows(values: Any, formulas: Any, source: object) -> Iterator[Row]:
    with workbook_errors(source):
        merges, visited = _downward_merges(values), 0
        for number, (row, twins) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            cells = {
                column: cell
                for column, twin in enumerate(twins)
                if twin.value is not None and (cell := _cell(row[column])) != ""
            }
            _check_extent(number, max(cells, default=0), source)
            visited += len(row) + (len(merges) if cells else 0)
            if visited > _MAX_CELLS:
                raise InputError(f"{source}: a sheet has more than {_MAX_CELLS:,} cells.")
            if cells:
                merged = Unreadable("is merged with the cell above. Give each row its own value.")
                cells |= {column: merged for column, rows in merges if number in rows}
                yield Row(number, cells)


def _downward_merges(sheet: Any) -> list[tuple[int, range]]:
    """The cells that look filled but read as empty. A read-only sheet has no public list."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as xml:
        return [
            (column_index_from_string(letters.decode()) - 1, range(int(top) + 1, int(bottom) + 1))
            for letters, top, bottom in _MERGE.findall(xml.read())
            if top != bottom
        ]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        if cell.data_type == "str":  # a formula whose result is ""
            return ""
        reason = "holds a formula that was never calculated. Open the workbook and save it again."
        return Unreadable(reason)
    if cell.data_type == "e":
        return Unreadable(f"shows the error {value}. Mend its formula, or type the value.")
    if isinstance(value, str):
        return value.strip()
    if not isinstance(value, int | float):
        reason = f"holds a date or a time ({value}). Set its format to General and retype it."
        return Unreadable(reason)
    if re.search(r'"\s*%\s*"|\\%', cell.number_format):  # a sign for show, which scales nothing
        return Percentage(Decimal(repr(value)) / 100)
    return Percentage(value) if "%" in cell.number_format else value
