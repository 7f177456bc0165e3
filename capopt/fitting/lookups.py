"""A value for each unit, such as its beds or its group, from a mapping or a small file."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

import pandas as pd

from capopt.files.studies import MAX_BYTES
from capopt.files.studies.headers import field_headed
from capopt.files.tables import grid, words
from capopt.files.tables.opening import grids_of
from capopt.files.tables.sources import read_source
from capopt.fitting.reading.cells import as_text
from capopt.fitting.reading.names import name_key
from capopt.problems import checks
from capopt.problems.errors import InputError

_OWN_COLUMNS = {"careunit": "name", "group": "group", "groups": "group"}


def read_beds(given: object) -> dict[str, int]:
    """Bed counts by unit or group."""
    beds = {}
    for name, (value, place) in _entries(given, "beds", "servers").items():
        if isinstance(value, str) and re.fullmatch(r"\d{1,9}([.,]0{1,2})?", value):
            value = float(value.replace(",", "."))
        beds[name] = checks.count(value, f"{place}: the number of beds of {name!r}")
    return beds


def read_groups(given: object) -> dict[str, str]:
    """Group names by unit."""
    return {
        name: checks.label(as_text(value), f"{place}: the group of {name!r}")
        for name, (value, place) in _entries(given, "groups", "group").items()
    }


def _entries(given: object, flag: str, column: str) -> dict[str, tuple[object, str]]:
    """Each unit's value, and where it was given."""
    if given is None:
        return {}
    if isinstance(given, Mapping | pd.Series):
        listed = [(name, value, f"--{flag}") for name, value in given.items()]
    elif isinstance(given, str | os.PathLike):
        listed = _file_entries(given, flag, column)
    else:
        raise InputError(f"{flag} is {checks.shown(given)}. Give a mapping by unit, or a file.")
    entries: dict[str, tuple[object, str]] = {}
    seen: dict[str, object] = {}
    for name, value, place in listed:
        if not isinstance(value, str) and not pd.api.types.is_number(value):
            raise InputError(
                f"{place}: {name!r} has {checks.shown(value)}. Give each unit one value."
            )
        if seen.setdefault(name_key(as_text(name)), value) is value:
            entries[as_text(name)] = value, place
        elif seen[name_key(as_text(name))] != value:
            raise InputError(f"{place}: {name!r} is given twice, with two values. Keep one.")
    return entries


def _file_entries(
    path: str | os.PathLike[str], flag: str, column: str
) -> list[tuple[object, object, str]]:
    """From the columns headed `unit` and `beds` or `group`, or else from a table of just two."""
    rows = _rows(path)
    name_at, value_at = 0, 1
    for i, row in enumerate(rows):
        at = {_column_headed(str(cell)): j for j, cell in row.cells.items()}
        if "name" in at and column in at:
            name_at, value_at, rows = at["name"], at[column], rows[i + 1 :]
            break
    else:
        if not rows or any(row.cells.keys() - {0, 1} for row in rows):
            reason = f"--{flag} needs a column headed 'unit' and one headed {flag!r}."
            raise InputError(f"{path}: {reason} Add those headers.")
    entries: list[tuple[object, object, str]] = []
    for row in rows:
        name, value = row.cells.get(name_at), row.cells.get(value_at)
        place = f"{path}, row {row.number}"
        for cell in (name, value):
            if isinstance(cell, grid.Unreadable):
                raise InputError(f"{place}: a cell {cell.reason}")
        if None not in (name, value) and words.fold(str(name)) not in words.TOTALS:
            entries.append((name, value, place))
    if not entries:
        raise InputError(f"{path}: it gives no {flag}. Write one row for each unit.")
    return entries


def _rows(path: str | os.PathLike[str]) -> list[grid.Row]:
    grids = grids_of(read_source(path, MAX_BYTES), _column_headed)
    return list(grids[0].rows()) if grids else []


def _column_headed(text: str) -> str | None:
    return _OWN_COLUMNS.get(words.squash(text)) or field_headed(text)
