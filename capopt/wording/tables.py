"""Tables of units, in words, for the report and for Jupyter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from capopt.evaluators.performance import Performance
from capopt.problems.network import Network, weighted_sum
from capopt.wording import phrases
from capopt.wording.columns import FORMATS, NEGLIGIBLE, mean_count, setbacks, worth_showing

_MOST_BLOCKERS = 6
_HEADINGS = {
    "servers": "Beds",
    "cost": "Cost",
    "p_full": "Time full",
    "blocked": "Beds lost to blocking",
    "wait": "Mean wait",
}


class Cell(NamedTuple):
    """A figure. `before` is today's, where the table compares."""

    text: str
    before: str | None = None
    worse: bool = False
    note: str | None = None


class Row(NamedTuple):
    name: str
    cells: Sequence[Cell]
    strong: bool = False


class FigureTable(NamedTuple):
    """`headings` has one for the rows' names, and then one for each cell."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Row]


def unit_rows(performance: Performance) -> list[dict[str, Any]]:
    """The stations of `--json`, each with its cost."""
    pairs = zip(performance.to_dict()["stations"], performance.network.stations, strict=True)
    return [row | {"cost": weighted_sum([s.cost], [s.servers])} for row, s in pairs]


def totals(performance: Performance) -> dict[str, Any]:
    network, blocked = performance.network, [row["blocked"] for row in unit_rows(performance)]
    lost = None if None in blocked else sum(blocked)
    return {"servers": sum(network.servers), "cost": network.cost, "blocked": lost}


def units(
    caption: str, today: Performance | None, shown: Performance, columns: Sequence[str]
) -> FigureTable:
    """Those of `columns` that apply, for each unit and in all, beside today's if given."""
    keys = worth_showing(columns, shown)
    worse = {setback[:2] for setback in setbacks(today, shown)} if today else set()

    def row(name: str, old: dict[str, Any] | None, new: dict[str, Any]) -> Row:
        cells = [
            Cell(
                FORMATS[key](new[key]),
                FORMATS[key](old[key]) if old else None,
                (name, key) in worse,
            )
            if key in new
            else Cell("")
            for key in keys
        ]
        return Row(name, cells, strong="name" not in new)

    after = unit_rows(shown)
    before = unit_rows(today) if today else [None] * len(after)
    rows = [row(new["name"], old, new) for old, new in zip(before, after, strict=True)]
    if len(rows) > 1:
        rows.append(row("All units", totals(today) if today else None, totals(shown)))
    return FigureTable(caption, ["Unit", *(heading(key, shown.network) for key in keys)], rows)


def heading(column: str, network: Network) -> str:
    unit = (
        f" ({phrases.plural(network.time_unit)})" if column == "wait" and network.time_unit else ""
    )
    return _HEADINGS[column] + unit


def blockers(caption: str, today: Performance | None, shown: Performance) -> FigureTable | None:
    """The worst cases of one unit blocking another, if there are any."""
    before, after = _held(today) if today else {}, _held(shown)
    worst = {pair: max(before.get(pair, 0), after.get(pair, 0)) for pair in before | after}
    rows = [
        Row(
            f"{blocker} blocks {station}",
            [Cell(mean_count(after.get(pair)), mean_count(before.get(pair)) if today else None)],
        )
        for pair in sorted(worst, key=lambda pair: -worst[pair])[:_MOST_BLOCKERS]
        if worst[pair] >= NEGLIGIBLE
        for blocker, station in [pair]
    ]
    return FigureTable(caption, ["Who blocks whom", "Beds blocked"], rows) if rows else None


def _held(performance: Performance) -> dict[tuple[str, str], float]:
    rows = performance.to_dict()["blocking"]
    return {(row["blocked_by"], row["station"]): row["blocked"] or 0.0 for row in rows}
