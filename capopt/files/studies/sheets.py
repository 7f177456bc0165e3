"""A network as tables: one for its stations, and one each for its calendars and its classes."""

from __future__ import annotations

from typing import Any

from capopt.files.studies import guide, layouts, lists
from capopt.files.studies.layouts import CALENDARS, CLASSES, STATIONS, Column, Layout, Owner
from capopt.files.tables import packages, words
from capopt.files.tables.grid import MAX_COLUMNS
from capopt.files.tables.workbooks import MAX_UNPACKED
from capopt.files.tables.writing import Sheet, csv_bytes, workbook_bytes
from capopt.problems.errors import InputError
from capopt.problems.network import Network
from capopt.problems.periods import PARTS
from capopt.problems.values import Share

# Up to this many stations, a template has a column for every route that could be added.
_ALL_ROUTES_UP_TO = 30
_MOST_CELLS = 10_000_000
_TOO_LARGE = "as a table the study would be too large to read again. Save it as .toml or .json."
# A row's values, by the header of its field's column and the key of an entry within that field.
Record = dict[tuple[str, str | None], Any]


def as_csv(network: Network) -> bytes:
    return csv_bytes(*(sheet for sheet in sheets_of(network, template=False) if sheet.rows))


def as_workbook(network: Network) -> bytes:
    content = workbook_bytes(*sheets_of(network, template=True), guide.sheet())
    try:
        packages.mended(content, "", MAX_UNPACKED)  # as reading it would
    except InputError:
        raise InputError(_TOO_LARGE) from None
    return content


def sheets_of(network: Network, *, template: bool) -> list[Sheet]:
    """The study's tables. A `template` also has the empty columns that are most often wanted."""
    study = network.to_dict()
    sheets = [_stations_sheet(network, study, template)]
    if network.calendars or network.classes:
        sheets += [_calendars_sheet(study, template), _classes_sheet(network, study, template)]
    return sheets


def flattened(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry with the parts of its stay beside its other fields."""
    others = {name: value for name, value in entry.items() if name != "stay"}
    stay: dict[str, Any] = entry.get("stay", {})
    return others | stay


def class_rows(study: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each class at each station. A class's own fields are in its first."""
    rows = []
    for job_class in study.get("classes", []):
        visits = [{"station": name} | flattened(v) for name, v in job_class.get("at", {}).items()]
        own = {name: value for name, value in job_class.items() if name not in ("name", "at")}
        first, *others = visits or [{}]
        # Its priority is what tells a class called Total from a row of totals.
        first = {"priority": 0} | own | first
        rows += [{"class": job_class["name"]} | row for row in (first, *others)]
    return rows


def _record(entry: dict[str, Any]) -> Record:
    record: Record = {}
    for header, value in entry.items():
        if isinstance(value, dict) and value:
            record |= {(header, key): item for key, item in value.items()}
        else:
            record[header, None] = lists.text_of(value) if isinstance(value, dict | list) else value
    return record


def _stations_sheet(network: Network, study: dict[str, Any], template: bool) -> Sheet:
    entries = [flattened(entry) for entry in study["stations"]]
    for column in STATIONS.columns:
        if column.owner is Owner.STUDY and column.field.name in study:
            entries[0][column.header] = study[column.field.name]
    if template or any("cost" in entry for entry in entries):
        entries = [{"cost": 1} | entry for entry in entries]
    every_route = template and len(entries) <= _ALL_ROUTES_UP_TO
    # Its column is what tells a station called Total from a row of totals.
    wanted: Record = {
        ("routes", name): None for name in network.names if every_route or words.is_total(name)
    }
    if template:
        wanted |= _template_columns(STATIONS)
    if network.classes:
        wanted.pop(("arrival_rate", None), None)
    return _sheet(STATIONS, [_record(entry) for entry in entries], wanted, network.names)


def _calendars_sheet(study: dict[str, Any], template: bool) -> Sheet:
    records = []
    for name, calendar in study.get("calendars", {}).items():
        record: Record = {("calendar", None): name}
        for part in PARTS.keys() & calendar.keys():
            for label, level in zip(PARTS[part].labels, calendar[part], strict=True):
                record[CALENDARS.column(label).header, None] = level
        if "daily_sd" in calendar or not calendar:  # a name alone would pass for a remark
            record["daily_sd", None] = calendar.get("daily_sd", 0)
        records.append(record)
    wanted = [column.header for column in CALENDARS.columns if template and column.key is None]
    return _sheet(CALENDARS, records, dict.fromkeys((header, None) for header in wanted), ())


def _classes_sheet(network: Network, study: dict[str, Any], template: bool) -> Sheet:
    wanted: Record = {("class", None): None, ("station", None): None}
    if template:
        wanted |= _template_columns(CLASSES) | {("mean_stay", None): None}
    return _sheet(CLASSES, [_record(row) for row in class_rows(study)], wanted, network.names)


def _template_columns(layout: Layout) -> Record:
    return {(column.header, None): None for column in layout.columns if column.field.in_template}


def _sheet(layout: Layout, records: list[Record], wanted: Record, names: tuple[str, ...]) -> Sheet:
    """With the columns that are filled or wanted, in the layout's order and the stations'."""
    keys: dict[str, list[str | None]] = {}
    for header, key in dict.fromkeys(place for record in (*records, wanted) for place in record):
        keys.setdefault(header, []).append(key)
    order: dict[str | None, int] = {name: i for i, name in enumerate(names)}
    columns: dict[tuple[str, str | None], Column] = {}
    for column in layout.columns:
        own = keys.get(column.header, [])
        if layouts.is_by_station(column.field):
            own.sort(key=lambda name: order.get(name, -1))
        for key in own:
            columns[column.header, key] = column if key is None else column.of_entry(key)
    if len(columns) > MAX_COLUMNS or len(columns) * len(records) > _MOST_CELLS:
        raise InputError(_TOO_LARGE)
    return Sheet(
        layout.title,
        headers=[column.header for column in columns.values()],
        rows=[[record.get(place) for place in columns] for record in records],
        hints={column.header: guide.meaning(column) for column in columns.values()},
        percent_columns={
            c.header for c in columns.values() if isinstance(c.cell_field.kind, Share)
        },
        text_columns=tuple(PARTS),
    )
