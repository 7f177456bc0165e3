"""Whether a queue loses patients, though they leave no row, and how it does.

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

from capopt.fitting.estimating.demand import Demand
from capopt.fitting.estimating.evidence import CHANCE
from capopt.fitting.estimating.queues import Queue
from capopt.fitting.journeys import Unit

# Of the admitted. More than this may be patients who waited, and were admitted after a pause.
_MOST_LOST_UNSEEN = 0.25


def with_losses(queue: Queue, unit: Unit, servers: int, demands: Sequence[Demand]) -> Queue:
    """The queue, with a patience or a limit if it loses some. `demands` are gated by its beds."""
    own = [demand for demand in demands if demand.stream.reserve is None]
    lost = sum(demand.lost for demand in own)
    sd = math.sqrt(sum(demand.lost_variance for demand in own))
    found = None
    if lost > -ndtri(CHANCE.weak) * sd > 0:
        if queue.waiting:
            found = _with_patience(queue, unit, lost, sd)
        elif lost < _MOST_LOST_UNSEEN * sum(len(demand.stream.times) for demand in own):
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
    waited = np.count_nonzero(census.before(starts) >= servers)
    ends = census.times[~census.begins & (census.times <= census.closing)]
    empty = 1 - waited / max(np.count_nonzero(census.before(ends) >= servers), 1)
    full = lost / (lost + waited)
    if not 0 < full < empty < 1:
        return None
    rho = (1 - empty) / (1 - full)
    return dataclasses.replace(queue, buffer=max(round(math.log(full / empty) / math.log(rho)), 1))
