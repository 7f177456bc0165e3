"""Long simulations on the user's own seed, on which no plan was chosen."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.progress import Progress
from capopt.evaluators.simulation import simulate
from capopt.planning.search.gauge import Results
from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task
from capopt.planning.search.trials import is_users_mistake
from capopt.problems.errors import CapoptError


class Confirmer:
    """Simulates an allocation afresh, once, and tells whether it surely meets its limits."""

    def __init__(self, task: Task, progress: Progress) -> None:
        self.errors: dict[Allocation, CapoptError] = {}
        self._task, self._progress = task, progress
        self._fresh: dict[Allocation, Results] = {}
        self._extended: set[Allocation] = set()

    def measure(self, servers: Allocation) -> Results | None:
        """What `simulate` gives in each future. None if there is no steady state: see `errors`."""
        if servers not in self._fresh and servers not in self.errors:
            self._simulate(servers, None)
        return self._fresh.get(servers)

    def figures(self, servers: Allocation) -> Floats:
        """The figures of an allocation that has been measured."""
        return self._task.goal.gauge.figures(self._fresh[servers])

    def interval(self, servers: Allocation) -> Floats:
        """The two ends of each of those."""
        return self._task.goal.gauge.interval(self._fresh[servers])

    def confirms(self, servers: Allocation) -> bool:
        """Whether the upper end of each interval meets its limit, in a long run if need be."""
        limits, trials = self._task.goal.limits, self._task.trials
        if self.measure(servers):
            low, high = self.interval(servers).T
            # A hospital's long run is dear, and seldom clears a figure that is over its limit.
            hoped = self.figures(servers) if self._task.is_rough else low
            if (high > limits).any() and (hoped <= limits).all() and servers not in self._extended:
                self._extended.add(servers)
                self._simulate(servers, trials.lengths.confirming)
        if servers not in self._fresh:
            trials.rule_out(servers)
            return False
        high = self.interval(servers)[:, 1]
        if (high > limits).any():
            trials.rule_out(servers, high)
        return bool((high <= limits).all())

    def has_failed_with_more(self, servers: Allocation) -> bool:
        """Whether an allocation with at least as many servers everywhere was not confirmed."""
        larger = [other for other in self._fresh if np.greater_equal(other, servers).all()]
        return any((self.interval(other)[:, 1] > self._task.goal.limits).any() for other in larger)

    def _simulate(self, servers: Allocation, arrivals: int | None) -> None:
        task = self._task
        try:
            self._fresh[servers] = [
                simulate(
                    network,
                    seed=task.seed,
                    arrivals=arrivals,
                    threads=task.trials.threads,
                    progress=self._progress,
                )
                for network in task.problem.apply(servers)
            ]
        except CapoptError as error:
            if is_users_mistake(error):
                raise
            if getattr(error, "field", None) != "arrivals":  # else the shorter run stands
                self._fresh.pop(servers, None)
                self.errors[servers] = error
