"""Figures by the hour of the week and by the month, and the tables made from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.problems.calendars import MONTHS, WEEKDAYS, Calendar
from capopt.problems.network import Network, calendars_named
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED

if TYPE_CHECKING:
    import pandas as pd

WEEK_HOURS = 168
PERIODS: dict[str, Sequence[Any]] = {"hour": range(24), "weekday": WEEKDAYS, "month": MONTHS}
USUAL_SHARES = (0.85, 0.95)


class Cycle(NamedTuple):
    """Figures for each of the 168 hours of the week from Monday 00:00, or of the twelve months.

    `occupancy` has a row for each period and a column for each station. `arrivals` and `refused`
    are the outside arrivals and those turned away on arrival, as counts or as rates. `spreads`
    has a table for each station: by period, the weight of each number of jobs, `step` to a column.
    """

    occupancy: Floats
    arrivals: Floats
    refused: Floats
    spreads: Sequence[Floats] | None = None
    step: int = 1


def varies(network: Network, by: str) -> bool:
    """Whether some calendar in use has a shape over the months, or else within the week."""
    parts = ["months"] if by == "month" else ["hours", "weekdays"]
    calendars = [network.calendars[name] for name in calendars_named(network)]
    return any(calendar.varies(part) for calendar in calendars for part in parts)


def steady_cycle(by: str, occupancy: Floats, refused: float) -> Cycle:
    periods = len(MONTHS) if by == "month" else WEEK_HOURS
    return Cycle(np.tile(occupancy, (periods, 1)), np.ones(periods), np.full(periods, refused))


def profile_columns(network: Network, cycle: Cycle, by: str) -> dict[str, Floats]:
    """Each station's occupancy and the share turned away, for each of `PERIODS[by]`."""

    def total(values: Floats) -> Floats:
        if by == "month":
            return values
        by_day_and_hour = values.reshape(7, 24, *values.shape[1:])
        sums: Floats = by_day_and_hour.sum(axis=0 if by == "hour" else 1)
        return sums

    seen = np.isfinite(cycle.occupancy)  # a short log does not reach every period
    means = _ratio(total(np.where(seen, cycle.occupancy, 0.0)), total(seen * 1.0))
    columns = {f"occupancy {name}": means[:, i] for i, name in enumerate(network.names)}
    return columns | {"rejection": _ratio(total(cycle.refused), total(cycle.arrivals))}


def week_frame(
    network: Network, cycle: Cycle, spreads: Sequence[Floats], shares: Sequence[float]
) -> pd.DataFrame:
    import pandas as pd

    frames = []
    for station, means, spread in zip(network.stations, cycle.occupancy.T, spreads, strict=True):
        columns = {"station": station.name, "hour": np.arange(WEEK_HOURS), "mean": means}
        for share in shares:
            jobs = percentile(spread, share) * cycle.step + cycle.step // 2
            columns[f"p{100 * share:g}"] = np.where(np.isfinite(means), jobs, np.nan)
        frames.append(pd.DataFrame(columns | {"open": _open_by_hour(network, station)}))
    return pd.concat(frames, ignore_index=True)


def percentile(weights: Floats, share: float) -> Ints:
    """The fewest jobs not exceeded for that share of the weight, which is on the last axis."""
    running = np.cumsum(weights, axis=-1)
    wanted = (share - 1e-12) * running[..., -1:]
    jobs: Ints = (running < wanted).sum(axis=-1)
    return jobs


def shape_of(calendar: Calendar) -> Floats:
    """A calendar's level by month and by hour of the week, with a peak of 1."""
    hours, days, months = (
        np.array(calendar.levels(part)) / max(calendar.levels(part))
        for part in ("hours", "weekdays", "months")
    )
    return np.outer(months, np.outer(days, hours))


def open_servers(servers: int, shape: Floats | float) -> Floats:
    """floor(servers × shape + 0.5). The nudge keeps an exact half from being rounded down."""
    counts: Floats = np.floor(servers * np.asarray(shape) + 0.5 + 1e-9)
    return counts


def _open_by_hour(network: Network, station: Station) -> Floats | float:
    if station.servers == UNLIMITED:
        return np.nan
    if station.open_calendar is None:
        return float(station.servers)
    shape = shape_of(network.calendars[station.open_calendar])
    means: Floats = open_servers(station.servers, shape).mean(axis=0)
    return means


def _ratio(parts: Floats, wholes: Floats) -> Floats:
    return parts / np.where(wholes > 0, wholes, np.nan)
