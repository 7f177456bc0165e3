"""The tables of stations that `evaluate` and `optimize` print."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from capopt.cli.console import print_table, say
from capopt.wording.columns import FORMATS, NEGLIGIBLE, mean_count, worse_off, worth_showing

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

_MOST_LISTED = 5
_MUCH_WORSE = 10  # noticeable rises: five points of time full, or half a blocked server
_HEADINGS = {
    "servers": "Servers",
    "p_full": "Time full",
    "occupancy": "Occupancy",
    "blocked": "Blocked",
    "utilization": "In use",
    "throughput": "Throughput",
    "wait": "Wait",
}


def print_stations(performance: Performance) -> None:
    keys = worth_showing(_HEADINGS, performance)
    rows = [
        [row["name"], *(FORMATS[key](row[key]) for key in keys)]
        for row in performance.to_dict()["stations"]
    ]
    print_table([["Station", *(_HEADINGS[key] for key in keys)], *rows])


def print_comparison(today: Performance, plan: Performance) -> None:
    before, after = (performance.to_dict()["stations"] for performance in (today, plan))
    columns = [["Station", "", *plan.network.names]]
    for key in worth_showing(["servers", "p_full", "blocked", "wait"], plan):
        heading, show = _HEADINGS[key], FORMATS[key]
        old = ["today", *(show(row[key]) for row in before)]
        new = ["plan", *(show(row[key]) for row in after)]
        width = max(map(len, new))
        columns.append(
            [heading, *(f"  {a} -> {b:>{width}}" for a, b in zip(old, new, strict=True))]
        )
    print_table(list(zip(*columns, strict=True)))


def print_setbacks(today: Performance, plan: Performance) -> None:
    worse = worse_off(today, plan, "server", _MUCH_WORSE)
    for name, how in worse[:_MOST_LISTED]:
        say(f"Worse off: {name} {how}.")
    if worse:
        rest = len(worse[_MOST_LISTED:])
        others = f"And {rest:,} more. " if rest else ""
        say(f"{others}To protect a station, give it a min_servers or a max_full in the study.")
        click.echo()


def print_blockers(performance: Performance, heading: str) -> None:
    worst = performance.to_dict()["blocking"][:_MOST_LISTED]
    rows = [
        [row["blocked_by"], row["station"], mean_count(row["blocked"])]
        for row in worst
        if (row["blocked"] or 0) >= NEGLIGIBLE
    ]
    if rows:
        say(heading)
        print_table([["When this is full", "it holds servers at", "on average"], *rows], left=2)
