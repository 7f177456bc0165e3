"""A result's tables, in words, for the command line, Jupyter, the report and the app.

Each function takes today's figures too, if they are to stand beside those shown. It gives None
where the study has nothing to put in the table.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from capopt.wording import columns, phrases, results
from capopt.wording.columns import COLUMNS, NEGLIGIBLE, mean_count
from capopt.wording.setbacks import class_setbacks, setbacks
from capopt.wording.yardsticks import Reading, Yardstick, reading_of

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

_MOST_PAIRS = 6


class Cell(NamedTuple):
    """A figure. `before` is today's, where the table compares, and `note` its interval."""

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


def reading_cell(yardstick: Yardstick, reading: Reading, before: Reading | None = None) -> Cell:
    """A figure with its interval."""
    note = f"({yardstick.span(reading.interval)})" if reading.interval else None
    was = None if before is None else yardstick.figure(before.value)
    return Cell(yardstick.figure(reading.value), was, note=note)


def totals(performance: Performance) -> dict[str, Any]:
    """The sum over the stations, of each column that has one."""
    network, blocked = performance.network, columns.values_of(performance, "blocked")
    return {
        "servers": results.total_servers(network.servers),
        "buffer": results.total_places(network),
        "cost": network.cost,
        "blocked": None if None in blocked else sum(blocked),
    }


def stations(today: Performance | None, shown: Performance, keys: Sequence[str]) -> FigureTable:
    """Those of the columns `keys` that apply, for each station and in all."""
    keys, words = columns.worth_showing(keys, shown), shown.network.words
    table = _by_station(f"Each {words.station}", today, shown, keys)
    if len(table.rows) == 1:
        return table
    before, after = totals(today) if today else {}, totals(shown)
    cells = [Cell("")] * len(keys)
    for i, key in enumerate(keys):
        if key in after:
            write = COLUMNS[key].write
            cells[i] = Cell(write(after[key]), write(before[key]) if before else None)
    return table._replace(rows=[*table.rows, Row(f"All {words.stations}", cells, strong=True)])


def details(today: Performance | None, shown: Performance) -> list[FigureTable]:
    """What the study has to say of classes, waits and outliers."""
    found = [table(today, shown) for table in (classes, waits, overflows, outliers)]
    return [table for table in found if table]


def waits(today: Performance | None, shown: Performance) -> FigureTable | None:
    """Waits, delays and late shares, at the stations that have any."""
    keys = columns.worth_showing(["wait", "delay", "late"], shown)
    caption = "Waits" if keys == ["wait"] else "Waits and delays"
    if "wait" in shown.intervals:
        caption += " (95% ranges)"
    return _where_any(caption, today, shown, keys)


def overflows(today: Performance | None, shown: Performance) -> FigureTable | None:
    """The share of each station's jobs placed elsewhere, and the outliers that it holds."""
    keys = columns.worth_showing(["overflow", "outliers"], shown)
    return _where_any("Outliers", today, shown, keys)


def classes(today: Performance | None, shown: Performance) -> FigureTable | None:
    """The measures by class; and for all jobs, where there is more to say than the rejection."""
    network = shown.network
    names = columns.measures_of(network)
    if len(names) == 1 and len(network.classes) < 2:
        return None
    names.append("delay")
    worse = {setback[:2] for setback in class_setbacks(today, shown)} if today else set()

    def figures(performance: Performance) -> list[Mapping[str, Any]]:
        document = performance.to_dict()
        return [*document["classes"], document] if len(network.classes) > 1 else document["classes"]

    def cell(name: str, old: Mapping[str, Any] | None, new: Mapping[str, Any]) -> Cell:
        if name not in new:
            return Cell("")
        write = COLUMNS[name].write if name == "delay" else phrases.percent
        is_worse = (new.get("name"), name) in worse
        return Cell(write(new[name]), write(old[name]) if old else None, is_worse)

    after = figures(shown)
    before = figures(today) if today else [None] * len(after)
    rows = []
    for old, new in zip(before, after, strict=True):
        is_class = bool(network.classes) and "name" in new
        label = new["name"] if is_class else f"All {network.words.jobs}"
        rows.append(Row(label, [cell(name, old, new) for name in names], strong=not is_class))
    headings = [Yardstick(network, name).title for name in names[:-1]]
    headings.append(columns.heading("delay", network))
    return FigureTable(f"What happens to {network.words.jobs}", ["Class", *headings], rows)


def blockers(today: Performance | None, shown: Performance) -> FigureTable | None:
    """The worst cases of one station blocking another."""

    def held(performance: Performance) -> dict[tuple[str, str], float]:
        rows = performance.to_dict()["blocking"]
        return {(row["blocked_by"], row["station"]): row["blocked"] or 0.0 for row in rows}

    rows = _worst_pairs(held(today) if today else None, held(shown), "{} blocks {}")
    headings = ["Who blocks whom", columns.heading("blocked", shown.network)]
    return FigureTable("The worst blocking", headings, rows) if rows else None


def outliers(today: Performance | None, shown: Performance) -> FigureTable | None:
    """Whose jobs lie at which other station."""

    def lying(performance: Performance) -> dict[tuple[str, str], float]:
        rows = performance.to_dict()["outliers"]
        return {(row["home"], row["host"]): row["outliers"] or 0.0 for row in rows}

    words = shown.network.words
    rows = _worst_pairs(lying(today) if today else None, lying(shown), "From {}, in {}")
    headings = [phrases.capital(words.jobs), "On average"]
    return FigureTable(f"Who lies in whose {words.station}", headings, rows) if rows else None


def _by_station(
    caption: str, today: Performance | None, shown: Performance, keys: Sequence[str]
) -> FigureTable:
    network = shown.network
    worse = {setback[:2] for setback in setbacks(today, shown)} if today else set()
    cells: dict[str, list[Cell]] = {name: [] for name in network.names}
    for key in keys:
        write = COLUMNS[key].write
        before = columns.values_of(today, key) if today else None
        for i, value in enumerate(columns.values_of(shown, key)):
            name = network.stations[i].name
            interval = reading_of(shown, key, i).interval if COLUMNS[key].is_time else None
            note = f"({phrases.number_span(interval)})" if interval and value else None
            was = write(before[i]) if before else None
            if not _applies(key, i, today, shown):
                value = was = None
            cells[name].append(Cell(write(value), was, (name, key) in worse, note))
    headings = [phrases.capital(network.words.station)]
    headings += [columns.heading(key, network) for key in keys]
    return FigureTable(caption, headings, [Row(name, row) for name, row in cells.items()])


def _applies(key: str, station: int, today: Performance | None, shown: Performance) -> bool:
    """Whether a station has a queue to wait in, or a limit to be late for."""
    if key == "wait":
        return any(p.network.stations[station].buffer for p in (today, shown) if p)
    if key == "late":  # "0% late" would praise a station that has no limit to miss
        return any(p.stations[station].delay_limit is not None for p in shown.network.pathways)
    return True


def _where_any(
    caption: str, today: Performance | None, shown: Performance, keys: Sequence[str]
) -> FigureTable | None:
    """A table without the stations whose figures are all zero."""
    table = _by_station(caption, today, shown, keys)
    figures = [columns.values_of(p, key) for p in (today, shown) if p for key in keys]
    rows = [row for i, row in enumerate(table.rows) if any(values[i] for values in figures)]
    return table._replace(rows=rows) if rows else None


def _worst_pairs(
    before: Mapping[tuple[str, str], float] | None,
    after: Mapping[tuple[str, str], float],
    name: str,
) -> list[Row]:
    worst = dict(after)
    for pair, servers in (before or {}).items():
        worst[pair] = max(servers, after.get(pair, 0))
    rows = []
    for pair in sorted(worst, key=lambda pair: -worst[pair])[:_MOST_PAIRS]:
        if worst[pair] >= NEGLIGIBLE:
            was = None if before is None else mean_count(before.get(pair, 0))
            rows.append(Row(name.format(*pair), [Cell(mean_count(after.get(pair, 0)), was)]))
    return rows
