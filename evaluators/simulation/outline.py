"""A hospital in outline: the same tables of stations and links that `rules` gives other networks.

Whatever judges a run (the pilot, the intervals) reads these, and so serves both kinds.
"""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import NO_LIMIT, arrays_of
from capopt.evaluators.rules.state import Rules, Table, table
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK
from capopt.evaluators.simulation.engine.demand import shaped_calendars
from capopt.evaluators.simulation.engine.ways import Layout
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import by_visit, class_flows, offered_loads
from capopt.evaluators.structure.modelled import CLASSIC
from capopt.problems.features import features_of
from capopt.problems.network import CALENDAR_FIELDS, Network, derived
from capopt.problems.values import UNLIMITED


def is_counted(network: Network) -> bool:
    """Whether each job must be followed: the time that stations are full tells too little."""
    return derived(network, _is_counted)


def _is_counted(network: Network) -> bool:
    if scope.not_open_bas(network):
        return False
    beyond = features_of(network).keys() - CLASSIC - set(CALENDAR_FIELDS)
    return bool(beyond or shaped_calendars(network))


def outline_of(network: Network, layout: Layout) -> Rules:
    arrays, stations = arrays_of(network), derived(network, _stations).copy()
    stations["servers"], stations["capacity"] = arrays.servers, arrays.servers + arrays.buffers
    stations["first_link"] = np.searchsorted(layout.links["source"], np.arange(len(stations)))
    return Rules(stations, layout.links, np.zeros(0, np.int64), 0, NO_LIMIT, any_sno=False)


def _stations(network: Network) -> Table:
    """`service_rate` is over all the classes, with exit delays. Every `rule` is 0: `bas`."""
    stations = table(
        len(network.stations),
        "servers capacity rule saturated first_link clock",
        "service_rate arrival_rate",
    )
    clock_of = {name: c for c, name in enumerate(shaped_calendars(network))}
    stations["clock"] = NO_CLOCK
    for i, station in enumerate(network.stations):
        if station.open_calendar in clock_of and station.servers != UNLIMITED:
            stations["clock"][i] = clock_of[station.open_calendar]
    stations["arrival_rate"] = by_visit(network, lambda station: station.arrival_rate).sum(axis=0)
    flows, loads = class_flows(network).sum(axis=0), offered_loads(network)
    stations["service_rate"] = arrays_of(network).service_rates
    np.divide(flows, loads, out=stations["service_rate"], where=loads > 0)
    return stations
