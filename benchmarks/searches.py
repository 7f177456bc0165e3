"""Each search's quality, evaluations and time: the table of docs/searches.md.

An allocation's true rejection is that of a long simulation on a seed that no search saw. The best
known is the least among all the searches' answers and the allocations listed here.
"""

from __future__ import annotations

import time
from collections import defaultdict
from contextlib import suppress
from functools import cache
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
from pages import fill, machine, table
from random_networks import random_network

import capopt
from capopt import MinimizeRejection, Network
from capopt.planning.search import SEARCHES
from capopt.problems.errors import NotApplicableError

ARRIVALS = 4_000_000
JUDGING_SEED = 2026
KINDS = ("feed-forward", "loops", "buffers", "hospital", "lines", "one to three beds")
# Geneva's are the best known; the line's are the simulated optima of de Boer et al.'s Table 4.
KNOWN = {
    "geneva": [
        (6, 7, 4, 19, 19, 5, 6, 9, 2),
        (6, 7, 5, 21, 20, 6, 6, 10, 2),
        (6, 8, 5, 22, 22, 7, 7, 11, 2),
    ],
    "tandem": [(2, 3, 5), (4, 6, 10), (6, 9, 15), (8, 12, 20), (12, 14, 24)],
}

HEADER = ["Search", "Solved", "Mean gap", "Worst gap", "Evaluations", "Seconds"]
ROWS: dict[str, dict[str, Any]] = {
    "`auto`, verified (the default)": {},
    **{f"`{name}`": {"search": name, "verify": False} for name in SEARCHES},
    "`grid`": {"search": capopt.GridSearch(max_candidates=10_000), "verify": False},
}


class Result(NamedTuple):
    rejection: float
    evaluations: int
    seconds: float  # of CPU


def instances() -> list[Network]:
    """Networks whose own cost is the budget. Every second random one has unequal costs."""
    networks = [capopt.example(name).with_servers(s) for name in KNOWN for s in KNOWN[name]]
    prices = np.random.default_rng(0)
    for kind in KINDS:
        even, priced = random_network(kind, 0), random_network(kind, 1)
        stations = [s.replace(cost=int(prices.integers(1, 5))) for s in priced.stations]
        networks += [even, priced.replace(stations=stations)]
    return networks


@cache
def true_rejection(network: Network) -> float:
    return capopt.simulate(network, seed=JUDGING_SEED, arrivals=ARRIVALS).rejection or 0.0


def solve(network: Network, options: dict[str, Any]) -> Result:
    """Today's wards are all of one size, so that they give no hint of the answer."""
    size = len(network.stations)
    today = network.with_servers([sum(network.servers) // size] * size)
    began = time.process_time()
    solution = capopt.optimize(MinimizeRejection(today, network.cost), threads=1, **options)
    seconds = time.process_time() - began
    assert solution.performance is not None
    return Result(true_rejection(solution.performance.network), solution.evaluations, seconds)


def measure(networks: list[Network]) -> list[list[str]]:
    for options in ROWS.values():  # so that no import or compilation is timed
        solve(capopt.example("tandem"), options)
    results, gaps = defaultdict(list), defaultdict(list)
    for network in networks:
        runs = {}
        for label, options in ROWS.items():
            with suppress(NotApplicableError):
                runs[label] = solve(network, options)
        best = min(true_rejection(network), *(run.rejection for run in runs.values()))
        for label, run in runs.items():
            results[label].append(run)
            gaps[label].append(run.rejection / best - 1)
    return [
        [
            label,
            f"{len(results[label])} of {len(networks)}",
            f"{mean(gaps[label]):.1%}",
            f"{max(gaps[label]):.1%}",
            f"{median(run.evaluations for run in results[label]):,.0f}",
            f"{median(run.seconds for run in results[label]):.2f}",
        ]
        for label in ROWS
    ]


if __name__ == "__main__":
    fill("searches.md", "searches", f"{table(HEADER, measure(instances()))}\n\nOn {machine()}.")
