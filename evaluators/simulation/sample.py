"""What some replications measured, and the Performance that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.rules.state import BAS, HALTING
from capopt.evaluators.simulation.intervals import amount_interval, share_interval
from capopt.evaluators.simulation.path import Totals
from capopt.evaluators.simulation.plan import Plan
from capopt.evaluators.simulation.scales import memories
from capopt.evaluators.simulation.stays import is_fixed, squares_seen
from capopt.problems.network import derived

_WAIT_TAIL = 2.5  # a bout's waiting grows as its length squared, so a few bouts make the mean
_TICKS_PER_STAY = 100  # of the clock's last digit


@dataclass(frozen=True, eq=False)
class Sample:
    """Replications of one allocation, each measured for `duration`. One row a replication.

    Control variates can take a row out of its figure's range, but not the mean of the rows.
    """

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
        return self.totals.full / self.duration

    @property
    def rejection(self) -> Floats:
        """Arrivals are Poisson, so they are lost as often as their station is full. 0 if none."""
        shares: Floats = (self.p_full * self._arrival_shares).sum(axis=1)
        return shares

    @property
    def wait(self) -> Floats:
        """Over the visits of all replications, so that a rarely visited station has no bias."""
        waits: Floats = self.totals.waiting * len(self) / np.maximum(self._visits.sum(axis=0), 1)
        return waits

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
        episode, gap = self._weight(np.array([[spell], [1 / arrival_rate]]))
        low, high = share_interval(self.rejection[:, None], episode, gap)[0]
        return float(low), float(high)

    def throughput_interval(self) -> tuple[float, float]:
        low, high = amount_interval(self.throughput[:, None], np.array([self._one_job]))[0]
        return float(low), float(high)

    def station_intervals(self) -> dict[str, Floats]:
        stations = self.plan.rules.stations
        visits = np.maximum(self._visits.sum(axis=0), 1)
        gaps = np.minimum(2 / visits, 1 / len(self))
        p_full = share_interval(self.p_full, self._weight(self._spells), gaps)
        p_full[~self._can_fill] = 0
        p_full[stations["saturated"] == 1] = 1
        # A wait is a ratio, whose error is that of the waiting not explained by the visits.
        waits = self.wait - self.wait.mean(axis=0) * (self._visits * len(self) / visits - 1)
        wait = amount_interval(waits, 2 * self._spells / visits, _WAIT_TAIL)
        wait[:, 0] *= self._visits.any(axis=0)
        wait[:, 1] /= self._waiting_seen()
        wait[(stations["capacity"] == stations["servers"]) | ~self._visited] = 0
        one_job = np.where(self._visited, self._one_job, 0.0)
        throughput = amount_interval(self._visits / self.duration, one_job)
        slack = 1 + self._part_cycle() * np.array([-1, 1])
        p_full[stations["saturated"] == 0] *= slack
        return {"p_full": p_full.clip(0, 1), "wait": wait * slack, "throughput": throughput * slack}

    def performance(self) -> Performance:
        stations, links = self.plan.rules[:2]
        mean = Totals(*(part.mean(axis=0) / self.duration for part in self.totals))
        routes = links["route"] >= 0
        arrives = bool(self._arrival_shares.any())
        complete = self.plan.bins > stations["capacity"]
        return Performance(
            self.plan.network,
            method="simulation",
            rejection=min(float(self.rejection.mean()), 1.0) if arrives else None,
            rejection_ci=self.rejection_interval() if arrives else None,
            throughput=max(float(self.throughput.mean()), 0.0),
            warnings=self._warnings(),
            columns=station_columns(
                stations["servers"],
                p_full=np.minimum(self.p_full.mean(axis=0), 1.0),
                occupancy=mean.jobs,
                blocked=self._by_source(mean.held),
                waiting=mean.waiting,
                throughput=self._by_source(mean.moved),
            ),
            intervals=self.station_intervals(),
            _held=mean.held[routes],
            _route_blocking=self._blocking_chances(mean)[routes],
            _distributions={
                "occupancy": partial(_occupancy, mean.histogram, self.plan.bins, complete)
            },
        )

    def _waiting_seen(self) -> Floats:
        """Where one long stay overloads an unlimited queue, waits follow the mean squared stay."""
        stations, visits = self.plan.rules.stations, self._visits.sum(axis=0)
        loads = visits * self._one_job / stations["service_rate"]
        exposed = (stations["capacity"] >= NO_LIMIT) & (loads > stations["servers"] - 1)
        return np.where(exposed, list(map(squares_seen, self.plan.network.stations, visits)), 1.0)

    def _part_cycle(self) -> float:
        """With fixed stays and no arrivals, all replications can cut a cycle at the same place."""
        stations = self.plan.network.stations
        if self._arrival_shares.any():
            return 0.0
        return min(sum(s.mean_stay for s in stations if is_fixed(s)) / self.duration, 1.0)

    def _blocking_chances(self, mean: Totals) -> Floats:
        """By link. A refused job finishes once more, unless it stays blocked (`bas`)."""
        source = self.plan.rules.links["source"]
        rule = self.plan.rules.stations["rule"][source]
        finishes = self._by_source(mean.moved + mean.refused * (rule != BAS))[source]
        chance = mean.refused / np.where(finishes > 0, finishes, np.inf)
        return np.where(np.isin(rule, HALTING), np.nan, np.minimum(chance, 1.0))

    def _warnings(self) -> tuple[str, ...]:
        warnings = []
        if self.plan.restless is not None:
            warnings.append(
                f"{self.plan.network.names[self.plan.restless]!r} changes so slowly, against the "
                "rest of the network, that the simulation could not warm up fully. The true "
                "figures may lie outside their intervals."
            )
        stays = np.where(self._visited, 1 / self.plan.rules.stations["service_rate"], np.inf)
        if stays.min() < _TICKS_PER_STAY * np.spacing(self.plan.warm_up + self.duration):
            warnings.append(
                f"The stays at {self.plan.network.names[stays.argmin()]!r} are too short for the "
                "clock of so long a run, and its figures are unreliable. Give fewer arrivals."
            )
        if self.can_reject and not self.rejection.any():
            warnings.append(
                "The simulation turned nobody away. The rejection is below "
                f"{self.rejection_interval()[1]:.2g} with 95% confidence."
            )
        if not self.totals.moved.any() or (self.rejection > 1 - 1e-12).all():
            warnings.append("The simulation was too short to see a job pass. Give more arrivals.")
        return tuple(warnings)

    @property
    def _arrival_shares(self) -> Floats:
        rates = self.plan.rules.stations["arrival_rate"]
        shares: Floats = rates / (rates.sum() or 1.0)
        return shares

    @property
    def _visited(self) -> NDArray[np.bool]:
        return derived(self.plan.network, memories) > 0

    @property
    def _can_fill(self) -> NDArray[np.bool]:
        rules = self.plan.rules
        bounded = (rules.max_population < NO_LIMIT) & (rules.stations["arrival_rate"] > 0)
        return np.asarray(self._visited & ((rules.stations["capacity"] < NO_LIMIT) | bounded))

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
        spells: Floats = stay / np.maximum(spare, 0.01)
        return spells

    @property
    def _visits(self) -> Floats:
        return self._by_source(self.totals.moved)

    @property
    def _one_job(self) -> float:
        return 1 / (len(self) * self.duration)

    def _by_source(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.plan.rules.stations["first_link"], axis=-1)

    def _weight(self, spells: Floats) -> Floats:
        """The size, as a share of all the time measured, of an episode with that mean length."""
        return np.minimum(2 * spells / self.duration, 1.0) / len(self)


def _occupancy(histogram: Floats, bins: Ints, complete: NDArray[np.bool]) -> Sequence[Floats]:
    """A histogram that stops short of its station's capacity ends at the longest queue seen."""
    tables = np.split(histogram, np.cumsum(bins)[:-1])
    return [
        t if whole else np.trim_zeros(t, "b") for t, whole in zip(tables, complete, strict=True)
    ]
