"""A sweep's rows as CSV, XLSX or JSON."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from capopt.files.atomic import PathName, check_writable, write_atomically
from capopt.files.studies import check_format
from capopt.files.studies.syntax import dumps_json
from capopt.files.tables.writing import Sheet, Value, csv_bytes, workbook_bytes
from capopt.planning.sweeps.rows import Row
from capopt.problems.network import Network

_EXTENSIONS = (".csv", ".xlsx", ".json")


def check_output(path: PathName, reads: Iterable[object] = ()) -> str:
    """The file's extension. A hopeless file is refused, and so is one that the sweep `reads`."""
    extension = check_format(path, _EXTENSIONS)
    check_writable(path, reads=reads)
    return extension


def save_rows(rows: Sequence[Row], network: Network, path: PathName) -> None:
    """Write one row or more. In a table, each station's servers and priced buffer get a column."""
    extension = check_output(path)
    if extension == ".json":
        return write_atomically(path, dumps_json(rows).encode())
    records = [_flat(row, network) for row in rows]
    cells = [list(record.values()) for record in records]
    measure = rows[0]["measure"]
    shares = ["target", "estimate", *_with_ends("rejection")]
    if measure != "throughput":
        shares += [*_with_ends(measure), "gain"]
    sheet = Sheet("Sweep", list(records[0]), cells, percent_columns=tuple(shares))
    write_atomically(path, csv_bytes(sheet) if extension == ".csv" else workbook_bytes(sheet))


def case_keys(row: Row) -> list[str]:
    """The keys that say what was asked: the budget or target, and the factors."""
    return [key for key in row if key in ("budget", "target", "demand") or key.startswith("stay ")]


def _flat(row: Row, network: Network) -> dict[str, Value]:
    record = {key: row[key] for key in (*case_keys(row), "status", "cost")}
    # The measure comes second, so that a rejection is the one over all the scenarios and classes.
    for name, key in (("rejection", "rejection"), (row["measure"], "measured")):
        figures = [row[key], *(row[f"{key}_ci"] or (None, None))]
        record |= dict(zip(_with_ends(name), figures, strict=True))
    record["gain"] = row["gain"]
    for i, station in enumerate(network.stations):
        record[f"servers {station.name}"] = row["servers"] and row["servers"][i]
    for i, station in enumerate(network.stations):
        if station.buffer_price:
            record[f"buffer {station.name}"] = row["buffers"] and row["buffers"][i]
    record |= {key: row[key] for key in ("verified", "estimate", "search", "method", "evaluations")}
    return record | {"warnings": " ".join(row["warnings"]), "error": row["error"]}


def _with_ends(name: str) -> list[str]:
    return [name, f"{name}_low", f"{name}_high"]
