"""The tables that hold a study, and their columns, which follow from the table of fields."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from capopt.files.studies.stand_ins import MEDIANS, STAND_INS
from capopt.files.tables import words
from capopt.problems import checks
from capopt.problems import values as kinds
from capopt.problems.fields import (
    CLASS_FIELDS,
    STATION_FIELDS,
    STAY_FIELDS,
    STUDY_FIELDS,
    VISIT_FIELDS,
)
from capopt.problems.periods import PARTS
from capopt.problems.rows import Field
from capopt.problems.station import SPEEDS


class Owner(Enum):
    """Whose value a column holds."""

    ROW = "row"  # that of the station, visit, calendar or route that the row is about
    CLASS = "class"  # the class's own, in any one of its rows
    STUDY = "study"  # the study's, in any one row
    KEY = "key"  # a name that says what the row is about


@dataclass(frozen=True)
class Level(kinds.Amount):
    """A calendar's number for one period, which may be typed as a percentage."""


@dataclass(frozen=True)
class Column:
    """What a header means.

    `key` picks one entry of a field that holds several: a route's destination, a resource or a
    calendar's period. `unit` is a unit of time or `%`, where the header names one.
    """

    header: str
    field: Field
    owner: Owner = Owner.ROW
    key: str | None = None
    unit: str | None = None

    @property
    def label(self) -> str:
        """The field as the model's errors name it."""
        return self.header if self.key is None else f"{self.field.name}.{self.key}"

    @property
    def cell_field(self) -> Field:
        """The field that each of its cells is."""
        is_entry = self.key is not None and holds_entries(self.field)
        return entry_of(self.field) if is_entry else self.field

    @property
    def prefix(self) -> str:
        return self.field.prefix or self.header

    def of_entry(self, key: str, unit: str | None = None) -> Column:
        return dataclasses.replace(self, header=f"{self.prefix} {key}", key=key, unit=unit)


@dataclass(frozen=True, eq=False)
class Layout:
    """One kind of table. Of each group in `needs`, it must have one column."""

    title: str
    columns: tuple[Column, ...]
    needs: tuple[tuple[str, ...], ...]
    most_rows: int

    @cached_property
    def by_spelling(self) -> dict[str, Column]:
        others = {spelling(text): c for c in self.columns for text in c.field.synonyms}
        return others | {spelling(column.header): column for column in self.columns}

    @cached_property
    def families(self) -> list[Column]:
        """The columns of fields that may have a column for each of their entries instead."""
        return [column for column in self.columns if holds_entries(column.field)]

    def column(self, header: str) -> Column:
        return self.by_spelling[spelling(header)]

    def is_titled(self, text: str) -> bool:
        """Whether a sheet's name, or a line above a table, is this table's title."""
        return self.title.lower().startswith(words.fold(text).strip("#[]: ").ljust(5))


def spelling(text: str) -> str:
    """What all the ways of typing one header have in common."""
    return re.sub(r"[()\[\],]", "", words.squash(text)).lstrip("#")


def holds_entries(field: Field) -> bool:
    return is_by_station(field) or isinstance(field.kind, kinds.Amounts | kinds.Nouns)


def is_by_station(field: Field) -> bool:
    return isinstance(field.kind, kinds.Shares | kinds.Alternatives)


def is_text(field: Field) -> bool:
    return isinstance(field.kind, kinds.Text | kinds.Label)


def entry_of(field: Field) -> Field:
    """What each entry is, of a field that holds several."""
    if isinstance(field.kind, kinds.Nouns):
        return dataclasses.replace(field, kind=kinds.Text())
    if is_by_station(field) or isinstance(field.kind, kinds.Uncertainties):
        return dataclasses.replace(field, kind=kinds.Share())
    return dataclasses.replace(field, kind=kinds.Amount(zero=True))


def _row_columns(fields: Iterable[Field]) -> Iterator[Column]:
    """In the table's order, but with the routes beside the arrivals, where planners look."""
    ordered = [field for field in fields if field.name != "routes"]
    ordered.insert(ordered.index(STATION_FIELDS["arrival_rate"]) + 1, STATION_FIELDS["routes"])
    for field in (*ordered, *STAND_INS.values()):
        parts = STAY_FIELDS.values() if isinstance(field.kind, kinds.StayShape) else [field]
        yield from (Column(part.name, part) for part in parts)


def _study_columns() -> Iterator[Column]:
    """Those with the name of a station's field come last, as `study name` and `study notes`."""
    for name in sorted(STUDY_FIELDS, key=STATION_FIELDS.__contains__):
        header = f"study {name}" if name in STATION_FIELDS else name
        yield Column(header, STUDY_FIELDS[name], Owner.STUDY)


def _key(header: str, help: str, synonyms: Iterable[str]) -> Column:
    field = Field(name=header, kind=kinds.Label(), help=help, synonyms=tuple(synonyms))
    return Column(header, field, Owner.KEY)


def _calendar_columns() -> Iterator[Column]:
    yield _key("calendar", "Its name, by which stations and classes use it.", ["name"])
    for name, part in PARTS.items():
        help = f"Spans such as {part.example}, or {len(part.labels)} numbers."
        synonyms = ("days", "days of the week") if name == "weekdays" else ()
        yield Column(name, Field(name=name, kind=kinds.Text(), help=help, synonyms=synonyms))
    help = "For busy and quiet days: the SD of each day's arrivals, as a share of their mean."
    yield Column("daily_sd", Field(name="daily_sd", kind=Level(), help=help, default=0))
    for name in sorted(PARTS, key=lambda name: len(PARTS[name].labels)):
        for period, label in enumerate(PARTS[name].labels):
            # A spreadsheet would turn a header such as 08:00 into a time.
            header, others = label[:3], [label, label[:4]]
            if name == "hours":
                header, others = (
                    f"{period}h",
                    [label, f"{period}:00", f"{period}", f"hour {period}"],
                )
            help = f"The level at this time, in place of the column {name}."
            field = Field(name=name, kind=Level(), help=help, synonyms=tuple(others))
            yield Column(header, field, key=label)


_STATION_NAMES = STATION_FIELDS["name"].synonyms
_CLASS = _key("class", CLASS_FIELDS["name"].help, CLASS_FIELDS["name"].synonyms)
_MOST_VISITS = checks.MAX_CLASSES * checks.MAX_STATIONS

STATIONS = Layout(
    "Stations",
    (*_row_columns(STATION_FIELDS.values()), *_study_columns()),
    needs=(("name",), ("servers",), (*SPEEDS, *MEDIANS)),
    most_rows=checks.MAX_STATIONS,
)
CALENDARS = Layout(
    "Calendars", tuple(_calendar_columns()), (("calendar",),), most_rows=checks.MAX_CALENDARS
)
CLASSES = Layout(
    "Classes",
    (
        _key("class", _CLASS.field.help, (*_CLASS.field.synonyms, "name")),
        _key("station", "Where the class has this row's values.", (*_STATION_NAMES, "at")),
        *(Column(n, f, Owner.CLASS) for n, f in CLASS_FIELDS.items() if n not in ("name", "notes")),
        *_row_columns(VISIT_FIELDS.values()),
        Column("notes", CLASS_FIELDS["notes"], Owner.CLASS),
    ),
    needs=(("class",),),
    most_rows=_MOST_VISITS,
)
ROUTES = Layout(
    "Routes",
    (
        _key("from", "The station that they leave.", (f"from {name}" for name in _STATION_NAMES)),
        _key("to", "The station that they go to.", (f"to {name}" for name in _STATION_NAMES)),
        Column(
            "share",
            Field(
                name="share",
                kind=kinds.Share(),
                help="The share of those who finish there.",
                synonyms=("probability", "proportion"),
            ),
        ),
        _key("class", "The class whose route it is, if not everyone's.", _CLASS.field.synonyms),
    ),
    needs=(("from",), ("to",), ("share",)),
    most_rows=_MOST_VISITS,
)
# Only in memory: a file has these columns beside the stations'.
STUDY = Layout(
    "Study", tuple(Column(n, f, Owner.STUDY) for n, f in STUDY_FIELDS.items()), (), most_rows=1
)
BESIDE_STATIONS = (CALENDARS, CLASSES, ROUTES)
