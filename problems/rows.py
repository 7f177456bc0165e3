"""What one row of the table of fields says, and what follows from a table of rows."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, TypeVar

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.values import Kind, plain

_T = TypeVar("_T")


class Unit(Enum):
    """How a value changes with the study's unit of time, and what may be typed beside it."""

    NONE = "none"
    TIME = "time"
    RATE = "rate"
    MONEY = "money"


class Effect(Enum):
    """What a field does, which decides what a method that does not model it must do."""

    BASIC = "basic"  # every method models it
    MOVES = "moves"  # it changes how jobs move, so such a method refuses the network
    AVERAGED = "averaged"  # it does too, but a method that was named may answer for the averages
    PLANNING = "planning"  # a cost, bound or ceiling: never refused
    LABEL = "label"  # for the reader alone: never refused


@dataclasses.dataclass(frozen=True, kw_only=True)
class Field:
    """One field of a study.

    `per_class` lets a class give its own value at a station. `ceiling_on` is the column or measure
    that the field caps. The rest is for spreadsheets: `synonyms` are the other headers that
    planners give its column, and `in_template` gives it a column even where it is empty. A field
    that holds a table has a column for each entry, headed by `prefix`, or else by its name.
    """

    name: str = ""
    kind: Kind
    help: str
    default: Any = None
    required: bool = False
    unit: Unit = Unit.NONE
    synonyms: tuple[str, ...] = ()
    effect: Effect = Effect.MOVES
    per_class: bool = False
    ceiling_on: str | None = None
    in_template: bool = False
    prefix: str | None = None

    def check(self, value: object, station: str | None = None) -> Any:
        """The value as the model holds it. None stands for the default."""
        if value is None and not self.required:
            return self.default
        return self.kind.check(value, self.name, station)


def row(kind: Kind, help: str, *, synonyms: str = "", compare: bool = True, **details: Any) -> Any:
    """Declare a field as an attribute of a dataclass. `synonyms` are separated by commas."""
    headers = tuple(header.strip() for header in synonyms.split(",") if header.strip())
    field = Field(kind=kind, help=help, synonyms=headers, **details)
    return dataclasses.field(metadata={"row": field}, compare=compare)


def rows_of(table: Any) -> dict[str, Field]:
    """The rows that a dataclass declares, by name."""
    return {
        attribute.name: dataclasses.replace(attribute.metadata["row"], name=attribute.name)
        for attribute in dataclasses.fields(table)
        if "row" in attribute.metadata
    }


def checked(
    rows: Mapping[str, Field], given: Mapping[str, Any], station: str | None = None
) -> dict[str, Any]:
    """Every row's value: the one given, checked, or else its default."""
    return {name: field.check(given.get(name), station) for name, field in rows.items()}


class Selection:
    """Some rows of a table. It tells quickly that an entry leaves them all at their default."""

    def __init__(self, rows: Iterable[Field]) -> None:
        self._defaults = {field.name: field.default for field in rows}

    def given(self, values: Mapping[str, Any]) -> list[str]:
        """The names of those that have another value."""
        if self._defaults.items() <= values.items():
            return []
        defaults = self._defaults.items()
        return [name for name, default in defaults if values.get(name, default) != default]


def document_of(rows: Mapping[str, Field], values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as a study file holds them, without those that have their default."""
    return {
        name: plain(values[name]) for name, field in rows.items() if values[name] != field.default
    }


def present(entry: Mapping[Any, Any], rows: Mapping[str, Field], station: str | None) -> None:
    """Refuse a study's entry that lacks a required field."""
    for name, field in rows.items():
        if field.required and entry.get(name) is None:
            raise InputError(f"{name} is missing. Add it.", station, name)


def take_keywords(function: Any, rows: Iterable[Field]) -> None:
    """Make `help` and `inspect` list the rows in place of the function's `**fields`."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    keywords = [
        inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=_shown(field))
        for field in rows
        if field.name not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=[*named, *keywords])


def _shown(field: Field) -> object:
    return field.default if isinstance(field.default, str | int | float) else None


def check_keywords(maker: str, given: Iterable[str], rows: Mapping[str, Field]) -> None:
    """Refuse an unknown keyword as Python would."""
    for name in given:
        if name not in rows:
            advice = checks.suggestion(name, rows)
            raise TypeError(f"{maker}() got an unexpected keyword argument {name!r}. {advice}")


def copy_with(frozen: _T, **changes: object) -> _T:
    """A copy of an immutable object, with changes that the caller has checked."""
    twin = object.__new__(type(frozen))
    vars(twin).update(vars(frozen), **changes)
    return twin
