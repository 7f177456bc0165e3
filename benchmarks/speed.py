"""Every speed and memory target, against a peer in the same run: the table of docs/speed.md.

    python benchmarks/speed.py [CASE ...]

With no case named it runs them all, for about six minutes, and rewrites the table. It needs a quiet
machine with two cores, and Linux or macOS.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import logs
import numpy as np
import pages
import pandas as pd
from peer import ciw_seconds

import capopt
from capopt import MinimizeRejection, Network, Station

GENEVA = capopt.example("geneva")
CIW_ARRIVALS = 200_000


class Row(NamedTuple):
    work: str
    measured: str
    ratio: str
    target: str
    met: bool


@cache
def peer_time() -> float:
    """T."""
    return ciw_seconds(GENEVA, CIW_ARRIVALS)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def typical(work: Callable[[Network], object], networks: Iterable[Network]) -> float:
    """The median time on networks not seen before. The first only loads the compiled code."""
    return statistics.median([seconds(partial(work, network)) for network in networks][1:])


def unseen(network: Network, count: int) -> list[Network]:
    """Copies with each arrival rate moved by up to 2%."""
    random = np.random.default_rng(count)
    return [
        network.replace(
            stations=[
                s.replace(arrival_rate=s.arrival_rate * random.uniform(0.98, 1.02))
                for s in network.stations
            ]
        )
        for _ in range(count + 1)
    ]


def sparse_network(size: int) -> Network:
    """30 beds a station, 60 to 90% loaded, each sending 60% of its jobs on to three others."""
    random = np.random.default_rng(size)
    shares = np.zeros((size, size))
    for i in range(size):
        others = random.choice(np.delete(np.arange(size), i), 3, replace=False)
        shares[i, others] = 0.6 * random.dirichlet(np.ones(3))
    arrivals = random.uniform(0.5, 2, size)
    flows = np.linalg.solve(np.eye(size) - shares.T, arrivals)
    return Network(
        Station(
            f"s{i}",
            30,
            arrival_rate=arrivals[i],
            mean_stay=30 * random.uniform(0.6, 0.9) / flows[i],
            routes={f"s{j}": shares[i, j] for j in np.flatnonzero(shares[i])},
        )
        for i in range(size)
    )


def python(*arguments: str, **options: object) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def alone(work: Callable[..., float], *arguments: str) -> tuple[float, float]:
    """What `work` returns in a process of its own, and that process's peak memory in MB."""
    script = (
        f"import sys, speed; print(speed.{work.__name__}(*sys.argv[1:]), speed.peak_megabytes())"
    )
    result, memory = python("-c", script, *arguments, cwd=Path(__file__).parent).split()
    return float(result), float(memory)


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would include the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def shown(duration: float) -> str:
    return f"{duration:.3g} s" if duration >= 1 else f"{1000 * duration:.3g} ms"


def in_t(multiple: float) -> str:
    return f"{multiple:.2g} T" if multiple > 0.5 else f"T / {float(f'{1 / multiple:.2g}'):,g}"


def against_t(work: str, duration: float, most: float) -> Row:
    multiple = duration / peer_time()
    return Row(work, shown(duration), in_t(multiple), in_t(most), multiple <= most)


def within(row: Row, megabytes: float, most: int) -> Row:
    return row._replace(
        measured=f"{row.measured}, {megabytes:,.0f} MB",
        target=f"{row.target}, {most:,} MB",
        met=row.met and megabytes <= most,
    )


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


def _optimize(size: str) -> float:
    network = GENEVA if size == "geneva" else sparse_network(int(size))
    capopt.optimize(MinimizeRejection(GENEVA, 30))  # loads the compiled code
    return seconds(partial(capopt.optimize, MinimizeRejection(network, network.cost)))


def optimization() -> Iterator[Row]:
    capopt.optimize(MinimizeRejection(GENEVA, 30))  # compiles
    for name, size, most, megabytes in (
        ("Geneva", "geneva", 0.5, 500),
        ("50 stations with 1,500 beds", "50", 8, 1000),
    ):
        duration, memory = alone(_optimize, size)
        yield within(against_t(f"`optimize` {name}, verified", duration, most), memory, megabytes)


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


def _fit(path: str) -> float:
    return min(seconds(partial(capopt.fit, path)) for _ in range(3))


def fitting() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        quarter, whole = (str(Path(folder, name)) for name in ("quarter.csv", "whole.csv"))
        logs.write_log(quarter, 250_000)
        logs.write_log(whole, 1_000_000)
        read = partial(pd.read_csv, whole, parse_dates=["start", "end"])
        theirs = min(seconds(read) for _ in range(3))
        (short, _), (long, memory) = alone(_fit, quarter), alone(_fit, whole)
    ratio = f"{long / theirs:.1f} × pandas' reading"
    row = Row("`fit` a million rows", shown(long), ratio, "5 ×", long <= 5 * theirs)
    yield within(row, memory, 1000)
    ratio = f"{long / short:.1f} × quicker than a million"
    yield Row("`fit` 250,000 rows", shown(short), ratio, "linear: under 5 ×", long < 5 * short)


def start_up() -> Iterator[Row]:
    def median(*arguments: str) -> float:
        return statistics.median(seconds(partial(python, *arguments)) for _ in range(7))

    ours, theirs = median("-m", "capopt", "evaluate", "geneva"), median("-c", "import numba,pandas")
    ratio = f"{ours / theirs:.2f} × importing numba and pandas"
    yield Row("A second `capopt evaluate geneva`", shown(ours), ratio, "2 ×", ours <= 2 * theirs)
    with tempfile.TemporaryDirectory() as folder:
        fresh = os.environ | {"NUMBA_CACHE_DIR": folder}
        duration = seconds(partial(python, "-m", "capopt", "optimize", "geneva", env=fresh))
    yield against_t("The first `capopt optimize geneva`, with compilation", duration, 3)


MILLION_STATES = Network.tandem(10, [1, 1, 1, 1, 1], [10] * 5)
CASES = (evaluation, simulation, optimization, sweeps, exact, fitting, start_up)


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
