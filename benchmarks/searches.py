"""Each search's quality, evaluations and time: the table of docs/searches.md.

An allocation's true rejection is that of a long simulation on a seed that no search saw. The best
known is the least among all the searches' answers and the allocations listed here.
"""

from __future__ import annotations

import time
from collections import defaultdict
from functools import cache
from statistics import mean, median

import numpy as np
from pages import fill, machine, table
from random_networks import random_network

import capopt
from capopt import MinimizeRejection, Network
from capopt.problems.errors import NotApplicableError
from capopt.search import SEARCHES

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


def solve(network: Network, search: str, verify: bool) -> tuple[float, int, float]:
    """The true rejection, the evaluations and the seconds of CPU, starting from equal wards."""
    today = network.with_servers(
        [sum(network.servers) // len(network.stations)] * len(network.names)
    )
    problem = MinimizeRejection(today, network.cost)
    began = time.process_time()
    solution = capopt.optimize(problem, search=search, verify=verify, threads=1)
    seconds = time.process_time() - began
    assert solution.servers is not None
    return true_rejection(network.with_servers(solution.servers)), solution.evaluations, seconds


def measure(networks: list[Network]) -> list[list[str]]:
    for search in SEARCHES:  # so that no import or compilation is timed
        solve(capopt.example("tandem"), search, verify=True)
    results = defaultdict(list)
    for network in networks:
        runs = {}
        for search in SEARCHES:
            try:
                runs[search] = [solve(network, search, verify) for verify in (False, True)]
            except NotApplicableError:
                continue
        best = min(true_rejection(network), *(run[0] for pair in runs.values() for run in pair))
        for search, pair in runs.items():
            results[search].append([(value / best - 1, *effort) for value, *effort in pair])
    return [_row(search, results[search], len(networks)) for search in SEARCHES]


def _row(search: str, results: list[list[tuple[float, ...]]], total: int) -> list[str]:
    plain, verified = (list(zip(*runs, strict=True)) for runs in zip(*results, strict=True))
    return [
        f"`{search}`",
        f"{len(results)} of {total}",
        *(f"{mean(gaps):.1%} / {max(gaps):.1%}" for gaps in (plain[0], verified[0])),
        f"{median(plain[1]):,.0f}",
        *(f"{median(seconds):.2f}" for seconds in (plain[2], verified[2])),
    ]


HEADER = [
    "Search",
    "Solved",
    "Gap, unverified",
    "Gap, verified",
    "Evaluations",
    "Seconds, unverified",
    "Seconds, verified",
]

if __name__ == "__main__":
    fill("searches.md", "searches", f"{table(HEADER, measure(instances()))}\n\nOn {machine()}.")
