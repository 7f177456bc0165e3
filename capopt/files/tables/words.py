"""Matching what people type to the names of fields and stations."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator

# What databases, R and spreadsheets write in an empty cell.
BLANKS = ["", *r"- . \N NA N/A n/a #N/A <NA> NaN nan NaT None NULL Null null (null)".split()]  # noqa: SIM905
TOTALS = ("total", "totals", "grand total", "subtotal", "sum")


def is_total(text: str) -> bool:
    """Whether a row of this name is likely to add up the others."""
    return fold(text).rstrip(":") in TOTALS


def tidy(text: str) -> str:
    """Text without stray spaces at its ends, and with accents and spaces stored one way."""
    return unicodedata.normalize("NFC", text.strip()).replace("\xa0", " ")


def fold(text: str) -> str:
    """What spellings that differ only in letter case, spacing or stored form have in common.

    >>> fold(" Stroke  UNIT") == fold("stroke unit")
    True
    """
    visible = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text))
    return " ".join(visible.casefold().split())


def squash(text: str) -> str:
    """The same for a field's name, where `mean_stay`, `Mean stay` and `meanStay` are one.

    >>> squash("Mean-Stay:")
    'meanstay'
    """
    return re.sub(r"[\s_.:*-]", "", fold(text))


class Names:
    """Names, such as the stations', to be found however their letter case and spaces were typed.

    >>> names = Names(["Rehab", "ICU", "icu"])
    >>> names.find("REHAB "), names.find("icu"), names.find("Icu")
    ('Rehab', 'icu', None)
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._by_fold: dict[str, set[str]] = {}
        for name in names:
            self._by_fold.setdefault(fold(name), set()).add(name)

    def find(self, typed: str) -> str | None:
        """The one name meant; None if there is none, or no telling which."""
        alike = self._by_fold.get(fold(typed), set())
        if len(alike) == 1:
            return next(iter(alike))
        return tidy(typed) if tidy(typed) in alike else None

    def __iter__(self) -> Iterator[str]:
        return (name for alike in self._by_fold.values() for name in sorted(alike))
