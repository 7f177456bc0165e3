"""How many states a network's chain has, without generating them.

A state is built up in steps: the servers blocked on each `bas` route, with their order in the
destination's queue, and then the jobs at each station, with the routes that they have declared.
While the partial states are few, all are kept and the count is exact. Beyond that an even sample
stands in for them (Knuth's estimate of the size of a tree, on many paths at once). Some rules never
reach a few of the states counted.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.exact.markov.packing import most_jobs
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints, loss_free_flows
from capopt.evaluators.rules.state import BAS, Rules, rules_of
from capopt.problems.network import Network

_SAMPLE = 4_000
_GOLDEN = (math.sqrt(5) - 1) / 2


def count_states(network: Network, limit: float) -> float:
    """About how many states there are; or, as soon as it is known, a lower bound above `limit`."""
    rules = rules_of(network)
    most = most_jobs(rules, network.population)
    if not (network.population or network.min_population or rules.stations["saturated"].any()):
        most *= loss_free_flows(network) > 0
    count = _Count(rules, network.population, most)
    with np.errstate(over="ignore"):
        unblocked = count.unblocked(limit)
        if unblocked > limit or not (len(count.source) or count.choices.any()):
            return unblocked
        return max(unblocked, count.in_full(limit))


class _Count:
    """Rows are partial states, each standing for `weight` of them."""

    def __init__(self, rules: Rules, population: int | None, most: Ints) -> None:
        stations = self.stations = rules.stations
        self.most = most
        self.fewest = self.most * stations["saturated"]
        # The bounds on the jobs present, with those at saturated stations.
        self.low = (population or rules.min_population) + int(self.fewest.sum())
        self.high = (population or rules.max_population) + int(self.fewest.sum())
        self.bounded = bool(population or rules.min_population or self.high < NO_LIMIT)
        links = rules.links[rules.inward]
        can_block = stations["capacity"][links["target"]] < min(self.high, NO_LIMIT)
        links = links[can_block & (stations["rule"][links["source"]] == BAS)]
        self.source, self.target = links["source"], links["target"]
        # The links that a job may declare, beyond the first.
        self.choices = (stations["end_link"] - stations["first_link"] - 1) * stations["declares"]
        columns = len(stations) + len(links)
        self.sample = min(max(int(2e7 / columns**2), 16), _SAMPLE)
        self.weight = np.ones(1)
        self.floor = self.fewest[np.newaxis].copy()  # the jobs that each station must hold
        self.tied = np.zeros((1, len(links)), np.int64)

    def unblocked(self, limit: float) -> float:
        """The ways to place the jobs."""
        spans = (self.most - self.fewest).tolist()
        if not self.bounded:
            return math.prod(float(span + 1) for span in spans)
        ways, ahead, placed = np.ones(1), sum(spans), int(self.fewest.sum())
        for span in spans:  # ways[k] counts the placings of `placed + k` jobs that can be completed
            ahead -= span
            first = max(self.low - ahead - placed, 0)
            totals = np.arange(first, min(len(ways) + span, self.high - placed + 1))
            below = np.concatenate([[0.0], ways.cumsum()])
            ways = below[np.minimum(totals + 1, len(ways))] - below[np.maximum(totals - span, 0)]
            placed += first
            if ways.sum() > limit:
                break
        return float(ways.sum())

    def in_full(self, limit: float) -> float:
        steps = [partial(self._block, r) for r in range(len(self.source))]
        steps += [partial(self._place, i) for i in range(len(self.stations))]
        for step in steps:
            step()
            if not self.weight.sum() <= limit:
                break
        return min(float(self.weight.sum()), 1e300)

    def _block(self, r: int) -> None:
        """Choose how many servers are blocked on route r."""
        i, j = self.source[r], self.target[r]
        full = self.stations["capacity"][j]
        held = self.tied[:, self.source == i].sum(axis=1)
        room = self.high - self.floor.sum(axis=1) - (full - self.floor[:, j])
        free = (
            np.minimum(min(self.stations["servers"][i], self.most[i]), self.floor[:, i] + room)
            - held
        )
        rows, blocked = self._branch(np.where((room < 0) | self._waits(j, i), 0, free) + 1)
        queue = self.tied[:, self.target == j].sum(axis=1)
        self.weight *= _binomial(queue + blocked, blocked)
        self.tied[:, r] = blocked
        self.floor[:, i] = np.maximum(self.floor[:, i], held[rows] + blocked)
        self.floor[blocked > 0, j] = full

    def _waits(self, start: int, goal: int) -> NDArray[np.bool_]:
        """Where `start` already waits for `goal`, so that one more link would be a swap."""
        reached = np.zeros(self.floor.shape, bool)
        reached[:, start] = True
        while True:
            rows, routes = np.nonzero(
                (self.tied > 0) & reached[:, self.source] & ~reached[:, self.target]
            )
            if not len(rows):
                return reached[:, goal]
            reached[rows, self.target[routes]] = True

    def _place(self, i: int) -> None:
        """Choose the jobs at station i."""
        busy = np.minimum(np.arange(self.most[i] + 1), self.stations["servers"][i])
        declarations = _binomial(busy + self.choices[i], busy)
        if not self.bounded:
            self.weight *= declarations[::-1].cumsum()[::-1][self.floor[:, i]]
            return
        placed = self.floor[:, :i].sum(axis=1)
        fewest = np.maximum(self.floor[:, i], self.low - placed - self.most[i + 1 :].sum())
        most = np.minimum(self.most[i], self.high - placed - self.floor[:, i + 1 :].sum(axis=1))
        rows, more = self._branch(most - fewest + 1)
        self.floor[:, i] = fewest[rows] + more
        self.weight *= declarations[self.floor[:, i]]

    def _branch(self, choices: Ints) -> tuple[Ints, Ints]:
        """Replace each row by one for each of its choices. Return their old rows and choices."""
        if choices.sum() <= self.sample:
            rows = np.repeat(np.arange(len(choices)), choices)
            choice = np.arange(len(rows)) - (choices.cumsum() - choices)[rows]
            self.weight = self.weight[rows]
        else:
            edges = np.concatenate([[0.0], (self.weight * choices).cumsum()])
            # Uneven points within even strata, lest they keep step with the choices.
            strata = np.arange(self.sample)
            points = (strata + (0.5 + strata * _GOLDEN) % 1) * (edges[-1] / self.sample)
            rows = np.searchsorted(edges, points, side="right") - 1
            choice = ((points - edges[rows]) / self.weight[rows]).astype(np.int64)
            choice = np.minimum(choice, choices[rows] - 1)
            self.weight = np.full(self.sample, edges[-1] / self.sample)
        self.floor, self.tied = self.floor[rows], self.tied[rows]
        return rows, choice


def _binomial(n: Ints, k: Ints) -> Floats:
    log_factorial = np.concatenate([[0.0], np.log(np.arange(1, n.max() + 1)).cumsum()])
    ways: Floats = np.exp(log_factorial[n] - log_factorial[k] - log_factorial[n - k])
    return ways.round()
