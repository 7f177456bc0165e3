"""The sample of a hospital as it runs, whose measures are counted job by job."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Interval
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK
from capopt.evaluators.simulation.engine.totals import CountedTotals
from capopt.evaluators.simulation.intervals import amount_interval, ratio_rows, share_interval
from capopt.evaluators.simulation.plan import WardPlan
from capopt.evaluators.simulation.sample import Sample
from capopt.problems.measures import MEASURES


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
            hosts = np.array([host for _, host in self.plan.layout.guests], np.int64)
            np.add.at(rows.T, hosts, totals.guests.T)
            return rows / self.duration
        return super().column(name)

    @property
    def rejection(self) -> Floats:
        return self._shares["rejection"] @ self._mix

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
        episode = (
            2 * (self._spells * self._possible.columns["delay"]).max() / np.maximum(finished, 1)
        )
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
        if not (self._possible.measures[name] @ mix):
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
    def _mix(self) -> Floats:
        visits = self.plan.demand.visits
        rates = np.bincount(visits["job_class"], visits["arrival_rate"])
        mix: Floats = rates / (rates.sum() or 1.0)
        return mix

    @cached_property
    def _weighted_mix(self) -> Floats:
        weights = self._mix * ([c.weight for c in self.plan.network.classes] or 1.0)
        mix: Floats = weights / (weights.sum() or 1.0)
        return mix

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
        return np.where(self._possible.limited & (opened > 0), opened, np.nan)


def _share(value: float) -> float:
    return min(max(float(value), 0.0), 1.0)
