"""A sweep's rows as CSV, XLSX or JSON."""

from __future__ import annotations

import os
from collections.abc import Sequence

from capopt.files.atomic import check_writable, write_atomically
from capopt.files.studies import check_format
from capopt.files.studies.syntax import dumps_json
from capopt.files.tables.writing import Sheet, Value, csv_bytes, workbook_bytes
from capopt.planning.sweeps.rows import Row

_EXTENSIONS = (".csv", ".xlsx", ".json")
_SHARES = ("target", "rejection", "rejection_low", "rejection_high", "gain", "estimate")


def check_output(path: str | os.PathLike[str]) -> str:
    """Refuse a hopeless file before the work is done. Returns its extension."""
    extension = check_format(path, _EXTENSIONS)
    check_writable(path)
    return extension


def save_rows(rows: Sequence[Row], names: Sequence[str], path: str | os.PathLike[str]) -> None:
    """Write one row or more. `names` are the stations', which each get a column in a table."""
    extension = check_output(path)
    if extension == ".json":
        return write_atomically(path, dumps_json(rows).encode())
    records = [_flat(row, names) for row in rows]
    cells = [list(record.values()) for record in records]
    sheet = Sheet("Sweep", list(records[0]), cells, percent_columns=_SHARES)
    write_atomically(path, csv_bytes(sheet) if extension == ".csv" else workbook_bytes(sheet))


def scenario_keys(row: Row) -> list[str]:
    return [key for key in row if key in ("budget", "target", "demand") or key.startswith("stay ")]


def _flat(row: Row, names: Sequence[str]) -> dict[str, Value]:
    low, high = row["rejection_ci"] or (None, None)
    servers = row["servers"] or [None] * len(names)
    return {
        **{key: row[key] for key in (*scenario_keys(row), "status", "cost", "rejection")},
        "rejection_low": low,
        "rejection_high": high,
        "gain": row["gain"],
        **{f"servers {name}": count for name, count in zip(names, servers, strict=True)},
        **{key: row[key] for key in ("verified", "estimate", "search", "method", "evaluations")},
        "warnings": " ".join(row["warnings"]),
        "error": row["error"],
    }
