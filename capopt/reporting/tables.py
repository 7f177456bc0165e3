"""Tables of units, in words, for the report and for Jupyter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from capopt import phrases
from capopt.evaluators.performance import Performance
from capopt.problems.network import Network, weighted_sum

NEGLIGIBLE = 0.005  # blocked beds that would read 0.00
_MOST_BLOCKERS = 6
# The least rise in each figure that makes a unit worse off.
_NOTICEABLE = {"p_full": 0.005, "blocked": 0.05}
_NOTICEABLE_WAIT = 0.01  # as a share of the unit's mean stay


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


class Table(NamedTuple):
    """`headings` has one for the rows' names, and then one for each cell."""

    caption: str
    headings: Sequence[str]
    rows: Sequence[Row]


class Setback(NamedTuple):
    """A figure of a unit that is worse under the proposal."""

    name: str
    column: str
    today: float
    proposal: float


def beds(count: float | None) -> str:
    """A mean number of beds."""
    return phrases.MISSING if count is None else f"{count:,.2f}"


COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "servers": ("Beds", "{:,}".format),
    "cost": ("Cost", phrases.money),
    "p_full": ("Time full", partial(phrases.percent, decimals=1)),
    "blocked": ("Beds lost to blocking", beds),
    "wait": ("Mean wait", phrases.number),
}


def has_queues(network: Network) -> bool:
    return any(station.buffer for station in network.stations)


def unit_rows(performance: Performance) -> list[dict[str, Any]]:
    """The stations of `--json`, each with its cost."""
    pairs = zip(performance.to_dict()["stations"], performance.network.stations, strict=True)
    return [row | {"cost": weighted_sum([s.cost], [s.servers])} for row, s in pairs]


def totals(performance: Performance) -> dict[str, Any]:
    network, blocked = performance.network, [row["blocked"] for row in unit_rows(performance)]
    lost = None if None in blocked else sum(blocked)
    return {"servers": sum(network.servers), "cost": network.cost, "blocked": lost}


def setbacks(today: Performance, proposal: Performance) -> list[Setback]:
    """Rises large enough to notice and, where simulated, too large to be chance; worst first."""
    found: dict[Setback, float] = {}
    pairs = zip(unit_rows(today), unit_rows(proposal), today.network.stations, strict=True)
    for i, (before, after, station) in enumerate(pairs):
        for column, least in (_NOTICEABLE | {"wait": _NOTICEABLE_WAIT * station.mean_stay}).items():
            if None in (before[column], after[column]) or after[column] - before[column] < least:
                continue
            old, new = today.intervals.get(column), proposal.intervals.get(column)
            if old is None or new is None or new[i][0] > old[i][1]:
                setback = Setback(station.name, column, before[column], after[column])
                found[setback] = (after[column] - before[column]) / least
    return sorted(found, key=lambda setback: -found[setback])


def units(
    caption: str, today: Performance | None, shown: Performance, columns: Sequence[str]
) -> Table:
    """Those of `columns` that apply, for each unit and in all, beside today's if given."""
    given = {"servers", "cost", *shown.columns} - (set() if has_queues(shown.network) else {"wait"})
    keys = [key for key in columns if key in given]
    worse = {setback[:2] for setback in setbacks(today, shown)} if today else set()

    def row(name: str, old: dict[str, Any] | None, new: dict[str, Any]) -> Row:
        cells = [
            Cell(
                COLUMNS[key][1](new[key]),
                COLUMNS[key][1](old[key]) if old else None,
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
    return Table(caption, ["Unit", *(heading(key, shown.network) for key in keys)], rows)


def heading(column: str, network: Network) -> str:
    unit = f" ({plural(network.time_unit)})" if column == "wait" and network.time_unit else ""
    return COLUMNS[column][0] + unit


def plural(time_unit: str) -> str:
    is_english = time_unit.casefold() in (
        "second",
        "minute",
        "hour",
        "day",
        "week",
        "month",
        "year",
    )
    return f"{time_unit}s" if is_english else time_unit


def blockers(caption: str, today: Performance | None, shown: Performance) -> Table | None:
    """The worst cases of one unit blocking another, if there are any."""
    before, after = _held(today) if today else {}, _held(shown)
    worst = {pair: max(before.get(pair, 0), after.get(pair, 0)) for pair in before | after}
    rows = [
        Row(
            f"{blocker} blocks {station}",
            [Cell(beds(after.get(pair)), beds(before.get(pair)) if today else None)],
        )
        for pair in sorted(worst, key=lambda pair: -worst[pair])[:_MOST_BLOCKERS]
        if worst[pair] >= NEGLIGIBLE
        for blocker, station in [pair]
    ]
    return Table(caption, ["Who blocks whom", "Beds blocked"], rows) if rows else None


def _held(performance: Performance) -> dict[tuple[str, str], float]:
    rows = performance.to_dict()["blocking"]
    return {(row["blocked_by"], row["station"]): row["blocked"] or 0.0 for row in rows}
