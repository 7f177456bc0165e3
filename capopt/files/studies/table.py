"""From a table with one row a station to a network."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from capopt.files.studies import values
from capopt.files.studies.finding import Table
from capopt.files.studies.headers import DURATIONS, RATES, Header, intended, parse_header
from capopt.files.tables import words
from capopt.files.tables.cautions import warn
from capopt.files.tables.grid import Cell, Percentage, Row, Unreadable, column_letters
from capopt.files.tables.numerals import Numerals, is_number
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network

_DASHES = ("-", "–", "—")


def read_table(table: Table) -> Network:
    return _Reader(table).network()


class _Reader:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._source = table.source
        self._stations = words.Names(map(table.name_in, table.rows))
        self._columns = self._read_headers()
        numbers = (
            values.bare_number(self._columns[column].field, cell)
            for row in table.rows
            for column, cell in row.cells.items()
            if isinstance(cell, str)
            and column in self._columns
            and self._columns[column].field not in values.TEXTS + values.KEYWORDS
        )
        self._numerals = Numerals(numbers, table.usual_point)

    def network(self) -> Network:
        study = self._settings()
        scales = self._time_scales(study)
        self._check_percent_columns()
        study["stations"] = [self._station(row, scales) for row in self._table.rows]
        try:
            network = Network.from_dict(study)
        except InputError as error:
            rows = [row for row in self._table.rows if self._table.name_in(row) == error.station]
            if rows:
                raise self._error(rows[-1], error.reason, error.field) from None
            raise values.located(self._source, error.reason, None, error.field) from None
        costless = [entry["name"] for entry in study["stations"] if "cost" not in entry]
        if 0 < len(costless) < len(network.stations):
            warn(f"{self._source}: no cost is given for {', '.join(costless[:5])}, so it is 1.")
        return network

    def _error(self, row: Row, reason: str, field: str | None = None) -> InputError:
        name = self._table.name_in(row) if row.number > self._table.header.number else ""
        printable = name and name.isprintable()
        where = f"{self._source}, row {row.number}" + (f" ({name[:60]})" if printable else "")
        return values.located(where, reason, name or None, field)

    def _read_headers(self) -> dict[int, Header]:
        top, columns, seen = self._table.header, {}, dict[str, int]()
        filled = {column for row in self._table.rows for column in row.cells}
        for column in sorted(filled | top.cells.keys()):
            header = parse_header(top.cells.get(column), self._stations)
            if header is None or self._is_no_route(header, column):
                self._pass_over(column)
                continue
            key = header.label if header.field == "routes" else words.fold(header.label)
            if (first := seen.setdefault(key, column)) != column and header.field != "notes":
                both = " and ".join(self._column_named(c) for c in (first, column))
                raise self._error(top, f"{both} both give {header.label}. Keep one.", header.label)
            columns[column] = header
        fields = {header.field for header in columns.values()}
        for needed in (["name"], ["servers"], ["mean_stay", "service_rate"]):
            if fields.isdisjoint(needed):
                others = ", ".join(words.COLUMNS[needed[0]].split(", ")[:2])
                reason = f"no column is headed {' or '.join(needed)} (or {others}). Add one."
                raise self._error(top, reason, needed[0])
        return columns

    def _column_named(self, column: int) -> str:
        text = self._table.header.cells.get(column)
        title = f"{checks.shown(text)}" if isinstance(text, str | int | float) else "no header"
        return f"column {column_letters(column)} ({title})"

    def _holds_numbers(self, column: int) -> bool:
        return any(is_number(row.cells.get(column)) for row in self._table.rows)

    def _is_no_route(self, header: Header, column: int) -> bool:
        """Such as "To do", or the empty column of a station whose row was deleted."""
        unknown = header.field == "routes" and not self._stations.find(header.name or "")
        return unknown and not self._holds_numbers(column)

    def _pass_over(self, column: int) -> None:
        """Say that a column is not read, and stop if it looks as if it was meant to be."""
        top, named = self._table.header, self._column_named(column)
        text = top.cells.get(column)
        if isinstance(text, Unreadable):
            raise self._error(top, f"cell {column_letters(column)}{top.number} {text.reason}")
        if text is None and column > min(top.cells) and self._holds_numbers(column):
            row = next(row for row in self._table.rows if is_number(row.cells.get(column)))
            reason = f"cell {column_letters(column)}{row.number} holds a number, but has no header."
            raise self._error(row, f"{reason} Give its column one, or clear it.")
        if text is not None and (meant := intended(str(text), self._stations)):
            advice = "If not, head it 'notes' or delete it."
            raise self._error(top, f"{named} is not a field. Did you mean {meant!r}? {advice}")
        warn(f"{self._source}: {named} is not a field of a study, and was ignored.")

    def _value(self, row: Row, column: int, header: Header) -> Any:
        cell = row.cells[column]
        try:
            return self._typed(cell, header)
        except InputError as error:
            place = f"cell {column_letters(column)}{row.number} ({header.label})"
            raise self._error(row, f"{place} {error.reason}", header.label) from None

    def _typed(self, cell: Cell, header: Header) -> object:
        field = header.field
        if isinstance(cell, Unreadable):
            if field == "notes":
                return None
            raise InputError(cell.reason)
        if field in values.TEXTS + values.KEYWORDS:
            cell = str(cell)
        if cell in _DASHES and field not in (*values.TEXTS, "cost"):
            return None
        value = values.typed(field, cell, self._numerals)
        if field in values.SHARES and isinstance(value, int | float) and not _has_sign(cell):
            if header.unit == "%":
                return float(Decimal(repr(value + 0)) / 100)
            if 1 < value <= 100:
                reason = f"is {value:g}. Give a share from 0 to 1, or write {value:g}%."
                raise InputError(reason)
        return value

    def _check_percent_columns(self) -> None:
        bare = [
            (self._value(row, column, header), row, column)
            for column, header in self._columns.items()
            if header.unit == "%"
            for row in self._table.rows
            if column in row.cells and not _has_sign(row.cells[column])
        ]
        share, row, column = max(bare, key=lambda b: b[0] or 0, default=(0, self._table.header, 0))
        if share and share <= 0.01:
            reason = (
                f"cell {column_letters(column)}{row.number} is ambiguous: under a header with %, "
                f"it may mean {100 * share:g}% or {10_000 * share:g}%. Write it with its sign."
            )
            raise self._error(row, reason, self._columns[column].label)

    def _settings(self) -> dict[str, Any]:
        """The study's own fields, from their columns and from pairs of cells above the header."""
        found = [
            (row, column, header)
            for column, header in self._columns.items()
            if header.field in words.SETTINGS
            for row in self._table.rows
            if column in row.cells
        ]
        for row in self._table.above:
            if len(row.cells) == 2 and (header := parse_header(row.cells[min(row.cells)])):
                found += [(row, max(row.cells), header)] * (header.field in _ABOVE_THE_HEADER)
        study: dict[str, Any] = {}
        for row, column, header in found:
            field = words.SETTINGS.get(header.field, header.field)
            value = self._value(row, column, header)
            if value is not None and study.setdefault(field, value) != value:
                both = f"{checks.shown(value)} here and {checks.shown(study[field])} elsewhere"
                raise self._error(row, f"{header.field} is {both}. A study has one.", field)
        return study

    def _time_scales(self, study: dict[str, Any]) -> dict[int, float]:
        """What turns each column whose header names a unit of time into the study's unit."""
        timed = {
            column: header
            for column, header in self._columns.items()
            if header.field in DURATIONS + RATES and self._holds_numbers(column)
        }
        units = {column: header.unit for column, header in timed.items() if header.unit}
        if not units:
            return {}
        silent = [column for column in timed if column not in units]
        if "time_unit" not in study and silent and len(set(units.values())) > 1:
            reason = f"the headers name several units of time, but {self._column_named(silent[0])}"
            raise self._error(self._table.header, f"{reason} names none. Add its unit.")
        durations_first = sorted(units, key=lambda column: timed[column].field in RATES)
        label = study.setdefault("time_unit", units[durations_first[0]])
        if not (unit := words.time_unit(label)):
            reason = f"{self._column_named(min(units))} cannot be put into the time_unit "
            raise self._error(self._table.header, f"{reason}{label!r}. Use one unit throughout.")
        ratios = {column: words.SECONDS[own] / words.SECONDS[unit] for column, own in units.items()}
        return {c: 1 / r if timed[c].field in RATES else r for c, r in ratios.items() if r != 1}

    def _station(self, row: Row, scales: dict[int, float]) -> dict[str, Any]:
        if self._table.name_column not in row.cells:
            reason = "its name is missing. Add it, or delete the row if it is not a station."
            raise self._error(row, reason, "name")
        entry: dict[str, Any] = {}
        for column in row.cells:
            header = self._columns.get(column)
            if header is None or header.field in words.SETTINGS:
                continue
            if (value := self._value(row, column, header)) is None:
                continue
            if column in scales and not isinstance(value, bool) and abs(value) < 1e300:
                value *= scales[column]
            if header.name is not None:
                entry.setdefault(header.field, {})[header.name] = value
            elif header.field in ("distribution", "sd"):
                entry.setdefault("stay", {})[header.field] = value
            elif header.field == "notes" and "notes" in entry:
                entry["notes"] += f"\n{value}"
            else:
                entry[header.field] = value
        try:
            checks.label(entry["name"], "name")
        except InputError as error:
            raise self._error(row, error.reason, "name") from None
        return entry


_ABOVE_THE_HEADER = (*words.SETTINGS, "blocking")


def _has_sign(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith(("%", "％")))
