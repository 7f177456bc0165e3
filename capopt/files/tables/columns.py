"""Some columns of a long table, read without making a Python object of every cell.

Text is held as UTF-8 in a fixed width, which numpy can compare.
"""

from __future__ import annotations

import io
import re
from collections.abc import Collection
from itertools import dropwhile, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.files.tables.delimited import Delimited
from capopt.files.tables.grid import Grid, Row
from capopt.files.tables.words import BLANKS
from capopt.files.tables.workbooks import WorkbookSheet

__all__ = ["BLANKS", "letters_of", "read_columns", "width_for"]

Columns = dict[int, NDArray[Any]]

_SAMPLE_ROWS = 500  # from which the type of each column is foreseen
_WIDEST = 80  # bytes of a cell, past which a fixed width wastes memory
_CHUNK_CELLS = 250_000  # read between two chances for Ctrl-C to be heard
_NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?", re.IGNORECASE)
_SERIAL = re.compile(r"0|[1-9]\d{0,11}")  # unlike 007, a name that is safe to read as a number


def read_columns(
    grid: Grid, header: Row, wanted: list[int], names: Collection[int], most: int
) -> Columns:
    r"""The cells below a header, an array for each column, with the empty rows kept.

    Parameters
    ----------
    grid, header
        The table, and its row of headers. The first cells are those of row `header.number + 1`.
    wanted
        The columns to read, counted from 0.
    names
        Those that hold ids or names, in which 007 is not the number 7.
    most
        Reading stops soon after this many rows.

    Examples
    --------
    >>> from capopt.files.tables.sources import Source
    >>> from capopt.files.tables.opening import grids_of
    >>> [grid] = grids_of(Source("a.csv", b"id,stay\n007,1.5\n008,2"), str.isalpha)
    >>> columns = read_columns(grid, grid.top[0], [0, 1], names=[0], most=10)
    >>> columns[0].tolist(), columns[1].tolist()
    ([b'007', b'008'], [1.5, 2.0])
    """
    if isinstance(grid, WorkbookSheet):
        cells = np.array(grid.values_below(header, wanted, most + 1), object).reshape(
            -1, len(wanted)
        )
        return dict(zip(wanted, cells.T, strict=True))
    assert isinstance(grid, Delimited)
    below = dropwhile(lambda row: row.number <= header.number, grid.rows())
    sample = list(islice(below, _SAMPLE_ROWS))
    types = {i: _foreseen_type([row.text(i) for row in sample], i in names) for i in wanted}
    columns = _read(grid, header, types, most)
    cut_short = [i for i, column in columns.items() if _fills_its_width(column)]
    if cut_short:
        columns |= _read(grid, header, dict.fromkeys(cut_short, "object"), most)
    return columns


def width_for(longest: int) -> str:
    """The type that holds `longest` bytes with at least one to spare, in whole 8-byte words."""
    return f"S{8 * (longest // 8 + 1)}"


def letters_of(cells: NDArray[np.bytes_]) -> NDArray[np.uint8]:
    """One row a cell, padded with zeros."""
    return cells.view(np.uint8).reshape(len(cells), cells.itemsize)


def _fills_its_width(cells: NDArray[Any]) -> bool:
    return cells.dtype.kind == "S" and bool(letters_of(cells)[:, -1].any())


def _foreseen_type(cells: list[str], is_name: bool) -> str | None:
    """None leaves it to pandas, which is quickest for numbers."""
    number = _SERIAL if is_name else _NUMBER
    if all(number.fullmatch(cell) or cell in BLANKS for cell in cells):
        return None
    longest = max(len(cell.encode()) for cell in cells)
    if longest > _WIDEST:
        return "object"
    room_to_grow = 8 if is_name else 2
    return width_for(longest + room_to_grow)


def _read(grid: Delimited, header: Row, types: dict[int, str | None], most: int) -> Columns:
    stream = io.BytesIO(grid.content)
    stream.seek(grid.offset_of(header))
    chunk_rows = _CHUNK_CELLS // min(header.width, 50)
    parts: dict[int, list[NDArray[Any]]] = {i: [] for i in types}
    try:
        chunks = pd.read_csv(
            stream,
            sep=grid.delimiter,
            header=0,
            names=range(header.width),
            usecols=list(types),
            index_col=False,
            dtype={i: kind for i, kind in types.items() if kind},
            keep_default_na=False,
            na_values=BLANKS,
            skipinitialspace=True,
            skip_blank_lines=False,  # so that rows keep the numbers that a spreadsheet shows
            low_memory=False,
            chunksize=chunk_rows,
        )
        for chunk in islice(chunks, most // chunk_rows + 1):
            for i, kind in types.items():
                parts[i].append(np.asarray(chunk[i], kind))
        return {i: np.concatenate(parts.pop(i)) for i in types}
    except (ValueError, OverflowError) as error:
        if "Calling read" in str(error):  # how pandas passes on an interrupt while it reads
            raise KeyboardInterrupt from None
        cause = str(error).strip().removeprefix("Error tokenizing data. C error: ")
        raise grid.unparsable(cause) from None
