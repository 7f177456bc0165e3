"""The two product forms under blocking after service.

In both, a blocked job is counted at the station that it waits for. The counts then have a product
form, and the jobs are put back where they stand.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from capopt.evaluators.exact.markov.packing import most_jobs
from capopt.evaluators.exact.markov.tallies import Tallies, new_tallies
from capopt.evaluators.exact.product_form import truncated
from capopt.evaluators.exact.product_form.convolution import Factor
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.rules.state import BAS, HALTING, Rules


def two_stations(rules: Rules, population: int) -> Tallies:
    """PF1. The first station's count is a birth-death process."""
    stations, links = rules.stations, rules.links
    capacity, servers = stations["capacity"][:, None], stations["servers"][:, None]
    most = most_jobs(rules, population)
    reach = np.minimum(most + (stations["servers"] * (stations["rule"] == BAS))[::-1], population)
    first = np.arange(population - reach[1], reach[0] + 1)
    counts = np.array([first, population - first])
    waiting_for = np.maximum(counts - capacity, 0)
    jobs, blocked = counts - waiting_for + waiting_for[::-1], waiting_for[::-1]
    active = np.minimum(jobs, servers) - blocked
    rates = (
        active[links["source"]]
        * (stations["service_rate"][links["source"]] * links["share"])[:, None]
    )
    into_first, into_second = rates[rules.inward]
    p = _birth_death(into_first[:-1] / into_second[1:])

    tallies = new_tallies(rules, most)
    present, found = tallies.by_station(tallies.present), tallies.by_station(tallies.found)
    for i in range(2):
        present[i] += np.bincount(jobs[i], p, len(present[i]))
        tallies.stations["full"][i] = p[jobs[i] == capacity[i]].sum()
    for r, (i, j) in enumerate(zip(links["source"], links["target"], strict=True)):
        rule, flows, sums = stations["rule"][i], p * rates[r], tallies.links[r]
        barred = (counts[j] >= capacity[j]) & (i != j)
        sums["move"] = flows.sum() if rule == BAS else flows[~barred].sum()
        if rule == BAS:
            sums["held"] = p @ blocked[i] * (i != j)
        elif rule in HALTING:
            sums["held"], flows = p[barred] @ active[i, barred] * links["share"][r], flows * ~barred
        sums["finish"], sums["stopped"] = flows.sum(), flows[barred].sum()
        found[j] += np.bincount(np.maximum(jobs[j] - (i == j), 0), flows, len(found[j]))
    return tallies


def _birth_death(ratios: Floats) -> Floats:
    """The distribution with these falling ratios between neighbours, built out from its mode."""
    mode = int((ratios > 1).sum())
    below = (1 / ratios[:mode][::-1]).cumprod()[::-1]
    weights = np.concatenate([below, [1.0], ratios[mode:].cumprod()])
    probabilities: Floats = weights / weights.sum()
    return probabilities


def one_blocked(rules: Rules, factors: Sequence[Factor], population: int) -> Tallies:
    """PF7. Where the counts put more jobs at a station than it holds, one of them is blocked."""
    unlimited = rules.stations.copy()
    unlimited["capacity"] = population
    counted = truncated.solve(rules._replace(stations=unlimited), factors, population)
    tallies = new_tallies(rules, most_jobs(rules, population))._replace(links=counted.links)
    present, found = tallies.by_station(tallies.present), tallies.by_station(tallies.found)
    by_count, found_count = counted.by_station(counted.present), counted.by_station(counted.found)
    for i in range(len(present)):
        present[i] += by_count[i][: len(present[i])]
        found[i] += found_count[i][: len(found[i])]
    stations, links, moving = rules.stations, rules.links, counted.links["move"]
    for j in np.flatnonzero(stations["capacity"] < population):
        station, overfull = stations[j], by_count[j][-1]
        inward = rules.inward[station["first_inward"] : station["end_inward"]]
        senders, held = links["source"][inward], overfull * moving[inward] / moving[inward].sum()
        tallies.links["held"][inward] = held
        outward = links[station["first_link"] : station["end_link"]]
        rates = np.bincount(outward["target"], outward["share"], len(stations))
        rates *= station["servers"] * station["service_rate"]
        # A job is blocked as often as one is released.
        tallies.links["stopped"][inward] = held * np.delete(rates, j).sum()
        present[j][-1] += overfull
        _shift(found[j], -1, -2, overfull * rates[j])
        for i, chance in zip(senders, held, strict=True):
            _shift(present[i], 0, 1, chance)
            _shift(found[i], 0, 1, chance * rates[i])
    for i, capacity in enumerate(stations["capacity"]):
        tallies.stations["full"][i] = present[i][capacity:].sum()
    return tallies


def _shift(values: Floats, old: int, new: int, amount: float) -> None:
    values[old] = max(values[old] - amount, 0.0)
    values[new] += amount
