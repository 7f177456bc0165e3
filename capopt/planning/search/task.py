"""What a search is given."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from capopt.evaluators.methods import MethodLike, evaluate
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.planning.search.constraints import space_of, speed_window
from capopt.planning.search.effort import is_fuller
from capopt.planning.search.gauge import Results
from capopt.planning.search.goal import Goal, Score, goal_of
from capopt.planning.search.loads import is_buffer
from capopt.planning.search.responses import HOPELESS, Responses
from capopt.planning.search.space import Allocation, Cap, Window
from capopt.planning.search.trials import Trials
from capopt.problems.errors import CapoptError, UnstableError
from capopt.problems.questions import Problem

# A built-in method's whole results can be large. Past this many stations' worth, only those of
# the best allocations are kept. Figures are kept for all.
_KEPT_STATIONS = 30_000
_WORST = Score(math.inf, math.inf, math.inf)


class Rater(NamedTuple):
    """What rates a search's allocations."""

    given: MethodLike  # as the user gave it
    name: str | None  # of the least exact built-in method in use
    methods: Sequence[MethodLike]  # one for each of the problem's futures


class Task:
    """A problem, and an evaluator that is asked about each allocation once.

    A user's search is promised `problem`, `seed`, `lower`, `upper`, `allows`, `score`, `meets`
    and `evaluate`. The rest serves the built-in searches and verification, and may change.
    """

    def __init__(
        self, problem: Problem, rater: Rater, seed: int = 0, threads: int | None = None
    ) -> None:
        self.problem = problem
        self.seed = seed
        # Not promised to a user's search:
        self.evaluator, self.method, self._methods = rater
        self.goal = goal_of(problem)
        self.constraints = space_of(problem)
        self.space = self.constraints  # where the search looks: within the speed window, if any
        self.required: tuple[Cap, ...] = ()  # the constraints that a search added
        self.trials = Trials(self.goal, self.space, seed, threads)
        # Beyond the basic model, a quick evaluator is only a guide to where to simulate.
        self.is_rough = any(map(is_fuller, problem.futures.values()))
        self.surveyed: Responses | None = None  # the stations' responses, as last simulated
        self.proved = False  # set by a search that has ruled out every other allocation
        self.simulated: set[Allocation] = set()  # by a search on the simulator itself
        self.failures: dict[Allocation, CapoptError] = {}
        self.advance: Callable[[int], object] = lambda steps: None
        self._figures: dict[Allocation, Floats] = {}
        self._scores: dict[Allocation, Score] = {}
        self._kept: dict[Allocation, Results] = {}
        self._record = _WORST

    @property
    def lower(self) -> Allocation:
        """The fewest servers that each station may have."""
        return tuple(self.space.lower.tolist())

    @property
    def upper(self) -> Allocation:
        """The most servers that each station can have, or could have any use for."""
        return tuple(self.space.reach.tolist())

    def allows(self, servers: Sequence[int]) -> bool:
        """Whether it is within the bounds, budget, limits, `max_changes` and speed window."""
        return bool(self.space.allows(servers))

    def score(self, servers: Sequence[int]) -> Score:
        """A key by which better allocations sort first, in any problem."""
        return self._scores[self._visit(servers)]

    def meets(self, servers: Sequence[int]) -> bool:
        """Whether the evaluator finds it within the target and the ceilings."""
        return self.score(servers).violation == 0

    def evaluate(self, servers: Sequence[int]) -> Performance | None:
        """How it performs, in its worst scenario. None if it is unstable or the evaluator fails."""
        results = self.results(servers)
        return results[self.goal.gauge.worst(results)] if results else None

    # Nothing from here on is promised to a user's search.

    def results(self, servers: Sequence[int]) -> Results | None:
        """How it performs in each future."""
        key = self._visit(servers, keep=True)
        if key not in self._kept and key not in self.failures:
            self._kept[key] = self._ask(key)
        return self._kept.get(key)

    def figures(self, servers: Sequence[int]) -> Floats:
        return self._figures[self._visit(servers)]

    def price(self, servers: ArrayLike) -> float:
        return float(self.goal.price(self.space.cost(servers)))

    def responses(self, centre: Allocation) -> Responses:
        """What the evaluator makes of one server more, and one fewer, at each station."""
        base, space = self.figures(centre), self.constraints
        up, down = np.zeros((2, len(centre), len(base)))
        for changes, step in ((up, 1), (down, -1)):
            for i, count in enumerate(centre):
                if centre not in self.failures and space.lower[i] <= count + step <= space.upper[i]:
                    changes[i] = self.figures((*centre[:i], count + step, *centre[i + 1 :])) - base
        return Responses(*(np.minimum(part, HOPELESS) for part in (base, up, down)))

    def bias(self, servers: Allocation, measured: Floats) -> Floats:
        """The evaluator's figures over better ones, where they have a limit and both are known."""
        with np.errstate(divide="ignore", invalid="ignore"):
            bias = self.figures(servers) / measured
        return np.where(np.isfinite(bias) & (bias > 0) & np.isfinite(self.goal.limits), bias, 1.0)

    @property
    def needs_survey(self) -> bool:
        """Whether single steps on the evaluator cannot be trusted to lead to the best.

        One waiting place changes too little for a short simulation to show.
        """
        places_by_simulation = self.method == "simulation" and is_buffer(self.problem).any()
        return self.is_rough or bool(places_by_simulation)

    @property
    def can_prove(self) -> bool:
        """Whether an exhaustive search on this evaluator would prove anything."""
        return self.method != "simulation" and not self.is_rough

    def with_goal(self, goal: Goal) -> Task:
        """A task that shares this one's evaluations, and judges them by other limits."""
        twin = copy.copy(self)
        twin.goal, twin._scores, twin._record = goal, {}, _WORST
        return twin

    def holding(self, decision: int, count: int) -> Task:
        """A task that shares this one's evaluations, and keeps one decision at a count."""
        twin = copy.copy(self)
        lower, upper = self.space.lower.copy(), self.space.upper.copy()
        lower[decision] = upper[decision] = count
        twin.space = twin.constraints = dataclasses.replace(self.space, lower=lower, upper=upper)
        return twin

    @property
    def evaluations(self) -> int:
        if self.method == "simulation":
            return len(self._figures.keys() | self.simulated)
        return len(self._figures)

    @property
    def unsolved(self) -> list[CapoptError]:
        """The failures that leave an allocation's worth unknown."""
        return [e for e in self.failures.values() if not isinstance(e, UnstableError)]

    def best_of(self, allocations: Iterable[Allocation]) -> Allocation:
        return min(allocations, key=self.score)

    def ranking(self) -> list[Allocation]:
        """The evaluated allocations that are allowed, best first."""
        ranked = sorted(self._scores, key=self._scores.__getitem__)
        allowed = self.space.allows(np.array(ranked).reshape(-1, len(self.space.lower)))
        return [servers for servers, fits in zip(ranked, allowed, strict=True) if fits]

    def require(self, caps: Sequence[Cap]) -> None:
        """Add constraints, which verification then honours too."""
        known = {cap.name for cap in self.constraints.caps}
        new = [cap for cap in caps if cap.name not in known]
        self.constraints = self.constraints.with_caps(*new)
        self.space = self.space.with_caps(*new)
        self.required += tuple(new)

    def set_window(self, window: Window | None) -> None:
        caps = speed_window(self.problem, window) if window else []
        self.space = self.constraints.with_caps(*caps) if caps else self.constraints

    def _ask(self, servers: Allocation) -> Results:
        return list(map(evaluate, self.problem.apply(servers), self._methods))

    def _visit(self, servers: Sequence[int], keep: bool = False) -> Allocation:
        key = tuple(servers)
        if key in self._scores:
            return key
        results = None if key in self._figures else self._measure(key)
        self._scores[key] = score = self._rate(key)
        if score < self._record and self.allows(key):
            self._record, keep = score, True
        stations_kept = len(self._kept) * len(key) * len(self._methods)
        room = self.method is None or stations_kept < _KEPT_STATIONS
        if results and (keep or room):
            self._kept[key] = results
        return key

    def _measure(self, servers: Allocation) -> Results | None:
        self.advance(1)
        try:
            results = self._ask(servers)
        except CapoptError as error:  # anything else is a mistake in the evaluator
            self.failures[servers] = error.with_traceback(None) if self.failures else error
            self._figures[servers] = np.full(len(self.goal.limits), np.inf)
            return None
        self._figures[servers] = self.goal.gauge.figures(results)
        return results

    def _rate(self, servers: Allocation) -> Score:
        cost = self.space.cost(np.array(servers))
        if isinstance(self.failures.get(servers), UnstableError):
            return Score(math.inf, -float(cost), 0.0)  # more servers are nearer to keeping up
        return _WORST if servers in self.failures else self.goal.score(self._figures[servers], cost)
