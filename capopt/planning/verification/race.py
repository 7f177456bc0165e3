"""One race: every runner is simulated a little, and those still in it twice as much, and so on."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from capopt.planning.search.space import Allocation
from capopt.planning.search.trials import TELLING_RUNS, Trials

_FIRST_RUNS = 4
# The replications at each stage, and the challengers that may go on from it.
_STAGES = {_FIRST_RUNS: 28, 8: 14, 16: 7, 32: 4, 64: 3, 128: 2, 256: 0}
_FEWEST_ENTRANTS = 6
_UPSET = 0.6  # the part of the 95% margin by which a challenger must win at the finish


def race(
    trials: Trials, holder: Allocation, entrants: Iterable[Allocation], to_the_end: bool
) -> Allocation:
    """The winner. Unless `to_the_end`, it is whoever leads once the holder is surely beaten."""
    field = [servers for servers in dict.fromkeys(entrants) if servers != holder]
    affordable = int(trials.effort.race / (3 * _FIRST_RUNS * trials.weight(holder)))
    del field[max(affordable, _FEWEST_ENTRANTS) :]
    finish = trials.spent + trials.effort.race
    for runs, places in _STAGES.items():
        leader = min([holder, *field], key=lambda servers: trials.standing(servers, runs))
        if runs >= TELLING_RUNS and _beaten(trials, holder, leader, runs):
            if not to_the_end:
                return leader
            holder = leader
        if not places or trials.spent > finish:
            break
        field = _going_on(trials, holder, leader, field, runs, places)
        if not field:
            return holder
    # The holder was the evaluator's choice or won a race, so a narrow lead leaves it in place.
    return leader if trials.upsets(leader, holder, runs, _UPSET) else holder


def _going_on(
    trials: Trials,
    holder: Allocation,
    leader: Allocation,
    field: list[Allocation],
    runs: int,
    places: int,
) -> list[Allocation]:
    """The challengers for the next stage: at most half of them, and none that is beaten."""
    indifference = trials.goal.indifference
    hopeful = [
        servers
        for servers in field
        if servers != holder
        and not _beaten(trials, servers, holder, runs, indifference)
        and (servers == leader or not _beaten(trials, servers, leader, runs, indifference))
    ]
    places = min(places, max(len(field) // 2, 2))
    # The cheap ones that might just meet the limits must not crowd out one that surely does.
    standing = partial(trials.standing, runs=runs)
    favoured = {leader, min(hopeful, key=partial(standing, doubt=1), default=leader)}
    if standing(holder).violation > 0:
        # Nor those that likely do, or the race would be left to one that is sure by being dear.
        favoured.update(sorted(hopeful, key=standing)[: places // 2])
    hopeful.sort(key=lambda servers: (servers not in favoured, standing(servers, doubt=-1)))
    return hopeful[:places]


def level_with(
    trials: Trials, winner: Allocation, entrants: Iterable[Allocation]
) -> list[Allocation]:
    """The runners-up that ran long, and that simulation still cannot tell from the winner."""
    level = []
    for servers in dict.fromkeys(entrants):
        runs = min(trials.runs(servers), trials.runs(winner))
        if servers == winner or runs < TELLING_RUNS:
            continue
        ours, theirs = trials.standing(winner, runs), trials.standing(servers, runs)
        excess, chance = trials.excess(servers, winner, runs)
        if theirs.violation == 0 and ours.price == theirs.price and excess < chance:
            level.append((-runs, excess, servers))
    return [servers for *_, servers in sorted(level)]


def _beaten(
    trials: Trials, servers: Allocation, other: Allocation, runs: int, indifference: float = 0.0
) -> bool:
    """Whether chance cannot explain that `other` is better, or all but as good."""
    ours, theirs = trials.standing(servers, runs, -1), trials.standing(other, runs, 1)
    if ours.violation > theirs.violation:
        return True
    if theirs.violation > 0:
        return False
    if ours.price != theirs.price:
        return ours.price > theirs.price
    excess, chance = trials.excess(servers, other, runs)
    return excess - chance > -indifference * trials.goal.stake(theirs.strain)
