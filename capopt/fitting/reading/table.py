"""The columns of a log that have a role."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from capopt.evaluators.numerics.arrays import Ints
from capopt.fitting.reading import events
from capopt.fitting.reading.cells import Bools, Cells, as_text, labels
from capopt.fitting.reading.codings import settle_numbers
from capopt.fitting.reading.columns import Given, Roles, find_columns, likely_columns
from capopt.fitting.reading.discretion import quoted
from capopt.fitting.reading.headers import ROLES, squashed
from capopt.fitting.reading.readings import Kind
from capopt.fitting.reading.sheets import Sheet
from capopt.fitting.reading.spellings import read_cells

_ID_OR_DATE = ("admission", "episode")


@dataclass(frozen=True)
class Table:
    """`cells` has the columns of `roles`, by position. `row_names` are what the user sees."""

    source: str
    headers: list[str]
    roles: Roles
    cells: Mapping[int, Cells]
    row_names: Ints
    warnings: tuple[str, ...] = ()

    @property
    def of_events(self) -> bool:
        """Whether a row is an event, rather than a stay."""
        return "time" in self.roles

    def take(self, rows: Bools) -> Table:
        cells = {position: column[rows] for position, column in self.cells.items()}
        return dataclasses.replace(self, cells=cells, row_names=self.row_names[rows])

    def column(self, role: str) -> Cells:
        return self.cells[self.roles[role][0]]

    def column_name(self, role: str) -> str:
        return "+".join(self.headers[position] for position in self.roles[role])

    def unused(self) -> dict[str, str]:
        """A likely column for each role that is never guessed, and was not asked for."""
        spare = [name for i, name in enumerate(self.headers) if i not in self.cells]
        likely = likely_columns(spare).items()
        return {
            role: name for role, name in likely if not (ROLES[role].guessed or role in self.roles)
        }

    def cell(self, role: str, index: int) -> str:
        """The start of a message about a cell: where it is and what it holds."""
        value = " ".join(as_text(self.cells[position][index]) for position in self.roles[role])
        is_id = "id" in self.roles and value in labels(self.column("id"))[1]
        place = f"row {self.row_names[index]}, column {self.column_name(role)!r}"
        return f"{self.source}, {place}: {quoted(value, is_id=is_id)}"


def table_of(sheet: Sheet, given: Given) -> Table:
    """The columns that were named or have usual names, with that of the kind of each event."""
    roles = find_columns(sheet.headers, given, sheet.source)
    if "id" not in roles:
        roles = _with_id(sheet, roles)
    if "time" in roles:
        roles = _with_events(sheet, roles)
    return with_roles(sheet, roles)


def with_roles(sheet: Sheet, roles: Roles) -> Table:
    names = [roles[role][0] for role in roles if role == "event" or ROLES[role].is_name]
    cells = sheet.columns(_positions(roles), names)
    row_names = sheet.row_numbers(len(next(iter(cells.values()))))
    return Table(sheet.source, sheet.headers, roles, cells, row_names, sheet.warnings)


def _with_id(sheet: Sheet, roles: Roles) -> Roles:
    """A column headed just "Admission" may number the admissions, or date them."""
    for position, header in enumerate(sheet.headers):
        if squashed(header) in _ID_OR_DATE and position not in _positions(roles):
            readings = read_cells(sheet.sample()[position])
            settle_numbers({"id": readings}, None)
            if not (readings.kind >= Kind.LOCAL_DATE).any():
                return {"id": [position]} | roles
    return roles


def _with_events(sheet: Sheet, roles: Roles) -> Roles:
    """The column that says "start" or "complete" has many names, and is known by its cells."""
    used = _positions(roles)
    for position, cells in sheet.sample().items():
        if position in used or not events.names_events(cells):
            continue
        if events.opens_and_closes(sheet.columns([position], [position])[position]):
            return roles | {"event": [position]}
    return roles


def _positions(roles: Roles) -> list[int]:
    return sorted({position for positions in roles.values() for position in positions})
