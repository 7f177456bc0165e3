"""What some replications measured, and the Performance that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from capopt.evaluators.arrays import NO_LIMIT, Floats, Ints
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.rules.layout import BAS, HALTING
from capopt.evaluators.simulation.intervals import amount_interval, share_interval
from capopt.evaluators.simulation.path import Totals
from capopt.evaluators.simulation.plan import Plan


@dataclass(frozen=True, eq=False)
class Sample:
    """Replications of one allocation, each measured for `duration`. One row a replication."""

    plan: Plan
    duration: float
    totals: Totals

    def __add__(self, other: Sample) -> Sample:
        """The replications of both, which must be of the same network and length."""
        if other.plan.network != self.plan.network or other.duration != self.duration:
            raise ValueError("only samples of one allocation and one length can be joined")
        parts = zip(self.totals, other.totals, strict=True)
        return Sample(self.plan, self.duration, Totals(*map(np.concatenate, parts)))

    def __len__(self) -> int:
        return len(self.totals.full)

    @property
    def p_full(self) -> Floats:
        return np.minimum(self.totals.full / self.duration, 1.0)

    @property
    def rejection(self) -> Floats:
        """Arrivals are Poisson, so they are lost as often as their station is full. 0 if none."""
        return np.minimum((self.p_full * self._arrival_shares).sum(axis=1), 1.0)

    @property
    def wait(self) -> Floats:
        """Over the visits of all replications, so that a rarely visited station has no bias."""
        return self.totals.waiting / np.maximum(self._visits.mean(axis=0), 1 / len(self))

    @property
    def throughput(self) -> Floats:
        if self.plan.network.population:
            return self._visits[:, 0] / self.duration
        stations = self.plan.rules.stations
        started = self._visits[:, stations["saturated"] == 1].sum(axis=1) / self.duration
        flow: Floats = stations["arrival_rate"].sum() * (1 - self.rejection) + started
        return flow

    @property
    def can_reject(self) -> bool:
        return bool((self._can_fill & (self._arrival_shares > 0)).any())

    def rejection_interval(self) -> tuple[float, float]:
        if not self.can_reject:
            return 0.0, 0.0
        shares, arrival_rate = self._arrival_shares, self.plan.rules.stations["arrival_rate"].sum()
        spells = self._can_fill * shares * self._spells
        weights = self.p_full.mean(axis=0) * shares
        spell = np.average(spells, weights=weights) if weights.any() else spells.max()
        episode, gap = self._weight(np.array([spell])), self._weight(np.array([1 / arrival_rate]))
        unseen = gap if weights.sum() > 0.5 else np.maximum(episode, gap)
        low, high = share_interval(self.rejection[:, None], episode, gap, unseen)[0]
        return float(low), float(high)

    def throughput_interval(self) -> tuple[float, float]:
        job = np.array([1 / (len(self) * self.duration)])
        low, high = amount_interval(self.throughput[:, None], job, job)[0]
        return float(low), float(high)

    def station_intervals(self) -> dict[str, Floats]:
        stations = self.plan.rules.stations
        visits = np.maximum(self._visits.sum(axis=0), 1)
        episode = self._weight(self._spells)
        gap = self._weight(self._spells)
        unseen = np.maximum(episode, np.minimum(2 / visits, 1 / len(self)))
        p_full = share_interval(self.p_full, episode, gap, unseen)
        p_full[~self._can_fill] = 0
        p_full[stations["saturated"] == 1] = 1
        # A wait is a ratio, whose error is that of the waiting not explained by the visits.
        mean = self.wait.mean(axis=0)
        waits = self.wait - mean * (self._visits * len(self) / visits - 1)
        wait = amount_interval(waits, 2 * self._spells / visits, 2 * self._spells / visits)
        wait[stations["capacity"] == stations["servers"]] = 0
        return {"p_full": p_full, "wait": wait}

    def performance(self) -> Performance:
        stations, links = self.plan.rules[:2]
        mean = Totals(*(part.mean(axis=0) / self.duration for part in self.totals))
        routes = links["route"] >= 0
        finishes = self._by_source(mean.moved + mean.refused * self._served_again)
        chance = mean.refused / np.where(finishes > 0, finishes, np.inf)[links["source"]]
        chance[np.isin(stations["rule"][links["source"]], HALTING)] = np.nan
        arrives = bool(self._arrival_shares.any())
        interval = self.rejection_interval() if arrives else None
        rejection = float(self.rejection.mean()) if arrives else None
        return Performance(
            self.plan.network,
            method="simulation",
            rejection=rejection,
            rejection_ci=interval,
            throughput=float(self.throughput.mean()),
            warnings=self.plan.warnings + _rarity(rejection, interval),
            columns=station_columns(
                stations["servers"],
                p_full=self.p_full.mean(axis=0),
                occupancy=mean.jobs,
                blocked=self._by_source(mean.held),
                waiting=mean.waiting,
                throughput=self._by_source(mean.moved),
            ),
            intervals=self.station_intervals(),
            _held=mean.held[routes],
            _route_blocking=chance[routes],
            _distributions={"occupancy": partial(_occupancy, mean.histogram, self.plan.bins)},
        )

    @property
    def _arrival_shares(self) -> Floats:
        rates = self.plan.rules.stations["arrival_rate"]
        shares: Floats = rates / (rates.sum() or 1.0)
        return shares

    @property
    def _can_fill(self) -> np.ndarray[tuple[int], np.dtype[np.bool]]:
        rules = self.plan.rules
        bounded = (rules.max_population < NO_LIMIT) & (rules.stations["arrival_rate"] > 0)
        return np.asarray((rules.stations["capacity"] < NO_LIMIT) | bounded)

    @property
    def _spells(self) -> Floats:
        """How long a full station stays full, unless it is blocked."""
        stations = self.plan.rules.stations
        spells: Floats = 1 / (stations["servers"] * stations["service_rate"])
        return spells

    @property
    def _served_again(self) -> Floats:
        """1 for the links whose refused jobs finish once more; a blocked job has finished."""
        rules = self.plan.rules
        return (rules.stations["rule"][rules.links["source"]] != BAS).astype(np.float64)

    @property
    def _visits(self) -> Floats:
        return self._by_source(self.totals.moved)

    def _by_source(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.plan.rules.stations["first_link"], axis=-1)

    def _weight(self, spells: Floats) -> Floats:
        """The size, as a share of all the time measured, of an episode with that mean length."""
        return np.minimum(2 * spells / self.duration, 1.0) / len(self)


def _rarity(rejection: float | None, interval: tuple[float, float] | None) -> tuple[str, ...]:
    if rejection or interval is None or not interval[1]:
        return ()
    return (
        f"The simulation turned nobody away. The rejection is below {interval[1]:.2g}, with 95% "
        "confidence; more arrivals would lower that bound.",
    )


def _occupancy(histogram: Floats, bins: Ints) -> Sequence[Floats]:
    return np.split(histogram, np.cumsum(bins)[:-1])
