"""What a reader must know about a search and its plan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from capopt.evaluators.performance import Performance
from capopt.planning.search.goal import NEGLIGIBLE, turns_away, why_none_turned_away
from capopt.planning.search.infeasibility import breaches, requirement
from capopt.planning.search.task import Task
from capopt.problems.questions import MinimizeRejection
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases

_FEW_FAILURES = 0.1
_CROWDED = 0.95  # the utilization past which an unlimited queue grows very long


def on_search(task: Task) -> Iterator[str]:
    unsolved = task.unsolved
    # A built-in method fails now and then on an overloaded allocation that could not have won.
    if len(unsolved) > (_FEW_FAILURES * task.evaluations if task.method else 0):
        yield (
            f"The evaluator failed on {len(unsolved):,} of "
            f"{phrases.counted(task.evaluations, 'allocation')}, which the search passed over. "
            f"The first failure: {unsolved[0]}"
        )


def on_plan(task: Task, plan: Performance) -> Iterator[str]:
    network = plan.network
    if not turns_away(network):
        yield (
            f"Nobody can be turned away, because {why_none_turned_away(network)}. The plan is the "
            "cheapest found that meets max_wait and max_full."
        )
    spare = 0.0 if task.goal.by_cost else _spare(task, network.cost)
    spent = f"The plan spends only {phrases.money(network.cost)} of the budget, because"
    if spare >= task.space.costs.min() and (plan.rejection or 0.0) <= NEGLIGIBLE:
        yield f"{spent} more servers would make no measurable difference."
    elif spare >= task.space.costs.max():
        yield f"{spent} the search found no use for more within the other constraints."
    for station, busy in zip(network.stations, plan.columns.get("utilization", ()), strict=False):
        if station.buffer == UNLIMITED and station.max_wait is None and busy > _CROWDED:
            yield (
                f"{station.name!r} barely keeps up with its unlimited queue, since waiting turns "
                "nobody away. Set max_wait there to keep the queue short."
            )


def on_today(task: Task, plan: Performance, today: Performance | None) -> Iterator[str]:
    """Why changing nothing was not proposed, where that looks better than the plan."""
    if today is None or not (advantage := _advantage(task, today, plan)):
        return
    limits, servers = task.goal.limits, today.network.servers
    missed = np.flatnonzero(task.goal.figures(today) > limits).tolist()
    if broken := breaches(task, servers) + [requirement(task, index) for index in missed]:
        yield f"Today's allocation {advantage}, but it breaks {phrases.listed(broken, 3)}."
    elif (task.goal.interval(today)[:, 1] <= limits).all():  # a pruned search can miss it
        yield f"Today's allocation {advantage}, and it meets every constraint."


def _advantage(task: Task, today: Performance, plan: Performance) -> str | None:
    goal, cost = task.goal, today.network.cost
    most, least = goal.interval(today)[0, 1], goal.interval(plan)[0, 0]
    if goal.by_cost:
        cheaper = cost < plan.network.cost and most <= goal.target
        return "costs less than the plan" if cheaper else None
    fewer = max(most, NEGLIGIBLE) < least and _spare(task, cost) >= 0
    return "turns fewer arrivals away than the plan" if fewer else None


def _spare(task: Task, cost: float) -> float:
    return task.problem.budget - cost if isinstance(task.problem, MinimizeRejection) else 0.0
