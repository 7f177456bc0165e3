"""From a value as it was typed to what its field takes. All four formats share these rules."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from capopt.files.studies import headers, layouts, lists, units
from capopt.files.studies.shares import Typed
from capopt.files.studies.stand_ins import Figures
from capopt.files.tables import words
from capopt.files.tables.grid import Percentage
from capopt.files.tables.numerals import Numerals, is_number
from capopt.problems import checks, time_units
from capopt.problems import values as kinds
from capopt.problems.errors import InputError
from capopt.problems.rows import Field, Unit

_DASHES = ("-", "–", "—", "--")
# Not NaN or #N/A, which say that a calculation failed and not that there is nothing to give.
_EMPTY = ("", "na", "n/a", "n.a.", "n.a", "<na>", "not applicable", "null", "nil", *_DASHES)
_ENDLESS = ("unlimited", "no limit", "uncapped", "unbounded", "infinite", "infinity", "inf", "∞")
_TRUTHS = dict.fromkeys(["true", "yes", "y", "1"], True)
_TRUTHS |= dict.fromkeys(["false", "no", "n", "0"], False)
_CURRENCY = re.compile(r"\A[$£€¥]|[$£€¥]\Z")
# Those who put these signs first mark thousands with a comma, and money has no third decimal.
_THOUSANDS = re.compile(r"[$£¥] ?[1-9]\d{0,2}(,\d{3})+")
_BETWEEN_FIGURES = re.compile(r"[-–—;()\[\]]|to|,\s")
_DECIMALS = re.compile(r"[.,](\d+)")


def is_empty(value: object) -> bool:
    """Whether a cell says that it has nothing to give, as a dash and `NA` do."""
    return isinstance(value, str) and words.fold(value) in _EMPTY


def numerals_of(given: Iterable[tuple[Field, object]], usual: str | None = ".") -> Numerals:
    """The reader of a file's numbers, from all its values and their fields."""
    texts = (
        _without_currency(field, value)
        for field, value in given
        if isinstance(value, str) and not layouts.is_text(field)
    )
    return Numerals(texts, usual)


def _without_currency(field: Field, text: str) -> str:
    text = text.strip()
    if field.unit is not Unit.MONEY:
        return text
    return _CURRENCY.sub("", text.replace(",", "") if _THOUSANDS.fullmatch(text) else text).strip()


@dataclasses.dataclass
class Typist:
    """Reads each value in the light of the whole study: its names, decimal mark and time unit.

    What is plainly wrong is left for the model to refuse. An error's reason completes a sentence
    that begins with where the value stands.

    >>> typist = Typist(Numerals([]), words.Names(["Rehab"]), words.Names([]), time_unit="day")
    >>> typist.value(layouts.STATIONS.column("patience").field, "6 hours")
    0.25
    >>> typist.value(layouts.STATIONS.column("routes").field, {"rehab": "16%"})
    {'Rehab': 0.16}
    """

    numerals: Numerals
    stations: words.Names
    calendars: words.Names
    time_unit: object = None
    _resources: dict[str, str] = dataclasses.field(default_factory=dict)

    def value(
        self, field: Field, given: object, unit: str | None = None, *, of_class: bool = False
    ) -> Any:
        """The value for the field, or None if it is empty.

        `unit` is what its column's header says: a unit of time, or `%`. A class that gives no
        value has its station's, so for it `none` is not the same as an empty cell.
        """
        kind = field.kind
        if layouts.holds_entries(field):
            return self._entries(field, given)
        if isinstance(kind, Figures) and isinstance(given, str | list) and not is_empty(given):
            return self._figures(field, given, unit)
        if given == math.inf and _endless(field):
            given = kinds.UNLIMITED
        if not isinstance(given, str):
            return self._number(field, given, unit)
        if isinstance(kind, kinds.CalendarName):
            if calendar := self.calendars.find(given):
                return calendar
        elif layouts.is_text(field):
            return words.tidy(given)
        word = words.fold(given)
        # To an accountant a dash is zero, which no cost may be.
        is_zero_cost = field.unit is Unit.MONEY and word in _DASHES
        if (word in _EMPTY and not is_zero_cost) or (word == lists.NOTHING and not of_class):
            return None
        if isinstance(kind, kinds.CalendarName):
            return words.tidy(given)
        if isinstance(kind, kinds.Choice):
            return word
        if isinstance(kind, kinds.Flag):
            return _TRUTHS.get(word, word)
        if word in _ENDLESS and _endless(field):
            return None if field.name.startswith("max_") else kinds.UNLIMITED
        return self._number_in(field, given, unit)

    def key(self, field: Field, name: str) -> str:
        """The name of one entry of a field that holds a table, as the study knows it."""
        if layouts.is_by_station(field):
            return self.stations.find(name) or words.tidy(name)
        if isinstance(field.kind, kinds.Uncertainties):
            column = headers.column_headed(name, layouts.STATIONS, self.stations)
            return column.label if column else name
        if isinstance(field.kind, kinds.Nouns):
            return words.fold(name)
        # Its first spelling, since a limit on `nurses` must not overlook `Nurses`.
        return self._resources.setdefault(words.fold(name), words.tidy(name))

    def _entries(self, field: Field, given: Any) -> object:
        if isinstance(given, list):
            return [self.key(field, name) if isinstance(name, str) else name for name in given]
        if isinstance(given, dict):
            return self._table(field, given.items())
        if not isinstance(given, str):
            return given
        if words.fold(given) == lists.NOTHING:
            return {}
        if is_empty(given) and not self.stations.find(given):
            return None
        entries = lists.entries_of(given, self.stations)
        bare = [name for name, value in entries if value is None]
        if len(bare) == len(entries) and isinstance(field.kind, kinds.Alternatives):
            return self._entries(field, bare)
        if bare:
            raise InputError(f'gives {checks.shown(bare[0])} no value. Write "name = value; ...".')
        return self._table(field, entries)

    def _table(self, field: Field, entries: Iterable[tuple[str, object]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        entry_field = layouts.entry_of(field)
        for name, given in entries:
            key = self.key(field, name)
            if key in table:
                raise InputError(f"gives {checks.shown(key)} twice. Keep one.")
            try:
                if key == "routes" and isinstance(given, dict):  # each route's uncertainty
                    table[key] = renamed(given, lambda to: self.stations.find(to) or to)
                else:
                    table[key] = self.value(entry_field, given)
            except InputError as error:
                raise InputError(error.reason, field=f"{field.name}.{key}") from None
        return {key: value for key, value in table.items() if value is not None}

    def _figures(self, field: Field, given: str | list[Any], unit: str | None) -> list[object]:
        if isinstance(given, str):
            given = [piece for piece in _BETWEEN_FIGURES.split(given) if piece.strip()]
        one = dataclasses.replace(field, kind=kinds.Amount())
        return [self.value(one, figure, unit) for figure in given]

    def _number_in(self, field: Field, text: str, unit: str | None) -> object:
        bare = _without_currency(field, text)
        if isinstance(field.kind, layouts.Level) and re.fullmatch(r"[+-].*%", bare):
            return bare  # so much above or below the rest, which the calendar reads
        numeral, own_unit = units.split(bare, field)
        if own_unit and not self._unit:
            reason = "which is not a number. Type the number alone, or give the study a time_unit."
            raise InputError(f"holds {checks.shown(text)}, {reason}")
        try:
            number = self.numerals.read(numeral)
        except InputError as error:
            is_word = not is_number(numeral)
            advice = ' Or write "unlimited".' if is_word and _endless(field) else ""
            raise InputError(f"holds {checks.shown(text)}, {error.reason}{advice}") from None
        value = self._number(field, number, own_unit or unit)
        if isinstance(field.kind, kinds.Share) and "e" not in numeral.lower():
            value = Typed(value)
            is_percent = isinstance(number, Percentage) or unit == "%"
            value.places = len("".join(_DECIMALS.findall(numeral))) + (2 if is_percent else 0)
        return value

    def _number(self, field: Field, number: Any, unit: str | None) -> Any:
        is_share = isinstance(field.kind, kinds.Share | layouts.Level)
        if isinstance(number, Percentage):
            if not is_share:
                raise InputError(
                    f"holds {100 * number:g}%, but is not a share. Give a plain number."
                )
            return float(number)
        if isinstance(number, bool) or not isinstance(number, int | float) or abs(number) > 1e300:
            return number
        if unit == "%":
            return float(Decimal(repr(number)) / 100)
        if isinstance(field.kind, kinds.Share) and 1 < number <= 100:
            raise InputError(f"is {number:g}. Give a share from 0 to 1, or write {number:g}%.")
        if unit and self._unit:
            return units.converted(number, field, unit, self._unit)
        return number

    @property
    def _unit(self) -> str | None:
        return time_units.unit_named(self.time_unit) if isinstance(self.time_unit, str) else None


def _endless(field: Field) -> bool:
    """Whether "unlimited" means something here: the value itself, or no upper bound."""
    may_be_unlimited = isinstance(field.kind, kinds.Count) and field.kind.unlimited
    return may_be_unlimited or field.name.startswith("max_")


def renamed(table: dict[str, Any], rename: Callable[[str], str]) -> dict[str, Any]:
    """The table under other keys, none of which may come twice."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = rename(key)
        if name in result:
            reason = f"{checks.shown(name)} is given twice, in two spellings. Keep one."
            raise InputError(reason, field=name)
        result[name] = value
    return result
