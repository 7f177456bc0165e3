"""The week and the year of a run: arrivals counted by period, and looks at the stations."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.performance import Cycle
from capopt.evaluators.performance.cycles import WEEK_HOURS
from capopt.evaluators.simulation.engine.wards import ARRIVED, JOBS, LOOKS, TURNED_AWAY, Watch
from capopt.evaluators.simulation.plan import WardPlan

GOLDEN = (math.sqrt(5) - 1) / 2  # steps of this fraction cover any cycle evenly
_MOST_COLUMNS = 20_000  # of `Watch.spreads`: 13 MB
_FEWEST_LOOKS = 100_000  # six hundred at each hour of the week
# A look costs about as much as this many steps, and one more for each so many stations.
_LOOK_STEPS, _STATIONS_PER_STEP = 1.0, 10
_SHARE_OF_THE_WORK = 0.04


def new_watch(bins: Ints) -> Watch:
    step = math.ceil(bins.sum() / _MOST_COLUMNS)
    edges = np.cumsum([0, *-(-bins // step)])
    periods = np.zeros((WEEK_HOURS + 12, JOBS + len(bins)))
    return Watch(periods, np.zeros((WEEK_HOURS, edges[-1]), np.int32), edges, step)


def time_between_looks(plan: WardPlan, time: float) -> float:
    """Looks are few enough to cost little, yet many in so much time in all."""
    steps = (_LOOK_STEPS + len(plan.bins) / _STATIONS_PER_STEP) / _SHARE_OF_THE_WORK
    hours = min(steps / plan.step_rate, time / _FEWEST_LOOKS) / plan.demand.hour
    if hours > GOLDEN:
        hours = math.floor(hours - GOLDEN) + GOLDEN
    return hours * plan.demand.hour


def cycles_of(watch: Watch, occupancy: Floats) -> dict[str, Cycle]:
    """`Performance`'s week and year. The looks give the shape, and `occupancy` the level."""
    cycles = {}
    for name, periods in zip(
        ("_week", "_year"), np.split(watch.periods, [WEEK_HOURS]), strict=True
    ):
        looks, jobs = periods[:, [LOOKS]], periods[:, JOBS:]
        seen = jobs.sum(axis=0) / max(looks.sum(), 1)
        means = jobs * occupancy / np.where(seen > 0, seen, 1) / np.where(looks > 0, looks, np.nan)
        cycles[name] = Cycle(means, periods[:, ARRIVED], periods[:, TURNED_AWAY])
    spreads = []
    for table in np.split(watch.spreads, watch.edges[1:-1], axis=1):
        reach = np.flatnonzero(table.any(axis=0)).max(initial=0) + 1
        spreads.append(table[:, :reach].astype(np.float64))
    cycles["_week"] = cycles["_week"]._replace(spreads=spreads, step=watch.step)
    return cycles
