"""From a value as it was typed to what its field takes. All four formats share these rules."""

from __future__ import annotations

import re

from capopt.files.tables import words
from capopt.files.tables.grid import Percentage
from capopt.files.tables.numerals import Numerals
from capopt.problems import checks
from capopt.problems.errors import InputError

TEXTS = ("name", "notes", "time_unit", "study name", "study notes", "overflow")
TEXTS += ("arrival_calendar", "discharge_calendar", "open_calendar")
KEYWORDS = ("distribution", "blocking", "saturated", "objective")
SHARES = ("routes", "max_full")
_TRUTHS = dict.fromkeys(["true", "yes", "y", "1"], True)
_TRUTHS |= dict.fromkeys(["false", "no", "n", "0"], False)
_CURRENCY = re.compile(r"\A[$£€¥]|[$£€¥]\Z")
# Those who put these signs first mark thousands with a comma, and money has no third decimal.
_THOUSANDS = re.compile(r"[$£¥] ?[1-9]\d{0,2}(,\d{3})+")


def typed(field: str, value: object, numerals: Numerals) -> object:
    """The value for the field. What is plainly wrong is left for the model to refuse.

    An error's reason completes a sentence that begins with where the value stands.
    """
    if isinstance(value, str):
        if field in TEXTS:
            return words.tidy(value)
        word = words.fold(value)
        if field in KEYWORDS:
            return _TRUTHS.get(word, word) if field == "saturated" else word
        if field in ("buffer", "servers") and word == "unlimited":
            return word
        try:
            value = numerals.read(bare_number(field, value))
        except InputError as error:
            advice = ' Or write "unlimited".' if field == "buffer" else ""
            raise InputError(f"holds {checks.shown(value)}, {error.reason}{advice}") from None
    if isinstance(value, Percentage):
        if field not in SHARES:
            raise InputError(f"holds {100 * value:g}%, but is not a share. Give a plain number.")
        return float(value)
    return value


def bare_number(field: str, text: str) -> str:
    text = text.strip()
    if field != "cost":
        return text
    return _CURRENCY.sub("", text.replace(",", "") if _THOUSANDS.fullmatch(text) else text).strip()


def located(where: str, reason: str, station: str | None, field: str | None) -> InputError:
    """An error that says where in the file, and still tells a program the station and field."""
    error = InputError(f"{where}: {reason}", field=field)
    error.station = station
    return error
