"""De Boer, Bekker and van der Mei: Tables 1, 2 and 4."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pages import table
from tqdm import tqdm

import capopt
from capopt.evaluators.numerics.arrays import Floats
from paper_tables import figures, rejection
from paper_tables.truths import Truths

METHODS = ("loss", "br", "ms", "msc", "pairs")
# Every simulated scenario gets the first length. One that holds a method's worst error moves up,
# so that the worst error is the method's and not the simulation's.
ARRIVALS = (40_000, 400_000, 3_000_000)
# A short run is as noisy as `pairs` is wrong, so this many scenarios also get the longest.
SAMPLE = 40

# Table 1, by stations: the server counts, and in tenths the speeds and loads.
GRIDS = {
    2: ((1, 5, 10, 20), range(7, 14)),
    3: ((1, 5, 10, 20), range(8, 13)),
    4: ((5, 10, 20), range(9, 12)),
    5: ((5, 20), range(9, 12)),
}
# The mean, least and greatest rejection.
TABLE_1 = {
    2: (0.29, 0.00, 0.63),
    3: (0.29, 0.02, 0.63),
    4: (0.22, 0.07, 0.38),
    5: (0.23, 0.07, 0.39),
}
# The mean and worst error of the first four METHODS.
TABLE_2 = {
    2: [(0.03, 0.16), (0.10, 0.22), (0.02, 0.15), (0.02, 0.12)],
    3: [(0.04, 0.30), (0.39, 0.83), (0.03, 0.31), (0.02, 0.13)],
    4: [(0.04, 0.15), (0.42, 0.82), (0.03, 0.15), (0.01, 0.08)],
    5: [(0.04, 0.18), (0.43, 0.82), (0.03, 0.18), (0.02, 0.12)],
}
# By budget: the allocation and its rejection, as chosen by simulation and then by MS&C.
TABLE_4 = {
    10: [((2, 3, 5), 0.79), ((2, 4, 4), 0.81)],
    20: [((4, 6, 10), 0.55), ((4, 7, 9), 0.57)],
    30: [((6, 9, 15), 0.32), ((7, 9, 14), 0.34)],
    40: [((8, 12, 20), 0.11), ((10, 10, 20), 0.14)],
    50: [((12, 14, 24), 0.02), ((12, 14, 24), 0.02)],
}


class Scored(NamedTuple):
    """For each scenario: the true rejection, its margin, and the error of each of METHODS."""

    rejections: Floats
    margins: Floats
    errors: Floats


def scenarios(stations: int) -> Iterator[capopt.Network]:
    counts, tenths = GRIDS[stations]
    for servers in itertools.product(counts, repeat=stations):
        for load, *speeds in itertools.product(tenths, repeat=stations):
            capacities = [servers[0] * speed / 10 for speed in (10, *speeds)]
            rates = [capacity / c for capacity, c in zip(capacities, servers, strict=True)]
            yield capopt.Network.tandem(min(capacities) * load / 10, rates, servers)


def score(lines: list[capopt.Network], truths: Truths, least_arrivals: int = ARRIVALS[0]) -> Scored:
    estimates, found = np.empty((len(lines), len(METHODS))), np.empty((len(lines), 3))
    for i, line in enumerate(tqdm(lines, unit=" scenarios", leave=False, disable=None)):
        estimates[i] = [rejection(line, method) for method in METHODS]
        found[i] = truths.of(line, least_arrivals)
    rejections, margins, arrivals = found.T
    while True:
        errors = np.abs(estimates - rejections[:, np.newaxis])
        unsure = {i for i in errors.argmax(axis=0) if arrivals[i] < ARRIVALS[-1]}
        if not unsure:
            return Scored(rejections, margins, errors)
        for i in unsure:
            found[i] = truths.of(lines[i], next(n for n in ARRIVALS if n > arrivals[i]))


def tables(truths: Truths) -> dict[str, str]:
    scores, samples = {}, {}
    for stations in GRIDS:
        lines = list(scenarios(stations))
        scores[stations] = score(lines, truths)
        if scores[stations].margins.any():
            samples[stations] = score(random.Random(0).sample(lines, SAMPLE), truths, ARRIVALS[-1])
    return {
        "de Boer 1": _table_1(scores),
        "de Boer 2": _table_2(scores, samples),
        "de Boer 4": _table_4(),
    }


def _table_1(scores: dict[int, Scored]) -> str:
    return table(
        ["Stations", "Scenarios", "Theirs", "Ours", "Solved exactly", "Mean margin of the rest"],
        (
            [
                stations,
                f"{len(true):,}",
                figures(TABLE_1[stations], 2),
                figures([true.mean(), true.min(), true.max()], 3),
                f"{np.count_nonzero(margins == 0):,}",
                f"±{margins[margins > 0].mean():.4f}" if margins.any() else "",
            ]
            for stations, (true, margins, _) in scores.items()
        ),
    )


def _table_2(scores: dict[int, Scored], samples: dict[int, Scored]) -> str:
    def cells(errors: Floats) -> list[str]:
        return [figures([column.mean(), column.max()], 4) for column in errors.T]

    rows: list[list[object]] = []
    for stations, (_, _, errors) in scores.items():
        rows.append([stations, "theirs", *(figures(pair, 2) for pair in TABLE_2[stations]), ""])
        rows.append([stations, "ours", *cells(errors)])
        if stations in samples:
            rows.append([stations, f"ours, sample of {SAMPLE}", *cells(samples[stations].errors)])
    return table(["Stations", "", *(f"`{method}`" for method in METHODS)], rows)


def _table_4() -> str:
    line = capopt.Network.tandem(10, [2, 1, 0.5], [1, 1, 1])
    rows = []
    for budget, printed in TABLE_4.items():
        problem = capopt.MinimizeRejection(line, budget=budget)
        best = capopt.optimize(problem, threads=1)
        heuristic = capopt.optimize(problem, search="grid", method="msc", verify=False)
        row: list[object] = [budget]
        for (servers, theirs), ours in zip(printed, (best, heuristic), strict=True):
            assert ours.servers is not None
            true = rejection(line.with_servers(ours.servers), "exact")
            row += [f"{servers} {theirs:.2f}", f"{ours.servers} {true:.4f}"]
        rows.append(row)
    header = ["Budget", "Theirs by simulation", "`optimize`", "Theirs by MS&C", "`grid` with `msc`"]
    return table(header, rows)
