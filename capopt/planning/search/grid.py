"""Grid search: de Boer et al.'s Algorithm 4."""

from __future__ import annotations

from dataclasses import dataclass

from capopt.evaluators.numerics.arrays import Ints
from capopt.planning.search import enumeration
from capopt.planning.search.marginal import MarginalSearch, climb
from capopt.planning.search.space import (
    PAPER_WINDOW,
    ROUNDING,
    Allocation,
    Space,
    Window,
    as_allocation,
)
from capopt.planning.search.starts import best_start
from capopt.planning.search.task import Task
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError

_STEPS_PER_CANDIDATE = 500  # listing a partial allocation is this much quicker than evaluating one
_SIMULATION_COST = 100  # and simulating one is this much slower
_BATCH = 500  # candidates evaluated before a bound weeds out the rest


@dataclass(frozen=True, kw_only=True)
class GridSearch:
    """Evaluates every allocation that the paper's two prunings, and any bound, leave.

    Either pruning can cut off the optimum, so only a search with neither reports `optimal`.

    Parameters
    ----------
    window
        The least and greatest speed of a station against the first, or None for any. It applies
        only to the paper's model: open, with steady arrivals, one kind of job and fixed buffers.
    spend_all
        Skip the allocations to which a server could still be added. It is ignored under a
        ceiling, which a server upstream can break.
    max_candidates
        Refuse to start on more than this many.

    Examples
    --------
    >>> from capopt import MinimizeRejection, Network, optimize
    >>> problem = MinimizeRejection(Network.tandem(1, [2, 1], [1, 1]), budget=5)
    >>> everything = GridSearch(window=None, spend_all=False)
    >>> optimize(problem, search=everything, verify=False).status
    'optimal'
    """

    window: Window | None = PAPER_WINDOW
    spend_all: bool = True
    max_candidates: int = 100_000

    def __post_init__(self) -> None:
        checks.count(self.max_candidates, "max_candidates", most=10**7)
        if self.window is None:
            return
        if isinstance(self.window, tuple | list) and len(self.window) == 2:
            low, high = (checks.amount(end, "window", zero=True) for end in self.window)
            if low <= 1 <= high:
                return
        reason = "window must be a ratio up to 1 and a ratio from 1, such as (0.5, 1.5), or None."
        raise InputError(reason, field="window")

    def search(self, task: Task) -> Allocation | None:
        constraints, goal = task.constraints, task.goal
        pruned = self.spend_all and not goal.has_ceilings
        if goal.spends and constraints.unbounded.any() and constraints.allows(constraints.upper):
            return MarginalSearch().search(task)  # more budget than any grid could spend
        if goal.spends and pruned:
            rows = self._candidates(task, task.space, constraints)
            if not len(rows):
                return None
            return _unpruned(task, _best_among(task, rows, as_allocation(rows[0])))
        # Without a budget, it takes a cost to stay under to make the grid finite.
        best = best_start(task) if goal.spends else MarginalSearch().search(task)
        space = enumeration.worth_searching(task, best)
        if not goal.spends and not task.meets(best) and self._too_many(task, space, None):
            return best
        if pruned and task.meets(best):
            return _unpruned(task, self._lower_the_budget(task, best))
        rivals = enumeration.rivals(task, self._candidates(task, space, None), best)
        return enumeration.settle(task, rivals, best)

    def _lower_the_budget(self, task: Task, best: Allocation) -> Allocation:
        """Algorithm 4 for a budget just below the best cost, until nothing meets the target."""
        budget = float(task.space.costs @ best)
        while True:
            space, spent = (s.costing_at_most(budget) for s in (task.space, task.constraints))
            best = _best_among(task, self._candidates(task, space, spent), best)
            cost = float(task.space.costs @ best)
            if cost > budget * (1 + ROUNDING):
                return best
            budget = cost * (1 - 1e-9)

    def _too_many(self, task: Task, space: Space, spent: Space | None) -> float:
        """The number of candidates if it is hopeless, else 0."""
        most = self.max_candidates / (_SIMULATION_COST if task.method == "simulation" else 1)
        count = enumeration.count(space, spent)
        if count.allocations > most:
            return count.allocations
        return count.steps if count.steps > _STEPS_PER_CANDIDATE * self.max_candidates else 0

    def _candidates(self, task: Task, space: Space, spent: Space | None) -> Ints:
        if number := self._too_many(task, space, spent):
            about = f"{float(f'{number:.2g}'):,.0f}" if number < 1e12 else f"{number:.0e}"
            raise NotApplicableError(
                f"search 'grid' would go through about {about} allocations, which is too many. "
                "Use search 'auto' or 'marginal', or narrow the grid with min_servers, "
                "max_servers or max_changes. In Python, GridSearch takes max_candidates."
            )
        return enumeration.allocations(space, spent)


def _unpruned(task: Task, best: Allocation) -> Allocation:
    """Outside the paper's model a further server can do harm, so one left out may be better."""
    return climb(task, best) if task.is_rough else best


def _best_among(task: Task, rows: Ints, best: Allocation) -> Allocation:
    while len(rows := enumeration.rivals(task, rows, best)):
        best, rows = task.best_of([best, *map(as_allocation, rows[:_BATCH])]), rows[_BATCH:]
    return best
