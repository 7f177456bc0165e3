"""How far the quick methods are from simulation: the tables of docs/accuracy.md.

Name some of the parts, or none for all. Each network's simulation takes about half a second of
CPU, and is kept for the next run.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import click
import numpy as np
import pandas as pd
import random_hospitals
from pages import fill, table
from random_networks import KINDS, random_network
from simulations import FIRST_FOR_MEASURING, Case, cases

import capopt
from capopt.evaluators import auto
from capopt.problems.errors import NotSolvedError
from capopt.problems.measures import MEASURES

TARGET_BANDS = (0.002, 0.005, 0.02, 0.05)
QUEUE_KINDS = ("unlimited queue", "waiting lists", "long buffers", "shaped stays and queues")
DELAY_KINDS = (*QUEUE_KINDS, "shaped stays", "buffers", "loops", "feed-forward")
# A simulation measures the wait of a shorter mean queue, or a noisier one, too badly to judge by.
SHORT_QUEUE, NOISY = 0.02, 0.1

Row = dict[str, Any]


def analytic(case: Case) -> capopt.Performance | None:
    """What `auto` gives, or None if it would simulate."""
    performance, reason = auto.without_simulating(case.network)
    return None if reason else performance


def rejection_errors(case: Case) -> Iterator[Row]:
    """`auto` against the simulation. A network that `auto` simulates counts as no error."""
    result, truth = analytic(case), case.truth["rejection"]
    low, high = case.truth["rejection_ci"]
    row = {"truth": truth, "noise": (high - low) / 2, "simulated": result is None}
    if result is None:
        yield row | {"error": 0.0, "p_full": 0.0, "blocked": 0.0, "warned": False}
        return
    for name in ("p_full", "blocked"):
        row[name] = np.abs(result.columns[name] - case.column(name)).mean()
    warned = bool(set(result.warning_codes) - {"mean-stay-only", "unused"})
    yield row | {"error": abs(result.rejection - truth), "warned": warned}


def delay_errors(case: Case) -> Iterator[Row]:
    """For each station with a queue: the analytic error, or the margin of `auto`'s simulation."""
    result, truth = analytic(case), case.column("delay")
    queued = truth * case.column("throughput") > SHORT_QUEUE
    if result is not None:
        judged = queued & (case.noise("delay") < NOISY * truth)
        errors = np.abs(result.column("delay")[judged] / truth[judged] - 1)
    elif case.kind in QUEUE_KINDS:
        run = capopt.evaluate(case.network, threads=1)
        judged = queued & (case.column("wait") > 0)
        errors = np.ptp(run.intervals["delay"][judged], axis=1) / 2 / run.columns["delay"][judged]
    else:
        errors = np.zeros(0)
    yield {"simulated": result is None, "errors": errors}


def guide_errors(case: Case) -> Iterator[Row]:
    capopt.evaluate(case.network, "hourly")  # a search prepares a study only once
    started = time.process_time()
    result = capopt.evaluate(case.network, "hourly")
    row: Row = {"seconds": time.process_time() - started}
    for name in MEASURES:
        row[name] = abs(result.measure(name) - case.truth[name])
    for name in ("p_full", "late", "outliers"):
        row[name] = np.abs(result.columns[name] - case.column(name)).mean()
    truth = case.column("delay")
    queued = truth * case.column("throughput") > SHORT_QUEUE
    yield row | {"delay": np.abs(result.columns["delay"][queued] / truth[queued] - 1)}


def by_kind(found: pd.DataFrame) -> str:
    on_lines = found["kind"].str.endswith("lines")
    groups = [
        *found[~on_lines].groupby("kind", sort=False),
        ("**all networks**", found[~on_lines]),
        *found[on_lines].groupby("kind", sort=False),
        ("**all lines**", found[on_lines]),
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


def near_targets(found: pd.DataFrame) -> str:
    rows = []
    for low, high in pairwise(TARGET_BANDS):
        band = found[found["truth"].between(low, high) & ~found["simulated"]]
        error, noise = band["error"] / band["truth"], band["noise"] / band["truth"]
        figures = error.median(), error.quantile(0.9), error.max(), noise.median()
        rows.append([f"{low:.1%} to {high:.1%}", len(band), *(f"{x:.1%}" for x in figures)])
    return table(["True rejection", "Cases", "Median", "9 in 10 within", "Worst", "Noise"], rows)


def waits(found: pd.DataFrame) -> str:
    def summary(group: pd.DataFrame) -> list[object]:
        errors = np.concatenate([np.zeros(0), *group["errors"]])
        if not len(errors):
            return ["", "", ""]
        return [len(errors), f"{np.median(errors):.0%}", f"{errors.max():.0%}"]

    rows = []
    for kind, group in [*found.groupby("kind", sort=False), ("**all**", found)]:
        simulated = group["simulated"]
        analytic, margins = summary(group[~simulated]), summary(group[simulated])
        rows.append([kind, len(group), f"{simulated.mean():.0%}", *analytic, *margins])
    header = ["Kind", "Cases", "Simulated", "Analytic delays", "Median error", "Worst"]
    return table([*header, "Simulated waits", "Median margin", "Widest"], rows)


def guide(found: pd.DataFrame) -> str:
    rows = []
    for kind, group in [*found.groupby("kind", sort=False), ("**all**", found)]:
        measures = [f"{group[name].mean():.4f}, {group[name].max():.3f}" for name in MEASURES]
        columns = [f"{group[name].mean():.3f}" for name in ("p_full", "late", "outliers")]
        delay = np.median(np.concatenate(group["delay"].tolist()))
        cost = 1000 * group["seconds"].mean()
        rows.append([kind, len(group), *measures, *columns, f"{delay:.0%}", f"{cost:.0f}"])
    names = [f"`{name}`" for name in (*MEASURES, "p_full", "late", "outliers", "delay")]
    return table(["Kind", "Cases", *names, "ms"], rows)


# For each part: its networks, their kinds, what is measured, and the page's sections.
PARTS = {
    "rejection": (
        random_network,
        KINDS,
        rejection_errors,
        {"kinds": by_kind, "targets": near_targets},
    ),
    "waits": (random_network, DELAY_KINDS, delay_errors, {"waits": waits}),
    "hospitals": (
        random_hospitals.random_hospital,
        random_hospitals.KINDS,
        guide_errors,
        {"hospitals": guide},
    ),
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--count", default=30, show_default=True, help="Networks of each kind.")
def main(parts: tuple[str, ...], count: int) -> None:
    for part in parts or PARTS:
        make, kinds, measure, sections = PARTS[part]
        rows = []
        for case in cases(make, kinds, range(FIRST_FOR_MEASURING, FIRST_FOR_MEASURING + count)):
            try:
                rows += [{"kind": case.kind} | row for row in measure(case)]
            except NotSolvedError as error:
                click.echo(f"No figures for {case.kind} {case.number}: {error}")
        for section, describe in sections.items():
            text = describe(pd.DataFrame(rows))
            command = f"From `python benchmarks/accuracy.py {part} --count {count}`."
            fill("accuracy.md", section, f"{text}\n\n{command}")
            click.echo(text + "\n")


if __name__ == "__main__":
    main()
