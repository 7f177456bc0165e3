"""The columns that we need, from a CSV file, a workbook or a DataFrame."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from capopt.fitting.columns import find_columns, is_known
from capopt.fitting.spellings import BLANKS
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.studies import grid, text

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_UNPACKED = 300_000_000
_HEADER_ROWS = 50
_SAMPLE_BYTES = 1 << 20
_CHUNK_ROWS = 100_000  # read between two chances for Ctrl-C to be heard

Given = Mapping[str, str | None]


@dataclass(frozen=True)
class Table:
    """`cells` has the columns of `roles`, by position, and the row numbers as its index."""

    source: str
    headers: list[str]
    roles: dict[str, list[int]]
    cells: pd.DataFrame
    warnings: tuple[str, ...] = ()

    def column_name(self, role: str) -> str:
        return "+".join(self.headers[position] for position in self.roles[role])

    def cell(self, role: str, index: int) -> str:
        """The start of a message about a cell: where it is and what it holds."""
        value = " ".join(str(self.cells[position].iloc[index]) for position in self.roles[role])
        place = f"row {self.cells.index[index]}, column {self.column_name(role)!r}"
        return f"{self.source}, {place}: {checks.shown(value)}"


def read_table(log: object, given: Given) -> Table:
    if isinstance(log, pd.DataFrame):
        return _from_frame(log, given)
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"the log is {checks.shown(log)}. Give a file's path or a DataFrame.")
    content = text.read_bytes(log, MAX_BYTES)
    read = _from_workbook if is_workbook(log, content) else _from_csv
    return read(content, str(log), given)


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
    wanted = _positions(roles)
    return Table(source, headers, roles, frame.iloc[:, wanted].set_axis(wanted, axis=1))


def _from_csv(content: bytes, source: str, given: Given) -> Table:
    encoding = text.encoding_of(content, source)
    sample = content[:_SAMPLE_BYTES].decode(encoding, "ignore")
    delimiter = text.delimiter_of(sample, lambda cell: is_known(cell, given))

    def records(stream: Iterable[str], count: int) -> list[list[str]]:
        return list(islice(csv.reader(stream, delimiter=delimiter, skipinitialspace=True), count))

    try:
        top = records(io.StringIO(sample, newline=None), _HEADER_ROWS)
        _, above, headers = _find_header(top, given, source)
        roles = find_columns(headers, given, source)
        stream = io.TextIOWrapper(io.BytesIO(content), encoding)
        records(stream, above)
        cells = _csv_cells(stream, delimiter, len(headers), roles, source)
    except InputError:
        raise
    except (csv.Error, ValueError, OverflowError) as error:
        if "Calling read" in str(error):  # how pandas passes on an interrupt while it reads
            raise KeyboardInterrupt from None
        cause = str(error).strip().removeprefix("Error tokenizing data. C error: ")
        advice = "Look for a quotation mark that is not closed."
        raise InputError(f"{source}: cannot be read as CSV ({cause}). {advice}") from None
    return Table(source, headers, roles, cells.set_axis(pd.RangeIndex(len(cells)) + above + 2))


def _csv_cells(
    stream: io.TextIOWrapper, delimiter: str, width: int, roles: dict[str, list[int]], source: str
) -> pd.DataFrame:
    reader = pd.read_csv(
        stream,
        sep=delimiter,
        header=0,
        names=range(width),
        usecols=_positions(roles),
        index_col=False,
        dtype=dict.fromkeys(roles["id"] + roles["unit"], object),  # 007 is not 7
        keep_default_na=False,
        na_values=BLANKS,
        skipinitialspace=True,
        skip_blank_lines=False,  # so that rows keep the numbers that a spreadsheet shows
        low_memory=False,
        chunksize=_CHUNK_ROWS,
    )
    chunks = []
    for chunk in reader:
        chunks.append(chunk)
        _check_size(chunk.index.size + _CHUNK_ROWS * (len(chunks) - 1), width, source)
    return pd.DataFrame({key: _joined([chunk[key] for chunk in chunks]) for key in chunks[0]})


def _joined(parts: list[pd.Series[Any]]) -> pd.Series[Any]:
    """One column from its chunks, of which some may have been read as numbers and some as text."""
    if len({part.dtype for part in parts}) > 1:
        common = float if all(part.dtype.kind in "iuf" for part in parts) else object
        parts = [part.astype(common) for part in parts]
    return pd.concat(parts)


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
    index = pd.RangeIndex(len(values)) + above + 2
    warnings = tuple(
        f"Sheet {sheet.title!r} was not read, though it has the columns of "
        f"{sheets[best].title!r}. If it is part of the log, put all the rows on one sheet."
        for sheet, (*_, names) in zip(sheets, found, strict=True)
        if names == headers and sheet is not sheets[best]
    )
    return Table(source, headers, roles, pd.DataFrame(values, index, wanted, object), warnings)


def _find_header(
    rows: Sequence[Sequence[object]], given: Given, source: str
) -> tuple[int, int, list[str]]:
    """The row with the most known names: how many it has, the rows above it, and its cells."""
    _check_size(0, max(map(len, rows), default=0), source)
    texts = [_texts(row) for row in rows] or [[]]
    known = [sum(is_known(cell, given) for cell in row) for row in texts]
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
