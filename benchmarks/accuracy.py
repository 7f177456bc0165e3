"""How far `auto` is from simulation, by kind of network: the tables of docs/accuracy.md.

The simulations take about a quarter of an hour of CPU, and are kept for the next run.
"""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from pages import fill, table
from random_networks import KINDS, random_network
from tqdm import tqdm

import capopt
from capopt.problems.errors import UnstableError

ARRIVALS = 1_500_000
SHORT_WAIT = 0.01  # in times between arrivals; the simulation measures a shorter one badly
TARGET_BANDS = (0.002, 0.005, 0.02, 0.05)
CACHE = Path(tempfile.gettempdir()) / "capopt-accuracy"


def simulated(network: capopt.Network) -> dict[str, Any]:
    """The simulation's `to_dict()`, from the cache if this network has been run before."""
    key = hashlib.sha256(f"{network.to_dict()} {ARRIVALS}".encode()).hexdigest()[:20]
    file = CACHE / f"{key}.json"
    if not file.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        run = capopt.simulate(network, arrivals=ARRIVALS, threads=1)
        file.write_text(json.dumps(run.to_dict()))
    figures: dict[str, Any] = json.loads(file.read_text())
    return figures


def compare(network: capopt.Network) -> dict[str, float]:
    """`auto` against the simulation. A network that `auto` simulates counts as no error."""
    truth = simulated(network)
    result = capopt.evaluate(network)
    fell_back = result.method == "simulation"
    figures = truth if fell_back else result.to_dict()
    p_full, blocked, wait = (
        np.array([[row[column] for row in side["stations"]] for side in (figures, truth)])
        for column in ("p_full", "blocked", "wait")
    )
    low, high = truth["rejection_ci"]
    return {
        "truth": truth["rejection"],
        "error": abs(figures["rejection"] - truth["rejection"]),
        "noise": (high - low) / 2,
        "p_full": np.abs(p_full[0] - p_full[1]).mean(),
        "blocked": np.abs(blocked[0] - blocked[1]).mean(),
        "first_wait": abs(wait[0, 0] / wait[1, 0] - 1) if wait[1, 0] > SHORT_WAIT else np.nan,
        "simulated": fell_back,
        "warned": bool(result.warnings) and not fell_back,
    }


def by_kind(cases: pd.DataFrame) -> str:
    on_lines = cases["kind"].str.endswith("lines")
    groups = [
        *cases[~on_lines].groupby("kind", sort=False),
        ("**all networks**", cases[~on_lines]),
        *cases[on_lines].groupby("kind", sort=False),
        ("**all lines**", cases[on_lines]),
    ]
    header = ["Kind", "Cases", "Rejection, mean", "Worst", "Worst unwarned", "Noise"]
    rows = [
        [
            kind,
            len(group),
            f"{group['error'].mean():.4f}",
            f"{group['error'].max():.3f}",
            f"{group['error'][~group['warned']].max():.3f}",
            f"{group['noise'].mean():.4f}",
            f"{group['p_full'].mean():.4f}",
            f"{group['blocked'].mean():.3f}",
            f"{group['warned'].mean():.0%}",
            f"{group['simulated'].mean():.1%}",
        ]
        for kind, group in groups
    ]
    return table([*header, "Fullness", "Blocked beds", "Warned", "Simulated"], rows)


def near_targets(cases: pd.DataFrame) -> str:
    rows = []
    for low, high in pairwise(TARGET_BANDS):
        band = cases[cases["truth"].between(low, high)]
        error, noise = band["error"] / band["truth"], band["noise"] / band["truth"]
        figures = error.median(), error.quantile(0.9), error.max(), noise.median()
        rows.append([f"{low:.1%} to {high:.1%}", len(band), *(f"{x:.1%}" for x in figures)])
    return table(["True rejection", "Cases", "Median", "9 in 10 within", "Worst", "Noise"], rows)


def waits(cases: pd.DataFrame) -> str:
    queues = cases[cases["kind"] == "unlimited queue"].dropna(subset="first_wait")
    groups = {"no warning": ~queues["warned"] & ~queues["simulated"], "a warning": queues["warned"]}
    rows = []
    for name, chosen in groups.items():
        error = queues["first_wait"][chosen]
        figures = error.median(), error.quantile(0.9), error.max()
        rows.append([name, len(error), *(f"{x:.0%}" for x in figures)])
    return table(["The result has", "Cases", "Median", "9 in 10 within", "Worst"], rows)


def stable_cases(count: int) -> Iterator[dict[str, Any]]:
    for kind, number in tqdm(list(product(KINDS, range(count))), disable=None):
        with suppress(UnstableError):
            yield {"kind": kind} | compare(random_network(kind, number))


@click.command(help=__doc__)
@click.option("--count", default=140, show_default=True, help="Networks of each kind.")
def main(count: int) -> None:
    cases = pd.DataFrame(stable_cases(count))
    command = f"From `python benchmarks/accuracy.py --count {count}`."
    for section, describe in {"kinds": by_kind, "targets": near_targets, "waits": waits}.items():
        text = describe(cases)
        fill("accuracy.md", section, f"{text}\n\n{command}")
        click.echo(text + "\n")


if __name__ == "__main__":
    main()
