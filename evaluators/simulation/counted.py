"""The sample of a hospital as it runs, whose measures are counted job by job."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.simulation import scales
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK
from capopt.evaluators.simulation.engine.totals import CountedTotals
from capopt.evaluators.simulation.intervals import amount_interval, ratio_rows, share_interval
from capopt.evaluators.simulation.plan import WardPlan
from capopt.evaluators.simulation.sample import Flags, Interval, Sample
from capopt.problems.measures import MEASURES
from capopt.problems.network import derived


@dataclass(frozen=True, eq=False)
class CountedSample(Sample):
    """Each class's share is of its own arrivals. The classes are then mixed by their true rates."""

    plan: WardPlan
    totals: CountedTotals

    def measure(self, name: str) -> Floats:
        if name == "throughput":
            return self.throughput
        return self.class_measure(name) @ self._weighted_mix

    def class_measure(self, name: str) -> Floats:
        if name == "delay":
            return ratio_rows(self.totals.total_delay, self.totals.finished)
        return self._shares[name]

    def column(self, name: str) -> Floats:
        totals = self.totals
        if name in ("late", "overflow"):
            return ratio_rows(totals.late if name == "late" else totals.placed, totals.begun)
        if name == "outliers":
            rows = np.zeros_like(totals.jobs)
            np.add.at(rows.T, self._guests[:, 1], totals.guests.T)
            return rows / self.duration
        return super().column(name)

    @property
    def rejection(self) -> Floats:
        return self._shares["rejection"] @ self._mix

    @property
    def can_reject(self) -> bool:
        return bool(self._can_count("rejection").any())

    def rejection_interval(self) -> Interval:
        return self._interval("rejection", self._mix)

    def figures(self) -> dict[str, Any]:
        arrives = np.where(self._mix > 0, 1.0, np.nan)
        means = {name: rows.mean(axis=0) for name, rows in self._shares.items()}
        delay = self.class_measure("delay").mean(axis=0).clip(0)
        delay[~self.totals.finished.any(axis=0)] = np.nan
        by_class = {name: mean.clip(0, 1) * arrives for name, mean in means.items()}
        guests = self.totals.guests.mean(axis=0) / self.duration
        return super().figures() | {
            "measures": {
                name: _share(means[name] @ self._mix) for name in MEASURES if name != "rejection"
            },
            "class_columns": by_class | {"delay": delay},
            "_objectives": {name: _share(means[name] @ self._weighted_mix) for name in MEASURES},
            "_outliers": dict(zip(self.plan.layout.guests, guests.tolist(), strict=True)),
        }

    def _other_intervals(self) -> dict[str, Any]:
        by_class = {}
        for name in MEASURES:
            ends = np.array([self._interval(name, own) for own in np.eye(len(self._mix))])
            by_class[name] = np.where(self._mix[:, None] > 0, ends, np.nan)
        finished = self.totals.finished.sum(axis=0)
        episode = 2 * (self._spells * self._can_have("delay")).max() / np.maximum(finished, 1)
        delay = amount_interval(self.class_measure("delay"), episode)
        by_class["delay"] = np.where(finished[:, None] > 0, delay * (episode[:, None] > 0), np.nan)
        return {
            "measure_intervals": {name: self._interval(name, self._mix) for name in MEASURES},
            "class_intervals": by_class,
            "_objective_intervals": {
                name: self._interval(name, self._weighted_mix) for name in MEASURES
            },
        }

    def _interval(self, name: str, mix: Floats) -> Interval:
        """Of a measure over some mix of the classes. An episode is a bout, and at least one job."""
        if not (self._can_count(name) @ mix):
            return 0.0, 0.0
        arrivals = self.totals.arrivals.sum(axis=0) @ (mix > 0)
        if not arrivals:
            return 0.0, 1.0
        one_job = np.array([1 / arrivals])
        episode = np.minimum(one_job + self._weight(np.array([self._losing_spell])), 1.0)
        rows = self._shares[name] @ mix
        low, high = share_interval(rows[:, None], episode, one_job)[0]
        return _share(low), _share(high)

    @cached_property
    def _shares(self) -> dict[str, Floats]:
        """A job is counted when its fate befalls it, which may be across the edge of the run.

        So the means are held to their order: abandonment, rejection, the others, and 1.
        """
        shares: dict[str, Floats] = {}
        for name in MEASURES:
            rows = ratio_rows(getattr(self.totals, name), self.totals.arrivals)
            mean = rows.mean(axis=0)
            is_wider = name in ("displacement", "lateness")
            least = shares["rejection"].mean(axis=0) if is_wider else 0.0
            shares[name] = rows + (np.clip(mean, least, 1.0) - mean)
        return shares

    @cached_property
    def _by_visit(self) -> Any:
        """The table of visits, with a row for each class and a column for each home."""
        return self.plan.demand.visits.reshape(-1, len(self.plan.rules.stations))

    @cached_property
    def _mix(self) -> Floats:
        rates = self._by_visit["arrival_rate"].sum(axis=1)
        mix: Floats = rates / (rates.sum() or 1.0)
        return mix

    @cached_property
    def _weighted_mix(self) -> Floats:
        weights = self._mix * ([c.weight for c in self.plan.network.classes] or 1.0)
        mix: Floats = weights / (weights.sum() or 1.0)
        return mix

    @cached_property
    def _guests(self) -> Any:
        return np.array(self.plan.layout.guests, np.int64).reshape(-1, 2)

    @cached_property
    def _homes(self) -> Flags:
        """By class: the homes that its jobs come to need, and that can run short of servers."""
        return np.asarray((derived(self.plan.network, scales.memories) > 0) & self._is_limited)

    def _can_count(self, name: str) -> Flags:
        """The classes for which a measure can be above zero."""
        visits = self._by_visit
        can = self._homes & (visits["patience"] > 0)
        if name != "abandonment":
            refuses = self._can_fill | (visits["reserve"] >= 0)
            can |= self._homes & (visits["arrival_rate"] > 0) & refuses
        if name == "displacement":
            can |= self._homes & self._can_have("overflow")
        if name == "lateness":
            can |= self._homes & np.isfinite(visits["limit"])
        return np.asarray(can.any(axis=1))

    def _can_have(self, name: str) -> Flags:
        stations, visits = np.arange(len(self.plan.rules.stations)), self._by_visit
        if name in ("overflow", "outliers"):
            guests = self._guests[self._homes.any(axis=0)[self._guests[:, 0]]]
            return np.isin(stations, guests[:, int(name == "outliers")])
        if name == "late":
            has_limit = (self._homes & np.isfinite(visits["limit"])).any(axis=0)
            return np.asarray(has_limit & super()._can_have("delay"))
        if name in ("blocked", "blocked_time"):
            lingers = (visits["exit_delay"] > 0).any(axis=0)
            lingers[self._guests[lingers[self._guests[:, 0]], 1]] = True
            return np.asarray(super()._can_have(name) | (lingers & self._visited))
        return super()._can_have(name)

    def _most(self, name: str) -> Floats:
        """Nobody is put out when servers close, so more can be occupied than are open."""
        closes = self.plan.rules.stations["clock"] != NO_CLOCK
        return np.where(closes & (name == "utilization"), np.inf, super()._most(name))

    def _time_and_stays(self, name: str) -> tuple[Floats, Floats]:
        if name == "wait":
            return self.totals.waited, self.totals.begun + self.totals.quit
        if name == "delay":
            return self.totals.delay, self.totals.begun
        return super()._time_and_stays(name)

    @property
    def _server_time(self) -> Floats:
        opened = self.totals.opened.mean(axis=0)
        return np.where(self._is_limited & (opened > 0), opened, np.nan)

    @cached_property
    def _can_fill(self) -> Flags:
        """A station that no job visits is full all the same while its servers are closed."""
        closes = self.plan.rules.stations["clock"] != NO_CLOCK
        return np.asarray(super()._can_fill | (closes & self.totals.full.any(axis=0)))


def _share(value: float) -> float:
    return min(max(float(value), 0.0), 1.0)
