"""A log's header, and its columns on demand, from a DataFrame or any kind of file."""

from __future__ import annotations

import io
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Ints
from capopt.files.tables.columns import read_columns
from capopt.files.tables.grid import MAX_COLUMNS
from capopt.files.tables.opening import grids_of
from capopt.files.tables.sources import Source, read_source
from capopt.files.tables.text import UnknownEncodingError
from capopt.fitting.reading.cells import Cells
from capopt.fitting.reading.headers import recogniser
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_UNPACKED = 300_000_000  # of a workbook, whose XML takes far more memory than text does
_PARQUET_MARK = b"PAR1"
_SAMPLE_ROWS = 200

SHEET_NOT_READ = Caution(
    "log-sheet-not-read",
    "Sheet {other!r} was not read, though it has the columns of {read!r}. If it is part of the "
    "log, put all the rows on one sheet.",
    "Sheet {other!r} of the records was not read.",
)


class Sheet(ABC):
    """The table that holds a log."""

    source: str  # its name in messages
    headers: list[str]
    first_row = 0  # the number by which the user knows the first row below the header
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def _read(self, wanted: list[int], names: Collection[int], most: int) -> dict[int, Cells]:
        """The columns at some positions, down to row `most` at least."""

    def columns(self, wanted: list[int], names: Collection[int] = ()) -> dict[int, Cells]:
        """The columns at some positions. In those among `names`, 007 is not the number 7."""
        cells = self._read(wanted, names, MAX_ROWS)
        self._check_size(len(cells[wanted[0]]))
        return cells

    def sample(self) -> dict[int, Cells]:
        """The top of every column."""
        cells = self._read(list(range(len(self.headers))), (), _SAMPLE_ROWS)
        return {position: column[:_SAMPLE_ROWS] for position, column in cells.items()}

    def row_numbers(self, rows: int) -> Ints:
        return np.arange(rows) + self.first_row

    def _check_size(self, rows: int) -> None:
        if rows > MAX_ROWS:
            reason = f"it has more than the limit of {MAX_ROWS:,} rows. Export a shorter period."
            raise InputError(f"{self.source}: {reason}")
        if len(self.headers) > MAX_COLUMNS:
            reason = f"it has more than the limit of {MAX_COLUMNS:,} columns. Export fewer."
            raise InputError(f"{self.source}: {reason}")


def open_sheet(log: Any, named: Iterable[str | None], encoding: str | None) -> Sheet:
    """`named` are the headers that the user gave, which help to find the row that holds them."""
    if encoding is not None:
        encoding = checks.label(encoding, "encoding")
    if isinstance(log, pd.DataFrame):
        return _Frame(log)
    if not (isinstance(log, str | os.PathLike | bytes | Source) or hasattr(log, "read")):
        raise InputError(f"the log is a {type(log).__name__}. Give a file's path or a DataFrame.")
    source = read_source(log, MAX_BYTES)
    if source.content.startswith(_PARQUET_MARK) or source.extension == ".parquet":
        return _Parquet(source)
    return _Saved(source, named, encoding)


class _Frame(Sheet):
    """Its rows are known by position, since their labels may be patients' numbers."""

    source = "the log"

    def __init__(self, frame: pd.DataFrame) -> None:
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        self._frame = frame
        self.headers = ["" if name is None else str(name).strip() for name in frame.columns]
        self._check_size(len(frame))

    def _read(self, wanted: list[int], names: Collection[int], most: int) -> dict[int, Cells]:
        return {position: self._frame.iloc[:, position].array for position in wanted}


class _Saved(Sheet):
    """A CSV file, or the sheet of a workbook that has the most known headers."""

    def __init__(self, source: Source, named: Iterable[str | None], encoding: str | None) -> None:
        is_header = recogniser(named)
        said: list[str] = []
        try:
            grids = grids_of(
                source, is_header, encoding=encoding, unpacked=MAX_UNPACKED, say=said.append
            )
        except UnknownEncodingError as error:
            raise InputError(f"{error} Or name its encoding, as in --encoding cp932.") from None
        found = [(grid, grid.header(is_header)) for grid in grids]
        self._grid, self._header = max(found, key=lambda pair: pair[1].count(is_header))
        self.source, self.headers = source.name, self._header.texts()
        self.first_row = self._header.number + 1
        self.warnings = tuple(said) + tuple(
            SHEET_NOT_READ(other=grid.title, read=self._grid.title)
            for grid, header in found
            if grid is not self._grid and header.texts() == self.headers
        )

    def _read(self, wanted: list[int], names: Collection[int], most: int) -> dict[int, Cells]:
        return dict(read_columns(self._grid, self._header, wanted, names, most))


class _Parquet(Sheet):
    first_row = 1

    def __init__(self, source: Source) -> None:
        self.source = source.name
        try:
            from pyarrow import parquet
        except ImportError:
            advice = "Run: pip install pyarrow (the extra capopt[parquet]). Or save the log as CSV."
            raise InputError(f"{self.source}: reading Parquet needs pyarrow. {advice}") from None
        with self._damage_refused():
            self._file = parquet.ParquetFile(io.BytesIO(source.content))
            self._names = self._file.schema_arrow.names
            self.headers = [name.strip() for name in self._names]
        self._check_size(self._file.metadata.num_rows)

    def _read(self, wanted: list[int], names: Collection[int], most: int) -> dict[int, Cells]:
        with self._damage_refused():
            return {position: self._column(self._names[position], most) for position in wanted}

    def _column(self, name: str, most: int) -> Cells:
        column = self._file.read([name], use_threads=False).column(0)
        return pd.arrays.ArrowExtensionArray(column.slice(0, most))

    @contextmanager
    def _damage_refused(self) -> Iterator[None]:
        from pyarrow import ArrowException

        try:
            yield
        except (ArrowException, OSError, ValueError) as error:
            reason = "this is not a Parquet file, or it is damaged. Export or copy it again."
            raise InputError(f"{self.source}: {reason}") from error
