"""Telling a bundled study, as capopt wrote it, from a file that holds someone's work."""

from __future__ import annotations

import hashlib
import os

from capopt.files import studies
from capopt.files.studies.finding import GUIDE
from capopt.files.tables import workbooks
from capopt.files.tables.sources import Source, read_source
from capopt.problems.errors import InputError

# The digests of the sheet of help in the workbooks that earlier releases wrote.
_EARLIER_GUIDES = ("056ba4b754da3c3c",)


def is_bundled_study(path: str | os.PathLike[str]) -> bool:
    """Whether the file holds a bundled study and nothing else: no edit, remark or extra sheet."""
    try:
        extension = studies.check_format(path)
        found = _essence(read_source(path, studies.MAX_BYTES))
    except InputError:
        return False
    for name in studies.EXAMPLES:
        content = studies.to_bytes(studies.example(name), extension)
        fresh = _essence(Source(f"{name}{extension}", content))
        if found == fresh or any(found == fresh | {GUIDE: guide} for guide in _EARLIER_GUIDES):
            return True
    return False


def _essence(source: Source) -> dict[str, str]:
    """A digest of the text, or one of each sheet's cells, as a workbook's bytes hold its date."""
    if not source.is_workbook:
        return {"": _digest(source.content.splitlines())}
    sheets = workbooks.sheets_of(source, workbooks.MAX_UNPACKED, hidden_too=True)
    return {
        sheet.title: _digest([(row.number, row.texts()) for row in sheet.rows()])
        for sheet in sheets
    }


def _digest(content: object) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:16]
