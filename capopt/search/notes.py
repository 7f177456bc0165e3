"""What a reader must know about a search and its plan."""

from __future__ import annotations

from collections.abc import Iterator

from capopt import phrases
from capopt.evaluators.performance import Performance
from capopt.problems.questions import MinimizeRejection
from capopt.problems.station import UNLIMITED
from capopt.search.goal import NEGLIGIBLE, turns_away, why_none_turned_away
from capopt.search.task import Task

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
    problem, network = task.problem, plan.network
    if not turns_away(network):
        yield (
            f"Nobody can be turned away, because {why_none_turned_away(network)}. The plan is the "
            "cheapest found that meets max_wait and max_full."
        )
    spare = problem.budget - network.cost if isinstance(problem, MinimizeRejection) else 0.0
    negligible = not task.goal.by_cost and (plan.rejection or 0.0) <= NEGLIGIBLE
    if negligible and spare >= task.space.costs.min():
        yield (
            f"The plan spends only {phrases.money(network.cost)} of the budget, because more "
            "servers would make no measurable difference."
        )
    for station, busy in zip(network.stations, plan.columns.get("utilization", ()), strict=False):
        if station.buffer == UNLIMITED and station.max_wait is None and busy > _CROWDED:
            yield (
                f"{station.name!r} barely keeps up with its unlimited queue, since waiting turns "
                "nobody away. Set max_wait there to keep the queue short."
            )


def on_today(task: Task, plan: Performance, today: Performance | None) -> Iterator[str]:
    """For a plan that is surely worse than changing nothing, as a pruned search's can be."""
    if today is None or not task.constraints.allows(today.network.servers):
        return
    highest = task.goal.interval(today)[:, 1]
    if task.goal.by_cost:
        better, how = today.network.cost < plan.network.cost, "costs less"
    else:
        least = task.goal.interval(plan)[0, 0]
        better, how = max(highest[0], NEGLIGIBLE) < least, "turns fewer arrivals away"
    if better and (highest <= task.goal.limits).all():
        yield f"Today's allocation meets every constraint, and {how} than the plan."
