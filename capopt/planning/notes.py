"""What a reader must know about a search and its plan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from capopt.evaluators.methods import method_named
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure.modelled import ON_AVERAGES, averaged_fields
from capopt.planning.search import terms
from capopt.planning.search.gauge import Results
from capopt.planning.search.space import as_allocation
from capopt.planning.search.task import Task
from capopt.planning.search.terms import caution, listed
from capopt.planning.verification.infeasibility import breaches, requirement
from capopt.problems import losses
from capopt.problems.notices import Notice
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases

FAILURES = caution(
    "evaluator-failed",
    "The evaluator failed on {failed:,} of {tried}, which the search passed over. The first "
    "failure: {error}",
    "{failed:,} of {tried} could not be rated, and the search passed over them.",
)
SEARCHED_ON_AVERAGES = caution(
    "searched-on-averages",
    "Method {method!r} does not model {fields}, so the search began on the averages. Simulation, "
    "which does, chose the plan and gave its figures.",
    "The search began from average rates. Simulation of the real pattern chose the plan.",
)
NOBODY_LOST = caution(
    "nobody-turned-away",
    "Nobody can be turned away, because {reason}. The plan is the cheapest found that meets the "
    "ceilings.",
)
UNSPENT = caution("budget-unspent", "The plan spends only {cost} of the budget, because {reason}.")
BARELY_KEEPS_UP = caution(
    "queue-barely-keeps-up",
    "{name} barely keeps up with its unlimited queue, since waiting turns nobody away. Set "
    "{remedy} there to keep the queue short.",
)
NEARLY_FULL = caution(
    "queue-nearly-full",
    "The plan lives on a queue that is {state}: at {name}, {waiting} of the {buffer:,} places are "
    "taken on average, and the mean wait is {duration}. {guess}Setting max_wait there prevents "
    "this.",
    "The plan lives on a queue that is {state}: the mean wait for {name} is {duration}. A ceiling "
    "on the mean wait would prevent this.",
)
TODAY_IS_BETTER = caution("today-is-better", "Today's allocation {advantage}, {because}.")

_FEW_FAILURES = 0.1
_CROWDED = 0.95  # the utilization past which an unlimited queue grows very long
# A queue of a few places is full as a matter of course. One whose station just keeps up is half
# full on average, and one whose station falls behind is nearly full.
_LONG_QUEUE, _HALF_FULL, _NEARLY_FULL = 10, 0.4, 0.75
_STANDS_FOR_UNLIMITED = 99  # as do 100, 999 and 9999 in a spreadsheet


def on_search(task: Task) -> Iterator[Notice]:
    unsolved = task.unsolved
    # A built-in method fails now and then on an overloaded allocation that could not have won.
    if len(unsolved) > (_FEW_FAILURES * task.evaluations if task.method else 0):
        tried = phrases.counted(task.evaluations, "allocation")
        yield FAILURES(failed=len(unsolved), tried=tried, error=str(unsolved[0]))


def on_averages(task: Task, plan: Results) -> Iterator[str]:
    """That the figures, or else only the search, left out what the method does not model."""
    averaged = [w for result in plan for w in result.warnings if ON_AVERAGES.among([w])]
    yield from averaged
    if averaged or task.method is None:
        return
    models = method_named(task.method).models
    for future in task.problem.futures.values():
        if task.method == task.evaluator and (fields := averaged_fields(future, models)):
            yield SEARCHED_ON_AVERAGES(method=task.method, fields=", ".join(fields))


def on_full_queues(plan: Performance) -> Iterator[Notice]:
    """A long, limited queue turns few away while it makes everybody wait."""
    waits, flows = plan.column("wait"), plan.column("throughput")
    if waits is None or flows is None or not losses.turns_away(plan.network):
        return
    for station, wait, flow in zip(plan.network.stations, waits, flows, strict=True):
        if station.buffer == UNLIMITED or station.buffer < _LONG_QUEUE or _caps_waits(station):
            continue
        filled = wait * flow / station.buffer
        if filled > _NEARLY_FULL or (filled > _HALF_FULL and wait > station.mean_stay):
            guess = ""
            if station.buffer >= _STANDS_FOR_UNLIMITED and not station.buffer_cost:
                guess = f'A buffer of {station.buffer} probably meant "unlimited". '
            yield NEARLY_FULL(
                state="always nearly full" if filled > _NEARLY_FULL else "always long",
                station=station.name,
                name=terms.named(station.name),
                waiting=phrases.number(wait * flow),
                buffer=station.buffer,
                wait=float(wait),
                duration=phrases.duration(wait, plan.network.time_unit),
                guess=guess,
            )


def on_plan(task: Task, results: Results) -> Iterator[Notice]:
    problem, plan = task.problem, results[task.goal.gauge.worst(results)]
    network = plan.network
    asked_about_losses = problem.budget is not None or problem.target is not None
    if asked_about_losses and not problem.measure_varies:
        yield NOBODY_LOST(reason=losses.why_none_turned_away(network))
    if problem.budget is not None and task.goal.spends:
        spare, cost = problem.budget - network.cost, phrases.money(network.cost)
        is_unbeatable = task.goal.is_unbeatable(task.goal.gauge.figures(results))
        if spare >= task.space.costs.min() and is_unbeatable:
            reason = f"more {network.words.servers} would make no measurable difference"
            yield UNSPENT(cost=cost, reason=reason)
        elif spare >= task.space.costs.max():
            reason = "the search found no use for more within the other constraints"
            yield UNSPENT(cost=cost, reason=reason)
    for station, busy in zip(network.stations, plan.columns.get("utilization", ()), strict=False):
        is_endless = station.buffer == UNLIMITED and not (station.patience or station.saturated)
        if is_endless and not _caps_waits(station) and busy > _CROWDED:
            remedy = terms.Term("max_wait", "a ceiling on the mean wait")
            yield BARELY_KEEPS_UP(name=terms.named(station.name), remedy=remedy)


def on_today(task: Task, plan: Results, today: Results | None) -> Iterator[Notice]:
    """Why changing nothing was not proposed, where that looks better than the plan."""
    if today is None or not (advantage := _advantage(task, today, plan)):
        return
    gauge, servers = task.goal.gauge, as_allocation(task.constraints.today)
    missed = np.flatnonzero(gauge.figures(today) > gauge.limits).tolist()
    if broken := breaches(task, servers) + [requirement(task, index) for index in missed]:
        because = terms.term("but it breaks {broken}", broken=listed(broken, 3))
        yield TODAY_IS_BETTER(advantage=advantage, because=because)
    elif (gauge.interval(today)[:, 1] <= gauge.limits).all():  # a pruned search can miss it
        yield TODAY_IS_BETTER(advantage=advantage, because="and it meets every constraint")


def _caps_waits(station: Station) -> bool:
    return bool(station.max_wait or station.max_delay or station.max_late)


def _advantage(task: Task, today: Results, plan: Results) -> str | None:
    """How today's allocation, being within the budget or the target, beats the plan."""
    goal, problem = task.goal, task.problem
    cost, plan_cost = problem.network.cost, plan[0].network.cost
    at_worst, plan_at_best = goal.gauge.interval(today)[:, 1], goal.gauge.interval(plan)[:, 0]
    if not goal.spends:
        is_cheaper = cost < plan_cost and goal.value(at_worst) <= goal.limits[0]
        return "costs less than the plan" if is_cheaper else None
    is_better = goal.strain(at_worst) < goal.strain(plan_at_best)
    if is_better and cost <= (problem.budget or 0.0):
        return f"does better than the plan on {goal.subject}"
    return None
