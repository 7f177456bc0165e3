"""A file's name and bytes, from a path or from memory, within a limit on its size."""

from __future__ import annotations

import gzip
import io
import os
import zlib
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO, Any

from capopt.problems import checks
from capopt.problems.errors import InputError

ZIP_MARK = b"PK\x03\x04"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"  # an .xls file, or any workbook with a password
_GZIP_MARK = b"\x1f\x8b"
_NAMELESS = "the file"


@dataclass(frozen=True)
class Source:
    """A file's content, and the name by which messages call it."""

    name: str
    content: bytes

    @property
    def extension(self) -> str:
        return extension_of(self.name)

    @property
    def is_workbook(self) -> bool:
        is_packed = self.content.startswith((ZIP_MARK, OLD_OFFICE_MARK))
        return is_packed or self.extension in (".xlsx", ".xlsm")


File = str | os.PathLike[str] | bytes | IO[Any] | Source


def extension_of(name: str | os.PathLike[str]) -> str:
    """The extension in lower case, without a `.gz` after it.

    >>> extension_of("Stays.CSV.gz")
    '.csv'
    """
    return PurePath(os.fspath(name).lower().removesuffix(".gz")).suffix


def read_source(file: File, limit: int) -> Source:
    """The content of a file, unpacked if it is gzip. Nothing is written to disk.

    Parameters
    ----------
    file
        A path, bytes, a `Source`, or an open file such as an upload, whose `name` is kept.
    limit
        The most bytes that it may have, packed or unpacked.

    Examples
    --------
    >>> read_source(Source("wards.csv.gz", gzip.compress(b"ward,beds")), limit=100).content
    b'ward,beds'
    """
    name = name_of(file)
    try:
        content = _content(file, limit)
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file. Check its name and folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({cause}).") from error
    if len(content) <= limit and content.startswith(_GZIP_MARK):
        content = _unpacked(content, name, limit)
    _check_size(len(content), name, limit)
    if not content:
        raise InputError(f"{name}: the file is empty. Save or export it again.")
    return Source(name, content)


def name_of(file: File) -> str:
    if isinstance(file, str | os.PathLike):
        return os.fspath(file)
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else _NAMELESS


def _content(file: Any, limit: int) -> bytes:
    """At most one byte past the limit is read from a stream, which is enough to refuse it."""
    if isinstance(file, Source):
        return file.content
    if isinstance(file, bytes):
        return file
    if isinstance(file, str | os.PathLike):
        if os.path.isdir(file):
            raise InputError(f"{file}: this is a folder. Give a file.")
        _check_size(os.path.getsize(file), os.fspath(file), limit)
        with open(file, "rb") as stream:
            return stream.read(limit + 1)
    if not hasattr(file, "read"):
        raise InputError(f"the path is {checks.shown(file)}. Give the name of a file.")
    # An upload may have been read before, and then stands at its end.
    content: bytes | str = file.getvalue() if hasattr(file, "getvalue") else file.read(limit + 1)
    return content.encode() if isinstance(content, str) else content


def _unpacked(content: bytes, name: str, limit: int) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name}: this gzip file is damaged. Export or copy it again.") from None


def _check_size(size: int, name: str, limit: int) -> None:
    if size > limit:
        raise InputError(f"{name}: the file is larger than the limit of {limit / 1e6:,.0f} MB.")
