"""A log laid over a study that it may not have been fitted to: names, and units of time."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.fitting.journeys import Joining, Journeys, journeys_in
from capopt.fitting.reading import Clock, read_log
from capopt.fitting.reading.names import name_key
from capopt.fitting.stations import Grouping
from capopt.fitting.stays import Stays
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network
from capopt.problems.time_units import SECONDS, unit_named
from capopt.wording import phrases


def read_journeys(
    log: object,
    network: Network,
    *,
    groups: object = None,
    pool: int | None = None,
    max_gap: float | None = None,
    days: float | None = None,
    time_unit: str | None = None,
    **reading: Any,
) -> Journeys:
    """A log's journeys, read with `fit`'s keywords. The time unit is the study's by default."""
    joining = Joining.checked(groups, pool, max_gap, days)
    table = read_log(log, time_unit=time_unit or unit_named(network.time_unit), **reading)
    return journeys_in(table, joining)


def onto(journeys: Journeys, network: Network) -> Journeys:
    """The same journeys, with the study's stations in the study's order."""
    log, grouping = journeys.log, journeys.grouping
    if "unit" not in log.columns and len(network.stations) == len(grouping.names) == 1:
        places = np.zeros(1, np.int64)
    else:
        advice = "Rename it, or join it to one of the study's with --groups or --pool."
        used = np.union1d(journeys.spells.home, journeys.spells.host)
        places = np.zeros(len(grouping.names), np.int64)
        names = [grouping.names[i] for i in used]
        places[used] = places_in(
            network.names, names, f"{log.source}: the study has no unit", advice
        )

    def moved(stays: Stays) -> Stays:
        onward = stays.next_home.copy()
        onward[onward >= 0] = places[onward[onward >= 0]]
        return dataclasses.replace(
            stays, home=places[stays.home], host=places[stays.host], next_home=onward
        )

    stays = spells = moved(journeys.stays)
    if journeys.spells is not journeys.stays:
        spells = moved(journeys.spells)
    stations = Grouping(grouping.units, list(network.names), places[grouping.station_of])
    return Journeys(log, stations, stays, spells, journeys.period)


def places_in(known: Sequence[str], names: Sequence[str], complaint: str, advice: str) -> Ints:
    """Where each name is among those known, whatever its case, spacing and punctuation."""
    by_spelling = {name_key(name): i for i, name in enumerate(known)}
    exact = {name: i for i, name in enumerate(known)}
    places = [exact.get(name, by_spelling.get(name_key(name), -1)) for name in names]
    if unknown := [name for name, place in zip(names, places, strict=True) if place < 0]:
        listed = phrases.listed([checks.shown(name) for name in unknown])
        raise InputError(f"{complaint} {listed}. {checks.suggestion(unknown[0], known)} {advice}")
    return np.array(places, np.int64)


def tick_of(clock: Clock, network: Network) -> float:
    """How long 1 on the log's scale is, in the study's time unit."""
    unit = unit_named(network.time_unit)
    if unit is None and clock.dated and network.time_unit is not None:
        reason = f"the study's time_unit is {checks.shown(network.time_unit)}, and a log of dates "
        raise InputError(f"{reason}needs a real one: {', '.join(SECONDS)}.", field="time_unit")
    if unit is None or clock.time_unit is None:
        return 1 / clock.scale
    return SECONDS[clock.time_unit] / SECONDS[unit] / clock.scale
