"""The stations' figures as every table and chart names, writes and compares them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from capopt.problems.features import features_of
from capopt.problems.network import Network, weighted_sum
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases, results
from capopt.wording.yardsticks import reading_of

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.problems.station import Station

NEGLIGIBLE = 0.005  # servers that would read 0.00


def mean_count(count: float | None) -> str:
    return phrases.MISSING if count is None else f"{count:,.2f}"


class Column(NamedTuple):
    """How a figure is shown. The texts may use `{words}`, and `worse` the `{figure}` too.

    `noticeable` is the least rise that makes a station worse off; for a time, in mean stays.
    """

    heading: str
    write: Callable[[Any], str]
    is_time: bool = False
    noticeable: float | None = None
    worse: str = ""


_share = partial(phrases.percent, decimals=1)
COLUMNS = {
    "servers": Column("{words.servers}", phrases.whole),
    "buffer": Column("Waiting places", phrases.whole),
    "cost": Column("Cost", phrases.money),
    "p_full": Column("Time full", _share, False, 0.005, "is full {figure} of the time"),
    "occupancy": Column("Occupancy", mean_count),
    "blocked": Column(
        "{words.servers} blocked", mean_count, False, 0.05, "has {figure} {words.servers} blocked"
    ),
    "utilization": Column("In use", partial(phrases.percent, decimals=0)),
    "throughput": Column("Throughput", phrases.number),
    "wait": Column("Mean wait", phrases.number, True, 0.01, "has a mean wait of {figure}"),
    "delay": Column("Mean delay", phrases.number, True, 0.01, "has a mean delay of {figure}"),
    "late": Column("Late", _share, False, 0.005, "starts {figure} of its stays late"),
    "overflow": Column(
        "Placed elsewhere", _share, False, 0.005, "places {figure} of its {words.jobs} elsewhere"
    ),
    "outliers": Column("Outliers here", mean_count, False, 0.05, "holds {figure} outliers"),
}
_DECISIONS = ("servers", "buffer", "cost")


def heading(column: str, network: Network) -> str:
    """'Beds blocked', or 'Mean wait (days)'."""
    text = phrases.capital(COLUMNS[column].heading.format(words=network.words))
    if COLUMNS[column].is_time and network.time_unit:
        text += f" ({phrases.plural(network.time_unit)})"
    return text


def values_of(performance: Performance, column: str) -> list[Any]:
    """Each station's figure, or None where there is none."""
    stations = performance.network.stations
    if column == "cost":
        return [_cost_of(station) for station in stations]
    if column in _DECISIONS:
        return [getattr(station, column) for station in stations]
    figures = performance.column(column)
    if figures is None:
        return [None] * len(stations)
    values = [float(figure) if math.isfinite(figure) else None for figure in figures]
    if column == "late":  # "0% late" would praise a station that has no limit to miss
        for i, met in enumerate(
            zip(*(p.stations for p in performance.network.pathways), strict=True)
        ):
            if all(station.delay_limit is None for station in met):
                values[i] = None
    return values


def _cost_of(station: Station) -> float:
    servers = 0 if station.servers == UNLIMITED else station.servers
    places = int(station.buffer) if station.buffer_cost else 0
    return weighted_sum([station.cost, station.buffer_cost or 0], [servers, places])


def worth_showing(columns: Iterable[str], performance: Performance) -> list[str]:
    """Those that the method gives and that say something about this study."""
    network = performance.network
    features = features_of(network)
    has_limit = "delay_limit" in features
    says_something = {
        "buffer": results.total_places(network) is not None,
        "wait": any(network.buffers),
        "delay": has_limit or any(station.max_delay for station in network.stations),
        "late": has_limit,
        "overflow": "overflow" in features,
        "outliers": "overflow" in features,
    }
    return [
        column
        for column in columns
        if says_something.get(column, True)
        and (column in _DECISIONS or performance.column(column) is not None)
    ]


class Setback(NamedTuple):
    """A figure of a station that is worse under the plan. `size` is in noticeable rises."""

    name: str
    column: str
    today: float
    plan: float
    size: float


def setbacks(today: Performance, plan: Performance) -> list[Setback]:
    """Rises large enough to notice and, where simulated, too large to be chance; worst first."""
    found = []
    for column in worth_showing(COLUMNS, plan):
        noticeable, is_time = COLUMNS[column].noticeable, COLUMNS[column].is_time
        if noticeable is None:
            continue
        rows = zip(values_of(today, column), values_of(plan, column), strict=True)
        for i, (old, new) in enumerate(rows):
            station = today.network.stations[i]
            least = noticeable * station.mean_stay if is_time else noticeable
            if old is None or new is None or new - old < least:
                continue
            if reading_of(today, column, i).differs_from(reading_of(plan, column, i)):
                found.append(Setback(station.name, column, old, new, (new - old) / least))
    return sorted(found, key=lambda setback: -setback.size)


def worse_off(today: Performance, plan: Performance, least: float = 0) -> list[tuple[str, str]]:
    """Each station with a setback of size `least` or more, and how it fares."""
    network = plan.network
    # Elsewhere, the share of time full is not the share of arrivals that find it so.
    plain_entrances = {s.name for s in network.stations if s.arrival_rate}
    if features_of(network):
        plain_entrances = set()
    ways: dict[str, list[str]] = {}
    for name, column, old, new, size in setbacks(today, plan):
        if size < least:
            break
        shown = COLUMNS[column]
        after = phrases.duration(new, network.time_unit) if shown.is_time else shown.write(new)
        way = f"{shown.worse.format(figure=after, words=network.words)}, up from {shown.write(old)}"
        if column == "p_full" and name in plain_entrances:
            way += " (so it turns away that share of its own arrivals)"
        ways.setdefault(name, []).append(way)
    return [(name, ", and ".join(parts)) for name, parts in ways.items()]
