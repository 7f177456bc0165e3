"""A column's cells as text. Long columns are held as fixed-width bytes, which numpy can compare."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Ints
from capopt.files.tables.columns import BLANKS, letters_of

Bools = NDArray[np.bool_]
Bytes = NDArray[np.bytes_]  # UTF-8, in a width that is a multiple of 8
Cells = NDArray[Any] | pd.api.extensions.ExtensionArray

# A spreadsheet's errors would make one patient of many.
_NO_ID = [*BLANKS, "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"]


def as_text(value: object) -> str:
    """A column of whole numbers with a gap in it holds floats, yet ward 3 is not ward 3.0."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def is_bytes(cells: Cells) -> TypeGuard[Bytes]:
    return cells.dtype.kind == "S"


def equal_codes(cells: Bytes) -> Ints:
    """Numbers from zero that are equal where the cells are, found eight bytes at a time."""
    codes = np.zeros(len(cells), np.int64)
    for word in letters_of(cells).view(np.uint64).T:
        if (word != word[:1]).any():
            own, distinct = pd.factorize(word)
            codes = pd.factorize(codes * len(distinct) + own)[0] if codes.any() else own
    return codes


def positions(codes: Ints) -> list[Ints]:
    """Where each code is, from zero to the highest, which must be below 2**16."""
    order = np.argsort(codes.astype(np.uint16), kind="stable")  # a radix sort
    return np.split(order, np.cumsum(np.bincount(codes)))[:-1]


def identities(cells: Cells) -> Ints:
    """A code below 2**31 for each cell, or -1 for an empty one. Quick even if most differ."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "i" and not (cells >> 31).any():
        return cells.astype(np.int64)
    if cells.dtype.kind in "iuf":
        return _factorize(cells)[0]
    # Past ASCII, there may be a space to strip or a wide digit that only Unicode knows.
    if not is_bytes(cells) or letters_of(cells).max(initial=0) > 127:
        codes, values = _factorize(cells)
        texts = [unicodedata.normalize("NFKC", as_text(value)) for value in values]
        return _merged(codes, texts, _NO_ID)[0]
    spaced = (letters_of(cells) - np.uint8(1)).min(initial=255) < ord(" ")  # padding wraps round
    stripped: Bytes = np.strings.strip(cells) if spaced else cells
    first_words = pd.Series(letters_of(stripped).view(np.uint64)[:, 0])
    blank = first_words.isin(np.array(_NO_ID, "S8").view(np.uint64))
    return np.where(blank, -1, equal_codes(stripped))


def labels(cells: Cells) -> tuple[Ints, list[str]]:
    """A code for each cell, which is -1 for an empty one, and each code's text."""
    codes, values = _factorize(cells)
    return _merged(codes, map(as_text, values), BLANKS)


def _merged(codes: Ints, texts: Iterable[str], blanks: Sequence[str]) -> tuple[Ints, list[str]]:
    """New codes, which are one for equal texts and -1 for blanks, and each one's text."""
    # Blanks come first, so that they take the lowest codes.
    merged, distinct = pd.factorize(np.array([*blanks, *texts], object))
    merged = np.append(np.maximum(merged[len(blanks) :] - len(blanks), -1), -1)
    return merged[codes], distinct[len(blanks) :].tolist()


def _factorize(cells: Cells) -> tuple[Ints, Iterable[object]]:
    if is_bytes(cells):
        codes = equal_codes(cells)
        example = np.zeros(codes.max(initial=-1) + 1, np.int64)
        example[codes] = np.arange(len(codes))
        return codes, cells[example].tolist()
    column = pd.Series(cells, dtype=cells.dtype)
    try:
        codes, values = column.factorize()
    except TypeError:  # a cell holds a list or the like
        codes, values = column.map(str, na_action="ignore").factorize()
    return codes, np.asarray(values)


def equal_to(cells: Cells, text: str) -> Bools:
    """The cells that hold this very text."""
    if is_bytes(cells):
        equal: Bools = cells == text.encode(errors="replace")
        return equal
    if cells.dtype.kind not in "OU":
        return np.zeros(len(cells), bool)
    return pd.Series(cells, dtype=cells.dtype).isin([text]).to_numpy(bool)


def as_before(values: NDArray[Any]) -> Bools:
    """Whether each value equals the one before it."""
    same = np.zeros(len(values), bool)
    same[1:] = values[1:] == values[:-1]
    return same


def first_of_run(values: NDArray[Any], continues: Bools) -> NDArray[Any]:
    """Each value replaced by that of the row which began its run. The first row begins one."""
    return np.asarray(values[~continues][np.cumsum(~continues) - 1])


def as_next(values: NDArray[Any]) -> Bools:
    """Whether each value equals the one after it."""
    return np.roll(as_before(values), -1)
