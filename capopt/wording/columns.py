"""The stations' figures as every table and chart names, writes and compares them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from capopt.problems.features import features_of
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network, weighted_sum
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases, results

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
    return [float(figure) if math.isfinite(figure) else None for figure in figures]


def _cost_of(station: Station) -> float:
    servers = 0 if station.servers == UNLIMITED else station.servers
    places = int(station.buffer) if station.buffer_price else 0
    return weighted_sum([station.cost, station.buffer_price], [servers, places])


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


def measures_of(network: Network) -> list[str]:
    """The rejection, and the measures that say more than it does on this study."""
    features = features_of(network)
    return [name for name, measure in MEASURES.items() if measure.needs in (None, *features)]
