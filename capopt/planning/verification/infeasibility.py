"""Why a problem has no answer: the constraints that conflict, and the nearest that can be had."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search import terms
from capopt.planning.search.bounds import least_figures
from capopt.planning.search.marginal import climb, improves
from capopt.planning.search.space import Allocation, Space, as_allocation
from capopt.planning.search.task import Task
from capopt.planning.search.terms import Term, caution, listed, term
from capopt.problems.decisions import Decision
from capopt.problems.errors import UnstableError
from capopt.problems.notices import Notice
from capopt.wording import phrases

TOO_FEW_CHANGES = caution(
    "too-few-changes",
    "{cap} is too few: it takes {needed} changes to meet {others}.",
    "{cap} is too low: it takes {needed} changes to meet {others}.",
)
CAP_TOO_LOW = caution(
    "cap-too-low",
    "{cap} cannot be met. The nearest that the other constraints and the {words.stations}' bounds "
    "allow is {needed}, with {nearest}.",
)
CAPS_CONFLICT = caution(
    "caps-conflict",
    "{caps} cannot be met, not even by relaxing only one of them. The smallest allocation within "
    "the bounds has {nearest}.",
)
LIMITS_MISSED = caution(
    "limits-missed", "{verdict}. The nearest, with {nearest} at a cost of {cost}, has {reached}."
)
NEVER_STABLE = caution(
    "never-stable",
    "The search found no stable allocation{within}. With {nearest}, {error}",
    "The search found no allocation{within} under which every queue stops growing.",
)


def conflict(task: Task) -> tuple[Notice, Allocation]:
    """For linear constraints that leave no allocation: what to relax, and what that gives."""
    space, words = task.constraints, task.problem.network.words
    if space.max_changes is not None:
        free = dataclasses.replace(space, max_changes=None)
        if (least := free.least()) is not None:
            others = listed(free.breaches(space.today) or [f"the {words.stations}' bounds"])
            needed = int(space.changes(least))
            notice = TOO_FEW_CHANGES(
                words, cap=space.max_changes_name, needed=needed, others=others
            )
            return notice, as_allocation(least)
    for cap, rest in _without_each_cap(space):
        name, weights, _ = space.caps[cap]
        if (least := rest.least(weights)) is not None:
            nearest, total = as_allocation(least), phrases.money(abs(float(weights @ least)))
            return CAP_TOO_LOW(words, cap=name, needed=total, nearest=shown(task, nearest)), nearest
    nearest = as_allocation(space.lower)
    caps = listed(space.breaches(space.lower))
    return CAPS_CONFLICT(words, caps=caps, nearest=shown(task, nearest)), nearest


def out_of_reach(task: Task) -> bool:
    """Whether a bound proves that the goal is missed even with every station at its most."""
    figures = least_figures(task.goal, task.constraints.reach[None])
    return bool(task.goal.violation(figures)[0] > 0)


def shortfall(task: Task, nearest: Allocation, figures: Floats, highest: Floats) -> Notice:
    """For a target or ceilings that `nearest` misses. `highest` are its figures' upper ends."""
    missed = np.flatnonzero(highest > task.goal.limits).tolist()
    opposed = []
    if out_of_reach(task):
        verdict = "{goals} cannot be met{within}"
    elif (figures <= task.goal.limits).all():
        verdict = "Simulation could not confirm that any allocation meets {goals}{within}"
    else:
        opposed = _opposed(task, nearest, figures, missed)
        verdict = "The search found no allocation that meets {goals}{within}; one may yet exist"
        if task.proved and not task.meets(nearest):
            verdict = "No allocation meets {goals}{within}, by the evaluator's figures"
    goals = listed([requirement(task, index) for index in missed], 5)
    if opposed:
        others = listed([requirement(task, index) for index in opposed], 5)
        goals = term("{goals} together with {others}", goals=goals, others=others)
    network = task.problem.network
    return LIMITS_MISSED(
        network.words,
        verdict=term(verdict, goals=goals, within=_within(task, nearest)),
        nearest=shown(task, nearest),
        cost=phrases.money(float(task.space.costs @ nearest)),
        reached=listed([outcome(task, index, figures[index]) for index in missed], 5),
        ceilings=[task.goal.gauge.ceiling(index) for index in (*missed, *opposed)],
    )


def instability(task: Task, tried: Allocation, error: UnstableError) -> Notice:
    """For a search that found only allocations under which some unlimited queue grows."""
    words = task.problem.network.words
    within, nearest = _within(task, tried), shown(task, tried)
    return NEVER_STABLE(words, within=within, nearest=nearest, error=str(error))


def breaches(task: Task, servers: Allocation) -> list[str]:
    """The caps and the user's bounds that an allocation breaks, in words."""
    broken = task.constraints.breaches(np.array(servers))
    for decision, count in zip(task.problem.decisions, servers, strict=True):
        if count < decision.least or (decision.most is not None and count > decision.most):
            broken.append(term("the bounds of {name}", name=terms.named(decision.label)))
    return broken


def requirement(task: Task, index: int) -> Term:
    """The limit on one of the goal's figures, in words."""
    return terms.requirement(task.goal.gauge.ceiling(index), task.problem.network)


def outcome(task: Task, index: int, value: float) -> Term:
    """One of the goal's figures, in words."""
    return terms.outcome(task.goal.gauge.ceiling(index), value, task.problem.network)


def shown(task: Task, allocation: Allocation) -> str:
    """An allocation in words: "beds (4, 6)", and its buffers if they are decided too."""
    planned = task.problem.decisions
    servers = [n for d, n in zip(planned, allocation, strict=True) if d.field == "servers"]
    text = f"{task.problem.network.words.servers} {terms.counts(servers)}"
    if places := allocation[len(servers) :]:
        text += f" and waiting places {terms.counts(places)}"
    return text


def _opposed(task: Task, nearest: Allocation, figures: Floats, missed: list[int]) -> list[int]:
    """The limits that `nearest` keeps, and that would have to give way to those that it misses."""
    kept = np.isfinite(task.goal.limits)
    kept[missed] = False
    if not kept.any() or nearest in task.failures:
        return []
    corrected = task.goal.scaled(task.bias(nearest, figures))
    relaxed = task.with_goal(corrected.scaled(np.where(kept, np.inf, 1.0)))
    other = climb(relaxed, nearest)
    if relaxed.score(other).violation >= relaxed.score(nearest).violation:
        return []
    return np.flatnonzero(kept & (task.figures(other) > corrected.limits)).tolist()


def _without_each_cap(space: Space) -> Iterator[tuple[int, Space]]:
    for i in reversed(range(len(space.caps))):
        yield i, dataclasses.replace(space, caps=space.caps[:i] + space.caps[i + 1 :])


def _within(task: Task, servers: Allocation) -> str:
    """The constraints that forbid a server which would help, as the end of a sentence."""
    names: list[str] = []
    for i, decision in enumerate(task.problem.decisions):
        more = (*servers[:i], servers[i] + 1, *servers[i + 1 :])
        if servers[i] == decision.most:
            names.append(_bound(task, decision))
        elif (broken := task.constraints.breaches(np.array(more))) and (
            servers in task.failures or improves(task, more, servers)
        ):
            names = broken + names
    if not names:
        return ""
    return term(" within {binding}", binding=listed(list(dict.fromkeys(names)), 4))


def _bound(task: Task, decision: Decision) -> Term:
    what = "waiting places" if decision.field == "buffer" else task.problem.network.words.servers
    return Term(
        f"max_{decision.field} of {decision.most} at {decision.station!r}",
        f"the cap of {decision.most} on {what} at {decision.station}",
    )
