"""Some columns of a CSV file, read without making a Python object of every cell."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.files.tables import text
from capopt.fitting.reading.cells import BLANKS, letters_of, width_for
from capopt.problems.errors import InputError

_SAMPLE_BYTES = 1 << 17
_SAMPLE_ROWS = 500
_WIDEST = 80  # bytes of a cell, past which a fixed width wastes memory
_CHUNK_CELLS = 250_000  # read between two chances for Ctrl-C to be heard
_NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?", re.IGNORECASE)
_SERIAL = re.compile(r"0|[1-9]\d{0,11}")  # unlike 007, a name that is safe to read as a number


class Delimited:
    """A CSV file. `top` holds its first rows, from which the type of each column is foreseen."""

    def __init__(
        self, content: bytes, source: str, encoding: str | None, is_header: Callable[[str], bool]
    ) -> None:
        self._content, self._source = _as_utf8(content, source, encoding), source
        self._sample = self._content[:_SAMPLE_BYTES].decode(errors="ignore")
        self._delimiter = text.delimiter_of(self._sample, is_header)
        with self._errors():
            self.top, _ = self._first_rows(_SAMPLE_ROWS)

    def columns(
        self, above: int, wanted: list[int], names: Collection[int], most: int
    ) -> dict[int, NDArray[Any]]:
        """The `wanted` columns below the header, stopping soon after `most` rows.

        Those among `names` hold ids or names, and the others times.
        """
        types = {i: self._foreseen_type(above, i, i in names) for i in wanted}
        with self._errors():
            columns = self._read(above, types, most)
            # A cell that fills its width may have been cut short.
            if cut := [
                i
                for i, cells in columns.items()
                if cells.dtype.kind == "S" and letters_of(cells)[:, -1].any()
            ]:
                columns |= self._read(above, dict.fromkeys(cut, "object"), most)
        return columns

    def _foreseen_type(self, above: int, column: int, is_name: bool) -> str | None:
        """None leaves it to pandas, which is quickest for numbers."""
        cells = [row[column] for row in self.top[above + 1 :] if column < len(row)]
        number = _SERIAL if is_name else _NUMBER
        if all(number.fullmatch(cell) or cell in BLANKS for cell in cells):
            return None
        longest = max((len(cell.encode()) for cell in cells), default=0)
        return width_for(longest + (8 if is_name else 2)) if longest <= _WIDEST else "object"

    def _read(self, above: int, types: dict[int, str | None], most: int) -> dict[int, NDArray[Any]]:
        stream = io.BytesIO(self._content)
        stream.seek(self._first_rows(above)[1])
        width = len(self.top[above])
        chunk_rows = _CHUNK_CELLS // min(width, 50)
        reader = pd.read_csv(
            stream,
            sep=self._delimiter,
            header=0,
            names=range(width),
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
        parts: dict[int, list[NDArray[Any]]] = {i: [] for i in types}
        for chunk in islice(reader, most // chunk_rows + 1):
            for i, kind in types.items():
                parts[i].append(np.asarray(chunk[i], kind))
        return {i: np.concatenate(parts.pop(i)) for i in types}

    def _first_rows(self, count: int) -> tuple[list[list[str]], int]:
        """Some rows, and the bytes that they take."""
        lines = io.StringIO(self._sample, newline="")
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        return list(islice(reader, count)), len(self._sample[: lines.tell()].encode())

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (csv.Error, ValueError, OverflowError) as error:
            if "Calling read" in str(error):  # how pandas passes on an interrupt while it reads
                raise KeyboardInterrupt from None
            cause = str(error).strip().removeprefix("Error tokenizing data. C error: ")
            advice = "Look for a quotation mark that is not closed."
            raise InputError(f"{self._source}: cannot be read as CSV ({cause}). {advice}") from None


def _as_utf8(content: bytes, source: str, given: str | None) -> bytes:
    """Without a byte-order mark. Most files are that already, and are not copied."""
    try:
        encoding = given or text.encoding_of(content, source)
        if given or encoding != "utf-8":
            content = content.decode(encoding).lstrip("\ufeff").encode()
    except InputError as error:
        raise InputError(f"{error} Or name its encoding, as in --encoding cp932.") from None
    except (LookupError, ValueError):
        raise InputError(f"{source}: cannot be read with --encoding {given}. Check it.") from None
    return content if b"\n" in content else content.replace(b"\r", b"\n")
