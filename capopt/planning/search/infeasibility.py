"""Why a problem has no answer: the constraint that binds, and the nearest that can be had."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.planning.search.bounds import least_figures
from capopt.planning.search.marginal import improves
from capopt.planning.search.space import Allocation, Space, as_allocation
from capopt.planning.search.task import Task
from capopt.problems.errors import UnstableError
from capopt.wording import phrases


def conflict(task: Task) -> tuple[str, Allocation]:
    """For linear constraints that leave no allocation: what to relax, and what that gives."""
    space = task.constraints
    if space.max_changes is not None:
        free = dataclasses.replace(space, max_changes=None)
        if (servers := _least(free, None)) is not None:
            others = free.breaches(space.today) or ["the stations' bounds"]
            return (
                f"max_changes of {space.max_changes} is too few: it takes "
                f"{space.changes(servers)} changes to meet {phrases.listed(others)}.",
                as_allocation(servers),
            )
    for cap, rest in _without_each_cap(space):
        if (servers := _least(rest, space.caps[cap].weights)) is not None:
            name, weights, _ = space.caps[cap]
            needs = phrases.money(abs(float(weights @ servers)))
            return (
                f"{_sentence(name)} cannot be met. The nearest that the other constraints and the "
                f"stations' bounds allow is {needs}, with servers {shown(servers)}.",
                as_allocation(servers),
            )
    names = phrases.listed(space.breaches(space.lower))
    return (
        f"{_sentence(names)} cannot be met, not even by relaxing only one of them. The smallest "
        f"allocation within the bounds is {shown(space.lower)}.",
        as_allocation(space.lower),
    )


def out_of_reach(task: Task) -> bool:
    """Whether a bound proves that the goal is missed even with every station at its most."""
    figures = least_figures(task.problem.network, task.goal, task.constraints.reach[None])
    return bool(task.goal.violation(figures)[0] > 0)


def shortfall(task: Task, nearest: Allocation, figures: Floats, highest: Floats) -> str:
    """For a target or ceilings that `nearest` misses. `highest` are its figures' upper ends."""
    missed = np.flatnonzero(highest > task.goal.limits).tolist()
    goals = phrases.listed([requirement(task, index) for index in missed], 3)
    binding = phrases.listed(_binding(task, nearest), 4)
    within = f" within {binding}" if binding else ""
    if out_of_reach(task):
        verdict = f"{_sentence(goals)} cannot be met{within}."
    elif (figures <= task.goal.limits).all():
        verdict = f"Simulation could not confirm that any allocation meets {goals}{within}."
    elif task.proved and not task.meets(nearest):
        verdict = f"No allocation meets {goals}{within}, by the evaluator's figures."
    else:
        verdict = f"The search found no allocation that meets {goals}{within}; one may yet exist."
    reached = phrases.listed([outcome(task, index, figures[index]) for index in missed], 3)
    cost = phrases.money(float(task.space.costs @ nearest))
    return f"{verdict} The nearest, {shown(nearest)} at a cost of {cost}, has {reached}."


def instability(task: Task, tried: Allocation, error: UnstableError) -> str:
    """For a search that found only allocations under which some unlimited queue grows."""
    binding = phrases.listed(_binding(task, tried), 4)
    within = f" within {binding}" if binding else ""
    return f"The search found no stable allocation{within}. With servers {shown(tried)}, {error}"


def breaches(task: Task, servers: Allocation) -> list[str]:
    """The caps and the user's bounds that an allocation breaks, in words."""
    return task.constraints.breaches(np.array(servers)) + [
        f"the bounds of {station.name!r}"
        for station, count in zip(task.problem.network.stations, servers, strict=True)
        if not station.min_servers <= count <= (station.max_servers or count)
    ]


def requirement(task: Task, index: int) -> str:
    """The limit on one of the goal's figures, in words."""
    if index == 0:
        return f"the target of {100 * task.goal.target:.6g}%"
    field, _, station, most = task.goal.ceilings[index - 1]
    limit = f"{100 * most:.6g}%" if field == "max_full" else f"{most:.6g}"
    return f"{field} of {limit} at {task.problem.network.names[station]!r}"


def outcome(task: Task, index: int, value: float) -> str:
    """One of the goal's figures, in words."""
    if index == 0:
        return f"{phrases.percent(value)} turned away"
    field, _, station, _ = task.goal.ceilings[index - 1]
    name = task.problem.network.names[station]
    if field == "max_full":
        return f"{name!r} full {phrases.percent(value)} of the time"
    return f"a wait of {phrases.number(value)} at {name!r}"


def shown(servers: Allocation | Ints) -> str:
    counts = [str(count) for count in servers]
    return f"({', '.join(counts if len(counts) <= 20 else [*counts[:20], '...'])})"


def _sentence(words: str) -> str:
    return "T" + words[1:] if words.startswith("the ") else words


def _least(space: Space, weights: Floats | None) -> Ints | None:
    if weights is not None and (weights >= 0).all() and space.allows(space.lower):
        return space.lower
    from capopt.planning.search.linear import least

    return least(space, weights)


def _without_each_cap(space: Space) -> Iterator[tuple[int, Space]]:
    for i in reversed(range(len(space.caps))):
        yield i, dataclasses.replace(space, caps=space.caps[:i] + space.caps[i + 1 :])


def _binding(task: Task, servers: Allocation) -> list[str]:
    """The constraints that forbid a server which would help."""
    space, names = task.constraints, []
    for i, station in enumerate(task.problem.network.stations):
        more = (*servers[:i], servers[i] + 1, *servers[i + 1 :])
        if servers[i] == station.max_servers:
            names.append(f"max_servers of {servers[i]} at {station.name!r}")
        elif (broken := space.breaches(np.array(more))) and (
            servers in task.failures or improves(task, more, servers)
        ):
            names = broken + names
    return list(dict.fromkeys(names))
