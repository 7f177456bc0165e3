"""A search by repeated integer programmes, on Pyomo with HiGHS."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search.enumeration import worth_searching
from capopt.planning.search.goal import NEGLIGIBLE
from capopt.planning.search.marginal import improves, keep_going
from capopt.planning.search.pyomo_rules import OwnRules
from capopt.planning.search.space import Allocation, Space, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.task import Task
from capopt.problems import checks
from capopt.problems.errors import InputError


class _Trust(NamedTuple):
    """How far the programme, which adds up each station's own effect, is believed."""

    patience: int = 8  # proposals in a row that gain nothing
    smallest_region: int = 5  # servers moved in all: one dear for four cheap
    penalty: float = 1e3  # on missing a limit, against an objective that moves by about 1
    largest_effect: float = 1e3  # relative; larger coefficients only trouble the solver


_TRUST = _Trust()
_SOLVING = threading.Lock()  # Pyomo redirects the process's output while HiGHS runs

# For each station and count near the incumbent's, the change in the figures.
Responses = dict[tuple[int, int], Floats]


@dataclass(frozen=True, kw_only=True)
class MilpSearch:
    """Measures each station's response to its own servers, and solves for the best combination.

    The programme is a surrogate, so its answer is evaluated, and it is solved again around
    whatever gains.

    Parameters
    ----------
    constraints
        A function that is given a Pyomo model, and adds linear constraints on its variables:
        `model.servers[name]`, and `model.buffers[name]` where a buffer has a price. It may also fix
        or bound them. Verification honours all that too, and anything else is refused by name.
    radius
        The most that a count gains or loses in one round.

    Examples
    --------
    >>> from capopt import MinimizeRejection, example, optimize
    >>> search = MilpSearch(constraints=lambda model: model.servers["s1"].fix(6))
    >>> optimize(MinimizeRejection(example("tandem"), 20), search=search, verify=False).servers
    (6, 5, 9)
    """

    constraints: Callable[[Any], object] | None = None
    radius: int = 3

    def __post_init__(self) -> None:
        checks.count(self.radius, "radius", most=100)
        if self.constraints is not None and not callable(self.constraints):
            reason = f"constraints is {checks.shown(self.constraints)}. Give a function of a model."
            raise InputError(reason, field="constraints")

    def search(self, task: Task) -> Allocation | None:
        if self.constraints is None:
            servers = best_start(task)
        else:
            rules = OwnRules(self.constraints, task.problem.decisions)
            task.require(rules.caps())
            if task.space.anchor is None:
                return None
            ours = best_start(task)
            theirs = as_allocation(task.space.near(np.array(rules.start(ours))))
            servers = task.best_of([ours, theirs])
        while (better := self._improve(task, servers)) is not None:
            servers = keep_going(task, servers, better)
        return servers

    def _improve(self, task: Task, centre: Allocation) -> Allocation | None:
        """A better allocation. The trust region is halved at each proposal that is not one."""
        if centre in task.failures:
            return None
        model = _programme(task, centre, _responses(task, centre, self.radius))
        region, proposal = self.radius * len(centre), centre
        for _ in range(_TRUST.patience + len(centre).bit_length()):
            model.region = max(region, _TRUST.smallest_region)
            model.tried.add(
                sum(model.pick[i, c] for i, c in enumerate(proposal)) <= len(centre) - 1
            )
            if not _solve(model):
                return None
            proposal = tuple(round(model.servers[i].value) for i in range(len(centre)))
            if task.allows(proposal) and improves(task, proposal, centre):
                return proposal
            region = sum(abs(new - old) for new, old in zip(proposal, centre, strict=True)) // 2
        return None


def _responses(task: Task, centre: Allocation, radius: int) -> Responses:
    base, space = task.figures(centre), task.space
    responses = {}
    for i, count in enumerate(centre):
        for c in range(
            max(count - radius, space.lower[i]), min(count + radius, space.reach[i]) + 1
        ):
            servers = (*centre[:i], c, *centre[i + 1 :])
            if np.isfinite(change := task.figures(servers) - base).all():
                responses[i, c] = change
    return responses


def _programme(task: Task, centre: Allocation, responses: Responses) -> Any:
    """The multiple-choice programme: each station picks one of its measured counts."""
    stations = range(len(centre))
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(list(responses), domain=pyo.Binary)
    model.servers = pyo.Var(stations)
    model.region = pyo.Param(mutable=True, initialize=0)
    model.rules, model.tried = pyo.ConstraintList(), pyo.ConstraintList()
    for i in stations:
        counts = [c for station, c in responses if station == i]
        model.rules.add(sum(model.pick[i, c] for c in counts) == 1)
        model.rules.add(sum(c * model.pick[i, c] for c in counts) == model.servers[i])
    model.moved = pyo.Var()
    model.rules.add(_distance(model, centre) == model.moved)
    model.rules.add(model.moved <= model.region)
    for rule in _linear_rules(model, worth_searching(task, centre)):
        model.rules.add(rule)
    _add_goal(model, task, centre, responses)
    return model


def _distance(model: Any, other: Allocation) -> Any:
    return sum(abs(c - other[i]) * pick for (i, c), pick in model.pick.items())


def _linear_rules(model: Any, space: Space) -> Iterator[Any]:
    for weights, most in zip(space.weights, space.most, strict=True):
        if scale := np.abs(weights).max():
            terms = [float(weights[i] / scale) * model.servers[i] for i in np.flatnonzero(weights)]
            yield sum(terms) <= float(most / scale)
    if space.max_changes is not None:
        model.changes = pyo.Var(bounds=(0, space.max_changes))
        yield _distance(model, tuple(space.today.tolist())) == model.changes


def _add_goal(model: Any, task: Task, centre: Allocation, responses: Responses) -> None:
    """The limits may be missed at a price, so that the search can start from outside them."""
    goal, base = task.goal, task.figures(centre)
    limited = np.isfinite(goal.limits)
    scale = np.maximum(np.where(limited, goal.limits, NEGLIGIBLE), base)
    effects = {
        key: np.minimum(change / scale, _TRUST.largest_effect) for key, change in responses.items()
    }
    changes = [
        sum(float(effect[k]) * model.pick[key] for key, effect in effects.items())
        for k in range(len(base))
    ]
    model.miss = pyo.Var(np.flatnonzero(limited).tolist(), domain=pyo.NonNegativeReals)
    for k, miss in model.miss.items():
        model.rules.add(changes[k] - miss <= float((goal.limits[k] - base[k]) / scale[k]))
    aim = (
        _measure(model, task, base, changes) if goal.spends else _cost(model, task, centre, changes)
    )
    model.objective = pyo.Objective(expr=aim + _TRUST.penalty * sum(model.miss.values()))


def _measure(model: Any, task: Task, base: Floats, changes: list[Any]) -> Any:
    """The relative change in the measure. Under the worst of several scenarios, in the largest."""
    if task.goal.heads == 1:
        return changes[0]
    model.worst = pyo.Var()
    heads = np.maximum(base[: task.goal.heads], NEGLIGIBLE)
    for change, share in zip(changes, (heads / heads.max()).tolist(), strict=False):
        model.rules.add(share * (1 + change) - 1 <= model.worst)
    return model.worst


def _cost(model: Any, task: Task, centre: Allocation, changes: list[Any]) -> Any:
    """The change in cost, and a little for the figures, which tell apart equal costs."""
    prices = (task.space.costs / task.space.costs.mean()).tolist()
    extra = sum(price * (model.servers[i] - centre[i]) for i, price in enumerate(prices))
    return extra + min(prices) / 100 * sum(changes[k] for k in model.miss)


def _solve(model: Any) -> bool:
    """Load the best solution into the model, if it has one. The limit is on nodes, not time."""
    solver = Highs()
    solver.config.load_solution = False
    solver.highs_options = {"mip_max_nodes": 200, "mip_rel_gap": 1e-3, "output_flag": False}
    # Pyomo and HiGHS can swallow a Ctrl-C, which only the main thread receives.
    with _SOLVING, ThreadPoolExecutor(1) as pool:
        results = pool.submit(solver.solve, model).result()
    if results.best_feasible_objective is None:
        return False
    results.solution_loader.load_vars()
    return True
