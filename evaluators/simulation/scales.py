"""What the loss-free loads tell, before any run, about how a network moves and how fast."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, arrays_of
from capopt.evaluators.performance.cycles import shape_of
from capopt.evaluators.simulation.engine.clocks import DAY, MONTH, WEEK, YEAR
from capopt.evaluators.simulation.engine.demand import shaped_calendars
from capopt.evaluators.simulation.engine.stays import squared_variation
from capopt.evaluators.structure.loads import by_visit, class_flows
from capopt.problems import topology
from capopt.problems.network import Network, calendars_named, derived
from capopt.problems.station import Station
from capopt.problems.time_units import hours_in

_SWAMPED = 30.0  # a loss-free load this many times the servers
_STANDING = 0.02  # of a calendar's peak


def follows_loads(network: Network) -> bool:
    """Whether loss-free flows exist and are within sight of the true ones."""
    if network.population or any(station.saturated for station in network.stations):
        return False
    return bool((loads(network) < _SWAMPED * arrays_of(network).servers).all())


def loads(network: Network) -> Floats:
    """Mean jobs in service at each station of an open network, if nobody were turned away."""
    by_station: Floats = derived(network, visit_loads).sum(axis=0)
    return by_station


def visit_loads(network: Network) -> Floats:
    """The same by class: a row a class, a column a home."""
    flows = class_flows(network)
    lingering = by_visit(network, lambda station: station.exit_share * station.exit_delay)
    return flows / by_visit(network, lambda station: station.service_rate) + flows * lingering


def visited(network: Network) -> NDArray[np.bool]:
    """The stations where a job can come to lie."""
    names = set()
    for pathway in network.pathways:
        homes = _homes(network, pathway.stations)
        for station in pathway.stations:
            if station.name in homes:
                names.update([station.name, *topology.alternatives(station)])
    return np.array([name in names for name in network.names])


def memories(network: Network) -> Floats:
    """The mean rest of a stay under way, or a whole stay if that is longer. 0 if never visited.

    A row a class, a column a home.
    """
    rows = []
    for pathway in network.pathways:
        homes = _homes(network, pathway.stations)
        rows.append([_memory(network, s) if s.name in homes else 0.0 for s in pathway.stations])
    return np.array(rows)


def patience(network: Network) -> Floats:
    """The longest mean patience among each station's jobs: infinite if some never give up."""
    own = by_visit(network, lambda station: station.patience or math.inf)
    longest: Floats = np.where(derived(network, memories) > 0, own, 0.0).max(axis=0)
    return longest


def forgetting_time(network: Network) -> float:
    """How long the jobs present at the start take to be replaced. Servers do not enter into it.

    A station forgets at the rate of its stays, from an error that grows as the root of its load,
    and the error then has the rest of the network to cross.
    """
    return derived(network, _forgetting_time)


def _forgetting_time(network: Network) -> float:
    memory = derived(network, memories)
    if network.population:
        return float(8 * memory.max() + 2 * memory.sum())
    crossing, _ = derived(network, _journeys)
    stays = 5 + math.log1p(loads(network).max()) / 2
    return float(stays * memory.max() + crossing)


def backlog_time(network: Network, service_rates: Floats) -> float:
    """At worst, how long a backlog takes to wander through all the room that it has.

    The room K before a station is its buffer, and the buffers and spare servers upstream. At the
    edge of overload a backlog is a random walk, which forgets in K² / (π² c μ). Jobs that give up
    fill no more of a buffer than those that come within their patience.
    """
    arrays, flows = arrays_of(network), class_flows(network).sum(axis=0)
    buffers = np.minimum(arrays.buffers, np.maximum(flows, 1e-300) * derived(network, patience))
    spare = np.maximum(arrays.servers - loads(network), 0)
    room = (buffers + spare) @ derived(network, _journeys)[1] - spare
    times = room**2 / (math.pi**2 * arrays.servers * service_rates)
    return float(np.where(arrays.servers < NO_LIMIT, times, 0.0).max())


def open_shares(network: Network) -> Floats:
    """The mean share of each station's servers that are open."""
    names = [station.open_calendar for station in network.stations]
    return np.array([shape_of(network.calendars[name]).mean() if name else 1.0 for name in names])


def cycle_hours(network: Network) -> float:
    """The length of the longest cycle in the calendars: a day, a week, a year, or 0 for none."""
    calendars = [network.calendars[name] for name in shaped_calendars(network)]
    if any(calendar.varies("months") for calendar in calendars):
        return YEAR
    if any(calendar.varies("weekdays") for calendar in calendars):
        return WEEK
    return DAY if calendars else 0.0


def has_seasonal_capacity(network: Network) -> bool:
    names = calendars_named(network, ["discharge_calendar", "open_calendar"])
    return any(network.calendars[name].varies("months") for name in names)


def clock_steps(network: Network) -> float:
    """The steps in an hour that calendars take: a day begins for each source, and shifts change."""
    shaped = set(shaped_calendars(network))
    sources = len(shaped & calendars_named(network, ["arrival_calendar"])) + bool(shaped)
    shifts = [network.calendars[s.open_calendar] for s in network.stations if s.open_calendar]
    hourly = any(calendar.varies("hours") for calendar in shifts)
    return sources / DAY + len(shifts) / (1 if hourly else DAY)


def _homes(network: Network, stations: Sequence[Station]) -> set[str]:
    return set(network.names) if network.population else topology.visited(stations)


def _memory(network: Network, station: Station) -> float:
    rest = station.mean_stay * max(1, (1 + squared_variation(station)) / 2)
    if station.exit_share:
        rest += station.exit_delay
    calendars = (station.discharge_calendar, station.open_calendar)
    return rest + sum(_standstill(network, name) for name in calendars)


def _standstill(network: Network, name: str | None) -> float:
    """The longest time for which a calendar can stop all discharges, or close all servers."""
    if name is None:
        return 0.0
    calendar, hours = network.calendars[name], 0.0
    for part, length in (("hours", 1.0), ("weekdays", DAY), ("months", MONTH)):
        levels = calendar.levels(part)
        hours += length * sum(level < _STANDING * max(levels) for level in levels)
    return hours / (hours_in(network.time_unit) or 1.0)


def _journeys(network: Network) -> tuple[float, Floats]:
    """The longest time to cross the network, and the most visits from each station to each."""
    count = len(network.stations)
    longest = 0.0
    most: Floats = np.eye(count)
    solved: Floats = np.eye(count)
    visits = solved
    for memory, pathway in zip(derived(network, memories), network.pathways, strict=True):
        system = _routing_system(pathway.stations, memory > 0)
        if not np.array_equal(system, solved):  # classes often share their routes
            solved, visits = system, np.linalg.inv(system).astype(np.float64)
            most = np.maximum(most, visits)
        crossing = visits @ memory
        spread = np.sqrt(np.maximum(2 * visits @ (memory * crossing) - crossing**2, 0))
        crossing += np.minimum(crossing, 2 * spread)  # a long line is crossed in a predictable time
        longest = max(longest, crossing.max())
    return longest, most


def _routing_system(stations: Sequence[Station], reached: NDArray[np.bool]) -> Floats:
    """Row i of its inverse holds the visits to each station of a job that is now at i."""
    index = {station.name: i for i, station in enumerate(stations)}
    system = np.eye(len(stations))
    for i in np.flatnonzero(reached).tolist():
        for name, share in stations[i].routes.items():
            system[i, index[name]] -= share
    return system
