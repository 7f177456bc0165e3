"""The allocations around one, ranked by what each station's own servers do to the figures.

Two evaluations a station predict every exchange, so only the promising ones are evaluated.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.planning.search.goal import NEGLIGIBLE, Goal
from capopt.planning.search.responses import HOPELESS, Responses
from capopt.planning.search.space import Allocation, Mask, Space, as_allocation

# For moves of so many servers: how many of the best stations to add to, and to take from.
_BREADTH = {2: 30, 4: 8}
_LONGEST_PATH = 200  # moves
_LEAST_RELIEF = 1e-4  # of a violation: a repair that gains less with each move will never end


class Neighbourhood:
    """The allowed moves from `centre`, the most promising first."""

    def __init__(self, goal: Goal, space: Space, centre: Allocation, responses: Responses) -> None:
        self._goal, self._space, self._centre = goal, space, np.array(centre)
        self._base, self._up, self._down = responses
        moves = self._all_moves()
        moves = moves[moves.any(axis=1) & space.allows(self._centre + moves)]
        self._moves, self._effects, self._gains = self._ranked(
            self._centre, self._base, moves, responses.effects(moves)
        )

    def ranked(self) -> Iterator[Allocation]:
        return self._distinct(self._moves)

    def plain(self) -> Iterator[Allocation]:
        """Those that add at one station, take from one, or both; the evaluator may be wrong."""
        adds, takes = np.maximum(self._moves, 0), np.maximum(-self._moves, 0)
        simple = ((adds > 0).sum(axis=1) <= 1) & ((takes > 0).sum(axis=1) <= 1)
        small = np.minimum(adds.sum(axis=1), takes.sum(axis=1)) <= 1
        return self._distinct(self._moves[simple & small & self._tight(self._moves)])

    def relief(self) -> Allocation:
        """The best single exchange that would meet the limits, or else the best move of any size.

        A larger move would also gamble on what the responses say of the objective.
        """
        meets = self._goal.violation(self._base + self._effects) == 0
        small = np.abs(self._moves).sum(axis=1) <= 2
        moves = np.vstack([self._moves[meets & small], self._moves, 0 * self._centre])
        return as_allocation(self._centre + moves[0])

    def leaps(self) -> list[Allocation]:
        """Good moves at different stations made together: all, half of them, a quarter, ..."""
        path = self.path()
        return [path[(len(path) >> k) - 1] for k in range(len(path).bit_length() - 1)]

    def path(self) -> list[Allocation]:
        """Where the best move leads, and then the best at other stations too, while one gains."""
        servers, figures, path = self._centre, self._base, []
        moves, effects = self._moves[self._gains], self._effects[self._gains]
        while len(moves):
            servers, figures = servers + moves[0], figures + effects[0]
            path.append(as_allocation(servers))
            free = ~moves[:, moves[0] != 0].any(axis=1) & self._space.allows(servers + moves)
            moves, effects, gains = self._ranked(servers, figures, moves[free], effects[free])
            moves, effects = moves[gains], effects[gains]
        return path

    def _distinct(self, moves: Ints) -> Iterator[Allocation]:
        seen = set()
        for move in moves:
            servers = as_allocation(self._centre + move)
            if servers not in seen:
                seen.add(servers)
                yield servers

    def _tight(self, moves: Ints) -> Mask:
        """Moves that change the cost by no more than one server's."""
        prices = np.where(moves != 0, self._space.costs, 0.0).max(axis=1, initial=0.0)
        return np.asarray(np.abs(moves @ self._space.costs) <= prices * (1 + 1e-9))

    def _all_moves(self) -> Ints:
        """Small moves among the best stations, and one dear server against many cheap ones."""
        costs, limits = self._space.costs, self._goal.limits
        weights = 1 / np.where(np.isfinite(limits), limits, np.maximum(self._base, NEGLIGIBLE))
        adds = np.argsort(self._up @ weights / costs, kind="stable")
        takes = np.argsort(self._down @ weights / costs, kind="stable")
        adds = adds[self._centre[adds] < self._space.upper[adds]]
        takes = takes[self._centre[takes] > self._space.lower[takes]]
        one = np.eye(len(costs), dtype=np.int64)
        blocks = []
        for size, breadth in _BREADTH.items():
            units = np.vstack([0 * one[:1], one[adds[:breadth]], -one[takes[:breadth]]])
            blocks.append(sum(units[column] for column in _multisets(len(units), size)))
        i, j = (grid.ravel() for grid in np.meshgrid(adds[: _BREADTH[2]], takes[: _BREADTH[2]]))
        ratio = np.clip(costs[j] / costs[i], 1e-6, 1e6)[:, None]
        for whole in (np.floor, np.ceil):
            added, taken = (np.maximum(whole(r), 1).astype(np.int64) for r in (ratio, 1 / ratio))
            blocks.append((added * one[i] - taken * one[j])[(added + taken).ravel() > 2])
        return np.vstack(blocks)

    def _ranked(
        self, servers: Ints, figures: Floats, moves: Ints, effects: Floats
    ) -> tuple[Ints, Floats, Mask]:
        """The moves that seem to gain, best first, then those that come nearest to gaining."""
        goal, cost = self._goal, self._space.cost(servers)
        now = goal.score(figures, cost)
        predicted = np.maximum(figures + effects, figures / 1000)
        costs = self._space.cost(servers + moves)
        violation, objective, tie_break = goal.scores(predicted, costs)
        shortfall = np.maximum(violation - now.violation, 0.0)
        if now.violation == 0:
            worse = np.log(np.maximum(goal.strain(predicted) / (goal.strain(figures) or 1), 1.0))
            prices, price = goal.price(costs), goal.price(cost)
            shortfall += np.select([prices < price, prices == price], [0.0, worse], np.inf)
        gains = (violation < now.violation) | (violation == now.violation) & (
            (objective < now.objective) | (objective == now.objective) & (tie_break < now.tie_break)
        )
        order = np.lexsort((np.abs(moves).sum(axis=1), tie_break, objective, violation, shortfall))
        order = order[np.isfinite(shortfall[order])]
        return moves[order], effects[order], gains[order]


def predicted_path(
    goal: Goal, space: Space, centre: Allocation, responses: Responses
) -> list[Allocation]:
    """The way to the best allocation by the responses alone, with nothing evaluated."""
    path = [centre]
    while len(path) < _LONGEST_PATH:
        steps = Neighbourhood(goal, space, path[-1], responses).path()
        if not steps or steps[-1] in path:
            break
        responses = responses.moved(np.subtract(steps[-1], path[-1]))
        path += steps
    return path[1:]


def repaired(
    goal: Goal, space: Space, servers: Allocation, responses: Responses
) -> Allocation | None:
    """A nearby allocation that the responses put within every limit, if they know of one."""
    if not responses.base.max() < HOPELESS:
        return None
    for _ in range(_LONGEST_PATH):
        violation = goal.violation(responses.base)
        if violation == 0:
            return servers
        step = Neighbourhood(goal, space, servers, responses).relief()
        servers, responses = step, responses.moved(np.subtract(step, servers))
        if goal.violation(responses.base) > violation - _LEAST_RELIEF:
            break
    return servers if goal.violation(responses.base) == 0 else None


@cache
def _multisets(items: int, size: int) -> Ints:
    """Every choice of `size` of the items, repeats allowed: one a column."""
    return np.array(list(combinations_with_replacement(range(items), size))).T
