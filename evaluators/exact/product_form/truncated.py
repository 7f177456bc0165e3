"""Figures of a network whose state is the jobs at each station, with a product of weights."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from capopt.evaluators.exact.markov.packing import most_jobs
from capopt.evaluators.exact.markov.tallies import Tallies, new_tallies
from capopt.evaluators.exact.product_form.convolution import Factor, Product
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats
from capopt.evaluators.rules.state import HALTING, OUTSIDE, STOP, Rules


def population_range(
    rules: Rules, factors: Sequence[Factor], population: int | None
) -> tuple[int, int | None]:
    """The fewest and the most jobs in the network. None if the stations are independent."""
    if population:
        return population, population
    if not rules.min_population and rules.max_population == NO_LIMIT:
        return 0, None
    return rules.min_population, min(rules.max_population, sum(f.most for f in factors))


def coupled_pairs(rules: Rules, high: int | None) -> set[tuple[int, int]]:
    """The pairs of stations whose joint distribution is needed.

    A job that leaves a station with room for everyone sees the network as it would be with one
    job fewer (the arrival theorem), so only links from the other stations count.
    """
    if high is None:
        return set()
    limited = rules.stations["capacity"] < high
    sources = rules.links["source"].tolist()
    targets = np.maximum(rules.links["target"], rules.links["reentry"]).tolist()
    ends = zip(sources, targets, strict=True)
    return {(min(i, j), max(i, j)) for i, j in ends if limited[i] and j not in (i, OUTSIDE)}


def solve(rules: Rules, factors: Sequence[Factor], population: int | None) -> Tallies:
    most = most_jobs(rules, population)
    most = np.where(most < NO_LIMIT, most, 0).clip([factor.most for factor in factors])
    tallies = new_tallies(rules, most)
    for share, product, low in _parts(rules, factors, population):
        floor = low == rules.min_population > 0
        _add_stations(rules, tallies, product, share, low == rules.max_population)
        _add_links(rules, tallies, _Busy(rules, product), share, floor)
    return tallies


def _parts(
    rules: Rules, factors: Sequence[Factor], population: int | None
) -> Iterator[tuple[float, Product, int]]:
    """The rules differ at the least and at the greatest population, so those are solved apart.

    Yield each part's probability, its distribution and its fewest jobs.
    """
    low, high = population_range(rules, factors, population)
    whole = Product(factors, low, high)
    if high is None or high == low:
        yield 1.0, whole, low
        return
    by_total = whole.marginals[-1][::-1]
    edges = sorted({low, low + bool(low), min(rules.max_population, high + 1), high + 1})
    for first, end in pairwise(edges):
        yield by_total[first - low : end - low].sum(), Product(factors, first, end - 1), first


def _add_stations(
    rules: Rules, tallies: Tallies, product: Product, share: float, at_ceiling: bool
) -> None:
    present, found = tallies.by_station(tallies.present), tallies.by_station(tallies.found)
    for i, station in enumerate(rules.stations):
        p = share * product.marginals[i]
        present[i][: len(p)] += p
        found[i][: len(p)] += station["arrival_rate"] * p
        shut = at_ceiling and station["arrival_rate"]
        tallies.stations["full"][i] += share if shut else p[station["capacity"] :].sum()


class _Busy:
    """Mean busy servers at one station, split by the jobs that theirs would find at another."""

    def __init__(self, rules: Rules, product: Product) -> None:
        self.product = product
        self.servers = [
            np.minimum(np.arange(len(weights)), servers)
            for weights, servers in zip(product.weights, rules.stations["servers"], strict=False)
        ]
        self.means = list(map(np.dot, self.servers, product.marginals))
        self.joint: dict[tuple[int, int], Floats] = {}
        for a, b, rest in product.pairs(coupled_pairs(rules, product.total)):
            for i, j in ((a, b), (b, a)):
                at_work = self.servers[i] * product.weights[i]
                self.joint[i, j] = product.weights[j] * np.correlate(rest, at_work)

    def by_jobs(self, i: int, j: int) -> Floats:
        if (i, j) in self.joint:
            return self.joint[i, j]
        if i == j:  # a job that rejoins its station finds the others there
            rejoining: Floats = self.servers[i] * self.product.marginals[i]
            return rejoining[1:]
        return self.product.without_one(j) * float(self.means[i])


def _add_links(rules: Rules, tallies: Tallies, busy: _Busy, share: float, at_floor: bool) -> None:
    found, sums = tallies.by_station(tallies.found), tallies.links
    for r, link in enumerate(rules.links):
        i = int(link["source"])
        j = int(max(link["target"], link["reentry"]) if at_floor else link["target"])
        rule, rate = rules.stations["rule"][i], rules.stations["service_rate"][i]
        bound = share * link["share"]
        if at_floor and rule == STOP:
            sums["held"][r] += bound * busy.means[i]
            continue
        if j == OUTSIDE:
            for column in ("finish", "move", "leave"):
                sums[column][r] += rate * bound * busy.means[i]
            continue
        flows, room = rate * bound * busy.by_jobs(i, j), rules.stations["capacity"][j]
        if rule in HALTING:
            sums["held"][r] += flows[room:].sum() / rate
            flows = flows[:room]
        found[j][: len(flows)] += flows
        sums["finish"][r] += flows.sum()
        sums["stopped"][r] += flows[room:].sum()
        sums["move"][r] += flows[:room].sum()
