"""How a station's servers were used, in a log or in a simulation of a study."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance.cycles import USUAL_SHARES, percentile, varies
from capopt.evaluators.simulation.histories import stays_of
from capopt.evaluators.structure.loads import class_flows
from capopt.fitting.census import Census, take_census
from capopt.fitting.journeys import Journeys
from capopt.fitting.matching import tick_of
from capopt.fitting.timetable import WEEK_HOURS, shows_hours, timetable_of
from capopt.problems.network import Network
from capopt.problems.time_units import hours_in

LEVELS = ("mean", "p85", "p95")


@dataclass(frozen=True)
class _Run:
    """How long a study is simulated for."""

    stays: int = 300_000  # about a tenth of a second
    most_stays: int = 3_000_000  # where whole weeks or years take more
    fewest_stretches: int = 8  # to measure chance by
    most_stretches: int = 24


_RUN = _Run()


class Usage(NamedTuple):
    levels: Floats  # those of LEVELS
    week: Floats | None  # the mean at each hour

    def week_gap(self, other: Usage) -> float:
        """The root mean square gap between the shapes of two weeks, whatever their levels."""
        if self.week is None or other.week is None:
            return math.nan
        return float((self.week - other.week).std())


class Chance(NamedTuple):
    """How far a stretch as long as the log strays from the long run, as standard deviations."""

    levels: Floats
    week_gap: float


def _levels(census: Census) -> Floats:
    percentiles = [percentile(census.time_shares, share) for share in USUAL_SHARES]
    return np.array([census.mean, *percentiles])


def recorded_usage(journeys: Journeys) -> list[Usage]:
    """Each station's. The week needs times of day, and every hour of it in every station's time."""
    period, clock, units = journeys.period, journeys.log.clock, journeys.units()
    shortest = min(unit.census.closing for unit in units) - period.opening
    has_week = not period.shifted and shortest >= 8 * clock.day
    timetable = None
    if has_week and shows_hours(clock, journeys.stays.start):
        timetable = timetable_of(clock, period.opening, period.closing)
    usages = []
    for census in (unit.census for unit in units):
        levels, week = _levels(census), None
        levels[0] = journeys.occupancy(census)
        if timetable:
            edges = np.minimum(timetable.edges, census.closing)
            bed_time = timetable.by_week_hour(census.integral(census.counts, edges))
            week = bed_time / np.maximum(timetable.by_week_hour(np.diff(edges)), 1e-300)
        usages.append(Usage(levels, week))
    return usages


def modelled_usage(
    network: Network, journeys: Journeys, with_week: bool, seed: int
) -> list[tuple[Usage, Chance]]:
    """Each station's in the long run, and how far one log's can be from that."""
    clock = journeys.log.clock
    tick = tick_of(clock, network)
    period = journeys.period.length * tick
    week = 7 * clock.day * tick
    flow = float(class_flows(network).sum())
    cycle = week if with_week or varies(network, "hour") else 0.0
    stretch = min(period, _RUN.stays / flow / _RUN.fewest_stretches)
    stretch = max(round(stretch / cycle), 1) * cycle if cycle else stretch
    duration = max(_RUN.stays / flow, 2 * stretch)
    if varies(network, "month"):
        year = 365.25 * 24 / (hours_in(network.time_unit) or 24)
        duration = max(min(math.ceil(duration / year) * year, _RUN.most_stays / flow), duration)
    stays = stays_of(network, duration, seed)
    end = np.where(np.isnan(stays.end), duration, stays.end)
    openings = stretch * np.arange(min(int(duration / stretch), _RUN.most_stretches))
    # Chance shrinks with the root of the length, and is in the simulation's figures too.
    scale = math.sqrt(stretch / period + stretch / duration)

    results = []
    for station in range(len(network.stations)):
        own = stays.station == station
        whole = take_census(stays.start[own], end[own], 0, duration)
        parts = []
        for opening in openings.tolist():
            census = whole.between(opening, opening + stretch)
            parts.append(Usage(_levels(census), _week(census, week) if with_week else None))
        usual_week = (
            np.mean([p.week for p in parts if p.week is not None], 0) if with_week else None
        )
        usual = Usage(_levels(whole), usual_week)
        spread = np.std([part.levels for part in parts], axis=0, ddof=1)
        week_gap = math.sqrt(sum(part.week_gap(usual) ** 2 for part in parts) / (len(parts) - 1))
        # A gap over many hours is itself steady, so half of it stands for its SD.
        week_scale = math.sqrt(stretch / period + 1 / len(parts)) / 2
        results.append((usual, Chance(spread * scale, week_gap * week_scale)))
    return results


def _week(census: Census, week: float) -> Floats:
    """Of a census that covers whole weeks from a Monday."""
    weeks = round((census.closing - census.opening) / week)
    edges = np.linspace(census.opening, census.closing, weeks * WEEK_HOURS + 1)
    bed_time = census.integral(census.counts, edges).reshape(weeks, WEEK_HOURS)
    means: Floats = bed_time.mean(axis=0) / (week / WEEK_HOURS)
    return means
