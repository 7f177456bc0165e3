"""The cells of a study's tables: each one's value, and the way back to it from an error."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from capopt.files.studies import layouts, values
from capopt.files.studies.columns import read_headers
from capopt.files.studies.layouts import CALENDARS, CLASSES, STATIONS, Column, Layout, Owner
from capopt.files.studies.sections import Section, TableError, located
from capopt.files.tables import words
from capopt.files.tables.cautions import Say
from capopt.files.tables.grid import Cell, Percentage, Row, Unreadable
from capopt.problems import checks
from capopt.problems.errors import InputError, place
from capopt.problems.fields import STAY_FIELDS
from capopt.problems.values import Choice, Flag

# The class and the station whose value something is. Both are None for the study's own.
Whose = tuple[str | None, str | None]


class Spot(NamedTuple):
    """A filled cell, and what its column means."""

    section: Section
    row: Row
    position: int
    column: Column

    @property
    def cell(self) -> Cell:
        return self.row.cells[self.position]

    def error(self, rest: str) -> TableError:
        """`rest` completes a sentence that begins with the cell."""
        named = self.section.cell_named(self.row, self.position, self.column.label)
        return self.section.error(self.row, f"{named} {rest}", self.column.label, self.position)


class Cells:
    """Reads cells into a study's document, and remembers where each value came from."""

    def __init__(self, sections: list[Section], say: Say, usual_point: str | None) -> None:
        self.sections = sections
        self.stations = self._names_in(STATIONS)
        self.columns = {s: read_headers(s, self.stations, say) for s in sections}
        self.spots = [spot for s in sections for row in s.rows for spot in self.spots_in(s, row)]
        cells = ((spot.column.cell_field, spot.cell) for spot in self.spots)
        numerals = values.numerals_of(cells, usual_point)
        self.typist = values.Typist(numerals, self.stations, self._names_in(CALENDARS))
        self.rows: dict[Whose, tuple[Section, Row]] = {}
        self.origins: dict[tuple[Whose, str], Spot] = {}

    def rows_of(self, layout: Layout) -> list[tuple[Section, Row]]:
        return [(s, row) for s in self.sections if s.layout is layout for row in s.rows]

    def _names_in(self, layout: Layout) -> words.Names:
        return words.Names(section.name_in(row) for section, row in self.rows_of(layout))

    def spots_in(self, section: Section, row: Row, owner: Owner | None = None) -> Iterator[Spot]:
        for position in row.cells:
            column = self.columns[section].get(position)
            if column and owner in (None, column.owner):
                yield Spot(section, row, position, column)

    def value(self, spot: Spot) -> Any:
        cell, field = spot.cell, spot.column.cell_field
        if isinstance(cell, Unreadable):
            if field.name == "notes":
                return None
            raise spot.error(cell.reason)
        takes_words = layouts.is_text(field) or layouts.holds_entries(field)
        if takes_words or isinstance(field.kind, Choice | Flag):
            cell = str(cell)
        of_class = spot.section.layout is CLASSES and spot.column.owner is Owner.ROW
        try:
            return self.typist.value(field, cell, spot.column.unit, of_class=of_class)
        except InputError as error:
            raise spot.error(error.reason) from None

    def name(self, section: Section, row: Row, header: str) -> str:
        position = section.position(header)
        if position not in row.cells:
            reason = f"its {header} is missing. Add it, or delete the row."
            raise section.error(row, reason, header, position)
        name = self.value(Spot(section, row, position, self.columns[section][position]))
        try:
            return checks.label(name, header)
        except InputError as error:
            raise section.error(row, error.reason, header, position) from None

    def known(self, section: Section, row: Row, header: str, names: words.Names, noun: str) -> str:
        """The one of `names` that the row gives under this header."""
        typed = self.name(section, row, header)
        name = names.find(typed)
        if name is None:
            reason = f"unknown {noun} {typed!r}. {checks.suggestion(typed, names)}"
            raise section.error(row, reason, header, section.position(header))
        return name

    def put(self, entry: dict[str, Any], whose: Whose, spot: Spot) -> None:
        """Put a cell's value where the study's document has it."""
        value = self.value(spot)
        if value is None:
            return
        field, key = spot.column.field, spot.column.key
        name = label = field.name
        if layouts.holds_entries(field):
            first = self.origins.setdefault((whose, name), spot)
            if (first.column.key is None) != (key is None):
                raise spot.error(
                    f"gives {name}, which {first.column.header!r} gives too. Keep one."
                )
        if key is not None:
            entry, name = entry.setdefault(name, {}), self.typist.key(field, key)
            label = f"{field.name}.{name}"
        elif name in STAY_FIELDS:
            entry = entry.setdefault("stay", {})
        earlier = entry.setdefault(name, value)
        if earlier != value and spot.column.header == "notes":
            entry[name] += f"\n{value}"
        elif earlier != value:
            both = f"{checks.shown(value)} here and {checks.shown(earlier)} elsewhere"
            reason = f"{spot.column.header} is {both}. Keep one."
            raise spot.section.error(spot.row, reason, label, spot.position)
        self.origins[whose, label] = spot

    def check_percent_columns(self) -> None:
        """Under a header with %, numbers that are all at most 1 may be shares already."""
        bare = [s for s in self.spots if s.column.unit == "%" and not _has_sign(s.cell)]
        shares = [(share, spot) for spot in bare if isinstance(share := self.value(spot), float)]
        share, spot = max(shares, key=lambda found: found[0], default=(0, None))
        if spot and 0 < share <= 0.01:
            reason = (
                f"{spot.section.cell_named(spot.row, spot.position)} is ambiguous: under a header "
                f"with %, it may mean {100 * share:g}% or {10_000 * share:g}%. "
                "Write it with its sign."
            )
            raise spot.section.error(spot.row, reason, spot.column.label, spot.position)

    def traced(self, error: InputError) -> InputError:
        """One of the model's errors, at the cell or the row that gave the value."""
        job_class, station, label = error.job_class, error.station, error.field or ""
        if label.startswith("at."):
            station, label = label.removeprefix("at."), "station"
        # A class that meets a station's own value has no row for it.
        for whose in ((job_class, station), (None, station)):
            spot = self.origins.get((whose, label))
            if spot:
                return spot.section.error(spot.row, error.reason, error.field, spot.position)
            if whose in self.rows:
                section, row = self.rows[whose]
                reason = error.reason
                if job_class is not None and whose[0] is None:
                    reason = f"for class {job_class!r}, {reason}"
                return section.error(row, reason, error.field, section.position(label))
        within, source = place(station, job_class), self.sections[0].source
        return located(f"{source}, {within}" if within else source, error)


def _has_sign(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith(("%", "％")))
