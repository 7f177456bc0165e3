"""From the rows of some replications to their intervals, warnings and Performance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints
from capopt.evaluators.performance import COLUMNS, Interval, Performance
from capopt.evaluators.rules.state import BAS, HALTING, OUTSIDE
from capopt.evaluators.simulation import cautions
from capopt.evaluators.simulation.engine.stays import is_fixed, squares_seen
from capopt.evaluators.simulation.intervals import amount_interval, share_interval
from capopt.evaluators.simulation.possible import Flags
from capopt.evaluators.simulation.rows import PER_STAY, Rows
from capopt.problems.notices import Notice

_WAIT_TAIL = 2.5  # a bout's waiting grows as its length squared, so a few bouts make the mean
_TICKS_PER_STAY = 100  # of the clock's last digit
_SHARES = ("p_full", "late", "overflow")


@dataclass(frozen=True, eq=False)
class Sample(Rows):
    """The rows of some replications, and what they say of the true figures."""

    @property
    def can_reject(self) -> bool:
        return bool(self._possible.measures["rejection"].any())

    def rejection_interval(self) -> Interval:
        if not self.can_reject:
            return 0.0, 0.0
        arrival_rate = self.plan.rules.stations["arrival_rate"].sum()
        episode, gap = self._weight(np.array([[self._losing_spell], [1 / arrival_rate]]))
        low, high = share_interval(self.rejection[:, None], episode, gap)[0]
        return float(low), float(high)

    def throughput_interval(self) -> Interval:
        if self._arrival_shares.any() and not self.plan.rules.stations["saturated"].any():
            rate, (low, high) = self.plan.job_rate, self.rejection_interval()
            return rate * (1 - high), rate * (1 - low)
        ends = amount_interval(self.throughput[:, None], np.array([self._one_job]))[0]
        low, high = ends * self._slack
        return float(low), float(high)

    def station_interval(self, name: str) -> Floats:
        """The 95% interval of a column: a row for each station."""
        rows, stations = self.column(name), self.plan.rules.stations
        visits = np.maximum(self._visits.sum(axis=0), 1)
        # A station's own bouts make it full, and those of the slowest may hold its servers.
        spells = self._spells
        if name in ("blocked", "blocked_time", "outliers"):
            spells = np.full(
                len(stations), (spells * self._possible.columns["p_full"]).max() or spells.max()
            )
        if name in _SHARES:
            gaps = np.minimum(2 / visits, 1 / len(self))
            episodes = self._weight(spells)
            ends = share_interval(rows, episodes if name == "p_full" else episodes + gaps, gaps)
        elif name in PER_STAY:
            ends = amount_interval(rows, 2 * spells / visits, _WAIT_TAIL)
            ends[:, 0] *= self._visits.any(axis=0)
            ends[:, 1] /= 1.0 if name == "blocked_time" else self._waiting_seen()
        elif name == "throughput":
            ends = amount_interval(rows, np.full(len(stations), self._one_job))
        else:
            servers = stations["servers"] if name == "utilization" else 1
            ends = amount_interval(np.nan_to_num(rows), self._weight(spells) / servers)
        ends = np.where(self._possible.columns[name][:, None], ends * self._slack, 0.0)
        if name == "p_full":
            ends[stations["saturated"] == 1] = 1
        return np.minimum(ends, self._most(name)[:, None])

    def performance(self) -> Performance:
        columns = self.columns()
        intervals = {}
        for name, values in columns.items():
            low, high = self.station_interval(name).T
            intervals[name] = np.column_stack([np.minimum(low, values), np.maximum(high, values)])
        return Performance(
            self.plan.network,
            method="simulation",
            rejection_ci=self.rejection_interval() if self._arrival_shares.any() else None,
            throughput_ci=self.throughput_interval(),
            warnings=self._warnings(),
            columns=columns,
            intervals=intervals,
            **self.figures(),
            **self._other_intervals(),
        )

    def columns(self) -> dict[str, Floats]:
        return {name: self.column(name).mean(axis=0).clip(0, self._most(name)) for name in COLUMNS}

    def figures(self) -> dict[str, Any]:
        """The keywords of `Performance` that are neither columns of stations nor intervals."""
        stations, links = self.plan.rules[:2]
        routes = links["target"] != OUTSIDE
        histogram = self.totals.histogram.mean(axis=0) / self.duration
        complete = self.plan.bins > stations["capacity"]
        arrives = self._arrival_shares.any()
        return {
            "rejection": float(self.rejection.mean().clip(0, 1)) if arrives else None,
            "throughput": max(float(self.throughput.mean()), 0.0),
            "_held": self.totals.held.mean(axis=0)[routes] / self.duration,
            "_route_blocking": self._blocking_chances()[routes],
            "_routes": (links["source"][routes], links["target"][routes]),
            "_distributions": {"occupancy": partial(_tables, histogram, self.plan.bins, complete)},
        }

    def _other_intervals(self) -> dict[str, Any]:
        if not self._arrival_shares.any():
            return {}
        lost = np.array([self.rejection_interval()])
        by_class = dict.fromkeys(("rejection", "displacement", "lateness"), lost)
        return {"class_intervals": by_class | {"abandonment": np.zeros((1, 2))}}

    def _most(self, name: str) -> Floats:
        most = 1.0 if name in (*_SHARES, "utilization") else np.inf
        return np.full(len(self.plan.rules.stations), most)

    def _waiting_seen(self) -> Floats:
        """Where one long stay overloads an unlimited queue, waits follow the mean squared stay."""
        stations, visits = self.plan.rules.stations, self._visits.sum(axis=0)
        loads = visits * self._one_job / stations["service_rate"]
        exposed = (stations["capacity"] >= NO_LIMIT) & (loads > stations["servers"] - 1)
        seen = np.ones(len(stations))
        for i in np.flatnonzero(exposed):
            seen[i] = min(
                squares_seen(p.stations[i], visits[i]) for p in self.plan.network.pathways
            )
        return seen

    @cached_property
    def _slack(self) -> Floats:
        """With fixed stays and no arrivals, all replications can cut a cycle at the same place."""
        if self._arrival_shares.any():
            return np.ones(2)
        cycle = sum(s.mean_stay for s in self.plan.network.stations if is_fixed(s))
        part = min(cycle / self.duration, 1.0)
        return np.array([1 - part, 1 + part])

    def _blocking_chances(self) -> Floats:
        """By link. A refused job finishes once more, unless it stays blocked (`bas`)."""
        moved, refused = self.totals.moved.sum(axis=0), self.totals.refused.sum(axis=0)
        source = self.plan.rules.links["source"]
        rule = self.plan.rules.stations["rule"][source]
        finishes = self._by_source(moved + refused * (rule != BAS))[source]
        chance = refused / np.where(finishes > 0, finishes, np.inf)
        return np.where(np.isin(rule, HALTING), np.nan, np.minimum(chance, 1.0))

    def _warnings(self) -> tuple[Notice, ...]:
        plan, warnings = self.plan, []
        names, words = plan.network.names, plan.network.words
        if plan.restless is not None:
            warnings.append(cautions.NOT_WARMED_UP(words, name=names[plan.restless]))
        visited = self._possible.columns["occupancy"]
        stays = np.where(visited, 1 / plan.rules.stations["service_rate"], np.inf)
        if stays.min() < _TICKS_PER_STAY * np.spacing(plan.warm_up + self.duration):
            warnings.append(cautions.COARSE_CLOCK(words, name=names[stays.argmin()]))
        if self.can_reject and not self.rejection.any():
            warnings.append(cautions.NONE_TURNED_AWAY(words, bound=self.rejection_interval()[1]))
        if not self.totals.moved.any() or (self.rejection > 1 - 1e-12).all():
            warnings.append(cautions.TOO_SHORT(words))
        return tuple(warnings)

    @cached_property
    def _spells(self) -> Floats:
        """How long a station is full in one bout: 1 / (cμ − λ), as at the top of an M/M/1 queue.

        It refills many times in a bout. Blocking slows μ, and a finite buffer ends the bout.
        """
        stations = self.plan.rules.stations
        servers, buffers = stations["servers"], stations["capacity"] - stations["servers"]
        occupied = (self.totals.jobs - self.totals.waiting).mean(axis=0)
        stay = np.maximum(
            occupied / np.maximum(self._visits.mean(axis=0), 1), 1 / stations["service_rate"]
        )
        spare = np.maximum(servers - occupied / self.duration, np.sqrt(servers) / (1 + buffers))
        spells: Floats = stay / np.where(self._possible.limited, np.maximum(spare, 0.01), 1.0)
        return spells

    @cached_property
    def _losing_spell(self) -> float:
        """A bout at the stations that lose the jobs, times their share of the arrivals."""
        spells = self._possible.columns["p_full"] * self._arrival_shares * self._spells
        weights = self.p_full.mean(axis=0) * self._arrival_shares
        return float(np.average(spells, weights=weights) if weights.any() else spells.max())

    @property
    def _one_job(self) -> float:
        return 1 / (len(self) * self.duration)

    def _weight(self, spells: Floats) -> Floats:
        """The size, as a share of all the time measured, of an episode with that mean length."""
        return np.minimum(2 * spells / self.duration, 1.0) / len(self)


def _tables(histogram: Floats, bins: Ints, complete: Flags) -> Sequence[Floats]:
    """A histogram that stops short of its station's capacity ends at the longest queue seen."""
    tables = np.split(histogram, np.cumsum(bins)[:-1])
    return [
        t if whole else np.trim_zeros(t, "b") for t, whole in zip(tables, complete, strict=True)
    ]
