"""The default search: marginal allocation, then a proof by enumeration where that is quick."""

from __future__ import annotations

import numpy as np

from capopt.planning.search import enumeration
from capopt.planning.search.loads import is_buffer
from capopt.planning.search.marginal import MarginalSearch
from capopt.planning.search.neighbours import repaired
from capopt.planning.search.probes import responses_at
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.survey import survey
from capopt.planning.search.task import Task

_MOST_LISTED = 300_000
# Evaluations times servers, which is roughly what they cost.
_EFFORT = 15_000
_CONSTRAINED_EFFORT = 150_000
_REPAIRS = 4
_SLOWNESS = {"exact": 10, "simulation": 100}


class AutoSearch:
    """Builds on `marginal`, which does best in benchmarks/searches.py at every size."""

    def search(self, task: Task) -> Allocation | None:
        if task.method == "simulation" and task.needs_survey:
            return _on_the_simulator(task)
        best = MarginalSearch().search(task)
        if task.is_rough:
            return best  # it can prove nothing, and verification will look further
        space = enumeration.worth_searching(task, best)
        if enumeration.count(space, sample=300).steps > _MOST_LISTED:
            return best
        rivals = enumeration.rivals(task, enumeration.allocations(space), best)
        endless = enumeration.endless(space, rivals)
        if endless:  # there will be no proof, and huge stations are slow to evaluate
            rivals = rivals[(rivals <= 2 * np.array(best) + 10).all(axis=1)]
        effort = rivals.sum() * _SLOWNESS.get(task.method or "", 1)
        if effort > (_CONSTRAINED_EFFORT if _has_pockets(task) else _EFFORT):
            return best
        if endless:
            return task.best_of([best, *map(as_allocation, rivals)])
        return enumeration.settle(task, rivals, best)


def _on_the_simulator(task: Task) -> Allocation:
    start = best_start(task)
    if start in task.failures:
        return start
    task.trials.advance = lambda runs: task.advance(0)
    best = survey(task, [start, as_allocation(task.space.today)])
    task.simulated.update(task.trials.allocations)
    # An unverified answer is judged by the task's own short runs, which have other luck.
    for _ in range(_REPAIRS):
        responses = responses_at(task, best, task.figures(best))
        best = repaired(task.goal, task.space, best, responses) or best
    return best


def _has_pockets(task: Task) -> bool:
    """Whether exchanges may be trapped short of the best, which makes a proof worth more."""
    problem = task.problem
    side_constraints = task.goal.has_ceilings or problem.limits or problem.max_changes is not None
    return bool(side_constraints or problem.scenarios or is_buffer(problem).any())
