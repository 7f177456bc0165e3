"""The tables of stations that `evaluate` and `optimize` print."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from capopt import phrases
from capopt.cli.console import print_table, say

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

_MOST_BLOCKERS = 5
_NEGLIGIBLE = 0.005  # blocked servers that print as 0.00


def _fixed(value: float | None) -> str:
    return phrases.MISSING if value is None else f"{value:,.2f}"


_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "servers": ("Servers", "{:,}".format),
    "p_full": ("Time full", partial(phrases.percent, decimals=1)),
    "occupancy": ("Occupancy", _fixed),
    "blocked": ("Blocked", _fixed),
    "utilization": ("In use", partial(phrases.percent, decimals=0)),
    "throughput": ("Throughput", phrases.number),
    "wait": ("Wait", phrases.number),
}


def print_stations(performance: Performance) -> None:
    keys = _worth_showing(list(_COLUMNS), performance)
    rows = [
        [row["name"], *(_COLUMNS[key][1](row[key]) for key in keys)]
        for row in performance.to_dict()["stations"]
    ]
    print_table([["Station", *(_COLUMNS[key][0] for key in keys)], *rows])


def print_comparison(today: Performance, plan: Performance) -> None:
    before, after = (performance.to_dict()["stations"] for performance in (today, plan))
    columns = [["Station", "", *plan.network.names]]
    for key in _worth_showing(["servers", "p_full", "blocked", "wait"], plan):
        heading, show = _COLUMNS[key]
        old = ["today", *(show(row[key]) for row in before)]
        new = ["plan", *(show(row[key]) for row in after)]
        width = max(map(len, new))
        columns.append(
            [heading, *(f"  {a} -> {b:>{width}}" for a, b in zip(old, new, strict=True))]
        )
    print_table(list(zip(*columns, strict=True)))


def print_blockers(performance: Performance, heading: str) -> None:
    worst = performance.to_dict()["blocking"][:_MOST_BLOCKERS]
    rows = [
        [row["blocked_by"], row["station"], _fixed(row["blocked"])]
        for row in worst
        if (row["blocked"] or 0) >= _NEGLIGIBLE
    ]
    if rows:
        say(heading)
        print_table([["When this is full", "it holds servers at", "on average"], *rows], left=2)


def _worth_showing(keys: Sequence[str], performance: Performance) -> list[str]:
    queues = any(station.buffer for station in performance.network.stations)
    given = {"servers", *performance.columns}
    return [key for key in keys if key in given and (queues or key != "wait")]
