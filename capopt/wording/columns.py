"""The stations' figures as the command line, the report and Jupyter show and compare them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

NEGLIGIBLE = 0.005  # blocked servers that would read 0.00
# The least rise in each figure that makes a station worse off.
_NOTICEABLE = {"p_full": 0.005, "blocked": 0.05}
_NOTICEABLE_WAIT = 0.01  # as a share of the station's mean stay


def mean_count(count: float | None) -> str:
    return phrases.MISSING if count is None else f"{count:,.2f}"


FORMATS: dict[str, Callable[[Any], str]] = {
    "servers": "{:,}".format,
    "cost": phrases.money,
    "p_full": partial(phrases.percent, decimals=1),
    "occupancy": mean_count,
    "blocked": mean_count,
    "utilization": partial(phrases.percent, decimals=0),
    "throughput": phrases.number,
    "wait": phrases.number,
}


def worth_showing(columns: Iterable[str], performance: Performance) -> list[str]:
    """Those that the method gives, and waits only where there is somewhere to wait."""
    queues = any(station.buffer for station in performance.network.stations)
    given = {"servers", "cost", *performance.columns}
    return [column for column in columns if column in given and (queues or column != "wait")]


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
    before, after = (performance.to_dict()["stations"] for performance in (today, plan))
    for i, station in enumerate(today.network.stations):
        for column, least in (_NOTICEABLE | {"wait": _NOTICEABLE_WAIT * station.mean_stay}).items():
            old, new = before[i][column], after[i][column]
            if old is None or new is None or new - old < least:
                continue
            was, now = today.intervals.get(column), plan.intervals.get(column)
            if was is None or now is None or now[i][0] > was[i][1]:
                found.append(Setback(station.name, column, old, new, (new - old) / least))
    return sorted(found, key=lambda setback: -setback.size)


def worse_off(
    today: Performance, plan: Performance, noun: str, least: float = 0
) -> list[tuple[str, str]]:
    """Each station with a setback of size `least`, and how it fares. `noun` names its servers."""
    ways: dict[str, list[str]] = {}
    entrances = {station.name for station in today.network.stations if station.arrival_rate}
    for name, column, old, new, size in setbacks(today, plan):
        if size < least:
            break
        before, after = map(FORMATS[column], (old, new))
        words = {
            "p_full": f"is full {after} of the time",
            "blocked": f"loses {after} {noun}s to blocking",
            "wait": f"has a mean wait of {phrases.duration(new, plan.network.time_unit)}",
        }
        ways.setdefault(name, []).append(f"{words[column]}, up from {before}")
        if column == "p_full" and name in entrances:
            ways[name][-1] += " (so it turns away that share of its own arrivals)"
    return [(name, ", and ".join(parts)) for name, parts in ways.items()]
