"""Every speed and memory target, against a peer in the same run: the table of docs/speed.md.

    python benchmarks/speed.py [CASE ...]

With no case named it runs them all, for about 12 minutes, and rewrites the table. It needs a quiet
machine with two cores, and Linux or macOS.
"""

from __future__ import annotations

import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import logs
import numpy as np
import pages
import pandas as pd
from peer import ciw_seconds
from timed_networks import DISTRICT, GENEVA, geneva_week, sparse_hospital, sparse_network, unseen
from timing import (
    CIW_ARRIVALS,
    Row,
    against_t,
    alone,
    peer_time,
    python,
    seconds,
    shown,
    typical,
    within,
)

import capopt
from capopt import Minimize, Network
from capopt.problems.changes import scaled


def evaluation() -> Iterator[Row]:
    for name, network, method, most in (
        ("Geneva", GENEVA, "auto", 1e-4),
        ("Geneva", GENEVA, "osorio", 1 / 500),
        ("three stations", capopt.example("tandem"), "msc", 1e-5),
    ):
        duration = typical(partial(capopt.evaluate, method=method), unseen(network, 200))
        yield against_t(f"`evaluate` {name}, `{method}`", duration, most)
    small, large = (typical(capopt.evaluate, unseen(sparse_network(n), 9)) for n in (50, 500))
    ratio = f"{large / small:.1f} × 50 stations"
    yield Row("`evaluate` 500 stations", shown(large), ratio, "20 ×", large <= 20 * small)


def simulation() -> Iterator[Row]:
    def rate(network: Network, threads: int, arrivals: int = 8_000_000) -> float:
        run = partial(capopt.simulate, arrivals=arrivals, threads=threads)
        return arrivals / typical(run, unseen(network, 3))

    def row(work: str, ours: float, theirs: float, peer: str, least: float) -> Row:
        measured, ratio = f"{ours / 1e6:.1f} million arrivals/s", f"{ours / theirs:.3g} × {peer}"
        return Row(f"`simulate` {work}", measured, ratio, f"{least} ×", ours >= least * theirs)

    one = rate(GENEVA, 1)
    yield row("Geneva, one core", one, CIW_ARRIVALS / peer_time(), "Ciw", 300)
    yield row("Geneva, two cores", rate(GENEVA, 2), one, "one core", 1.7)
    lognormal = GENEVA.replace(
        stations=[
            s.replace(stay={"distribution": "lognormal", "sd": s.mean_stay})
            for s in GENEVA.stations
        ]
    )
    theirs = CIW_ARRIVALS / ciw_seconds(lognormal, CIW_ARRIVALS)
    yield row("Geneva, lognormal stays, one core", rate(lognormal, 1), theirs, "Ciw", 100)
    on_geneva = CIW_ARRIVALS / peer_time()
    for name, network, least in (
        ("Geneva with a working week", geneva_week(), 200),
        ("`district`", DISTRICT, 150),
    ):
        yield row(f"{name}, one core", rate(network, 1), on_geneva, "Ciw on Geneva", least)


# What is optimised for its present cost, with the most that it may take: in T, and in megabytes.
PLANS = {
    "Geneva": (lambda: GENEVA, 0.5, 500),
    "50 stations with 1,500 beds": (partial(sparse_network, 50), 8, 1000),
    "Geneva with a working week": (geneva_week, 0.5, 500),
    "`district` for lateness": (lambda: DISTRICT, 2, 500),
    "50 stations with calendars and three classes": (partial(sparse_hospital, 50), 8, 1000),
}


def _planning_time(network: Network, **options: object) -> float:
    problem = Minimize(network, network.objective or "rejection", network.cost, **options)
    return seconds(partial(capopt.optimize, problem))


def _load_compiled_code(shaped: bool) -> None:
    _planning_time(sparse_hospital(4) if shaped else sparse_network(4))


def _optimize(name: str) -> float:
    network = PLANS[name][0]()
    _load_compiled_code(bool(network.calendars))
    return _planning_time(network)


def optimization() -> Iterator[Row]:
    for shaped in (False, True):
        _load_compiled_code(shaped)
    for name, (_, most, megabytes) in PLANS.items():
        duration, memory = alone(_optimize, name)
        yield within(against_t(f"`optimize` {name}, verified", duration, most), memory, megabytes)


def growth() -> Iterator[Row]:
    def of_scenarios(count: int) -> float:
        network = geneva_week()
        factors = np.linspace(0.9, 1.1, count)
        futures = {f"{factor:.3f}": scaled(network, "arrival_rate", factor) for factor in factors}
        return _planning_time(network, scenarios=futures)

    _load_compiled_code(shaped=True)
    for what, few, cost in (
        ("stations", 5, lambda count: _planning_time(sparse_hospital(count))),
        ("classes", 3, lambda count: _planning_time(sparse_hospital(8, count))),
        ("scenarios", 2, of_scenarios),
    ):
        small, large = cost(few), cost(10 * few)
        work = f"`optimize` with calendars, verified, {10 * few} {what}"
        ratio = f"{large / small:.1f} × {few} {what}"
        yield Row(work, shown(large), ratio, "20 ×", large <= 20 * small)


def sweeps() -> Iterator[Row]:
    quick = partial(capopt.sweep, GENEVA, budgets=range(60, 101), verify=False, workers=1)
    yield against_t("`sweep` Geneva, 41 budgets, unverified", seconds(quick), 5)
    long = partial(capopt.sweep, GENEVA, budgets=range(66, 90, 2))
    one, two = (seconds(partial(long, workers=workers)) for workers in (1, 2))
    work = "`sweep` Geneva, 12 budgets, verified, two workers"
    yield Row(work, shown(two), f"{one / two:.2f} × one core", "1.6 ×", one >= 1.6 * two)


def _solve_exactly() -> float:
    return seconds(partial(capopt.evaluate, MILLION_STATES, "exact"))


def exact() -> Iterator[Row]:
    capopt.evaluate(Network.tandem(10, [2, 1, 0.5, 1], [8] * 4), "exact")  # compiles
    duration, memory = alone(_solve_exactly)
    yield within(against_t("`exact`, a million states", duration, 5), memory, 2000)


def _fit(path: str, shaped: str) -> float:
    columns = logs.SHAPED_COLUMNS if shaped else {}
    return min(seconds(partial(capopt.fit, path, **columns)) for _ in range(3))


def fitting() -> Iterator[Row]:
    for shaped, dates, most in (
        ("", ["start", "end"], 5),
        (" with classes and calendars", logs.SHAPED_DATES, 10),
    ):
        with tempfile.TemporaryDirectory() as folder:
            quarter, whole = (str(Path(folder, name)) for name in ("quarter.csv", "whole.csv"))
            logs.write_log(quarter, 250_000, shaped=bool(shaped))
            logs.write_log(whole, 1_000_000, shaped=bool(shaped))
            read = partial(pd.read_csv, whole, parse_dates=dates)
            theirs = min(seconds(read) for _ in range(3))
            (short, _), (long, memory) = alone(_fit, quarter, shaped), alone(_fit, whole, shaped)
        work, ratio = f"`fit` a million rows{shaped}", f"{long / theirs:.1f} × pandas' reading"
        yield within(
            Row(work, shown(long), ratio, f"{most} ×", long <= most * theirs), memory, 1000
        )
        work, ratio = f"`fit` 250,000 rows{shaped}", f"{long / short:.1f} × quicker than a million"
        yield Row(work, shown(short), ratio, "linear: under 5 ×", long < 5 * short)


def start_up() -> Iterator[Row]:
    def median(*arguments: str) -> float:
        return statistics.median(seconds(partial(python, *arguments)) for _ in range(7))

    ours, theirs = median("-m", "capopt", "evaluate", "geneva"), median("-c", "import numba,pandas")
    ratio = f"{ours / theirs:.2f} × importing numba and pandas"
    yield Row("A second `capopt evaluate geneva`", shown(ours), ratio, "2 ×", ours <= 2 * theirs)
    with tempfile.TemporaryDirectory() as folder:
        page = str(Path(folder, "plan.html"))
        report = partial(python, "-m", "capopt", "report", "geneva", "-o", page)
        duration = min(seconds(report) for _ in range(2))  # the first may compile
    yield against_t("`capopt report geneva`, as a whole process", duration, 0.5)


def first_runs() -> Iterator[Row]:
    for study, most in (("geneva", 0.5), ("district", 4)):
        with tempfile.TemporaryDirectory() as folder:
            fresh = os.environ | {"NUMBA_CACHE_DIR": folder}
            duration = seconds(partial(python, "-m", "capopt", "optimize", study, env=fresh))
        yield against_t(f"The first `capopt optimize {study}`, with compilation", duration, most)


MILLION_STATES = Network.tandem(10, [1, 1, 1, 1, 1], [10] * 5)
CASES = (evaluation, simulation, optimization, growth, sweeps, exact, fitting, start_up, first_runs)


def main(names: list[str]) -> None:
    by_name = {case.__name__: case for case in CASES}
    if not by_name.keys() >= set(names):
        sys.exit(f"The cases are: {', '.join(by_name)}")
    rows = []
    for name in names or by_name:
        for row in by_name[name]():
            rows.append([*row[:-1], "met" if row.met else "**missed**"])
            print(*rows[-1], sep=" | ", flush=True)
    if not names:
        table = pages.table(["Work", "Measured", "Against the peer", "Target", ""], rows)
        setting = f"Measured on {pages.machine()}, where T was {shown(peer_time())}."
        pages.fill("speed.md", "results", f"{setting}\n\n{table}")


if __name__ == "__main__":
    main(sys.argv[1:])
