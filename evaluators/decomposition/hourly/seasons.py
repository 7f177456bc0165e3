"""The calendars as a few seasons, each a week or a day in equal steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.decomposition.hourly.blueprint import Blueprint, blueprint_of
from capopt.evaluators.decomposition.hourly.records import TIMED, Season
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.performance.cycles import WEEK_HOURS, shape_of
from capopt.evaluators.structure.loads import offered_loads
from capopt.problems.calendars import Calendar
from capopt.problems.network import Network, calendars_named, derived
from capopt.problems.time_units import hours_in

_ALIKE = 0.04  # months are one season while no calendar's level has a larger sd among them
_MOST_SEASONS = 4
_DAY = 24
_OVERHEAD = 40  # a station costs a step as much as so many levels


class _Steps(NamedTuple):
    """How long a step may be, in hours."""

    lengths: tuple[float, ...] = (0.25, 0.5, 1, 2, 3, 4, 6, 8)
    in_a_shaped_day: float = 3
    of_a_stay: float = 0.5
    surge: float = 0.9  # standard deviations by which a step's arrivals may move a station
    # Steps of under an hour are for small studies: a week may have so many levels in all.
    levels: float = 150_000


_STEPS = _Steps()


def seasons_of(network: Network) -> list[Season]:
    """The seasons of the study's year. Without calendars there is one, of one step."""
    blueprint = derived(network, blueprint_of)
    calendars = {name: network.calendars[name] for name in calendars_named(network)}
    by_day = any(c.varies("hours") or c.daily_sd for c in calendars.values())
    by_week = any(c.varies("weekdays") for c in calendars.values())
    hour = 1 / ((hours_in(network.time_unit) or 1.0) * blueprint.unit)
    shapes = {name: shape_of(calendar) for name, calendar in calendars.items()}
    step, steps = 1.0, 1
    if by_week or by_day:
        step = _step(network, blueprint, shapes, _STEPS.in_a_shaped_day if by_day else _DAY)
        steps = round((WEEK_HOURS if by_week else _DAY) / step)
    return [
        _Tables(network, blueprint, shapes, months, hour).season(step, steps)
        for months in _alike_months(list(calendars.values()))
    ]


def steady(season: Season) -> Season:
    """The season's averages with every server open, as one step: where its cycles start from."""
    timed = np.zeros((1, season.timed.shape[1]), TIMED)
    for name in ("arrivals", "burst", "window"):
        timed[name] = season.timed[name].mean(axis=0)
    speeds = season.speeds.mean(axis=0, keepdims=True)
    open_shares = season.open_shares.max(axis=0, keepdims=True)
    return season._replace(timed=timed, speeds=speeds, open_shares=open_shares)


def _step(
    network: Network, blueprint: Blueprint, shapes: dict[str, Floats], longest: float
) -> float:
    """The hours in a step: few enough to follow the shortest stay and the sharpest surge."""
    hours = hours_in(network.time_unit) or 1.0
    loads = offered_loads(network)
    surges = np.zeros(len(loads))  # arrivals an hour at the peak, beyond their mean
    for home, _, station in blueprint.visits:
        longest = min(longest, _STEPS.of_a_stay * station.mean_stay * hours)
        if station.arrival_calendar:
            peak = 1 / shapes[station.arrival_calendar].mean()
            surges[home] += station.arrival_rate * (peak - 1) / hours
    longest = min(longest, _STEPS.surge / max((surges / np.sqrt(loads + 1)).max(), 1e-9))
    affordable = WEEK_HOURS * (loads + _OVERHEAD).sum() / _STEPS.levels
    longest = max(longest, min(affordable, 1.0), _STEPS.lengths[0])
    return max(length for length in _STEPS.lengths if length <= longest)


def _alike_months(calendars: list[Calendar]) -> list[Ints]:
    """Split the year, each time at the mean of the calendar that differs most within a part."""
    levels = np.array([calendar.levels("months") for calendar in [Calendar(), *calendars]])
    levels /= levels.mean(axis=1, keepdims=True)
    groups = [np.arange(levels.shape[1])]
    while len(groups) < _MOST_SEASONS:
        squares = np.array([levels[:, group].var(axis=1) * len(group) for group in groups])
        if squares.sum(axis=0).max() <= _ALIKE**2 * levels.shape[1]:
            break
        worst, calendar = np.unravel_index(squares.argmax(), squares.shape)
        group = groups.pop(int(worst))
        high = levels[calendar, group] > levels[calendar, group].mean()
        groups += [group[high], group[~high]]
    return groups


class _Tables:
    """One season's calendars by the hour of the week, and their means over steps."""

    def __init__(
        self,
        network: Network,
        blueprint: Blueprint,
        shapes: dict[str, Floats],
        months: Ints,
        hour: float,
    ) -> None:
        self.network, self.blueprint, self.hour = network, blueprint, hour
        self.weight = len(months) / 12
        flat = np.ones(WEEK_HOURS)
        self.to_peak: dict[str | None, Floats] = {None: flat}
        self.to_mean: dict[str | None, Floats] = {None: flat}
        for name, shape in shapes.items():
            self.to_peak[name] = shape[months].mean(axis=0)
            self.to_mean[name] = self.to_peak[name] / shape.mean()

    def season(self, step: float, steps: int) -> Season:
        def by_step(columns: list[Floats]) -> Floats:
            hourly = np.array(columns).T[: round(step * steps)]
            if step < 1:
                return hourly.repeat(round(1 / step), axis=0)
            means: Floats = hourly.reshape(steps, round(step), -1).mean(axis=1)
            return np.ascontiguousarray(means)

        stations = [visit.station for visit in self.blueprint.visits]
        rates = [
            self.blueprint.unit * s.arrival_rate * self.to_mean[s.arrival_calendar]
            for s in stations
        ]
        timed = np.zeros((steps, len(stations)), TIMED)
        timed["arrivals"] = by_step(rates)
        timed["burst"] = by_step(self._bursts(rates))
        ahead = [self._within_limit(v) for v in range(len(stations))]
        timed["window"] = by_step([window for window, _ in ahead])
        timed["opening"] = by_step([opening for _, opening in ahead])
        speeds = by_step([self.to_mean[name] for name in self.blueprint.clocks])
        open_shares = by_step([self.to_peak[s.open_calendar] for s in self.network.stations])
        return Season(self.weight, step * self.hour, timed, speeds, open_shares)

    def _bursts(self, rates: list[Floats]) -> list[Floats]:
        """The variance of a day's factor, times the day's arrivals so far that are still there."""
        today: dict[tuple[int, str | None], Floats] = {}
        keys = [(visit.home, visit.station.arrival_calendar) for visit in self.blueprint.visits]
        for key, visit, rate in zip(keys, self.blueprint.visits, rates, strict=True):
            today.setdefault(key, np.zeros(WEEK_HOURS))
            sd = self.network.calendars[key[1]].daily_sd if key[1] else 0.0
            if sd:
                stay = visit.station.mean_stay / self.blueprint.unit
                ages = np.subtract.outer(np.arange(_DAY), np.arange(_DAY)) + 0.5
                left = np.exp(-np.maximum([ages - 1, ages], 0.0) * self.hour / stay)
                today[key] += (
                    sd**2 * stay * (rate.reshape(-1, _DAY) @ (left[0] - left[1]).T).ravel()
                )
        return [today[key] for key in keys]

    def _within_limit(self, v: int) -> tuple[Floats, Floats]:
        """From the middle of each hour: the time on the home's clock, and the servers that open."""
        station = self.blueprint.visits[v].station
        if not station.delay_limit:
            return np.zeros(WEEK_HOURS), np.zeros(WEEK_HOURS)
        hours = station.delay_limit / self.blueprint.unit / self.hour
        clock = np.append(0.0, self.to_mean[station.discharge_calendar].cumsum())
        starts = np.arange(WEEK_HOURS) + 0.5
        weeks, rest = np.divmod([starts, starts + hours], WEEK_HOURS)
        start, end = weeks * clock[-1] + np.interp(rest, np.arange(len(clock)), clock)
        now = self.to_peak[station.open_calendar]
        later = np.arange(min(int(hours + 0.5), WEEK_HOURS) + 1)
        most = now[np.add.outer(later, np.arange(WEEK_HOURS)) % WEEK_HOURS].max(axis=0)
        return (end - start) * self.hour, most - now
