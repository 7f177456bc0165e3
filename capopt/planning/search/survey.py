"""A search on the simulator itself, for where no quick evaluator sees well enough to steer by.

One server more or fewer changes too little to show through a short run's noise. So each round
probes every station a whole *stride* up and down, on common random numbers, fits `Responses` to
what it sees, and simulates the few allocations that those promise most of. When a round gains
little, the runs double and the strides shorten.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.planning.search.neighbours import predicted_path, repaired
from capopt.planning.search.responses import Probe, fitted
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.task import Task
from capopt.problems import topology


class _Stage(NamedTuple):
    runs: int  # for each probe
    stride: float  # in roots of a station's servers, the scale on which its figures change
    until: float  # the share of the survey's effort after which no further round starts


_STAGES = (
    _Stage(2, 0.8, 0.3),
    _Stage(4, 0.6, 0.55),
    _Stage(8, 0.5, 0.8),
    _Stage(16, 0.4, 1.0),
    _Stage(32, 0.4, 1.0),
)
_FEWEST_EVENTS = 300  # of the rarest kind that counts, for a stage's probes to tell anything
_OVERTIME = 1.0  # times the effort: the most that rounds which move far may add to it
_SWAPS = 3  # between linked stations, tried in each round
_SWAP_STRIDES = 2
_FINALISTS = 3  # of a round's candidates, which run twice as long
_REPAIRS = 2  # of a candidate that turns out to miss a limit


def survey(task: Task, starts: Iterable[Allocation]) -> Allocation:
    """The best allocation that simulation leads to from the best of the starts.

    It leaves what it last saw of the stations in `task.surveyed`.
    """
    trials, effort = task.trials, task.trials.effort.survey
    first, *others = [servers for servers in starts if task.allows(servers)]
    past, began = [_best(task, first, others, _STAGES[1].runs)], trials.spent
    latest_start = began + _OVERTIME * effort
    for stage in _STAGES:
        if stage.runs < _STAGES[2].runs and _events(task, past[-1]) * stage.runs < _FEWEST_EVENTS:
            continue
        allowance = stage.until * effort
        while _can_go_on(task, past[-1], stage, began + allowance):
            centre, spent = past[-1], trials.spent
            strides = np.maximum(np.round(stage.stride * np.sqrt(centre)), 1).astype(np.int64)
            winner = _Round(task, past, stage.runs, strides).winner()
            is_new = winner not in past
            if winner != centre:
                past.append(winner)
            if not is_new or (np.abs(np.subtract(winner, centre)) < strides).all():
                break
            # A long way from the start is no reason to be less exact at the end.
            began = min(began + trials.spent - spent, latest_start)
    return past[-1]


def _events(task: Task, centre: Allocation) -> float:
    """How often a replication sees the rarest of the things that the objective or a limit counts."""
    goal, trials = task.goal, task.trials
    shares = goal.limits[goal.shares].tolist()
    if goal.spends:
        shares.append(float(goal.value(trials.mean(centre, _STAGES[1].runs))))
    return min(*shares, 1.0) * trials.lengths.replication


def _can_go_on(task: Task, centre: Allocation, stage: _Stage, finish: float) -> bool:
    """Whether there is anything to gain, and effort for half of a round's probes."""
    trials = task.trials
    figures = trials.expected(centre, max(stage.runs, trials.runs(centre))).value
    if not np.isfinite(figures).all() or task.goal.is_unbeatable(figures):
        return False
    if task.surveyed is None and stage is _STAGES[2]:
        return True  # however long the replications are, one round is made
    free = np.count_nonzero(task.space.lower < task.space.upper)
    return bool(trials.spent + free * stage.runs * trials.weight(centre) < finish)


def _best(task: Task, holder: Allocation, rivals: Iterable[Allocation], runs: int) -> Allocation:
    """The holder stays unless a rival beats it, by more than a little luck, in a longer run."""
    trials = task.trials
    field = [servers for servers in dict.fromkeys(rivals) if servers != holder]
    finalists = sorted(field, key=lambda servers: trials.standing(servers, runs))[:_FINALISTS]
    leader = min([holder, *finalists], key=lambda servers: trials.standing(servers, 2 * runs))
    return leader if leader != holder and trials.upsets(leader, holder, 2 * runs, 0.2) else holder


class _Round:
    """The probes around the last of the `past` centres, and the moves that follow from them."""

    def __init__(self, task: Task, past: list[Allocation], runs: int, strides: Ints) -> None:
        self._task, self._past, self._runs, self._strides = task, past, runs, strides
        self._centre = np.array(past[-1])
        probes = [(self._probe(i, 1), self._probe(i, -1)) for i in range(len(strides))]
        responses = fitted(self._mean(past[-1]), self._centre, probes)
        self._responses = task.surveyed = responses._replace(base=self._expected(past[-1]))

    def winner(self) -> Allocation:
        """The best of what the responses promise, and then the best swap from there."""
        best = self._followed(self._past[-1], [*self._predicted(), *self._onward()])
        return self._followed(best, self._swaps(np.array(best)))

    def _followed(self, start: Allocation, candidates: Iterable[Allocation]) -> Allocation:
        """The best candidate, carried further in its direction for as long as that gains."""
        best = _best(self._task, start, map(self._within_limits, candidates), self._runs)
        while best != start:
            further = self._within_limits(self._fitting(2 * np.array(best) - start))
            start, best = best, _best(self._task, best, [further], self._runs)
        return best

    def _probe(self, station: int, sign: int) -> Probe:
        """A stride away, or as much of one as the bounds allow and leaves a steady state."""
        space, servers = self._task.space, self._centre.copy()
        room = (space.upper - servers if sign > 0 else servers - space.lower)[station]
        step = int(min(self._strides[station], room))
        while step:
            servers[station] = self._centre[station] + sign * step
            figures = self._mean(as_allocation(servers))
            if np.isfinite(figures).all():
                return Probe(step, figures)
            step //= 2
        return Probe(0, np.full(len(self._task.goal.limits), np.inf if room else np.nan))

    def _predicted(self) -> Iterator[Allocation]:
        """The best by the responses within one stride and within two, and half-way to the first."""
        task, centre = self._task, self._past[-1]
        for reach in (1, 2):
            region = task.space.around(self._centre, reach * self._strides)
            path = predicted_path(task.goal, region, centre, self._responses)
            yield from path[-1:]
            if reach == 1 and len(path) > 1:
                yield path[(len(path) - 1) // 2]

    def _swaps(self, start: Ints) -> Iterator[Allocation]:
        """Long exchanges between stations of which one holds the other's jobs when it is full.

        Their servers stand in for each other, so they can be moved much further together than
        either's own response suggests.
        """
        task, costs = self._task, self._task.space.costs
        slopes = (self._responses.up - self._responses.down) / 2
        moves = []
        for giver, taker in _links(task):
            money = _SWAP_STRIDES * max(self._strides[i] * costs[i] for i in (giver, taker))
            money = min(money, (start - task.space.lower)[giver] * costs[giver])
            money = min(money, (task.space.upper - start)[taker] * costs[taker])
            move = np.zeros(len(costs))
            move[giver], move[taker] = -money / costs[giver], money / costs[taker]
            if money and np.abs(slopes[giver]).max() < 1e20:
                moves.append(move)
        base = self._responses.base
        moves.sort(key=lambda move: float(task.goal.strain(base + move @ slopes / 100)))
        return (self._fitting(start + move) for move in moves[:_SWAPS])

    def _onward(self) -> Iterator[Allocation]:
        """The last two moves again. Along a ridge they zigzag, and their sum follows it."""
        if len(self._past) > 2:
            yield self._fitting(2 * self._centre - np.array(self._past[-3]))

    def _fitting(self, wish: Floats | Ints) -> Allocation:
        goal, space = self._task.goal, self._task.space
        spend = goal.spends and not goal.has_ceilings
        return as_allocation(space.filled(wish.astype(float)) if spend else space.near(wish))

    def _within_limits(self, servers: Allocation) -> Allocation:
        """A candidate at a limit misses it as often as not, and deserves a second chance."""
        task = self._task
        for _ in range(_REPAIRS):
            seen = self._responses._replace(base=self._expected(servers))
            servers = repaired(task.goal, task.space, servers, seen) or servers
        return servers

    def _expected(self, servers: Allocation) -> Floats:
        """By all the replications that it has had, which may be more than the round's."""
        trials = self._task.trials
        return trials.expected(servers, max(self._runs, trials.runs(servers))).value

    def _mean(self, servers: Allocation) -> Floats:
        return self._task.trials.mean(servers, self._runs)


def _links(task: Task) -> list[tuple[int, int]]:
    """The pairs of servers' decisions that a route or an overflow joins, both ways round."""
    decisions = enumerate(task.problem.decisions)
    index = {decision.station: i for i, decision in decisions if decision.field == "servers"}
    links = set()
    for future in task.problem.futures.values():
        for pathway in future.pathways:
            for station in pathway.stations:
                for other in (*station.routes, *topology.alternatives(station)):
                    if other != station.name and index.keys() >= {station.name, other}:
                        pair = index[station.name], index[other]
                        links |= {pair, pair[::-1]}
    return sorted(links)
