"""Tables as CSV files and workbooks, in which text stays text and numbers keep every digit."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from capopt.files.tables.delimited import FORMULA_LIKE
from capopt.files.tables.grid import column_letters
from capopt.files.tables.workbooks import ESCAPE
from capopt.problems import checks
from capopt.problems.errors import InputError

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

Value = str | float | None
_LONGEST_TEXT = 32_767  # in a workbook's cell
_WIDEST_COLUMN = 60


@dataclass(frozen=True)
class Sheet:
    """A table, and how a workbook shows it.

    `hints` are notes on the headers. In `text_columns` what is typed stays text, where 8-17 would
    become a date. A row that begins with one of the `headings` looks like the headers.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    hints: Mapping[str, str] = field(default_factory=dict)
    percent_columns: Collection[str] = ()
    wrap: bool = False
    text_columns: Collection[str] = ()
    headings: Collection[str] = ()


def csv_bytes(first: Sheet, *others: Sheet) -> bytes:
    r"""A CSV file. Each further table follows an empty row and its title.

    >>> csv_bytes(Sheet("Wards", ["name", "beds"], [["=Acute", 10.0]]))
    b"name,beds\r\n'=Acute,10\r\n"
    """
    rows: list[Sequence[Value]] = [first.headers, *first.rows]
    for sheet in others:
        rows += [[], [sheet.title], sheet.headers, *sheet.rows]
    width = max(map(len, rows))  # other programs expect every row to be as long
    file = io.StringIO()
    csv.writer(file).writerows([*map(_csv_cell, row), *[None] * (width - len(row))] for row in rows)
    text = file.getvalue()
    # Without the mark, Excel reads accents in its code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(value: Value) -> Value:
    if isinstance(value, str):
        return f"'{value}" if FORMULA_LIKE.match(value) else value
    return repr(value).removesuffix(".0") if isinstance(value, float) else value


def workbook_bytes(*sheets: Sheet) -> bytes:
    """An XLSX file with a sheet for each table.

    >>> workbook_bytes(Sheet("Wards", ["name", "beds"], [["Acute", 10]]))[:2]
    b'PK'
    """
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for sheet in sheets:
        page = book.create_sheet(sheet.title)
        _fill(page, sheet)
        _dress(page, sheet)
    return _saved(book)


def _saved(book: Workbook) -> bytes:
    """As `book.save`, which would pass each sheet through a temporary file on disk."""
    from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    file = io.BytesIO()
    archive = zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED)

    class InMemory(ExcelWriter):
        def write_worksheet(self, ws: Any) -> None:
            writer: Any = WorksheetWriter(ws, io.BytesIO())
            writer.write()
            ws._drawing, ws._rels = SpreadsheetDrawing(), writer._rels
            archive.writestr(ws.path[1:], writer.read())
            self.manifest.append(ws)

    InMemory(book, archive).save()
    return file.getvalue()


def _fill(page: Worksheet, sheet: Sheet) -> None:
    for number, row in enumerate([sheet.headers, *sheet.rows], 1):
        for column, (header, value) in enumerate(zip(sheet.headers, row, strict=True), 1):
            if value is not None and value != "":
                cell = page.cell(number, column)
                _put(cell, value)
                if number > 1 and header in sheet.percent_columns:
                    cell.number_format = "0.00%"


def _put(cell: Any, value: str | float) -> None:
    if isinstance(value, str):
        if len(value) > _LONGEST_TEXT or re.search("[\ufffe\uffff]", value):
            raise InputError(f"a workbook's cell cannot hold {checks.shown(value)}. Shorten it.")
        # Text that looks like an escape has its underscore escaped, or it would be read as one.
        cell.value, cell.data_type = re.sub(f"_(?={ESCAPE})", "_x005F_", value), "s"
        cell.quotePrefix = bool(FORMULA_LIKE.match(value))  # so that it stays text when edited
    elif isinstance(value, float):
        cell.value, cell.data_type = repr(value), "n"  # openpyxl would round to 16 digits
    else:
        cell.value = value


def _dress(page: Worksheet, sheet: Sheet) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Alignment, Font, PatternFill

    page.freeze_panes = "B2"
    headings = [number for number, row in enumerate(sheet.rows, 2) if row[0] in sheet.headings]
    for column, header in enumerate(sheet.headers):
        for number in (1, *headings):
            cell = page.cell(number, column + 1)
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDEBF7")
        if header in sheet.hints:
            hint = Comment(sheet.hints[header], "capopt", height=110, width=280)
            page.cell(1, column + 1).comment = hint
        texts = [header, *(text for row in sheet.rows if isinstance(text := row[column], str))]
        dimension = page.column_dimensions[column_letters(column)]
        dimension.width = min(max(8, *map(len, texts)) + 3, _WIDEST_COLUMN)
        if header in sheet.text_columns:
            dimension.number_format = "@"
    if sheet.wrap:
        for cells in page.iter_rows(min_row=2):
            for each in cells:
                each.alignment = Alignment(wrap_text=True, vertical="top")
