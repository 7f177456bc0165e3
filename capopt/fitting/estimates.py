"""Each station's arrivals, stay, routes and servers, from its stays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capopt.fitting.census import Census, take_census
from capopt.fitting.lengths import FEW, Length, fit_length
from capopt.fitting.period import Period
from capopt.fitting.reading.cells import Bools, positions
from capopt.fitting.stations import Grouping
from capopt.fitting.stays import LEAVES, UNKNOWN, Stays
from capopt.problems.station import Station
from capopt.problems.topology import reachable


@dataclass(frozen=True)
class Estimate:
    """What the log shows of one station. Times and rates are on the log's own scale."""

    name: str
    members: list[str]  # the log's units
    stays: Stays
    beds: int | None  # the real ones
    census: Census
    length: Length
    arrivals: int
    arrival_rate: float  # with those turned away, if the real beds are known

    @property
    def servers(self) -> int:
        return self.beds or max(self.census.peak, 1)

    @property
    def finished(self) -> int:
        return int(np.count_nonzero(~self.stays.censored))


def estimate_stations(
    stays: Stays, grouping: Grouping, beds: Sequence[int | None], period: Period
) -> list[Estimate]:
    shortest = float((stays.end - stays.start).min(where=stays.end > stays.start, initial=np.inf))
    estimates = []
    for i, own in enumerate(map(stays.take, positions(stays.unit))):
        census = take_census(own, period)
        arrived = own.arrival & ~period.under_way(own)
        offered = _offered(own, arrived, census, None if period.shifted else beds[i])
        estimate = Estimate(
            name=grouping.names[i],
            members=grouping.members(i),
            stays=own,
            beds=beds[i],
            census=census,
            length=_length(own, period, shortest),
            arrivals=int(np.count_nonzero(arrived)),
            arrival_rate=offered / period.length,
        )
        estimates.append(estimate)
    return estimates


def _offered(stays: Stays, arrived: Bools, census: Census, beds: int | None) -> float:
    """Arrivals in the period, with those turned away.

    Poisson arrivals come at one rate whether or not the unit is full, and the log shows all of
    them only while it is not. So that is where they are counted.
    """
    admitted = int(np.count_nonzero(arrived))
    if beds is None or (share_open := float(census.time_shares[:beds].sum())) <= 0:
        return admitted
    found_room = arrived[np.argsort(stays.start, kind="stable")] & (census.taken <= beds)
    return max(admitted, int(np.count_nonzero(found_room)) / share_open)


def _length(stays: Stays, period: Period, shortest: float) -> Length:
    # Stays under way at the opening are cut short, or else are there because they are long.
    typical = ~period.under_way(stays)
    if np.count_nonzero(typical & ~stays.censored) < FEW:
        typical[:] = True
    lengths = stays.length
    # Among shifted dates, the log's last time says nothing of how long a stay has lasted.
    censored = lengths[typical & stays.censored & (not period.shifted)]
    length = fit_length(lengths[typical & ~stays.censored], censored)
    return length if length.mean else Length("exponential", shortest / 2, None)


def as_stations(estimates: Sequence[Estimate], scale: float) -> list[Station]:
    """The study's stations, with times in units of `scale`."""
    stations = []
    for estimate, routes in zip(estimates, _routes(estimates), strict=True):
        distribution, mean, sd = estimate.length
        spread = {}
        if sd and distribution in ("lognormal", "gamma"):
            spread["sd"] = _rounded(sd / scale)
        station = Station(
            estimate.name,
            estimate.servers,
            mean_stay=_rounded(mean / scale),
            arrival_rate=_rounded(estimate.arrival_rate * scale),
            routes=routes,
            stay={"distribution": distribution} | spread,
        )
        stations.append(station)
    return stations


def _routes(estimates: Sequence[Estimate]) -> list[dict[str, float]]:
    """Shares of each station's finished stays."""
    names = [estimate.name for estimate in estimates]
    senders: dict[str, list[str]] = {name: [] for name in names}
    moves = []
    for estimate in estimates:
        onward = estimate.stays.next_unit
        units, counts = np.unique(onward[onward >= 0], return_counts=True)
        moves.append({names[unit]: int(count) for unit, count in zip(units, counts, strict=True)})
        for name in moves[-1]:
            senders[name].append(estimate.name)
    exits = {e.name for e in estimates if (e.stays.next_unit == LEAVES).any()}
    dead_ends = {name for name, own in zip(names, moves, strict=True) if not own}
    can_leave = reachable(exits | dead_ends, senders)
    routes = []
    for estimate, own in zip(estimates, moves, strict=True):
        # Where nobody has yet been seen to leave, the unfinished stays stand for the way out.
        known = (estimate.stays.next_unit != UNKNOWN) | (estimate.name not in can_leave)
        routes.append({name: _rounded(count / known.sum()) for name, count in own.items()})
    return routes


def _rounded(value: float) -> float:
    """Without the last digits, which are the arithmetic's and not the log's."""
    return float(f"{value:.12g}")
