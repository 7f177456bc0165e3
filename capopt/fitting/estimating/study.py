"""The study that a log supports, put together from the estimates."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capopt.fitting.estimating import visits
from capopt.fitting.estimating.demand import (
    Demand,
    find_demands,
    find_streams,
    gate_of,
    with_reserve,
)
from capopt.fitting.estimating.discharges import StayClock, find_stay_clock
from capopt.fitting.estimating.lengths import Length
from capopt.fitting.estimating.losses import were_not_lost, with_losses
from capopt.fitting.estimating.overflow import find_overflow, hosts_of
from capopt.fitting.estimating.queues import Queue, find_priorities, find_queue, inferred_queue
from capopt.fitting.estimating.visits import Entries, Entry
from capopt.fitting.journeys import Journeys, Unit
from capopt.fitting.timetable import Timetable, timetable_of
from capopt.problems import checks
from capopt.problems.calendars import Calendar
from capopt.problems.network import Network
from capopt.wording import phrases

_LEAST_ERROR = 1e-6  # below it, an input is as good as known


@dataclass(frozen=True)
class Estimate:
    """What was found of one station. Times and rates are on the log's own scale."""

    unit: Unit
    beds: int | None  # the real ones
    servers: int
    queue: Queue | None
    demands: list[Demand]
    length: Length
    arrivals: int

    @property
    def name(self) -> str:
        return self.unit.name

    @property
    def finished(self) -> int:
        return int(np.count_nonzero(~self.unit.stays.censored))


def named(estimates: Sequence[Estimate], test: Callable[[Estimate], object]) -> str:
    """The stations that pass a test, as a phrase. It is empty if none does."""
    return phrases.listed([estimate.name for estimate in estimates if test(estimate)])


@dataclass(frozen=True)
class Study:
    network: Network
    estimates: list[Estimate]
    timetable: Timetable | None  # that the calendars were sought on

    @property
    def demands(self) -> list[Demand]:
        return [demand for estimate in self.estimates for demand in estimate.demands]


def estimate_study(journeys: Journeys, beds: Sequence[int | None], *, steady: bool) -> Study:
    """`steady` leaves out the calendars, the exit delays and the uncertainty."""
    log, period, units = journeys.log, journeys.period, journeys.units()
    servers = [real or max(u.census.peak, 1) for real, u in zip(beds, units, strict=True)]
    timetable = None
    if not (steady or period.shifted):
        timetable = timetable_of(log.clock, period.opening, period.closing)
    queues, demands = _queues_and_demands(journeys, units, beds, servers, timetable, steady)
    spans = journeys.stays.end - journeys.stays.start
    shortest = float(spans.min(where=spans > 0, initial=np.inf))

    draft = _Draft(journeys, servers)
    estimates = []
    for i, (unit, entries, queue) in enumerate(zip(units, draft.entries, queues, strict=True)):
        own = _at(i, demands)
        # A ward that only takes outliers still needs a stay, though none of them uses it.
        stays = unit.stays if len(unit.stays) else unit.spells
        sample = stays.take(visits.typical(stays, period))
        clock = StayClock(log.clock)
        if timetable and len(unit.stays):
            clock = find_stay_clock(sample, log.clock)
        if clock.calendar:
            name = draft.add_calendar(f"{unit.name} discharges", clock.calendar)
            entries.station.fields["discharge_calendar"] = name
        length = visits.add_stays(entries, sample, clock, shortest)
        if "ready" in log.columns and not steady:
            visits.add_exit_delays(entries, unit.stays, clock)
        if not len(unit.stays):
            entries.station.errors.clear()
            entries.classes = [Entry() for _ in entries.classes]
        if queue:
            entries.station.fields["buffer"] = queue.buffer
        if queue and queue.patience:
            entries.station.put("patience", queue.patience / log.clock.scale, queue.patience_error)
        if hosts_of(i, unit):
            entries.station.fields["overflow"] = find_overflow(i, units, servers, own, timetable)
        arrivals = int(np.count_nonzero(unit.stays.arrival & ~period.under_way(unit.stays)))
        estimates.append(Estimate(unit, beds[i], servers[i], queue, own, length, arrivals))
    visits.add_routes(draft.entries, units, journeys)
    draft.add_demands(demands)
    priorities = find_priorities(units, journeys.classes) if log.classes else []
    return Study(draft.network(priorities, with_errors=not steady), estimates, timetable)


def _queues_and_demands(
    journeys: Journeys,
    units: Sequence[Unit],
    beds: Sequence[int | None],
    servers: Sequence[int],
    timetable: Timetable | None,
    steady: bool,
) -> tuple[list[Queue | None], list[Demand]]:
    """A full unit is first supposed to lose patients. If none are missing, all are counted."""
    queues: list[Queue | None] = [None] * len(units)
    if not journeys.period.shifted:
        for i, unit in enumerate(units):
            queue = queues[i] = find_queue(unit, servers[i], beds_known=bool(beds[i]))
            if steady and queue and queue.waiting:  # it could not be given a patience
                queues[i] = dataclasses.replace(queue, may_lose=False)
    demands = _demands(journeys, units, beds, queues, timetable)
    all_lose = True
    for i, (unit, queue) in enumerate(zip(units, queues, strict=True)):
        if queue and queue.may_lose:
            settled = queues[i] = with_losses(queue, unit, servers[i], _at(i, demands))
            all_lose &= settled.may_lose
        elif not queue and were_not_lost(unit, servers[i], _at(i, demands), timetable):
            queues[i], all_lose = inferred_queue(unit.census, servers[i]), False
    return queues, demands if all_lose else _demands(journeys, units, beds, queues, timetable)


def _at(station: int, demands: Sequence[Demand]) -> list[Demand]:
    return [demand for demand in demands if demand.stream.station == station]


def _demands(
    journeys: Journeys,
    units: Sequence[Unit],
    beds: Sequence[int | None],
    queues: Sequence[Queue | None],
    timetable: Timetable | None,
) -> list[Demand]:
    streams = []
    for i, (unit, real, queue) in enumerate(zip(units, beds, queues, strict=True)):
        gate = None
        if not journeys.period.shifted:
            gate = gate_of(unit.census, real or unit.census.peak, queue, beds_known=bool(real))
        own = find_streams(i, unit, gate, queue, journeys)
        if journeys.log.classes and real and not journeys.period.shifted:
            has_fallback = bool(queue or hosts_of(i, unit))
            own = [with_reserve(stream, unit, real, has_fallback, timetable) for stream in own]
        streams += own
    return find_demands(streams, timetable)


def stream_names(some: Sequence[Demand], every: Sequence[Demand], journeys: Journeys) -> list[str]:
    """What to call some streams: by station, or by class where they hold all of that class."""
    stations, classes = journeys.grouping.names, journeys.log.classes
    if not classes:
        return [stations[demand.stream.station] for demand in some]
    chosen, all_told = (Counter(d.stream.job_class for d in demands) for demands in (some, every))
    names = []
    for stream in (demand.stream for demand in some):
        name = classes[stream.job_class]
        if chosen[stream.job_class] < all_told[stream.job_class]:
            name += f" at {stations[stream.station]}"
        names.append(name)
    return list(dict.fromkeys(names))


class _Draft:
    """A study's document, as it is filled in."""

    def __init__(self, journeys: Journeys, servers: Sequence[int]) -> None:
        self.journeys = journeys
        self.calendars: dict[str, Calendar] = {}
        self.entries = [
            Entries(
                Entry({"name": name, "servers": count}), [Entry() for _ in journeys.log.classes]
            )
            for name, count in zip(journeys.grouping.names, servers, strict=True)
        ]

    def add_calendar(self, name: str, calendar: Calendar) -> str:
        if name in self.calendars or len(name) > checks.MAX_NAME:
            name = f"{name[: checks.MAX_NAME - 10]} {len(self.calendars) + 1}"
        self.calendars[name] = calendar
        return name

    def add_demands(self, demands: Sequence[Demand]) -> None:
        calendar_of: dict[object, str] = {}
        for demand in demands:
            stream, pattern = demand.stream, demand.pattern
            entries = self.entries[stream.station]
            entry = entries.classes[stream.job_class] if entries.classes else entries.station
            entry.put("arrival_rate", demand.rate * self.journeys.log.clock.scale, demand.error)
            if stream.reserve is not None:
                entry.fields["reserve"] = stream.reserve
            if pattern is None or (calendar := pattern.calendar) is None:
                continue
            if pattern not in calendar_of:
                sharing = [other for other in demands if other.pattern is pattern]
                names = stream_names(sharing, demands, self.journeys)
                who = phrases.listed(names) if len(names) <= 3 else f"{names[0]} and other"
                calendar_of[pattern] = self.add_calendar(f"{who} arrivals", calendar)
            entry.fields["arrival_calendar"] = calendar_of[pattern]

    def network(self, priorities: Sequence[int], *, with_errors: bool) -> Network:
        def document(entry: Entry) -> dict[str, Any]:
            errors = {name: float(f"{min(e, 1):.3g}") for name, e in entry.errors.items()}
            errors = {name: error for name, error in errors.items() if error >= _LEAST_ERROR}
            return entry.fields | ({"uncertainty": errors} if errors and with_errors else {})

        classes = []
        for k, name in enumerate(self.journeys.log.classes):
            at = {own.station.fields["name"]: document(own.classes[k]) for own in self.entries}
            if any("arrival_rate" in fields for fields in at.values()):
                classes.append({"name": name, "priority": priorities[k], "at": at})
        return Network.from_dict(
            {
                "time_unit": self.journeys.log.clock.time_unit,
                "calendars": self.calendars,
                "stations": [document(own.station) for own in self.entries],
                "classes": classes,
            }
        )
