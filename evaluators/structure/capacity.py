"""The most work that a station's servers can do over a whole cycle of its calendars.

It is a bound from above, so that no network that keeps up is called unstable. It is reached where
stays are exponential, one discharge calendar applies, and all the servers close together.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance.cycles import WEEK_HOURS, open_servers, shape_of
from capopt.problems import topology
from capopt.problems.calendars import Calendar
from capopt.problems.network import Network, derived
from capopt.problems.station import Station
from capopt.problems.time_units import SECONDS, hours_in

_MONTH_HOURS = SECONDS["month"] / SECONDS["hour"]


class _Timetable(NamedTuple):
    """A station's calendars, by month and by hour of the week.

    `speed` is that of the fastest clock among the jobs that may lie there. A job keeps a server
    that closes, for a mean of at most `overrun` hours; `fades` if that time is exponential.
    """

    open: Floats | None
    speed: Floats
    overrun: float
    fades: bool


def working_servers(network: Network, station: int, servers: int) -> float:
    """The most load that so many servers can carry at this station."""
    timetable = derived(network, _timetables).get(station)
    if timetable is None:
        return float(servers)
    if timetable.open is None:
        return servers * float(timetable.speed.mean())
    counts = open_servers(servers, timetable.open)
    total, below = 0.0, 0.0
    for level in np.unique(counts[counts > 0]):  # servers that open and close together
        total += (level - below) * _share_at_work(counts >= level, timetable)
        below = level
    return total


def _share_at_work(is_open: np.ndarray, timetable: _Timetable) -> float:
    """While open a server always works. Once closed it finishes the job that it has."""
    speed, overrun = timetable.speed, timetable.overrun
    work = (speed * is_open).sum(axis=1)
    for month, open_hours in enumerate(is_open):
        if open_hours.any():
            spells = np.cumsum(open_hours) % open_hours.sum()  # the last joins the first
            closed = np.bincount(spells, speed[month] * ~open_hours)
            if timetable.fades:
                work[month] -= overrun * np.expm1(-closed / overrun).sum()
            else:
                work[month] += np.minimum(closed, overrun).sum()
    # Where the months differ, one more job may be finished across the end of each.
    changes = (is_open != np.roll(is_open, 1, axis=0)).any(axis=1).sum()
    share = work.mean() / WEEK_HOURS + changes * overrun / (len(work) * _MONTH_HOURS)
    return float(min(share, speed.mean()))


def _timetables(network: Network) -> dict[int, _Timetable]:
    if not network.calendars:
        return {}
    guests: dict[str, list[Station]] = {name: [] for name in network.names}
    for pathway in network.pathways:
        reached = topology.visited(pathway.stations)
        for home in pathway.stations:
            if home.name in reached:
                for name in (home.name, *topology.alternatives(home)):
                    guests[name].append(home)
    hours = hours_in(network.time_unit) or 1.0
    timetables = {}
    for i, station in enumerate(network.stations):
        homes = guests[station.name]
        clocks = {home.discharge_calendar for home in homes}
        # A job routed to where it lies starts a stay in a closed server, which then works on.
        restarts = any(home.routes.get(station.name) for home in homes if home.name != station.name)
        opening = None if restarts else station.open_calendar
        if (opening and homes) or len(clocks) > 1:
            timetables[i] = _Timetable(
                shape_of(network.calendars[opening]) if opening else None,
                np.max([_speed(network.calendars, clock) for clock in clocks], axis=0),
                hours * max(map(_longest_rest, homes)),
                _are_exponential(homes),
            )
    return timetables


def _speed(calendars: Mapping[str, Calendar], name: str | None) -> Floats:
    shape = shape_of(calendars[name] if name else Calendar())
    speed: Floats = shape / shape.mean()
    return speed


def _longest_rest(home: Station) -> float:
    """A bound on the mean time left to a job in service. Lorden's is E[X²] / E[X]."""
    spread = (home.stay.sd or 0.0) ** 2 / home.mean_stay
    rest = home.mean_stay + spread + home.exit_delay
    return rest / (1 - home.routes.get(home.name, 0.0))  # a job routed home keeps its server


def _are_exponential(homes: Sequence[Station]) -> bool:
    return all(home.stay.distribution == "exponential" and not home.exit_delay for home in homes)
