"""Numbers as people write them: 1.5, 1,5, 1 234,5, 1,234.5 and 16%."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from capopt.files.tables.grid import Percentage
from capopt.problems.errors import InputError

_MAX_LENGTH = 400
_NUMERALS = {
    point: re.compile(
        rf"[+-]?(?=[{point}]?\d)(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{point}]\d*)?([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for point, other in (".,", ",.")
}


def _readings(text: str) -> dict[str, Decimal]:
    """The value of the text under each decimal mark with which it is a number."""
    if len(text) > _MAX_LENGTH:
        return {}
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").removesuffix("%").strip()
    if re.search("[²³¹]", text):  # which would pass for plain digits
        return {}
    return {
        point: Decimal(re.sub(rf"[^\d{point}eE+-]", "", plain).replace(",", "."))
        for point, pattern in _NUMERALS.items()
        if pattern.fullmatch(plain)
    }


def is_number(value: object) -> bool:
    if isinstance(value, str):
        return bool(_readings(value))
    return isinstance(value, int | float)


class Numerals:
    """Reads the numbers that one file holds as text.

    Only a number such as 1,500 or 1.500 has two readings. The file's other numbers settle it if
    they all use that mark for decimals, or if one such as 1,200.5 uses it for thousands. Where
    they show no mark, `usual` is the decimal mark.

    >>> Numerals(["1,500", "0,5"]).read("1,500"), Numerals(["1,500", "1,200.5"]).read("1,500")
    (1.5, 1500)
    """

    def __init__(self, values: Iterable[object], usual: str | None = ".") -> None:
        texts = {value for value in values if isinstance(value, str)}
        telling = {text: found for text in texts if len(found := _readings(text)) == 1}
        points = {point for found in telling.values() for point in found}
        if not points:
            points = {usual or ""}
        self._point = points.pop() if len(points) == 1 else ""  # none if the numbers disagree
        marks = {mark for text in telling for mark in ".," if mark in text}
        self._settled = marks | {self._point} if self._point else set()

    def read(self, text: str) -> float:
        """The number, as a Percentage if it has the sign. The error completes "the cell ..."."""
        readings = _readings(text)
        values = sorted(set(readings.values()))
        if not values:
            raise InputError("which is not a number. Type the number alone.")
        if len(values) > 1 and self._settled.isdisjoint(text):
            small, large = (f"{value.normalize():f}" for value in sorted(values, key=abs))
            mark = "comma" if "," in text else "point"
            raise InputError(
                f"which is ambiguous: the {mark} may mark decimals ({small}) or thousands "
                f"({large}). Write {large}, or add a zero at the end for the decimals."
            )
        value = readings.get(self._point, values[0])
        if text.endswith(("%", "％")):
            return Percentage(value / 100)
        return int(value) if abs(value) < 2**53 and value == int(value) else float(value)
