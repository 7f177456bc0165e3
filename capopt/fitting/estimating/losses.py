"""Whether a full unit loses patients, though they leave no row, and how its queue does.

Arrivals come at the same rate whether or not a unit is full. If fewer are admitted from the times
when it was full than that rate would have brought, the rest gave up or found no place to wait.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance.cycles import percentile
from capopt.fitting.estimating.demand import Demand
from capopt.fitting.estimating.evidence import CHANCE, ratio, sums
from capopt.fitting.estimating.queues import Queue
from capopt.fitting.journeys import Unit
from capopt.fitting.reading.cells import Bools
from capopt.fitting.timetable import Timetable


@dataclasses.dataclass(frozen=True)
class _Limits:
    # Of the admitted. More may be patients who waited, and were admitted after a pause.
    lost_unseen: float = 0.25
    emptiest: float = 1 / 3  # of the time with room: then nobody can still be waiting
    season_days: int = 61
    agreement: float = 0.1  # between two rates, beyond what chance explains


_LIMITS = _Limits()


def were_not_lost(
    unit: Unit, servers: int, demands: Sequence[Demand], timetable: Timetable | None
) -> bool:
    """Whether those who seem to have been turned away only waited.

    If freed beds stand empty for a while, or times are coarse, those who waited pass for a rush of
    newcomers whenever there is room. But that rush is missing when the unit is at its emptiest.
    """
    census = unit.census
    own = [d for d in demands if d.stream.gate and d.stream.reserve is None]
    admitted = sum(len(demand.stream.times) for demand in own)
    lost = sum(demand.lost for demand in own)
    if lost <= _LIMITS.lost_unseen * admitted:
        return False
    level = int(percentile(census.time_shares[:servers], _LIMITS.emptiest))
    seen = sum(int(np.count_nonzero(census.before(d.stream.times) <= level)) for d in own)
    # Each season has its own rates, or the quiet months alone would be the emptiest.
    edges, season = np.array(own[0].stream.span), np.zeros(1, np.int64)
    if timetable:
        edges, season = timetable.edges, timetable.day // _LIMITS.season_days

    def exposure(holds: Bools) -> Floats:
        return sums(season, np.sum([d.expected(census.times, holds, timetable) for d in own], 0))

    low = exposure(census.counts <= level)
    arrived = sums(season, np.sum([d.stream.counts(edges, False).seen for d in own], 0))
    if_lost = float(low @ ratio(arrived, exposure(census.counts < servers)))
    if_waiting = float(low @ ratio(arrived, exposure(census.counts >= 0)))
    z = -ndtri(CHANCE.weak)
    is_too_few = seen < min(if_lost - z * math.sqrt(if_lost), math.sqrt(if_lost * if_waiting))
    slack = z * math.sqrt(if_waiting) + _LIMITS.agreement * if_waiting
    return bool(is_too_few and abs(seen - if_waiting) < slack)


def with_losses(queue: Queue, unit: Unit, servers: int, demands: Sequence[Demand]) -> Queue:
    """The queue, with a patience or a limit if it loses some. `demands` are gated by its beds."""
    own = [demand for demand in demands if demand.stream.reserve is None]
    lost = sum(demand.lost for demand in own)
    sd = math.sqrt(sum(demand.lost_variance for demand in own))
    found = None
    if lost > -ndtri(CHANCE.weak) * sd > 0:
        if queue.waiting:
            found = _with_patience(queue, unit, lost, sd)
        elif lost < _LIMITS.lost_unseen * sum(len(demand.stream.times) for demand in own):
            found = _with_limit(queue, unit, servers, lost)
    return found or dataclasses.replace(queue, may_lose=False)


def _with_patience(queue: Queue, unit: Unit, lost: float, sd: float) -> Queue | None:
    """One who waited for w and was admitted stands for exp(w / patience) who began to wait."""
    stays, census = unit.stays, unit.census
    seen = stays.arrival & (stays.queued >= census.opening) & (stays.queued <= census.closing)
    waits = (stays.start - stays.queued)[seen]
    if not waits.any():
        return None
    highest = math.log1p(2 * lost)  # at which the longest wait alone would account for them all
    shares = waits[waits > 0] / waits.max()
    hazard = brentq(lambda rate: np.expm1(rate * shares).sum() - lost, 0, highest)
    return dataclasses.replace(queue, patience=waits.max() / hazard, patience_error=sd / lost)


def _with_limit(queue: Queue, unit: Unit, servers: int, lost: float) -> Queue | None:
    """The places at which an M/M/c/K queue is as often empty, and as often full.

    While all the beds are taken, the chances of 0 to K waiting fall by a ratio ρ at each step.
    """
    spells, census = unit.spells, unit.census
    starts = spells.start[spells.start <= census.closing]
    waited = int(np.count_nonzero(census.before(starts) >= servers))
    ends = census.times[~census.begins & (census.times <= census.closing)]
    freed = int(np.count_nonzero(census.before(ends) >= servers))
    empty = 1 - waited / max(freed, 1)
    full = lost / (lost + waited)
    if not 0 < full < empty < 1:
        return None
    rho = (1 - empty) / (1 - full)
    return dataclasses.replace(queue, buffer=max(round(math.log(full / empty) / math.log(rho)), 1))
