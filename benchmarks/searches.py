"""Each search's quality, evaluations and time: the tables of docs/searches.md.

Name `searches` or `hospitals` to measure only that table.

An allocation's true rejection is that of a long simulation on a seed that no search saw. The best
known is the least among all the searches' answers and the allocations listed here.
"""

from __future__ import annotations

import sys
import time
from collections import defaultdict
from contextlib import suppress
from functools import cache
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
from pages import fill, machine, table
from random_networks import random_network
from timed_networks import geneva_week

import capopt
from capopt import Minimize, MinimizeRejection, Network
from capopt.evaluators.simulation import replicate
from capopt.planning.search import SEARCHES
from capopt.problems.errors import NotApplicableError

ARRIVALS = 4_000_000
JUDGING_SEED = 2026
HOSPITAL_SEEDS = (0, 1, 2)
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


def hospitals() -> dict[str, tuple[Network, tuple[int, ...]]]:
    """Each with the best allocation that a long search on an independent simulator found."""
    district = capopt.example("district")
    uncapped = district.replace(stations=[s.replace(max_outliers=None) for s in district.stations])
    return {
        "Geneva with a working week": (geneva_week(), (5, 10, 6, 18, 17, 4, 5, 10, 2)),
        "`district`": (district, (29, 26, 9, 89, 53, 40, 1)),
        "`district` with no cap on outliers": (uncapped, (29, 26, 9, 52, 89, 42, 1)),
    }


@cache
def true_value(network: Network) -> float:
    sample = replicate(network, range(6), seed=JUDGING_SEED, arrivals=1_000_000, threads=1)
    return float(sample.measure(network.objective or "rejection").mean())


def measure_hospital(name: str, network: Network, known: tuple[int, ...]) -> list[str]:
    problem = Minimize(network, network.objective or "rejection", network.cost)
    best = true_value(network.with_servers(known))
    capopt.evaluate(network, "hourly")  # so that no compilation is timed
    gaps, seconds = [], []
    for seed in HOSPITAL_SEEDS:
        began = time.process_time()
        servers = capopt.optimize(problem, seed=seed, threads=1).servers
        seconds.append(time.process_time() - began)
        gaps.append(true_value(network.with_servers(servers)) / best - 1)
        print(name, seed, servers, f"{gaps[-1]:+.1%}", flush=True)
    return [
        name,
        f"{best:.2%}",
        f"{mean(gaps):+.1%}",
        f"{max(gaps):+.1%}",
        f"{median(seconds):.0f}",
    ]


def main(names: list[str]) -> None:
    if "searches" in names:
        fill("searches.md", "searches", f"{table(HEADER, measure(instances()))}\n\nOn {machine()}.")
    if "hospitals" in names:
        header = ["Study", "Best known", "Mean gap", "Worst gap", "Seconds"]
        rows = [measure_hospital(name, *case) for name, case in hospitals().items()]
        fill("searches.md", "hospitals", table(header, rows))


if __name__ == "__main__":
    main(sys.argv[1:] or ["searches", "hospitals"])
