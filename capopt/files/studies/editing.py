"""A network as tables of rows in memory, and back, for a program that lets people edit them."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from capopt.files.studies import lists, sheets
from capopt.files.studies.layouts import CALENDARS, CLASSES, ROUTES, STATIONS, STUDY, Column, Owner
from capopt.files.studies.sections import Section
from capopt.files.studies.stand_ins import STAND_INS
from capopt.files.studies.table import read_tables
from capopt.files.tables.cautions import Say, warn
from capopt.files.tables.grid import Cell, Row
from capopt.problems import checks, periods
from capopt.problems.network import Network

Rows = list[dict[str, Any]]

_LAYOUTS = {
    layout.title.lower(): layout for layout in (STATIONS, ROUTES, CLASSES, CALENDARS, STUDY)
}


def columns_of(table: str) -> list[Column]:
    """The columns of one table, which are the same for every study.

    Each has its `header`, and its `field` with the `kind`, `default` and `help`.

    >>> [column.header for column in columns_of("routes")]
    ['from', 'to', 'share', 'class']
    """
    layout = _LAYOUTS[table]
    return [
        column
        for column in layout.columns
        if column.key is None and column.header not in STAND_INS
        if layout is not STATIONS or (column.owner is Owner.ROW and column.header != "routes")
    ]


def tables_of(network: Network) -> dict[str, Rows]:
    """The study as the tables `stations`, `routes`, `classes`, `calendars` and `study`.

    Every row has all its table's columns. A cell is a number, text or a truth value, or None
    where it has its default. Lists and calendars are text, as they are typed in a spreadsheet.

    >>> tables_of(Network.tandem(10, [2, 1], [5, 10]))["routes"]
    [{'from': 's1', 'to': 's2', 'share': 1.0, 'class': None}]
    """
    study = network.to_dict()
    stations = [sheets.flattened(entry) for entry in study["stations"]]
    if any("cost" in entry for entry in stations):
        stations = [{"cost": 1.0} | entry for entry in stations]
    classes, routes = sheets.class_rows(study), []
    for entry in (*stations, *classes):
        if entry.get("routes"):  # a class's "none" stays in its row
            start = {"from": entry.get("station") or entry["name"], "class": entry.get("class")}
            routes += [start | {"to": to, "share": s} for to, s in entry.pop("routes").items()]
    calendars = [_calendar_row(name, entry) for name, entry in study.get("calendars", {}).items()]
    tables = dict(zip(_LAYOUTS, (stations, routes, classes, calendars, [study]), strict=True))
    return {table: _with_all_columns(table, rows) for table, rows in tables.items()}


def network_of(tables: Mapping[str, Any], say: Say = warn) -> Network:
    """The network in tables such as `tables_of` gives, read as a spreadsheet's would be.

    Parameters
    ----------
    tables
        Each table, as a list with a dict for each row, or as a DataFrame. Empty rows, cells and
        columns may be left out, and so may every table but `stations`.
    say
        Is given each warning. By default it becomes a `FileWarning`.

    Raises
    ------
    TableError
        With the `table`, the `row` counted from 1, and the `column`, where one is to blame.

    Examples
    --------
    >>> tables = tables_of(Network.tandem(10, [2, 1], [5, 10]))
    >>> tables["stations"][1]["servers"] = "12"
    >>> network_of(tables).servers
    (5, 12)
    """
    checks.known_fields(tables, _LAYOUTS)
    sections = [_section(table, _records(tables.get(table, []))) for table in _LAYOUTS]
    if not sections[0].rows:
        raise sections[0].error(sections[0].header, "there are none. Add a row for each.")
    return read_tables([section for section in sections if section.rows], say)


def _calendar_row(name: str, calendar: dict[str, Any]) -> dict[str, Any]:
    parts = {p: periods.as_text(p, calendar[p]) for p in periods.PARTS if p in calendar}
    return {"calendar": name} | calendar | parts


def _with_all_columns(table: str, entries: Rows) -> Rows:
    def cell(value: Any) -> object:
        return lists.text_of(value) if isinstance(value, dict | list) else value

    headers = [column.header for column in columns_of(table)]
    return [{header: cell(entry.get(header)) for header in headers} for entry in entries]


def _records(rows: Any) -> list[Mapping[str, Any]]:
    return list(rows.to_dict("records") if hasattr(rows, "to_dict") else rows)


def _section(table: str, records: list[Mapping[str, Any]]) -> Section:
    layout = _LAYOUTS[table]
    headers = list(dict.fromkeys(header for record in records for header in record))
    rows = []
    for number, record in enumerate(records, 1):
        cells = {position: _cell(record.get(header)) for position, header in enumerate(headers)}
        rows.append(Row(number, {position: cell for position, cell in cells.items() if cell != ""}))
    header = Row(0, dict(enumerate(map(str, headers))))
    section = Section(layout, table, header, [row for row in rows if row.cells])
    if len(section.rows) > layout.most_rows:
        raise section.error(header, f"it has too many rows. The limit is {layout.most_rows:,}.")
    return section


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | tuple | Mapping):
        return lists.text_of(value) if value else ""
    if value is None or str(value) in ("nan", "<NA>"):  # as a DataFrame holds an empty cell
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    return int(value) if isinstance(value, Integral) else float(value)
