"""Cycles of each season, until one ends as it began."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.decomposition.hourly.blueprint import Blueprint
from capopt.evaluators.decomposition.hourly.cycle import run_cycle
from capopt.evaluators.decomposition.hourly.fitted import Fitted
from capopt.evaluators.decomposition.hourly.records import LEVEL, Model, Season
from capopt.evaluators.decomposition.hourly.seasons import steady
from capopt.evaluators.numerics.anderson import Mixer
from capopt.evaluators.numerics.arrays import Floats, Ints

LONGEST_QUEUE = 1000  # the jobs that a chain follows in a buffer, and held upstream
_FIRST_TAIL = 8  # waiting jobs allowed for at first; each chain then finds how many it needs


class _Effort(NamedTuple):
    """Cycles stop when no chance in a chain changes by more than `tolerance` over one."""

    tolerance: float
    cycles: int


_ONLY_A_START = _Effort(2e-3, 40)  # for the steady state from which a season's weeks set out
_STEADY = _Effort(1e-7, 120)  # each cycle is one step, so precision is cheap
_PERIODIC = _Effort(3e-4, 40)  # leaves an error of about 0.0002 in a share
# Steps towards a steady state, in mean stays. A long queue needs the first. The others still what
# it sets swinging.
_STEPS = (1e4, 10.0, 0.3)
UNSETTLED = 1e-3  # the change over a cycle from which the figures are in doubt
_SWINGING_CYCLES = 12
_BERTH_WEIGHT = 0.3  # of a change in a berth's jobs, over their standard deviation
_QUEUE_WEIGHT = 0.1  # of a relative change in the mean jobs waiting
_CARRIED = ("tilt", "p_taken", "taken", "working", "holds", "hold_pairs")


class Solved(NamedTuple):
    """The year's mean of each record's `sum_` fields, and the largest change that was left."""

    means: dict[str, Floats]
    unsettled: float


def solve(blueprint: Blueprint, seasons: list[Season], servers: Ints, fitted: Fitted) -> Solved:
    """Find each season's periodic steady state, as if it lasted for ever."""
    cycles = _Cycles(_empty_model(blueprint, servers), fitted)
    means = {name: np.zeros(len(total)) for name, total in cycles.totals.items()}
    unsettled = 0.0
    for season in seasons:
        averages = steady(season)
        is_steady = len(season.timed) == 1
        effort = _STEADY if is_steady else _ONLY_A_START
        for step in _STEPS:
            change = cycles.settle(averages._replace(step=step), effort)
            if change < effort.tolerance:
                break
        if not is_steady:
            change = cycles.settle(season, _PERIODIC)
        steps = len(season.timed)
        if change > UNSETTLED:  # it swings, so its mean over a while is the best that can be had
            last = averages._replace(step=_STEPS[-1]) if is_steady else season
            cycles.run(last, _SWINGING_CYCLES)
            steps *= _SWINGING_CYCLES
        unsettled = max(unsettled, change)
        for name, total in cycles.totals.items():
            means[name] += total * (season.weight / steps)
    return Solved(means, unsettled)


def _empty_model(blueprint: Blueprint, servers: Ints) -> Model:
    model = Model._make(part.copy() for part in blueprint.model)
    stations, feeds = model.stations, model.feeds
    senders = np.bincount(feeds["target"], servers[feeds["source"]], len(servers)).astype(np.int64)
    stations["servers"] = stations["open"] = servers
    stations["places"] = np.minimum(stations["places"], LONGEST_QUEUE)
    last = stations["last"] = servers + stations["places"] + np.minimum(senders, LONGEST_QUEUE)
    stations["top"] = np.minimum(servers + _FIRST_TAIL, last)
    stations["first_level"] = np.cumsum(last + 1) - (last + 1)
    chances = np.zeros((last + 1).sum())
    chances[stations["first_level"]] = 1.0
    levels = np.zeros(last.max() + 1, LEVEL)
    return model._replace(chances=chances, ahead=chances.copy(), levels=levels)


class _Cycles:
    """A model, with views of its totals and of what it carries from one cycle to the next."""

    def __init__(self, model: Model, fitted: Fitted) -> None:
        self.model, self.fitted = model, fitted
        stations, berths = model.stations, model.berths
        self.totals = {
            name.removeprefix("sum_"): table[name]
            for table in (stations, model.visits, berths, model.feeds)
            for name in table.dtype.names or ()
            if name.startswith("sum_")
        }
        # The first three are those that are judged.
        self.carried = [stations["waiting"], model.chances, berths["jobs"], berths["done"]]
        self.carried += [model.ahead, model.visits["waiting"]]
        self.carried += [stations[name] for name in _CARRIED]
        self.ends = np.cumsum([len(part) for part in self.carried]).tolist()
        sizes = np.repeat(stations["servers"], stations["end_berth"] - stations["first_berth"])
        self.weights = np.append(np.ones(self.ends[1]), _BERTH_WEIGHT / np.sqrt(sizes))

    def run(self, season: Season, count: int) -> None:
        """Run so many cycles, and leave their totals."""
        for total in self.totals.values():
            total[:] = 0.0
        for _ in range(count):
            run_cycle(*self.model, *season[1:], self.fitted)

    def settle(self, season: Season, effort: _Effort) -> float:
        """Repeat the season's cycle, with Anderson's extrapolation. Return the last change."""
        before, judged = np.concatenate(self.carried), len(self.weights)
        mixer = Mixer(len(before), judged, depth=4, far=0.1)
        for cycle in range(effort.cycles):
            self.run(season, 1)
            after = np.concatenate(self.carried)
            # A long queue is spread so thin that it can grow while no chance changes much.
            self.weights[: self.ends[0]] = _QUEUE_WEIGHT / (1 + after[: self.ends[0]])
            residual = (after[:judged] - before[:judged]) * self.weights
            change = float(np.abs(residual).max())
            if math.isnan(change):
                return math.inf
            if change < effort.tolerance or cycle == effort.cycles - 1:
                break
            mixer.mix(after, residual, change)
            for part, end in zip(self.carried, self.ends, strict=True):
                part[:] = after[end - len(part) : end]
            before = after
        return change
