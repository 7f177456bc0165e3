"""An allocation's *figures*: the numbers, one vector, by which every search judges it.

The first `heads` of them measure the objective, and lower is better. Then comes the value under
each ceiling. Scenarios judged by their mean share one head; by their worst, each has its own, so
that a search can see which of them a move helps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import Sample
from capopt.problems import losses
from capopt.problems.ceilings import TARGET, Ceiling
from capopt.problems.errors import NotApplicableError
from capopt.problems.network import Network
from capopt.problems.questions import Problem

# One for each of a problem's futures, in order.
Results = Sequence[Performance]
Interval = tuple[float, float]

_LEAST_THROUGHPUT = 1e-25  # so that a network that passes nothing has a finite figure


class Gauge:
    """Reads a problem's figures from evaluators' results, and from replications."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._futures = {name: i for i, name in enumerate(problem.futures)}
        self._by_worst = problem.over == "worst"
        self.heads = len(self._futures) if self._by_worst else 1
        self.ceilings = tuple(c for c in problem.ceilings if c.field != TARGET)
        target = next((c.most for c in problem.ceilings if c.field == TARGET), math.inf)
        self.limits = np.array([*[target] * self.heads, *(c.most for c in self.ceilings)])

    def ceiling(self, index: int) -> Ceiling:
        """What one figure measures, and its limit. For a head, that is the target, or infinity."""
        if index >= self.heads:
            return self.ceilings[index - self.heads]
        scenario = list(self._futures)[index] if self._by_worst else None
        return Ceiling(TARGET, self.problem.measure, float(self.limits[index]), scenario=scenario)

    def figures(self, results: Results) -> Floats:
        """The figures of one allocation. A method that lacks one of them is refused."""
        heads = self.heads_of(np.array([self._measure(result) for result in results]))
        under = [value_under(c, self.result_for(c, results)) for c in self.ceilings]
        for ceiling, value in zip(self.ceilings, under, strict=True):
            if math.isnan(value):
                raise _lacking(ceiling, self.result_for(ceiling, results))
        return np.concatenate([heads, under])

    def interval(self, results: Results) -> Floats:
        """The two ends of each figure's 95% interval, which coincide unless it is simulated.

        Scenarios share their random numbers, so the errors of a mean add up, and do not cancel.
        """
        name = self.problem.measure
        ends = [result.objective_ci(name) or [self._measure(result)] * 2 for result in results]
        heads = np.sort(self.heads_of(np.transpose(ends)), axis=0).T
        under = [
            interval_under(c, result) or [value_under(c, result)] * 2
            for c in self.ceilings
            for result in [self.result_for(c, results)]
        ]
        return np.vstack([heads, *under])

    def rows(self, samples: Sequence[Sample]) -> Floats:
        """The figures of each replication, one a row."""
        measured = [sample.measure(self.problem.measure) for sample in samples]
        columns = [self.heads_of(np.column_stack(measured))]
        tables: dict[tuple[str | None, str], Floats] = {}
        for ceiling in self.ceilings:
            sample, key = (
                samples[self._futures[ceiling.scenario]],
                (ceiling.scenario, ceiling.field),
            )
            if key not in tables:
                read = sample.class_measure if ceiling.station is None else sample.column
                tables[key] = np.nan_to_num(read(ceiling.measure))
            columns.append(tables[key][:, _row_of(ceiling, sample.plan.network)])
        return np.column_stack(columns)

    def measured(self, results: Results) -> tuple[float | None, Interval | None]:
        """The problem's measure over the scenarios, as a user reads it, and its interval."""
        name = self.problem.measure
        values = [result.objective(name) for result in results]
        if any(value is None for value in values):
            return None, None
        combine = np.mean
        if self._by_worst:
            combine = np.min if name == "throughput" else np.max  # type: ignore[assignment]
        value = float(combine(np.array(values)))
        intervals = [result.objective_ci(name) for result in results]
        if not all(intervals):
            return value, None
        low, high = combine(np.array(intervals), axis=0).tolist()
        return value, (low, high)

    def worst(self, results: Results) -> int:
        """The future that does worst by the measure, or else comes nearest to a ceiling."""
        if len(results) == 1:
            return 0
        sign = -1 if self.problem.measure == "throughput" else 1
        nearness = [0.0] * len(results)
        for ceiling in self.ceilings:
            i = self._futures[ceiling.scenario]
            nearness[i] = max(nearness[i], value_under(ceiling, results[i]) / ceiling.most)
        ranks = [(sign * self._measure(result), nearness[i]) for i, result in enumerate(results)]
        return ranks.index(max(ranks))

    def heads_of(self, measured: Floats) -> Floats:
        """From the measure in each future, on the last axis. Throughput becomes time per job."""
        if not self._by_worst and measured.shape[-1] > 1:
            measured = measured.mean(axis=-1, keepdims=True)
        if self.problem.measure == "throughput":
            return 1 / np.maximum(measured, _LEAST_THROUGHPUT)
        return measured

    def _measure(self, result: Performance) -> float:
        name = self.problem.measure
        value = result.objective(name)
        if value is None and losses.can_vary(result.network, name):
            raise NotApplicableError(f"method {result.method!r} gave no {name}. Use method 'auto'.")
        return value or 0.0

    def result_for(self, ceiling: Ceiling, results: Results) -> Performance:
        """The result of the future in which a ceiling holds."""
        return results[self._futures[ceiling.scenario]]


def value_under(ceiling: Ceiling, result: Performance) -> float:
    """The figure of a station or a class that a ceiling caps. NaN if the method cannot tell."""
    read = result.class_column if ceiling.station is None else result.column
    column = read(ceiling.measure)
    return math.nan if column is None else float(column[_row_of(ceiling, result.network)])


def interval_under(ceiling: Ceiling, result: Performance) -> Interval | None:
    """The 95% interval of `value_under`. None unless simulated."""
    intervals = result.class_intervals if ceiling.station is None else result.intervals
    if ceiling.measure not in intervals:
        return None
    low, high = intervals[ceiling.measure][_row_of(ceiling, result.network)].tolist()
    return low, high


def _row_of(ceiling: Ceiling, network: Network) -> int:
    if ceiling.station is not None:
        return network.names.index(ceiling.station)
    return [job_class.name for job_class in network.classes].index(str(ceiling.job_class))


def _lacking(ceiling: Ceiling, result: Performance) -> NotApplicableError:
    reason = f"method {result.method!r} gives no {ceiling.measure}, which {ceiling.field} needs. "
    return NotApplicableError(
        reason + "Use method 'auto'.", ceiling.station, ceiling.field, job_class=ceiling.job_class
    )
