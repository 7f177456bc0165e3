"""From a study's tables to a network, with each error traced back to its row and column."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from capopt.files.studies import headers, layouts, settling, values
from capopt.files.studies.columns import read_headers, time_unit_of
from capopt.files.studies.layouts import CALENDARS, CLASSES, ROUTES, STATIONS, Column, Layout, Owner
from capopt.files.studies.sections import Section, TableError, located
from capopt.files.tables import words
from capopt.files.tables.cautions import Say
from capopt.files.tables.grid import Cell, Percentage, Row, Unreadable
from capopt.problems import checks
from capopt.problems.calendars import calendar_of
from capopt.problems.errors import InputError, place
from capopt.problems.fields import STAY_FIELDS
from capopt.problems.network import Network
from capopt.problems.notices import Caution
from capopt.problems.periods import PARTS
from capopt.problems.values import UNLIMITED, Choice, Flag

COST_ASSUMED = Caution("cost-assumed", "{source}: no cost is given for {listing}, so it is 1.")

# The class and the station whose value something is. Both are None for the study's own.
_Whose = tuple[str | None, str | None]


class _Spot(NamedTuple):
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


def read_tables(sections: list[Section], say: Say, usual_point: str | None = ".") -> Network:
    """The network in some tables, the first of which holds the stations."""
    return _Reader(sections, say, usual_point).network()


class _Reader:
    def __init__(self, sections: list[Section], say: Say, usual_point: str | None) -> None:
        self._sections, self._say = sections, say
        self._stations = self._names_in(STATIONS)
        self._columns = {s: read_headers(s, self._stations, say) for s in sections}
        self._spots = [spot for s in sections for row in s.rows for spot in self._spots_in(s, row)]
        cells = ((spot.column.cell_field, spot.cell) for spot in self._spots)
        numerals = values.numerals_of(cells, usual_point)
        self._typist = values.Typist(numerals, self._stations, self._names_in(CALENDARS))
        self._rows: dict[_Whose, tuple[Section, Row]] = {}
        self._origins: dict[tuple[_Whose, str], _Spot] = {}

    def network(self) -> Network:
        study = self._settings()
        unit = time_unit_of(self._columns, study.get("time_unit"), self._say)
        study["time_unit"] = self._typist.time_unit = unit
        self._check_percent_columns()
        study["stations"] = [
            self._station(section, row) for section, row in self._rows_of(STATIONS)
        ]
        study["calendars"] = self._calendars()
        classes = self._classes()
        self._add_routes(study["stations"], classes)
        study["classes"] = list(classes.values())
        source = self._sections[0].source
        try:
            network = settling.settled(study, source, self._say)
        except InputError as error:
            raise self._traced(error) from None
        priced = [entry for entry in study["stations"] if entry["servers"] != UNLIMITED]
        costless = [entry["name"] for entry in priced if "cost" not in entry]
        if 0 < len(costless) < len(priced):
            self._say(COST_ASSUMED(source=source, listing=settling.listing(costless)))
        return network

    def _rows_of(self, layout: Layout) -> list[tuple[Section, Row]]:
        return [(s, row) for s in self._sections if s.layout is layout for row in s.rows]

    def _names_in(self, layout: Layout) -> words.Names:
        return words.Names(section.name_in(row) for section, row in self._rows_of(layout))

    def _spots_in(self, section: Section, row: Row, owner: Owner | None = None) -> Iterator[_Spot]:
        for position in row.cells:
            column = self._columns[section].get(position)
            if column and owner in (None, column.owner):
                yield _Spot(section, row, position, column)

    def _traced(self, error: InputError) -> InputError:
        """One of the model's errors, at the cell or the row that gave the value."""
        job_class, station, label = error.job_class, error.station, error.field or ""
        if label.startswith("at."):
            station, label = label.removeprefix("at."), "station"
        # A class that meets a station's own value has no row for it.
        for whose in ((job_class, station), (None, station)):
            spot = self._origins.get((whose, label))
            if spot:
                return spot.section.error(spot.row, error.reason, error.field, spot.position)
            if whose in self._rows:
                section, row = self._rows[whose]
                reason = error.reason
                if job_class is not None and whose[0] is None:
                    reason = f"for class {job_class!r}, {reason}"
                return section.error(row, reason, error.field, section.position(label))
        return located(
            ", ".join(filter(None, [self._sections[0].source, place(station, job_class)])), error
        )

    def _value(self, spot: _Spot) -> Any:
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
            return self._typist.value(field, cell, spot.column.unit, of_class=of_class)
        except InputError as error:
            raise spot.error(error.reason) from None

    def _name(self, section: Section, row: Row, header: str) -> str:
        position = section.position(header)
        if position not in row.cells:
            reason = f"its {header} is missing. Add it, or delete the row."
            raise section.error(row, reason, header, position)
        name = self._value(_Spot(section, row, position, self._columns[section][position]))
        try:
            return checks.label(name, header)
        except InputError as error:
            raise section.error(row, error.reason, header, position) from None

    def _put(self, entry: dict[str, Any], whose: _Whose, spot: _Spot) -> None:
        """Put a cell's value where the study's document has it."""
        value = self._value(spot)
        if value is None:
            return
        field, key = spot.column.field, spot.column.key
        name = label = field.name
        if layouts.holds_entries(field):
            first = self._origins.setdefault((whose, name), spot)
            if (first.column.key is None) != (key is None):
                raise spot.error(
                    f"gives {name}, which {first.column.header!r} gives too. Keep one."
                )
        if key is not None:
            entry, name = entry.setdefault(name, {}), self._typist.key(field, key)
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
        self._origins[whose, label] = spot

    def _check_percent_columns(self) -> None:
        """Under a header with %, numbers that are all at most 1 may be shares already."""
        bare = [s for s in self._spots if s.column.unit == "%" and not _has_sign(s.cell)]
        shares = [(share, spot) for spot in bare if isinstance(share := self._value(spot), float)]
        share, spot = max(shares, key=lambda found: found[0], default=(0, None))
        if spot and 0 < share <= 0.01:
            reason = (
                f"{spot.section.cell_named(spot.row, spot.position)} is ambiguous: under a header "
                f"with %, it may mean {100 * share:g}% or {10_000 * share:g}%. "
                "Write it with its sign."
            )
            raise spot.section.error(spot.row, reason, spot.column.label, spot.position)

    def _settings(self) -> dict[str, Any]:
        """The study's own fields, from their columns and from pairs of cells above the header."""
        spots = [spot for spot in self._spots if spot.column.owner is Owner.STUDY]
        for row in self._sections[0].above:
            column = headers.column_headed(row.text(min(row.cells)).rstrip(":"))
            is_setting = column and (column.owner is Owner.STUDY or column.header == "blocking")
            if column and is_setting and len(row.cells) == 2:
                spots.append(_Spot(self._sections[0], row, max(row.cells), column))
        study: dict[str, Any] = {}
        for spot in sorted(spots, key=lambda spot: spot.column.header != "time_unit"):
            self._put(study, (None, None), spot)
            self._typist.time_unit = study.get("time_unit")
        return study

    def _station(self, section: Section, row: Row) -> dict[str, Any]:
        whose = (None, self._name(section, row, "name"))
        self._rows[whose] = section, row
        entry: dict[str, Any] = {}
        for spot in self._spots_in(section, row, Owner.ROW):
            self._put(entry, whose, spot)
        return entry

    def _calendars(self) -> dict[str, Any]:
        calendars = {}
        for section, row in self._rows_of(CALENDARS):
            name = self._name(section, row, "calendar")
            try:
                if name in calendars:
                    raise InputError("two calendars have this name. Give each its own.")
                calendars[name] = calendar_of(name, self._calendar(section, row))
            except TableError:
                raise
            except InputError as error:
                reason = error.reason.removeprefix(f"calendar {name!r}: ")
                part = (error.field or "calendar").rpartition(".")[2]
                raise section.error(row, reason, error.field, section.position(part)) from None
        return calendars

    def _calendar(self, section: Section, row: Row) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        periods: dict[str, dict[str, object]] = {}
        for spot in self._spots_in(section, row, Owner.ROW):
            if values.is_empty(spot.cell):
                continue
            if spot.column.key is None:
                entry[spot.column.header] = self._value(spot)
            else:
                periods.setdefault(spot.column.field.name, {})[spot.column.key] = self._value(spot)
        for part, levels in periods.items():
            if part in entry:
                raise InputError(
                    f"{part} is given twice: as text, and by period. Keep one.", field=part
                )
            for label in PARTS[part].labels:
                if levels.get(label) is None:
                    reason = f"{part} has no number for {label}. Give one, or 0."
                    raise InputError(reason, field=part)
            entry[part] = [levels[label] for label in PARTS[part].labels]
        return entry

    def _classes(self) -> dict[str, dict[str, Any]]:
        rows = self._rows_of(CLASSES)
        # `Planned` and `planned` are one class, unless each is given values of its own.
        declared = words.Names(
            section.name_in(row)
            for section, row in rows
            if any(self._spots_in(section, row, Owner.CLASS))
        )
        spellings: dict[str, str] = {}
        classes: dict[str, dict[str, Any]] = {}
        for section, row in rows:
            typed = self._name(section, row, "class")
            name = declared.find(typed) or spellings.setdefault(words.fold(typed), typed)
            entry = classes.setdefault(name, {"name": name, "at": {}})
            self._rows.setdefault((name, None), (section, row))
            for spot in self._spots_in(section, row, Owner.CLASS):
                self._put(entry, (name, None), spot)
            spots = list(self._spots_in(section, row, Owner.ROW))
            if not spots and section.position("station") not in row.cells:
                continue
            station = self._station_in(section, row, "station")
            if station in entry["at"]:
                reason = "this class has two rows for this station. Make them one."
                raise section.error(row, reason, "station", section.position("station"))
            self._rows[name, station] = section, row
            visit = entry["at"][station] = {}
            for spot in spots:
                self._put(visit, (name, station), spot)
        return classes

    def _station_in(self, section: Section, row: Row, header: str) -> str:
        return self._known(section, row, header, self._stations, "station")

    def _known(self, section: Section, row: Row, header: str, names: words.Names, noun: str) -> str:
        typed = self._name(section, row, header)
        name = names.find(typed)
        if name is None:
            reason = f"unknown {noun} {typed!r}. {checks.suggestion(typed, names)}"
            raise section.error(row, reason, header, section.position(header))
        return name

    def _add_routes(self, stations: list[dict[str, Any]], classes: dict[str, Any]) -> None:
        """Each row of a table of routes is read as the cell of a column `to <station>` would be."""
        by_name, class_names = {entry["name"]: entry for entry in stations}, words.Names(classes)
        for section, row in self._rows_of(ROUTES):
            origin = self._station_in(section, row, "from")
            entry, job_class = by_name[origin], None
            if section.position("class") in row.cells:
                job_class = self._known(section, row, "class", class_names, "class")
                entry = classes[job_class]["at"].setdefault(origin, {})
            position = section.position("share")
            if position not in row.cells:
                raise section.error(row, "its share is missing. Add it.", "share", position)
            routes, unit = STATIONS.column("routes"), self._columns[section][position].unit
            to = self._typist.key(routes.field, self._name(section, row, "to"))
            spot = _Spot(section, row, position, routes.of_entry(to, unit))
            if ((job_class, origin), spot.column.label) in self._origins:
                raise spot.error("gives a route that is given already. Keep one.")
            self._put(entry, (job_class, origin), spot)


def _has_sign(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith(("%", "％")))
