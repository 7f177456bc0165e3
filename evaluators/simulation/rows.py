"""What some replications measured, as one row of figures for each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.simulation.engine.totals import Totals, combine
from capopt.evaluators.simulation.intervals import ratio_rows
from capopt.evaluators.simulation.plan import Plan
from capopt.evaluators.simulation.possible import Possible, possible_in

PER_STAY = ("wait", "delay", "blocked_time")


@dataclass(frozen=True, eq=False)
class Rows:
    """Replications of one allocation, each measured for `duration`. One row a replication.

    The mean of a figure's rows is its estimate, and their spread gives its error. A single row
    can be out of the figure's range. `steps` is the work that they took, with their warm-up.
    """

    plan: Plan
    duration: float
    totals: Totals
    steps: int = 0

    def __add__(self, other: Self) -> Self:
        """The replications of both, which must be of the same network and length."""
        if other.plan.network != self.plan.network or other.duration != self.duration:
            raise ValueError("only samples of one allocation and one length can be joined")
        totals = combine(np.concatenate, [self.totals, other.totals])
        return replace(self, totals=totals, steps=self.steps + other.steps)

    def __len__(self) -> int:
        return len(self.totals.full)

    @property
    def arrivals(self) -> float:
        """The arrivals that each replication measured, on average."""
        return self.duration * self.plan.job_rate

    def measure(self, name: str) -> Floats:
        """A measure as an objective, weighted by class; or `throughput`."""
        if name == "throughput":
            return self.throughput
        return np.zeros(len(self)) if name == "abandonment" else self.rejection

    def class_measure(self, name: str) -> Floats:
        """A measure, with a column for each class."""
        return self.measure(name)[:, None]

    def column(self, name: str) -> Floats:
        """A column of `Performance.stations`, with a column for each station."""
        totals = self.totals
        if name in PER_STAY:
            return ratio_rows(*self._time_and_stays(name))
        if name == "utilization":
            return (totals.jobs - totals.waiting) / self._server_time
        if name in ("late", "overflow", "outliers"):
            return np.zeros_like(totals.jobs)
        if name == "blocked":
            return self._by_source(totals.held) / self.duration
        over_time = {"p_full": totals.full, "occupancy": totals.jobs, "throughput": self._visits}
        return over_time[name] / self.duration

    @property
    def p_full(self) -> Floats:
        return self.column("p_full")

    @property
    def wait(self) -> Floats:
        return self.column("wait")

    @property
    def rejection(self) -> Floats:
        """Arrivals are Poisson, so they are lost as often as their station is full. 0 if none."""
        shares: Floats = (self.p_full * self._arrival_shares).sum(axis=1)
        return shares

    @property
    def throughput(self) -> Floats:
        if self.plan.network.population:
            return self._visits[:, 0] / self.duration
        stations = self.plan.rules.stations
        started = self._visits[:, stations["saturated"] == 1].sum(axis=1) / self.duration
        flow: Floats = stations["arrival_rate"].sum() * (1 - self.rejection) + started
        return flow

    def _time_and_stays(self, name: str) -> tuple[Floats, Floats]:
        """The two totals whose ratio is one of `PER_STAY`."""
        if name == "blocked_time":
            return self._by_source(self.totals.held), self._visits
        if name == "wait":
            return self.totals.waiting, self._visits
        upstream = np.zeros((len(self.plan.rules.stations) + 1, len(self)))  # the last is the exit
        np.add.at(upstream, self.plan.rules.links["target"], self.totals.held.T)
        return self.totals.waiting + upstream[:-1].T, self._visits

    @property
    def _server_time(self) -> Floats:
        servers = np.where(self._possible.limited, self.plan.rules.stations["servers"], np.nan)
        return servers * self.duration

    @cached_property
    def _possible(self) -> Possible:
        return possible_in(self.plan)

    @cached_property
    def _arrival_shares(self) -> Floats:
        rates = self.plan.rules.stations["arrival_rate"]
        shares: Floats = rates / (rates.sum() or 1.0)
        return shares

    @cached_property
    def _visits(self) -> Floats:
        return self._by_source(self.totals.moved)

    def _by_source(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.plan.rules.stations["first_link"], axis=-1)
