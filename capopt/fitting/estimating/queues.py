"""Whether patients wait for a full unit, in how many places, and who goes first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import bdtrc

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.census import Census, take_census
from capopt.fitting.estimating.evidence import CHANCE
from capopt.fitting.journeys import Unit
from capopt.fitting.reading.cells import Bools
from capopt.fitting.stays import UNKNOWN, Stays
from capopt.problems.values import UNLIMITED


@dataclass(frozen=True)
class _Signs:
    """What is taken to show a queue."""

    waits: int = 3  # fewer may be slips in the recorded times
    nearly_full: float = 0.9  # of the beds: some are always being cleaned
    times_at_limit: int = 10  # a queue without a limit seldom returns to its longest
    always_busy: float = 0.98  # of the beds; above it, a queue with no limit may grow for ever
    arrivals: int = 30  # to tell a queue from the times of starts alone
    irregular: float = 0.3  # SD over mean of the time between them; below it, they are booked
    moment: float = 0.1  # of the mean time between arrivals, or of the mean stay if less
    excess: float = 2  # how much faster than chance freed beds are taken
    exact: float = 0.8  # of the beds taken within a moment; the rest go to newcomers
    sample: int = 20_000  # other departures, which are enough to compare with
    negligible: float = 1e-4  # share of the arrivals that an ample queue may lose
    crowded: float = 1.5  # arrivals in a moment, past which one always comes at once
    overtakings: int = 5


_SIGNS = _Signs()


@dataclass(frozen=True)
class Queue:
    buffer: int | Literal["unlimited"]
    # Those waiting, if the log shows them and they wait because the unit is full.
    waiting: Census | None = None
    is_inferred: bool = False  # from stays that start as others end
    is_endless: bool = False  # the unit is so seldom free that demand may exceed what it serves
    may_lose: bool = False  # the log can show arrivals that it lacks, and may do
    patience: float | None = None
    patience_error: float = 0.0  # relative


def find_queue(unit: Unit, servers: int, *, beds_known: bool) -> Queue | None:
    """The unit's queue, from recorded waits, or else from how soon its freed beds are taken."""
    stays, census = unit.stays, unit.census
    waited = stays.take((stays.queued < stays.start) & (stays.queued >= census.opening))
    if len(waited) < _SIGNS.waits:
        gaps = _refills_at_once(unit, servers)
        if gaps is None:
            return None
        if not beds_known:  # its peak may not be its beds
            return Queue(0, is_inferred=True)
        # Only if it is at the very moment can those who waited be told from newcomers.
        return inferred_queue(census, servers, may_lose=bool(np.mean(gaps == 0) > _SIGNS.exact))
    found_full = census.found(waited.queued) >= np.floor(_SIGNS.nearly_full * servers)
    waits = waited.start - waited.queued
    if waits[found_full].sum() < waits.sum() / 2:
        return Queue(UNLIMITED) if waited.arrival.any() else None
    waiting = take_census(waited.queued, waited.start, census.opening, census.closing)
    times_at_peak = np.count_nonzero(waiting.counts == waiting.peak)
    if times_at_peak >= _SIGNS.times_at_limit:
        return Queue(waiting.peak, waiting)
    if census.mean > _SIGNS.always_busy * servers:
        return Queue(waiting.peak, waiting, is_endless=True)
    return Queue(UNLIMITED, waiting, may_lose=True)


def inferred_queue(census: Census, servers: int, *, may_lose: bool = False) -> Queue:
    """With places that an M/M/c queue all but never fills. Most methods refuse unlimited ones."""
    busy = census.mean / servers
    if busy > _SIGNS.always_busy:
        return Queue(servers, is_inferred=True, is_endless=True)
    places = max(math.log(_SIGNS.negligible / (1 - busy)) / math.log(busy), 2 * servers)
    return Queue(10 * math.ceil(places / 10), is_inferred=True, may_lose=may_lose)


def _refills_at_once(unit: Unit, servers: int) -> Floats | None:
    """The gaps in which a full unit's freed beds are taken, if sooner than newcomers could.

    Newcomers are as likely in the second moment after it is freed as in the first, and as likely
    after any other departure. Those who were waiting come in the first, and only if it was full.
    """
    spells, census = unit.spells, unit.census
    if np.count_nonzero(census.counts >= servers) < _SIGNS.waits or not census.share_full(servers):
        return None
    arrivals = np.sort(spells.start[spells.arrival])
    if len(arrivals) < _SIGNS.arrivals:
        return None
    if np.diff(arrivals).std() <= _SIGNS.irregular * np.diff(arrivals).mean():
        return None
    ends = np.sort(spells.end[spells.next_home != UNKNOWN])
    ends = ends[(ends > census.opening) & (ends < arrivals[-1])]
    was_full = census.before(ends) >= servers
    kept = was_full | (np.arange(len(ends)) % (1 + len(ends) // _SIGNS.sample) == 0)
    ends, was_full = ends[kept], was_full[kept]
    steps = np.diff(census.times)[:: 1 + len(census.times) // _SIGNS.sample]
    if not steps.any():
        return None
    tick = float(np.quantile(steps[steps > 0], 0.1, method="lower"))  # times are often rounded
    spacing = (census.closing - census.opening) / len(arrivals)
    # Just short of a whole number of ticks, so that rounded times fall evenly into the moments.
    brief = _SIGNS.moment * min(spacing, float((spells.end - spells.start).mean()))
    moment = tick * (max(round(brief / tick), 1) - 1e-6)
    # With coarse times, newcomers crowd the first moment too, at the hours when the unit is full.
    nearby = np.diff(
        np.searchsorted(arrivals, ends[was_full] + moment * np.array([[1], [3]])), axis=0
    )
    if not nearby.size or nearby.mean() / 2 > _SIGNS.crowded:
        return None
    gaps = _time_to_next(arrivals, ends)
    # A bed that goes to a transfer says nothing of those outside.
    to_outside = gaps <= _time_to_next(np.sort(spells.start[~spells.arrival]), ends)
    freed, others = gaps[was_full & to_outside], gaps[~was_full & to_outside]
    at_once = int(np.count_nonzero(freed < moment))
    usual = moment / spacing
    by_chance = max(
        _per_moment(freed[freed >= moment] - moment, moment, usual),
        _per_moment(others, moment, usual),
    )
    chance = -np.expm1(-_SIGNS.excess * by_chance)
    if at_once < _SIGNS.waits or bdtrc(at_once - 1, len(freed), chance) >= CHANCE.asked:
        return None
    return np.extract(freed < moment, freed)


def _time_to_next(times: Floats, moments: Floats) -> Floats:
    following: Floats = np.append(times, np.inf)[np.searchsorted(times, moments)]
    return following - moments


def _per_moment(gaps: Floats, moment: float, usual: float) -> float:
    """The Poisson mean that puts as many gaps within a moment. Few gaps give about `usual`."""
    prior = 5
    share = (np.count_nonzero(gaps < moment) - prior * np.expm1(-usual)) / (len(gaps) + prior)
    return float(-np.log1p(-min(share, 1 - 1e-9)))


def find_priorities(units: Sequence[Unit], classes: int) -> list[int]:
    """For each class, how many others it overtakes when both wait for the same unit."""
    met, overtook = np.zeros((2, classes, classes))
    for unit in units:
        waited = unit.stays.take(unit.stays.requested < unit.stays.start)
        waited = waited.take(np.argsort(waited.requested, kind="stable"))
        for other in np.unique(waited.job_class):
            last_start = _last_start_ahead(waited, waited.job_class == other)
            met[:, other] += np.bincount(waited.job_class, last_start > waited.requested, classes)
            overtook[:, other] += np.bincount(waited.job_class, last_start > waited.start, classes)
    shares = overtook / np.maximum(met, 1)
    ahead = (overtook >= _SIGNS.overtakings) & (shares > 0.5) & (shares > 2 * shares.T)
    return [int(count) for count in ahead.sum(axis=1)]


def _last_start_ahead(waited: Stays, among: Bools) -> Floats:
    """For each who waited, the latest start of those `among` who had asked no later."""
    return np.maximum.accumulate(np.where(among, waited.start, -np.inf))
