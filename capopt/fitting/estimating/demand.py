"""Each stream of outside arrivals: its rate, with those turned away, and its calendar.

Poisson arrivals come at the same rate whether or not a unit is full, and the log shows all of
them only while it is not. So that is where they are counted.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.census import Census, integral
from capopt.fitting.estimating.patterns import (
    FEWEST_ARRIVALS,
    Counts,
    Pattern,
    find_pattern,
    shared_patterns,
)
from capopt.fitting.estimating.queues import Queue
from capopt.fitting.journeys import Journeys, Unit
from capopt.fitting.period import Period
from capopt.fitting.reading.cells import Bools
from capopt.fitting.stays import Stays
from capopt.fitting.timetable import Timetable, shows_hours

_SURELY_SOME = 10  # expected arrivals, of which the chance of none is under 1 in 20,000
_LEAST_ROOM = 0.02  # share of the time; in less, too little is seen to tell the rate


class Gate(NamedTuple):
    """Arrivals may be missing from the log whenever the census is at the limit."""

    census: Census
    limit: int
    has_queue: bool = False  # so one who starts as another leaves did not find room

    def had_room(self, times: Floats) -> Bools:
        present = self.census.before(times) if self.has_queue else self.census.found(times)
        return present < self.limit


@dataclass(frozen=True)
class Stream:
    """The outside arrivals of one class at one station."""

    station: int
    job_class: int
    times: Floats  # in order, within the time that the unit's census covers
    span: tuple[float, float]  # that time
    admitted: float  # the rate over the whole period
    gate: Gate | None
    reserve: int | None = None

    def counts(self, edges: Floats, has_hours: bool, *, gated: bool = True) -> Counts:
        """The arrivals that found room, and the time with room, between each two `edges`."""
        times, within = self.times, np.clip(edges, *self.span)
        exposure = np.diff(within)
        if gated and self.gate:
            census = self.gate.census
            times = times[self.gate.had_room(times)]
            exposure = census.integral(census.counts < self.gate.limit, within)
        before = np.searchsorted(times, within)
        if len(edges) == 2:  # the whole span, which may end with its last arrival
            before[1] = len(times)
        return Counts(np.diff(before).astype(float), exposure, has_hours)


@dataclass(frozen=True)
class Demand:
    """A stream as a study holds it. Rates are on the log's own scale."""

    stream: Stream
    rate: float
    error: float  # relative
    pattern: Pattern | None
    lost: float = 0.0  # how many the log lacks, within the stream's span
    lost_variance: float = 0.0

    def expected(self, steps: Floats, holds: Bools, timetable: Timetable | None) -> Floats:
        """Its mean arrivals in each slot, or in all, while `holds[i]` is true until `steps[i]`."""
        span = self.stream.span
        if timetable is None:
            return self.rate * integral(steps, holds, np.array(span))
        time = integral(steps, holds, np.clip(timetable.edges, *span))
        if self.pattern and shows_hours(timetable.clock, self.stream.times):
            time *= self.pattern.levels
        return self.rate * time


def already_present(stays: Stays, period: Period) -> tuple[float, float]:
    """The arrivals and the transfers that the stays under way at the opening stand for.

    In an export by date of discharge, they make up for those that are missing at its end. If
    it holds only the stays that ended in the period, and not their whole journeys, some came by
    a transfer that it does not show: as large a share as of the later stays.
    """
    if not period.by_discharge:
        return 0.0, 0.0
    under_way = period.under_way(stays)
    early = float(np.count_nonzero(under_way & stays.arrival))
    if under_way.all() or not period.by_stay:
        return early, 0.0
    outside = float(stays.arrival[~under_way].mean())
    return early * outside, early * (1 - outside)


def find_streams(
    station: int, unit: Unit, gate: Gate | None, queue: Queue | None, journeys: Journeys
) -> list[Stream]:
    """The streams that arrive at a unit."""
    period, census = journeys.period, unit.census
    streams = []
    stays, span = unit.stays, _span(census, period)
    arrived = stays.arrival & ~period.under_way(stays)
    asked = stays.queued if queue and queue.waiting else stays.start
    within = arrived & (asked >= span[0]) & (asked <= span[1])
    for job_class in range(journeys.classes):
        own = stays.job_class == job_class
        total = float(np.count_nonzero(arrived & own))
        if period.by_discharge:
            total += already_present(stays.take(own), period)[0]
        if total:
            times = np.sort(asked[within & own])
            streams.append(Stream(station, job_class, times, span, total / period.length, gate))
    return streams


def _span(census: Census, period: Period) -> tuple[float, float]:
    return (period.opening, period.closing) if period.shifted else (census.opening, census.closing)


def gate_of(census: Census, servers: int, queue: Queue | None, *, beds_known: bool) -> Gate | None:
    """When a unit's arrivals may be missing. Only its real beds, or a queue, show it to be full."""
    if queue and queue.may_lose:
        gate = Gate(census, servers, has_queue=queue.is_inferred)
    elif not beds_known:
        return None
    elif queue is None:
        gate = Gate(census, servers)
    elif queue.waiting and isinstance(queue.buffer, int) and not queue.is_endless:
        gate = Gate(queue.waiting, queue.buffer)
    else:
        return None  # those who find it full wait, and are all in the log
    return gate if 0 < gate.census.share_full(gate.limit) < 1 - _LEAST_ROOM else None


def with_reserve(
    stream: Stream, unit: Unit, beds: int, has_fallback: bool, timetable: Timetable | None
) -> Stream:
    """The stream, with a reserve if it is never admitted to the unit's last beds.

    A reserve of 0 is worth writing only if others have a fallback there: a queue or an overflow.
    """
    stays = unit.stays
    own = stays.take(
        stays.arrival & (stays.job_class == stream.job_class) & (stays.start > stream.span[0])
    )
    has_fallen_back = (own.host != own.home) | (own.queued < own.start)
    if len(stream.times) < FEWEST_ARRIVALS or has_fallen_back.any():
        return stream
    limit = int(unit.census.found(stream.times).max()) + 1
    if limit > min(beds, unit.census.peak) or (limit == unit.census.peak and not has_fallback):
        return stream
    gate = Gate(unit.census, limit)
    reserved = dataclasses.replace(stream, gate=gate, reserve=beds - limit)
    if timetable is None:
        edges, levels = np.array(stream.span), np.ones(1)
        counts = reserved.counts(edges, has_hours=False)
    else:
        edges = timetable.edges
        counts = reserved.counts(edges, shows_hours(timetable.clock, stream.times))
        if not counts.has_hours:  # the order of a day's admissions is not known
            return stream
        levels = find_pattern(counts, timetable).levels
    while_open = counts.exposure @ levels
    while_shut = np.diff(np.clip(edges, *stream.span)) @ levels - while_open
    return reserved if len(stream.times) * while_shut > _SURELY_SOME * while_open > 0 else stream


def find_demands(streams: Sequence[Stream], timetable: Timetable | None) -> list[Demand]:
    """Each stream's rate, and its pattern if there is a timetable and it has enough arrivals."""
    counts: dict[int, Counts] = {}
    patterns: dict[int, Pattern] = {}
    if timetable is not None:
        for i, stream in enumerate(streams):
            if len(stream.times) >= FEWEST_ARRIVALS:
                # Dates alone show how full the nights were, but not which hours had room.
                has_hours = shows_hours(timetable.clock, stream.times)
                counts[i] = stream.counts(timetable.edges, has_hours, gated=has_hours)
        counts = {i: own for i, own in counts.items() if own.seen.sum() >= FEWEST_ARRIVALS}
        patterns = dict(zip(counts, shared_patterns([*counts.values()], timetable), strict=True))
    return [
        _demand(stream, counts.get(i), patterns.get(i), timetable)
        for i, stream in enumerate(streams)
    ]


def _demand(
    stream: Stream, counts: Counts | None, pattern: Pattern | None, timetable: Timetable | None
) -> Demand:
    """The admitted rate, corrected for the time full, and for holidays and part weeks."""
    if not len(stream.times):
        return Demand(stream, stream.admitted, 1.0, None)
    plain = len(stream.times) / (stream.span[1] - stream.span[0])
    seen, room = (float(part[0]) for part in stream.counts(np.array(stream.span), False)[:2])
    usual, offered = plain, seen / room
    variance = 1 / max(seen, 1)
    if counts and pattern and timetable:
        usual = pattern.rate(stream.counts(timetable.edges, counts.has_hours, gated=False))
        offered = pattern.rate(counts) if counts.has_hours else offered * usual / plain
        variance += pattern.days.daily_sd**2 / timetable.days
    correction = max(usual, offered) / plain
    lost = (offered / usual - 1) * len(stream.times) if usual else 0.0
    # The arrivals while it was full vary, and so do those from which they were expected.
    while_full = max(len(stream.times) + lost - seen, 0)
    lost_variance = while_full + while_full**2 / max(seen, 1)
    rate = stream.admitted * correction
    return Demand(stream, rate, math.sqrt(variance), pattern, lost, lost_variance)
