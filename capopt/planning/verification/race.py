"""One race: every runner is simulated a little, and those still in it twice as much, and so on."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from capopt.planning.search.goal import Score
from capopt.planning.search.space import Allocation
from capopt.planning.verification.trials import Trials

_FIRST_RUNS = 4
# The replications at each stage, and the challengers that may go on from it.
_STAGES = {_FIRST_RUNS: 28, 8: 14, 16: 7, 32: 4, 64: 3, 128: 2, 256: 0}
_ALLOWANCE = 2_500  # standard runs; it shortens the race where replications are long
_FEWEST_ENTRANTS = 6
TELLING_RUNS = 16  # fewer than these settle nothing between close runners
_INDIFFERENCE = 0.002  # a relative gain that is not worth more simulation
_SPARE_INDIFFERENCE = 0.01  # the same where it saves no cost, and only leaves more to spare
_UPSET = 0.6  # the part of the 95% margin by which a challenger must win at the finish


def race(
    trials: Trials, holder: Allocation, entrants: Iterable[Allocation], to_the_end: bool
) -> Allocation:
    """The winner. Unless `to_the_end`, it is whoever leads once the holder is surely beaten."""
    field = [servers for servers in dict.fromkeys(entrants) if servers != holder]
    del field[max(int(_ALLOWANCE / (3 * _FIRST_RUNS * trials.weight(holder))), _FEWEST_ENTRANTS) :]
    finish = trials.spent + _ALLOWANCE
    for runs, places in _STAGES.items():
        leader = min([holder, *field], key=lambda servers: _score(trials, servers, runs))
        if runs >= TELLING_RUNS and _beaten(trials, holder, leader, runs):
            if not to_the_end:
                return leader
            holder = leader
        if not places or trials.spent > finish:
            break
        field = _going_on(trials, holder, leader, field, runs, places)
        if not field:
            return holder
    return leader if _upsets(trials, leader, holder, runs) else holder


def _going_on(
    trials: Trials,
    holder: Allocation,
    leader: Allocation,
    field: list[Allocation],
    runs: int,
    places: int,
) -> list[Allocation]:
    """The challengers for the next stage: at most half of them, and none that is beaten."""
    indifference = _SPARE_INDIFFERENCE if trials.goal.by_cost else _INDIFFERENCE
    hopeful = [
        servers
        for servers in field
        if servers != holder
        and not _beaten(trials, servers, holder, runs, indifference)
        and (servers == leader or not _beaten(trials, servers, leader, runs, indifference))
    ]
    # The cheap ones that might just meet the limits must not crowd out one that surely does.
    safest = min(hopeful, key=lambda servers: _score(trials, servers, runs, 1), default=leader)
    hopeful.sort(key=lambda s: (s not in (leader, safest), _score(trials, s, runs, -1)))
    return hopeful[: min(places, max(len(field) // 2, 2))]


def level_with(
    trials: Trials, winner: Allocation, entrants: Iterable[Allocation]
) -> list[Allocation]:
    """The runners-up that ran long, and that simulation still cannot tell from the winner."""
    level = []
    for servers in dict.fromkeys(entrants):
        runs = min(trials.runs(servers), trials.runs(winner))
        if servers == winner or runs < TELLING_RUNS:
            continue
        ours, theirs = _score(trials, winner, runs), _score(trials, servers, runs)
        excess, chance = trials.excess(servers, winner, runs)
        same_cost = not trials.goal.by_cost or ours.objective == theirs.objective
        if theirs.violation == 0 and same_cost and excess < chance:
            level.append((-runs, excess, servers))
    return [servers for *_, servers in sorted(level)]


def _score(trials: Trials, servers: Allocation, runs: int, doubt: int = 0) -> Score:
    """With `doubt` of -1 the limits are judged at their kindest, and with 1 at their harshest."""
    value, error = trials.expected(servers, runs)
    score = trials.goal.score(value, trials.space.cost(np.array(servers)))
    return score._replace(violation=float(trials.goal.violation(value + doubt * error)))


def _beaten(
    trials: Trials, servers: Allocation, other: Allocation, runs: int, indifference: float = 0.0
) -> bool:
    """Whether chance cannot explain that `other` is better, or all but as good."""
    ours, theirs = _score(trials, servers, runs, -1), _score(trials, other, runs, 1)
    if ours.violation > theirs.violation:
        return True
    if theirs.violation > 0:
        return False
    if trials.goal.by_cost and ours.objective != theirs.objective:
        return ours.objective > theirs.objective
    excess, chance = trials.excess(servers, other, runs)
    strain = theirs.tie_break if trials.goal.by_cost else theirs.objective
    return excess - chance > -indifference * trials.goal.stake(strain)


def _upsets(trials: Trials, leader: Allocation, holder: Allocation, runs: int) -> bool:
    """The holder was the evaluator's choice or won a race, so a narrow lead leaves it in place."""
    ours, theirs = _score(trials, leader, runs), _score(trials, holder, runs)
    if ours.violation < theirs.violation:
        return True
    if trials.goal.by_cost and ours.objective < theirs.objective:
        return True
    excess, chance = trials.excess(leader, holder, runs)
    return excess < -_UPSET * chance
