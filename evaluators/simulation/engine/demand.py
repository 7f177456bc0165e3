"""A network's classes, stays, routes and arrivals, as the tables of `Demand`."""

from __future__ import annotations

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from capopt.evaluators.rules.state import OUTSIDE, Table, table
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK, clock_table
from capopt.evaluators.simulation.engine.core import Demand
from capopt.evaluators.simulation.engine.draws import alias_table
from capopt.evaluators.simulation.engine.stays import head_starts, stay_row
from capopt.problems.calendars import Calendar
from capopt.problems.network import Network, calendars_named
from capopt.problems.time_units import hours_in

NO_RESERVE = -1
_LEAST_DAILY_SD = 1e-7  # below it, the gamma's rejection test is lost in rounding


def shaped_calendars(network: Network) -> list[str]:
    """The calendars that have an effect, in the order of their clocks."""
    by_day = calendars_named(network, ["arrival_calendar"])
    return [
        name
        for name in sorted(calendars_named(network))
        if not network.calendars[name].is_flat
        or (name in by_day and network.calendars[name].daily_sd)
    ]


def demand_of(network: Network) -> Demand:
    names = shaped_calendars(network)
    clock_of = {name: c for c, name in enumerate(names)}
    calendars = [network.calendars[name] for name in names]
    options: list[tuple[int, float]] = []
    visits = _visits(network, clock_of, options)
    sources, entrances, thresholds = _sources(network, clock_of, options)
    return Demand(
        visits,
        filled(options, "outcome", "share"),
        sources,
        entrances,
        thresholds,
        clock_table([*calendars, Calendar()]),
        hour=1 / (hours_in(network.time_unit) or 1.0),
    )


def filled(rows: Iterable[tuple[float, ...]], integers: str, reals: str = "") -> Table:
    """A table that holds these rows."""
    rows = list(rows)
    made = table(len(rows), integers, reals)
    made[:] = rows
    return made


def _visits(
    network: Network, clock_of: Mapping[str, int], options: list[tuple[int, float]]
) -> Table:
    """A visit's routes are added to `options`: the homes that it leads to, and then the exit."""
    index = {name: i for i, name in enumerate(network.names)}
    rows = []
    for c, pathway in enumerate(network.pathways):
        early = head_starts(pathway.stations)
        for i, station in enumerate(pathway.stations):
            first = len(options)
            options += sorted((index[name], p) for name, p in station.routes.items() if p)
            if station.exit_share:
                options.append((OUTSIDE, station.exit_share))
            kind, form = stay_row(station)
            clock = clock_of.get(station.discharge_calendar or "", NO_CLOCK)
            reserve = NO_RESERVE if station.reserve is None else station.reserve
            limit = math.inf if station.delay_limit is None else station.delay_limit
            mean_stay = station.mean_stay * (1 - early[i])
            integers = (c, i, kind, first, len(options), clock, reserve)
            times = (station.exit_delay, station.patience or 0.0, limit)
            rows.append((*integers, mean_stay, form, *times, station.arrival_rate))
    return filled(
        rows,
        "job_class home kind first_option end_option clock reserve",
        "mean_stay form exit_delay patience limit arrival_rate",
    )


def _sources(
    network: Network, clock_of: Mapping[str, int], options: list[tuple[int, float]]
) -> tuple[Table, Table, Table]:
    """A source draws the station and then the class, so splitting a class moves no arrival."""
    sources, thresholds = [], [np.zeros(0, np.int64)]
    entrances: list[tuple[int, int]] = []
    for name, by_station in _streams(network, clock_of).items():
        if name is None:
            by_station = {i: by_station.get(i, {}) for i in range(len(network.stations))}
        doors, rates = [], np.array([sum(streams.values()) for streams in by_station.values()])
        for streams, rate in zip(by_station.values(), rates, strict=True):
            doors.append((len(options), len(options) + len(streams)))
            options += [(visit, part / rate) for visit, part in streams.items()]
        limits, chosen = alias_table(rates)
        rows = (len(entrances), len(entrances) + len(chosen))
        entrances += [doors[k] for k in chosen]
        thresholds.append(limits)
        if name is None:
            # Beside calendars, steady arrivals follow the last clock, which is flat. All are then
            # keyed by their day, and stay in step with one another whenever a run starts.
            sources.append((len(clock_of) or NO_CLOCK, 0, *rows, rates.sum(), 0.0))
        else:
            sd = network.calendars[name].daily_sd
            shape = 1 / sd**2 if sd > _LEAST_DAILY_SD else 0.0
            salt = zlib.crc32(name.encode()) << 16 | 1
            sources.append((clock_of[name], salt, *rows, rates.sum(), shape))
    return (
        filled(sources, "clock salt first_row end_row", "rate daily_shape"),
        filled(entrances, "first_option end_option"),
        np.concatenate(thresholds),
    )


def _streams(
    network: Network, clock_of: Mapping[str, int]
) -> dict[str | None, dict[int, dict[int, float]]]:
    """Arrival rates by calendar, station and visit. Steady ones have the calendar None."""
    streams: dict[str | None, dict[int, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for c, pathway in enumerate(network.pathways):
        for i, station in enumerate(pathway.stations):
            if station.arrival_rate:
                name = station.arrival_calendar if station.arrival_calendar in clock_of else None
                streams[name][i][c * len(network.stations) + i] = station.arrival_rate
    return streams
