"""What a message may quote from a log.

Warnings are kept in studies and errors are pasted into emails. A wrong column, a shifted row or a
missing header would put a patient's name or number into either.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from capopt.problems import checks

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = rf"(?:\d\d?|\d{{4}})([-/. ])(?:\d\d?|{_MONTH})\1\d{{1,4}}|{_MONTH} \d\d?,? \d{{4}}"
_CLOCK = r"\d\d?(?::\d\d){1,2}(?:\.\d+)? ?(?:[ap]m|z|[+-]\d\d:?\d\d)?"
_SHORT_NUMBER = r"[+-]?\d{1,3}(?:[.,]\d{1,3})?"
_TIME = re.compile(rf"(?:{_DATE})(?:[T, ]+{_CLOCK})?|{_CLOCK}|{_SHORT_NUMBER}", re.IGNORECASE)
_REMARK = re.compile("[a-z]{1,12}")
_DATA = re.compile(rf"\d{{5}}|{_DATE}|^[\d.,]+$", re.IGNORECASE)


def quoted(cell: str, *, is_id: bool = False) -> str:
    """A cell for a message: itself if it is a time or a plain word, and otherwise its shape.

    >>> quoted("2024-02-30"), quoted("soon"), quoted("Ann Lee 4711")
    ("'2024-02-30'", "'soon'", "a value like 'Xxx Xxx 9999'")
    """
    if not is_id and (_TIME.fullmatch(cell) or _REMARK.fullmatch(cell)):
        return checks.shown(cell)
    shape = "".join(map(_masked, cell[: checks.MAX_NAME]))
    return f"a value like {checks.shown(shape)}"


def _masked(character: str) -> str:
    if character.isdigit():
        return "9"
    if character.isalpha():
        return "X" if character.isupper() else "x"
    return character


def holds_data(headers: Sequence[str]) -> bool:
    """Whether the row that was taken for the header may be a patient's.

    >>> holds_data(["Ward", "In"]), holds_data(["Ann Lee", "Ward", "31/01/2024"])
    (False, True)
    """
    return any(_DATA.search(header[: checks.MAX_NAME]) for header in headers)
