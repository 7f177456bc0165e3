"""From a file's bytes to text: the size limit, the encoding and a table's delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable
from itertools import islice

from capopt.problems.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A code page leaves no mark, so each is tried in turn, with a pattern for the nonsense that text
# in another encoding makes when it is read this way.
_RUN = r"[^\x00-\x7f]{4}"
_CODE_PAGES = {
    "cp1252": re.compile(rf"{_RUN}|[ÂÃ][^\x00-\x7fÀ-ÿ]|â€|[A-Za-z]{{2}}[³¹¿¯¾]|[³¹¯¾£¥][a-z]{{2}}"),
    "cp1250": re.compile(rf"{_RUN}|[ÂĂ][^\x00-\x7f]|â€"),
    "cp1251": re.compile(r"[A-Za-z][Ѐ-ӿ]|[Ѐ-ӿ][A-Za-z¤¦§©¬®°±µ¶·№]|[а-я][Ѐ-Я]|[ЂЃЉЊЌЋЏЅђѓѕќ]"),
}
_SAVE_AS_UTF8 = 'Save the file as UTF-8 (in Excel, as "CSV UTF-8").'
_DELIMITERS = "\t;,|"
_SAMPLE_CHARACTERS = 1 << 18
_SAMPLE_ROWS = 60


class FileWarning(UserWarning):
    """Part of a file was passed over, or was read in a way that deserves a look."""


def warn(message: str) -> None:
    warnings.warn(message, FileWarning, stacklevel=2)


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """A file's content, if it has from one to `limit` bytes."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Give a file.")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({cause}).") from error
    if too_large or len(content) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit / 1e6:,.0f} MB.")
    if not content:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return content


def decode(content: bytes, source: object) -> str:
    """The text, without a byte-order mark and with every line end as a newline."""
    text = content.decode(encoding_of(content, source))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def encoding_of(content: bytes, source: object) -> str:
    """The name of a codec that reads all of `content`. `source` names the file in messages."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source}: this is a workbook, not text. Save it as an .xlsx file.")
    encoding = _unicode_form(content)
    try:
        content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        page = _code_page(content) if encoding == "utf-8" else None
        if page is None:
            reason = "this is not UTF-8, and its encoding cannot be told."
            raise InputError(f"{source}, line {line}: {reason} {_SAVE_AS_UTF8}") from None
        if page != "cp1252":
            reason = f"is not UTF-8, and was read as Windows code page {page[2:]}."
            warn(f"{source}, line {line}: {reason} Do the names look wrong? {_SAVE_AS_UTF8}")
        return page
    return encoding


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each digit, delimiter and Latin letter.
    even, odd = content[:2000:2], content[1:2000:2]
    if 3 * max(even.count(0), odd.count(0)) > len(even):
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return "utf-8"


def _code_page(content: bytes) -> str | None:
    for page, nonsense in _CODE_PAGES.items():
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        start = next(re.finditer(r"[^\x00-\x7f]", text)).start()
        if not nonsense.search(text, max(start - 2, 0), start + _SAMPLE_CHARACTERS):
            return page
    return None


def delimiter_of(text: str, is_header: Callable[[str], object] = lambda cell: False) -> str:
    """What separates the cells of a table that begins with `text`.

    Excel's `sep=;` line decides. Otherwise it is the delimiter that reveals the most cells for
    which `is_header` holds in one row, and then the one that splits the most rows alike.
    """
    if declared := re.match(r'"?sep=([\t;,|])', text, re.IGNORECASE):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, int]:
        sample = io.StringIO(text[:_SAMPLE_CHARACTERS], newline=None)
        reader = csv.reader(sample, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = list(islice((row for row in reader if len(row) > 1), _SAMPLE_ROWS))
        except csv.Error:
            return 0, 0
        headers = [sum(bool(is_header(cell)) for cell in row) for row in rows]
        return max(headers, default=0), max(Counter(map(len, rows)).values(), default=0)

    return max(_DELIMITERS, key=merit)
