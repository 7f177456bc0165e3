"""The figures of a result as plain numbers and arrays, which is all that a search reads."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.performance.columns import finite, implied_delay, is_always_zero
from capopt.evaluators.performance.cycles import Cycle, steady_cycle, varies
from capopt.problems.errors import NotApplicableError
from capopt.problems.features import features_of
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network
from capopt.problems.notices import notices_of

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    """What an evaluator gave, and what follows from it. `Performance` describes the fields."""

    network: Network
    _: KW_ONLY
    method: str
    rejection: float | None
    throughput: float | None = None
    rejection_ci: Interval | None = None
    throughput_ci: Interval | None = None
    warnings: tuple[str, ...] = ()
    measures: Mapping[str, float] = field(default_factory=dict)
    measure_intervals: Mapping[str, Interval] = field(default_factory=dict)
    columns: Mapping[str, Floats] = field(default_factory=dict)
    intervals: Mapping[str, Floats] = field(default_factory=dict)
    class_columns: Mapping[str, Floats] = field(default_factory=dict)
    class_intervals: Mapping[str, Floats] = field(default_factory=dict)
    # Each measure weighted by class, and its interval, where the class columns do not tell.
    _objectives: Mapping[str, float] = field(default_factory=dict)
    _objective_intervals: Mapping[str, Interval] = field(default_factory=dict)
    # For each route: the mean servers that its destination holds at its source, and the chance
    # that a job finishing at its source is blocked by its destination. The routes are those of
    # `Arrays`, unless `_routes` gives their sources and destinations.
    _held: Floats | None = None
    _route_blocking: Floats | None = None
    _routes: tuple[Ints, Ints] | None = None
    # The mean outliers, by the indexes of their home and of the station where they lie.
    _outliers: Mapping[tuple[int, int], float] | None = None
    # Picklable functions, so that a search pays for no distribution. Each gives an array for each
    # station: probabilities by number of jobs, or for "states" rows that end with a probability.
    _distributions: Mapping[str, Callable[[], Sequence[Floats]]] = field(default_factory=dict)
    _week: Cycle | None = None
    _year: Cycle | None = None
    _is_steady: bool = True  # whether, but for the calendars, all periods are alike

    def __post_init__(self) -> None:
        if self.warnings:
            object.__setattr__(self, "warnings", notices_of(self.warnings))

    def measure(self, name: str) -> float | None:
        """One of the four measures, unweighted, or `throughput`. None if the method cannot tell."""
        if name == "throughput":
            return self.throughput
        if name in self.measures:
            return self.measures[name]
        if self.rejection is None or not self._follows_from_rejection(name):
            return None
        return 0.0 if name == "abandonment" else self.rejection

    def measure_ci(self, name: str) -> Interval | None:
        """The 95% interval of `measure(name)`. None unless simulated."""
        if name == "throughput":
            return self.throughput_ci
        if name in self.measures:
            return self.measure_intervals.get(name)
        if self.rejection_ci is None or not self._follows_from_rejection(name):
            return None
        return (0.0, 0.0) if name == "abandonment" else self.rejection_ci

    def objective(self, name: str) -> float | None:
        """A measure's mean over the classes, each counting its weight times its arrivals.

        Parameters
        ----------
        name
            One of the four measures, or `throughput`.

        Returns
        -------
        float or None
            The figure by which a problem judges this allocation. None if the method cannot tell.

        Examples
        --------
        >>> from capopt import Network, evaluate
        >>> round(evaluate(Network.tandem(1, [1], [1])).objective("rejection"), 3)
        0.5
        """
        if name in self._objectives:
            return self._objectives[name]
        if name == "throughput" or not self._is_weighted:
            return self.measure(name)
        by_class = self.class_column(name)
        if by_class is None:
            return None
        weights = np.array([p.job_class.weight * p.arrival_rate for p in self.network.pathways])
        counted = weights > 0
        return finite(np.average(by_class[counted], weights=weights[counted]))

    def objective_ci(self, name: str) -> Interval | None:
        """The 95% interval of `objective(name)`.

        Parameters
        ----------
        name
            As for `objective`.

        Returns
        -------
        (low, high), or None
            None unless simulated.

        Examples
        --------
        >>> from capopt import Network, simulate
        >>> result = simulate(Network.tandem(1, [1], [1]), arrivals=50_000)
        >>> low, high = result.objective_ci("rejection")
        >>> 0.49 < low < high < 0.51
        True
        """
        if name == "throughput" or not self._is_weighted:
            return self.measure_ci(name)
        return self._objective_intervals.get(name)

    def column(self, name: str) -> Floats | None:
        """A column of `stations` as an array, given or implied. None if the method cannot tell."""
        if name in self.columns:
            return self.columns[name]
        if name == "delay":
            return implied_delay(self.network, self.columns, self._held)
        if is_always_zero(self.network, name):
            return np.zeros(len(self.network.stations))
        return None

    def class_column(self, name: str) -> Floats | None:
        """A column of `classes` as an array, given or implied. None if the method cannot tell."""
        if name in self.class_columns:
            return self.class_columns[name]
        if name in MEASURES and name != "rejection" and self._follows_from_rejection(name):
            lost = self.class_column("rejection")
            if lost is not None and name == "abandonment":
                return 0 * lost
            return lost
        if len(self.network.classes) > 1:
            return None
        value = self._total_delay() if name == "delay" else self.measure(name)
        return None if value is None else np.array([value])

    def _follows_from_rejection(self, measure: str) -> bool:
        return MEASURES[measure].needs not in features_of(self.network)

    @property
    def _is_weighted(self) -> bool:
        return len({job_class.weight for job_class in self.network.classes}) > 1

    def _total_delay(self) -> float | None:
        """The delay of all the stays, over the jobs that pass. Nobody may give up on the way."""
        delay, stays = self.column("delay"), self.column("throughput")
        if delay is None or stays is None or not self.throughput or self.network.population:
            return None
        if not {"patience", "overflow"}.isdisjoint(features_of(self.network)):
            return None
        return float(np.dot(delay, stays) / self.throughput)

    def _distribution(self, kind: str) -> Sequence[Floats]:
        if kind not in self._distributions:
            other = "simulation" if kind == "occupancy" else "exact"
            raise self._lacks(f"{kind} distribution", other)
        return self._distributions[kind]()

    def _cycle(self, by: str) -> Cycle:
        given = self._year if by == "month" else self._week
        if given is not None:
            return given
        occupancy = self.column("occupancy")
        if occupancy is None or not self._is_steady or varies(self.network, by):
            raise self._lacks(f"figures by the {by}", "simulation")
        refused = np.nan
        gave_up = self.measure("abandonment")
        if self.rejection is not None and gave_up is not None:
            refused = max(self.rejection - gave_up, 0.0)
        return steady_cycle(by, occupancy, refused)

    def _lacks(self, what: str, other: str) -> NotApplicableError:
        advice = "" if other == self.method else f" Try {other!r}."
        return NotApplicableError(f"method {self.method!r} gives no {what} here.{advice}")
