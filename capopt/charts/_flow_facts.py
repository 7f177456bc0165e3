"""What the flow diagram shows of a result: which stations, arrows and figures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from capopt.charts import _flow_layout as layout
from capopt.charts import _style as style
from capopt.charts._flow_layout import Link
from capopt.charts._text import text_width, wrap
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure.loads import class_flows
from capopt.problems.network import Network
from capopt.wording import phrases
from capopt.wording.columns import NEGLIGIBLE


def moves_of(performance: Performance, rows: Sequence[dict[str, Any]]) -> list[Link]:
    """Jobs a unit of time on each route, or its share where the method gives no throughput."""
    network = performance.network
    index = {name: i for i, name in enumerate(network.names)}
    moves: Counter[tuple[int, int]] = Counter()
    for pathway, parts in zip(network.pathways, _class_parts(network), strict=True):
        for i, station in enumerate(pathway.stations):
            passing = 1 if rows[i]["throughput"] is None else rows[i]["throughput"]
            for name, share in station.routes.items():
                moves[i, index[name]] += share * parts[i] * passing
    return [Link(i, j, jobs) for (i, j), jobs in moves.items() if jobs and i != j]


def _class_parts(network: Network) -> Floats:
    """Each class's part in each station's stays, if nobody were lost."""
    if len(network.pathways) == 1:
        return np.ones((1, len(network.stations)))
    flows = class_flows(network)
    total = flows.sum(axis=0)
    parts: Floats = flows / np.where(total > 0, total, 1)
    return parts


def _arrival_rate(network: Network, unit: int) -> float:
    return sum(pathway.stations[unit].arrival_rate for pathway in network.pathways)


def holds_of(performance: Performance, figures: dict[str, Any]) -> list[Link]:
    index = {name: i for i, name in enumerate(performance.network.names)}
    return [
        Link(index[row["blocked_by"]], index[row["station"]], row["blocked"])
        for row in figures["blocking"]
        if row["blocked"]
    ]


def units_of(performance: Performance, moves: Sequence[Link], holds: Sequence[Link]) -> list[int]:
    """The units to draw, from the top: of too many, those in the worst blocking and the busiest."""
    stations = performance.network.stations
    ranked = [u for link in (*holds, *_heaviest_first(moves)) for u in link[:2]]
    chosen = sorted(list(dict.fromkeys([*ranked, *range(len(stations))]))[: style.MOST_UNITS])
    outside = [
        _arrival_rate(performance.network, u) or float(stations[u].saturated) for u in chosen
    ]
    return [chosen[row] for row in layout.downstream_order(in_rows(moves, chosen), outside)]


def in_rows(links: Sequence[Link], units: Sequence[int]) -> list[Link]:
    row = {unit: row for row, unit in enumerate(units)}
    return [Link(row[i], row[j], weight) for i, j, weight in links if i in row and j in row]


def _heaviest_first(links: Sequence[Link]) -> list[Link]:
    return sorted(links, key=lambda link: -link.weight)


def main_moves(moves: Sequence[Link]) -> list[Link]:
    """The busiest way into each unit, and then the other routes that are not a trickle."""
    moves = _heaviest_first(moves)
    seen: Counter[int] = Counter()
    busiest, others = [], []
    for move in moves:
        if not seen[move.target]:
            busiest.append(move)
        elif move.weight >= 0.025 * moves[0].weight or len(moves) <= 12:
            others.append(move)
        seen[move.target] += 1
    return busiest + others


def main_holds(holds: Sequence[Link]) -> list[Link]:
    least = max(NEGLIGIBLE, 0.08 * max((hold.weight for hold in holds), default=0))
    return [hold for hold in _heaviest_first(holds) if hold.weight >= least][:12]


def details_of(
    performance: Performance, rows: Sequence[dict[str, Any]], unit: int, width: float
) -> list[str]:
    """A box's lines under the name, broken between facts."""
    station, full = performance.network.stations[unit], rows[unit]["p_full"]
    words = performance.network.words
    facts = [phrases.counted(station.servers, words.server, words.servers)]
    if station.buffer_price:
        facts.append(phrases.counted(station.buffer, "waiting place"))
    if full is not None:
        facts.append(f"full {phrases.percent(full, decimals=1)}")
    if (rows[unit]["outliers"] or 0) >= NEGLIGIBLE:
        facts.append(f"{rows[unit]['outliers']:,.2f} outliers")
    if arrivals := _arrival_rate(performance.network, unit):
        rate, per = phrases.number(arrivals), performance.network.time_unit
        facts.append(f"{rate} arrivals/{phrases.singular(per)}" if per else f"arrival rate {rate}")
    lines = facts[:1]
    for fact in facts[1:]:
        if text_width(joined := f"{lines[-1]} · {fact}") <= width:
            lines[-1] = joined
        else:
            lines += wrap(fact, width)
    return lines
