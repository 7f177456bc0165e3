"""One round of a survey: probes around a centre, and the moves that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.planning.search.goal import Score
from capopt.planning.search.neighbours import predicted_path, repaired
from capopt.planning.search.probes import is_unsettled, probed
from capopt.planning.search.responses import HOPELESS, Responses
from capopt.planning.search.space import Allocation, Space, as_allocation
from capopt.planning.search.task import Task
from capopt.planning.search.trials import Standing
from capopt.problems import topology
from capopt.problems.station import Station

# How one station comes to hold another's jobs, and how many swaps along such links a round tries.
_Link = Callable[[Station], Iterable[str]]
_LINKS: dict[_Link, int] = {topology.alternatives: 6, lambda station: station.routes: 2}
_FINALISTS = 2  # of a round's candidates, which run twice as long
NARROW_MISS = 0.15  # a violation; the responses cannot be trusted to price a wider one
_DEAR, _DEAR_STATIONS = 2.5, 2  # times the cheapest server; and how many such a round tries
_LUCK = 0.2  # the part of the 95% margin by which a candidate must win


class Round:
    """Looks for a better allocation than the last of the `past` centres."""

    def __init__(self, task: Task, past: list[Allocation], runs: int, strides: Ints) -> None:
        self._task, self._past, self._runs, self._strides = task, past, runs, strides
        self._centre = np.array(past[-1])
        self._responses = probed(task, past[-1], strides, runs)
        self._responses = task.surveyed = self._seen_from(past[-1], task.trials.runs(past[-1]))

    def winner(self) -> Allocation:
        """The best of what the responses promise, and then the best swap from there."""
        best = self._followed(self._past[-1], [*self._predicted(), *self._onward()])
        best = self._followed(best, self._swaps(np.array(best)))
        long = 2 * self._runs
        mended = self._mended(best, long) or best
        return min(best, mended, key=lambda s: self._task.trials.standing(s, long).violation)

    def _predicted(self) -> list[Allocation]:
        """The best by the responses within one stride and within two, the most promising first."""
        task, centre = self._task, self._past[-1]
        near, far = (task.space.around(self._centre, k * self._strides) for k in (1, 2))
        path = predicted_path(task.goal, near, centre, self._responses)
        half_way = path[(len(path) - 1) // 2 :][:1]
        ends = [
            *path[-1:],
            *half_way,
            *predicted_path(task.goal, far, centre, self._responses)[-1:],
        ]
        ends += [self._best_in(region) for region in self._with_a_dear_step(far)]
        gaining = [servers for servers in ends if self._promise(servers) < self._promise(centre)]
        return sorted(gaining, key=self._promise)

    def _with_a_dear_step(self, region: Space) -> Iterator[Space]:
        """The parts of the region in which a dear station has gained a server, or lost one.

        It takes several cheap stations to make up for one, and no small exchange reaches so far.
        """
        costs = region.costs
        for i in np.argsort(-costs, kind="stable")[:_DEAR_STATIONS]:
            if costs[i] < _DEAR * costs.min():
                return
            lower, upper = region.lower.copy(), region.upper.copy()
            lower[i], upper[i] = self._centre[i] + 1, self._centre[i] - 1
            for part in (replace(region, lower=lower), replace(region, upper=upper)):
                if part.allows(part.lower):
                    yield part

    def _best_in(self, region: Space) -> Allocation:
        start = as_allocation(region.near(self._centre))
        responses = self._responses.moved(start - self._centre)
        return [start, *predicted_path(self._task.goal, region, start, responses)][-1]

    def _promise(self, servers: Allocation) -> Score:
        figures = self._responses.moved(servers - self._centre).base
        return self._task.goal.score(figures, self._task.space.cost(servers))

    def _onward(self) -> Iterator[Allocation]:
        """The last two moves again. Along a ridge they zigzag, and their sum follows it."""
        if len(self._past) > 2:
            yield self._fitting(2 * self._centre - np.array(self._past[-3]))

    def _swaps(self, start: Ints) -> Iterator[Allocation]:
        """Long exchanges between stations of which one holds the other's jobs when it is full.

        Their servers stand in for each other, so they can be moved much further together than
        either's own response suggests.
        """
        base, up, down = self._responses
        slopes = np.where(np.maximum(up, down) < HOPELESS, (up - down) / 2, 0.0)

        def promise(move: Floats) -> float:  # of its first hundredth, over which slopes hold
            return float(self._task.goal.strain(base + move @ slopes / 100))

        for link, most in _LINKS.items():
            moves = [self._swap(start, *pair) for pair in _linked(self._task, link)]
            for move in sorted(filter(np.any, moves), key=promise)[:most]:
                yield self._fitting(start + move)

    def _swap(self, start: Ints, giver: int, taker: int) -> Floats:
        """The root of the larger station's servers, for as much money, as far as bounds allow."""
        space = self._task.space
        money = min(
            max(np.sqrt(start[i]) * space.costs[i] for i in (giver, taker)),
            (start - space.lower)[giver] * space.costs[giver],
            (space.upper - start)[taker] * space.costs[taker],
        )
        move = np.zeros(len(start))
        move[giver], move[taker] = -money / space.costs[giver], money / space.costs[taker]
        return np.round(move)

    def _fitting(self, wish: Floats | Ints) -> Allocation:
        goal, space = self._task.goal, self._task.space
        spend = goal.spends and not goal.has_ceilings
        return as_allocation(space.filled(wish.astype(float)) if spend else space.near(wish))

    def _followed(self, start: Allocation, candidates: Iterable[Allocation]) -> Allocation:
        """The best candidate, carried further in its direction for as long as that gains."""
        origin, best = np.array(start), self._best(start, candidates)
        while best != start:
            further = self._fitting(2 * np.array(best) - origin)
            start, best = best, self._best(best, [further])
        return best

    def _best(self, holder: Allocation, rivals: Iterable[Allocation]) -> Allocation:
        """The holder stays unless a rival beats it in a longer run, by more than a little luck.

        The first rival has the most promise, so a short run's bad luck does not put it out.
        """
        trials, short, long = self._task.trials, self._runs, 2 * self._runs
        mended = [self._mended(servers, short) or servers for servers in dict.fromkeys(rivals)]
        field = [servers for servers in dict.fromkeys(mended) if servers != holder]
        ahead = sorted(field, key=partial(self._standing, runs=short))[:_FINALISTS]
        finalists = list(dict.fromkeys([holder, *field[:1], *ahead]))
        while True:
            leader = min(finalists, key=partial(self._standing, runs=long))
            close = [s for s in finalists if is_unsettled(self._task, leader, s, long, short)]
            if not close:
                break
            finalists, long = list(dict.fromkeys([holder, leader, *close])), 2 * long
        if leader == holder or any(trials.standing(s, long).violation for s in (leader, holder)):
            return leader
        return leader if trials.upsets(leader, holder, long, _LUCK) else holder

    def _standing(self, servers: Allocation, runs: int) -> Standing:
        """One that narrowly misses a limit is judged as the responses say it would do if mended.

        The best allocation lies at a limit, so short runs put it on the wrong side half the time.
        """
        task, standing = self._task, self._task.trials.standing(servers, runs)
        mended = self._mended(servers, runs) if 0 < standing.violation < NARROW_MISS else None
        if mended is None:
            return standing
        figures = self._seen_from(servers, runs).moved(np.subtract(mended, servers)).base
        return Standing(0.0, task.price(mended), float(task.goal.strain(figures)))

    def _mended(self, servers: Allocation, runs: int) -> Allocation | None:
        """What the responses put within the limits, no more than a stride away."""
        region = self._task.space.around(np.array(servers), self._strides)
        return repaired(self._task.goal, region, servers, self._seen_from(servers, runs))

    def _seen_from(self, servers: Allocation, runs: int) -> Responses:
        return self._responses._replace(base=self._task.trials.expected(servers, runs).value)


def _linked(task: Task, link: _Link) -> list[tuple[int, int]]:
    """The pairs of servers' decisions that are linked in this way, both ways round."""
    decisions = enumerate(task.problem.decisions)
    index = {decision.station: i for i, decision in decisions if decision.field == "servers"}
    pathways = [pathway for future in task.problem.futures.values() for pathway in future.pathways]
    pairs = {
        (index[station.name], index[other])
        for pathway in pathways
        for station in pathway.stations
        for other in link(station)
        if other != station.name and station.name in index and other in index
    }
    return sorted(pairs | {(second, first) for first, second in pairs})
