"""The columns that we need, from a CSV file, a workbook or a DataFrame."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from capopt.files.tables import grid, text
from capopt.fitting.reading.cells import Bools, Cells, as_text
from capopt.fitting.reading.columns import find_columns, recogniser
from capopt.fitting.reading.delimited import Delimited
from capopt.problems import checks
from capopt.problems.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_UNPACKED = 300_000_000
_HEADER_ROWS = 50

Given = Mapping[str, str | None]


@dataclass(frozen=True)
class Table:
    """`cells` has the columns of `roles`, by position. `row_names` are what the user sees."""

    source: str
    headers: list[str]
    roles: dict[str, list[int]]
    cells: Mapping[int, Cells]
    row_names: pd.Index[Any]
    warnings: tuple[str, ...] = ()

    def take(self, rows: Bools) -> Table:
        cells = {position: column[rows] for position, column in self.cells.items()}
        return dataclasses.replace(self, cells=cells, row_names=self.row_names[rows])

    def column(self, role: str) -> Cells:
        return self.cells[self.roles[role][0]]

    def column_name(self, role: str) -> str:
        return "+".join(self.headers[position] for position in self.roles[role])

    def cell(self, role: str, index: int) -> str:
        """The start of a message about a cell: where it is and what it holds."""
        value = " ".join(as_text(self.cells[position][index]) for position in self.roles[role])
        place = f"row {self.row_names[index]}, column {self.column_name(role)!r}"
        return f"{self.source}, {place}: {checks.shown(value)}"


def read_table(log: object, given: Given, encoding: str | None) -> Table:
    if isinstance(log, pd.DataFrame):
        return _from_frame(log, given)
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"the log is {checks.shown(log)}. Give a file's path or a DataFrame.")
    content = text.read_bytes(log, MAX_BYTES)
    if is_workbook(log, content):
        return _from_workbook(content, str(log), given)
    return _from_csv(content, str(log), given, encoding)


def is_workbook(path: str | os.PathLike[str], content: bytes) -> bool:
    packed = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    return packed or Path(path).suffix.casefold() in (".xlsx", ".xlsm")


def _from_frame(frame: pd.DataFrame, given: Given) -> Table:
    source = "the log"
    _check_size(len(frame), frame.shape[1], source)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headers = _texts(frame.columns)
    roles = find_columns(headers, given, source)
    cells = {i: frame.iloc[:, i].array for i in _positions(roles)}
    return Table(source, headers, roles, cells, frame.index)


def _from_csv(content: bytes, source: str, given: Given, encoding: str | None) -> Table:
    file = Delimited(content, source, encoding, recogniser(given))
    _, above, headers = _find_header(file.top[:_HEADER_ROWS], given, source)
    roles = find_columns(headers, given, source)
    cells = file.columns(above, _positions(roles), roles["id"] + roles["unit"], MAX_ROWS)
    rows = len(cells[roles["id"][0]])
    _check_size(rows, len(headers), source)
    return Table(source, headers, roles, cells, pd.RangeIndex(rows) + above + 2)


def _from_workbook(content: bytes, source: str, given: Given) -> Table:
    book = grid.open_workbook(content, source, limit=MAX_UNPACKED)
    with grid.workbook_errors(source):
        sheets: list[Any] = [s for s in book.worksheets if s.sheet_state == "visible"]
        tops = [s.iter_rows(max_row=_HEADER_ROWS, values_only=True) for s in sheets]
        found = [_find_header(list(top), given, source) for top in tops]
        best = max(range(len(sheets)), key=lambda i: found[i][0])
        _, above, headers = found[best]
        roles = find_columns(headers, given, source)
        wanted = _positions(roles)
        rows = sheets[best].iter_rows(min_row=above + 2, max_col=wanted[-1] + 1, values_only=True)
        values = [[row[i] for i in wanted] for row in islice(rows, grid.MAX_ROWS)]
    cells = dict(zip(wanted, np.array(values, object).reshape(-1, len(wanted)).T, strict=True))
    warnings = tuple(
        f"Sheet {sheet.title!r} was not read, though it has the columns of "
        f"{sheets[best].title!r}. If it is part of the log, put all the rows on one sheet."
        for sheet, (*_, names) in zip(sheets, found, strict=True)
        if names == headers and sheet is not sheets[best]
    )
    return Table(source, headers, roles, cells, pd.RangeIndex(len(values)) + above + 2, warnings)


def _find_header(
    rows: Sequence[Sequence[object]], given: Given, source: str
) -> tuple[int, int, list[str]]:
    """The row with the most known names: how many it has, the rows above it, and its cells."""
    _check_size(0, max(map(len, rows), default=0), source)
    texts = [_texts(row) for row in rows] or [[]]
    is_known = recogniser(given)
    known = [sum(map(is_known, row)) for row in texts]
    best = max(range(len(texts)), key=lambda i: (known[i], sum(map(bool, texts[i]))))
    return known[best], best, texts[best]


def _texts(cells: Iterable[object]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _positions(roles: dict[str, list[int]]) -> list[int]:
    return sorted({position for positions in roles.values() for position in positions})


def _check_size(rows: int, columns: int, source: str) -> None:
    if rows > MAX_ROWS:
        reason = f"it has more than the limit of {MAX_ROWS:,} rows. Export a shorter period."
        raise InputError(f"{source}: {reason}")
    if columns > grid.MAX_COLUMNS:
        reason = f"it has more than the limit of {grid.MAX_COLUMNS:,} columns. Export fewer."
        raise InputError(f"{source}: {reason}")
