"""From a study's tables to a network."""

from __future__ import annotations

from typing import Any

from capopt.files.studies import headers, settling, values
from capopt.files.studies.cells import Cells, Spot
from capopt.files.studies.columns import time_unit_of
from capopt.files.studies.layouts import CALENDARS, CLASSES, ROUTES, STATIONS, Owner
from capopt.files.studies.sections import Section, TableError
from capopt.files.tables import words
from capopt.files.tables.cautions import Say
from capopt.files.tables.grid import Row
from capopt.problems.calendars import calendar_of
from capopt.problems.errors import InputError
from capopt.problems.network import Network
from capopt.problems.notices import Caution
from capopt.problems.periods import PARTS
from capopt.problems.values import UNLIMITED

COST_ASSUMED = Caution("cost-assumed", "{source}: no cost is given for {listing}, so it is 1.")


def read_tables(sections: list[Section], say: Say, usual_point: str | None = ".") -> Network:
    """The network in some tables, the first of which holds the stations."""
    cells, source = Cells(sections, say, usual_point), sections[0].source
    study = _settings(cells)
    unit = time_unit_of(cells.columns, study.get("time_unit"), say)
    study["time_unit"] = cells.typist.time_unit = unit
    cells.check_percent_columns()
    stations = [_station(cells, section, row) for section, row in cells.rows_of(STATIONS)]
    calendars, classes = _calendars(cells), _classes(cells)
    _add_routes(cells, stations, classes)
    study |= {"stations": stations, "calendars": calendars, "classes": list(classes.values())}
    try:
        network = settling.settled(study, source, say)
    except InputError as error:
        raise cells.traced(error) from None
    priced = [entry for entry in stations if entry["servers"] != UNLIMITED]
    costless = [entry["name"] for entry in priced if "cost" not in entry]
    if 0 < len(costless) < len(priced):
        say(COST_ASSUMED(source=source, listing=settling.listing(costless)))
    return network


def _settings(cells: Cells) -> dict[str, Any]:
    """The study's own fields, from their columns and from pairs of cells above the header."""
    spots = [spot for spot in cells.spots if spot.column.owner is Owner.STUDY]
    for row in cells.sections[0].above:
        column = headers.column_headed(row.text(min(row.cells)).rstrip(":"))
        is_setting = column and (column.owner is Owner.STUDY or column.header == "blocking")
        if column and is_setting and len(row.cells) == 2:
            spots.append(Spot(cells.sections[0], row, max(row.cells), column))
    study: dict[str, Any] = {}
    for spot in sorted(spots, key=lambda spot: spot.column.header != "time_unit"):
        cells.put(study, (None, None), spot)
        cells.typist.time_unit = study.get("time_unit")
    return study


def _station(cells: Cells, section: Section, row: Row) -> dict[str, Any]:
    whose = (None, cells.name(section, row, "name"))
    cells.rows[whose] = section, row
    entry: dict[str, Any] = {}
    for spot in cells.spots_in(section, row, Owner.ROW):
        cells.put(entry, whose, spot)
    return entry


def _calendars(cells: Cells) -> dict[str, Any]:
    calendars = {}
    for section, row in cells.rows_of(CALENDARS):
        name = cells.name(section, row, "calendar")
        try:
            if name in calendars:
                raise InputError("two calendars have this name. Give each its own.")
            calendars[name] = calendar_of(name, _calendar(cells, section, row))
        except TableError:
            raise
        except InputError as error:
            reason = error.reason.removeprefix(f"calendar {name!r}: ")
            part = (error.field or "calendar").rpartition(".")[2]
            raise section.error(row, reason, error.field, section.position(part)) from None
    return calendars


def _calendar(cells: Cells, section: Section, row: Row) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    periods: dict[str, dict[str, object]] = {}
    for spot in cells.spots_in(section, row, Owner.ROW):
        if values.is_empty(spot.cell):
            continue
        if spot.column.key is None:
            entry[spot.column.header] = cells.value(spot)
        else:
            periods.setdefault(spot.column.field.name, {})[spot.column.key] = cells.value(spot)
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


def _classes(cells: Cells) -> dict[str, dict[str, Any]]:
    rows = cells.rows_of(CLASSES)
    # `Planned` and `planned` are one class, unless each is given values of its own.
    declared = words.Names(
        section.name_in(row)
        for section, row in rows
        if any(cells.spots_in(section, row, Owner.CLASS))
    )
    spellings: dict[str, str] = {}
    classes: dict[str, dict[str, Any]] = {}
    for section, row in rows:
        typed = cells.name(section, row, "class")
        name = declared.find(typed) or spellings.setdefault(words.fold(typed), typed)
        entry = classes.setdefault(name, {"name": name, "at": {}})
        cells.rows.setdefault((name, None), (section, row))
        for spot in cells.spots_in(section, row, Owner.CLASS):
            cells.put(entry, (name, None), spot)
        spots = list(cells.spots_in(section, row, Owner.ROW))
        if not spots and section.position("station") not in row.cells:
            continue
        station = cells.known(section, row, "station", cells.stations, "station")
        if station in entry["at"]:
            reason = "this class has two rows for this station. Make them one."
            raise section.error(row, reason, "station", section.position("station"))
        cells.rows[name, station] = section, row
        entry["at"][station] = {}
        for spot in spots:
            cells.put(entry["at"][station], (name, station), spot)
    return classes


def _add_routes(cells: Cells, stations: list[dict[str, Any]], classes: dict[str, Any]) -> None:
    """Each row of a table of routes is read as the cell of a column `to <station>` would be."""
    by_name, class_names = {entry["name"]: entry for entry in stations}, words.Names(classes)
    for section, row in cells.rows_of(ROUTES):
        origin = cells.known(section, row, "from", cells.stations, "station")
        entry, job_class = by_name[origin], None
        if section.position("class") in row.cells:
            job_class = cells.known(section, row, "class", class_names, "class")
            entry = classes[job_class]["at"].setdefault(origin, {})
        position = section.position("share")
        if position not in row.cells:
            raise section.error(row, "its share is missing. Add it.", "share", position)
        routes, unit = STATIONS.column("routes"), cells.columns[section][position].unit
        to = cells.typist.key(routes.field, cells.name(section, row, "to"))
        spot = Spot(section, row, position, routes.of_entry(to, unit))
        if ((job_class, origin), spot.column.label) in cells.origins:
            raise spot.error("gives a route that is given already. Keep one.")
        cells.put(entry, (job_class, origin), spot)
