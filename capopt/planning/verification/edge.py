"""From a plan that meets its limits down to their edge, where no server can plainly be spared.

Races look for better exchanges, within a fixed effort. This walk only takes servers away, and it
does not stop until each station's next one is needed.
"""

from __future__ import annotations

import numpy as np

from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task
from capopt.planning.search.trials import TELLING_RUNS
from capopt.planning.verification.confirming import Confirmer

_RUNS = (4, 8, 16, 32, 64, 128, 256)  # the replications by which a doubtful step is judged


def at_the_edge(task: Task, confirmer: Confirmer, plan: Allocation) -> Allocation:
    """The confirmed `plan`, less what it can spare and still be confirmed."""
    floors = list(task.constraints.lower)
    finish = task.trials.spent + task.trials.effort.edge
    while path := _Walk(task, confirmer, plan, finish).down_to(floors):
        path.insert(0, plan)
        failed = _first_failure(confirmer, path)
        plan = path[failed - 1]
        if failed < len(path):  # the step that failed is not tried again
            station = int(np.argmax(np.subtract(plan, path[failed])))
            floors[station] = path[failed][station] + 1
    return plan


def _first_failure(confirmer: Confirmer, path: list[Allocation]) -> int:
    """Where the path stops being confirmed. Its start is, and its end usually is too."""
    good, bad = 0, len(path)
    trying = len(path) - 1
    while trying > good:
        if confirmer.confirms(path[trying]):
            good = trying
        else:
            bad = trying
        trying = (good + bad) // 2
    return bad


class _Walk:
    """Steps down from a confirmed plan, judged by short runs beside that plan's."""

    def __init__(self, task: Task, confirmer: Confirmer, plan: Allocation, finish: float) -> None:
        self._task, self._plan, self._finish = task, plan, finish
        self._confirmer, self._figures = confirmer, confirmer.figures(plan)

    def down_to(self, floors: list[int]) -> list[Allocation]:
        """The dearest stations first. A step that is taken is followed by one twice as long."""
        servers, path = self._plan, []
        for i in np.argsort(-self._task.constraints.costs, kind="stable").tolist():
            step, growing = 1, True
            while step:
                fewer = (*servers[:i], servers[i] - step, *servers[i + 1 :])
                if fewer[i] >= floors[i] and self._seems_enough(fewer, servers):
                    servers = fewer
                    path.append(servers)
                else:
                    growing = False
                step = 2 * step if growing else step // 2
        return path

    def _seems_enough(self, fewer: Allocation, servers: Allocation) -> bool:
        task, limits = self._task, self._task.goal.limits
        if task.price(fewer) >= task.price(servers) or not task.constraints.allows(fewer):
            return False
        for runs in _RUNS:
            value, error = task.trials.beside(fewer, self._plan, self._figures, runs)
            if (value - error > limits).any():
                return False
            is_settled = (value + error <= limits).all() or task.trials.spent > self._finish
            if runs >= TELLING_RUNS and is_settled:
                break
        if (value + error > limits).any() and self._confirmer.has_failed_with_more(fewer):
            return False
        # What is still in doubt goes to the long run, which is the judge.
        return bool((value - error / 2 <= limits).all())
