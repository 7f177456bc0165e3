"""One race: every runner is simulated a little, and those still in it twice as much, and so on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task
from capopt.planning.search.trials import TELLING_RUNS

_FIRST_RUNS = 4
# The replications at each stage, and the challengers that may go on from it.
_STAGES = {_FIRST_RUNS: 28, 8: 14, 16: 7, 32: 4, 64: 3, 128: 2, 256: 0}
_ALLOWANCE = 2_500  # standard runs; it shortens the race where replications are long
_FEWEST_ENTRANTS = 6
_UPSET = 0.6  # the part of the 95% margin by which a challenger must win at the finish


class _Standing(NamedTuple):
    """Lower is better, field by field."""

    violation: float
    price: float
    strain: float


def race(
    task: Task, holder: Allocation, entrants: Iterable[Allocation], to_the_end: bool
) -> Allocation:
    """The winner. Unless `to_the_end`, it is whoever leads once the holder is surely beaten."""
    field = [servers for servers in dict.fromkeys(entrants) if servers != holder]
    affordable = int(_ALLOWANCE / (3 * _FIRST_RUNS * task.trials.weight(holder)))
    del field[max(affordable, _FEWEST_ENTRANTS) :]
    finish = task.trials.spent + _ALLOWANCE
    for runs, places in _STAGES.items():
        leader = min([holder, *field], key=lambda servers: _score(task, servers, runs))
        if runs >= TELLING_RUNS and _beaten(task, holder, leader, runs):
            if not to_the_end:
                return leader
            holder = leader
        if not places or task.trials.spent > finish:
            break
        field = _going_on(task, holder, leader, field, runs, places)
        if not field:
            return holder
    return leader if _upsets(task, leader, holder, runs) else holder


def _going_on(
    task: Task,
    holder: Allocation,
    leader: Allocation,
    field: list[Allocation],
    runs: int,
    places: int,
) -> list[Allocation]:
    """The challengers for the next stage: at most half of them, and none that is beaten."""
    indifference = task.goal.indifference
    hopeful = [
        servers
        for servers in field
        if servers != holder
        and not _beaten(task, servers, holder, runs, indifference)
        and (servers == leader or not _beaten(task, servers, leader, runs, indifference))
    ]
    # The cheap ones that might just meet the limits must not crowd out one that surely does.
    safest = min(hopeful, key=lambda servers: _score(task, servers, runs, 1), default=leader)
    hopeful.sort(key=lambda s: (s not in (leader, safest), _score(task, s, runs, -1)))
    return hopeful[: min(places, max(len(field) // 2, 2))]


def level_with(task: Task, winner: Allocation, entrants: Iterable[Allocation]) -> list[Allocation]:
    """The runners-up that ran long, and that simulation still cannot tell from the winner."""
    level = []
    for servers in dict.fromkeys(entrants):
        runs = min(task.trials.runs(servers), task.trials.runs(winner))
        if servers == winner or runs < TELLING_RUNS:
            continue
        ours, theirs = _score(task, winner, runs), _score(task, servers, runs)
        excess, chance = task.trials.excess(servers, winner, runs)
        if theirs.violation == 0 and ours.price == theirs.price and excess < chance:
            level.append((-runs, excess, servers))
    return [servers for *_, servers in sorted(level)]


def _score(task: Task, servers: Allocation, runs: int, doubt: int = 0) -> _Standing:
    """With `doubt` of -1 the limits are judged at their kindest, and with 1 at their harshest."""
    value, error = task.trials.expected(servers, runs)
    violation = float(task.goal.violation(value + doubt * error))
    return _Standing(violation, task.price(servers), float(task.goal.strain(value)))


def _beaten(
    task: Task, servers: Allocation, other: Allocation, runs: int, indifference: float = 0.0
) -> bool:
    """Whether chance cannot explain that `other` is better, or all but as good."""
    ours, theirs = _score(task, servers, runs, -1), _score(task, other, runs, 1)
    if ours.violation > theirs.violation:
        return True
    if theirs.violation > 0:
        return False
    if ours.price != theirs.price:
        return ours.price > theirs.price
    excess, chance = task.trials.excess(servers, other, runs)
    return excess - chance > -indifference * task.goal.stake(theirs.strain)


def _upsets(task: Task, leader: Allocation, holder: Allocation, runs: int) -> bool:
    """The holder was the evaluator's choice or won a race, so a narrow lead leaves it in place."""
    ours, theirs = _score(task, leader, runs), _score(task, holder, runs)
    if ours.violation < theirs.violation or ours.price < theirs.price:
        return True
    excess, chance = task.trials.excess(leader, holder, runs)
    return excess < -_UPSET * chance
