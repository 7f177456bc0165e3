"""A network as a table with one row a station, and the workbook that explains that table."""

from __future__ import annotations

from typing import Any

from capopt.files.studies.finding import STATIONS_SHEET
from capopt.files.tables import words
from capopt.files.tables.writing import Sheet, csv_bytes, workbook_bytes
from capopt.problems.network import Network

# Up to this many stations, a template has a column for every route that could be added.
_ALL_ROUTES_UP_TO = 30
_ROUTE, _RESOURCE = "to <station>", "uses <resource>"
# Each column in its order, with its meaning and what an empty cell means.
_GUIDE = {
    "name": ("The ward, unit or station. Each has its own name.", "required"),
    "servers": ("Its beds, or machines, today.", "required"),
    "mean_stay": ("Mean length of stay, without time spent blocked.", "give service_rate"),
    "service_rate": (
        "Stays that one bed completes per time unit: 1 / mean_stay.",
        "give mean_stay",
    ),
    "arrival_rate": ("Arrivals from outside per time unit, with those turned away.", "0"),
    _ROUTE: ("Share of this row's leavers who go on to that station. The rest leave.", "0%"),
    "buffer": ("Waiting places beyond the beds: a whole number, or unlimited.", "0"),
    "cost": ("What one bed costs, in the unit of the budget.", "1"),
    "min_servers": ("The fewest beds that a plan may leave here.", "1"),
    "max_servers": ("The most beds that a plan may put here.", "no limit"),
    "max_full": ("A plan may leave it full at most this share of the time.", "no limit"),
    "max_wait": ("The longest mean wait in its buffer that a plan may cause.", "no limit"),
    _RESOURCE: ("What one bed takes of another resource, as in: uses nurses.", "0"),
    "distribution": ("Of stays: exponential, lognormal, gamma or deterministic.", "exponential"),
    "sd": ("Standard deviation of stays.", "required for lognormal and gamma"),
    "blocking": (
        "What it does when a destination is full: bas (the patient keeps the bed), bbs-so, "
        "bbs-sno, bbs-o, rs-rd, rs-fd, stop or recirculate.",
        "bas",
    ),
    "saturated": ("TRUE if it is never short of work, as the head of a production line.", "FALSE"),
    "notes": ("Anything that you like.", ""),
    "time_unit": ("The unit of all stays and rates, such as day. Fill in one row.", ""),
    "population": ("The jobs in a closed network. Fill in one row.", "an open network"),
    "min_population": ("Fewest jobs present, under stop or recirculate. Fill in one row.", "0"),
    "max_population": (
        "Most jobs present, under stop or recirculate. Fill in one row.",
        "no limit",
    ),
    "study name": ("The title of results and reports. Fill in one row.", ""),
    "study notes": ("Sources and assumptions. Fill in one row.", ""),
}
_ALWAYS_IN_TEMPLATE = {"arrival_rate", "buffer", "cost", "min_servers", "max_servers", "max_full"}
_ALWAYS_IN_TEMPLATE |= {"max_wait", "distribution", "sd", "notes", "time_unit", "study name"}


def as_csv(network: Network) -> bytes:
    return csv_bytes(_stations_sheet(network, template=False))


def as_workbook(network: Network) -> bytes:
    guide = [
        [column, meaning, empty, words.COLUMNS.get(column)]
        for column, (meaning, empty) in _GUIDE.items()
    ]
    headers = ["Column", "What it holds", "If empty", "Other headers that work"]
    return workbook_bytes(
        _stations_sheet(network, template=True), Sheet("Guide", headers, guide, wrap=True)
    )


def _stations_sheet(network: Network, *, template: bool) -> Sheet:
    study = network.to_dict()
    records = [_record(entry) for entry in study["stations"]]
    records[0] |= {
        column: study[field] for column, field in words.SETTINGS.items() if field in study
    }
    filled = dict.fromkeys(header for record in records for header in record)
    if template or "cost" in filled:
        records = [{"cost": 1} | record for record in records]
    every_route = template and len(records) <= _ALL_ROUTES_UP_TO
    routes = [
        f"to {name}"
        for name in network.names
        # Its column is what tells a station called Total from a row of totals.
        if every_route or f"to {name}" in filled or words.fold(name).rstrip(":") in words.TOTALS
    ]
    families = {_ROUTE: routes, _RESOURCE: [h for h in filled if h.startswith("uses ")]}
    wanted = filled.keys() | (_ALWAYS_IN_TEMPLATE if template else set())
    hints = {
        header: meaning
        for column, (meaning, _) in _GUIDE.items()
        for header in families.get(column, [column] if column in wanted else [])
    }
    rows = [[record.get(header) for header in hints] for record in records]
    return Sheet(STATIONS_SHEET, list(hints), rows, hints, percent_columns=(*routes, "max_full"))


def _record(entry: dict[str, Any]) -> dict[str, Any]:
    routes = {f"to {name}": share for name, share in entry.pop("routes", {}).items()}
    uses = {f"uses {name}": amount for name, amount in entry.pop("uses", {}).items()}
    stay: dict[str, Any] = entry.pop("stay", {})
    return entry | routes | uses | stay
