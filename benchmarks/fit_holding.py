"""Fit the corrections of `holding` again, and show the errors on either side of its limits.

Copy the corrections into its `fitted.py` if they do better. The limits there, and those on the
stays' shape in evaluators/structure/trust.py, belong where these tables' errors pass 0.015 in the
rejection, or a fifth of a wait.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd
from gains import on_root_scale, refit
from random_networks import KINDS, random_network
from simulations import FIRST_FOR_FITTING, Case, cases

from capopt.evaluators.decomposition import holding
from capopt.evaluators.decomposition.holding.fitted import CORRECTIONS, SIGNS, Corrections
from capopt.evaluators.decomposition.holding.records import build
from capopt.evaluators.decomposition.holding.signs import signs
from capopt.evaluators.decomposition.holding.solver import solve
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.structure.loads import holding_variation
from capopt.problems.errors import NotSolvedError

SHORT_QUEUE = 0.005  # mean jobs
WAIT_WEIGHT = 0.03  # a wait that is out by a third counts as 0.01 on the root scale


def residuals(networks: Sequence[Case], gains: Corrections) -> Floats:
    parts = []
    for case in networks:
        count = len(case.network.stations)
        errors = np.zeros(2 * count)  # a network that fails gives no pull either way
        with suppress(NotSolvedError):
            columns = holding.evaluate(case.network, gains).columns
            errors[:count] = on_root_scale(columns["p_full"], case.column("p_full"))
            queues = [
                wait * columns["throughput"] for wait in (columns["wait"], case.column("wait"))
            ]
            errors[count:] = WAIT_WEIGHT * np.subtract(*np.log(np.add(queues, SHORT_QUEUE)))
        parts.append(errors / np.sqrt(count))
    return np.concatenate(parts)


def stations_of(case: Case) -> Iterator[dict[str, Any]]:
    """For each station: the signs that the limits are set on, and the errors that go with them."""
    result, (model, unknowns) = holding.evaluate(case.network), build(case.network)
    solve(model, unknowns)
    trouble = sum(signs(model.stations, model.routes, SIGNS))
    delays, truths = result.column("delay"), case.column("delay")
    for i, variation in enumerate(holding_variation(case.network)):
        is_queued = truths[i] * case.column("throughput")[i] > SHORT_QUEUE
        yield {
            "shaped": case.kind.startswith("shaped"),
            "buffer": model.stations["places"][i] > 0,
            "trouble": trouble,
            "pushback": model.stations["pushback"][i],
            "variation": variation,
            "rejection": abs(result.rejection - case.truth["rejection"]),
            "delay": abs(delays[i] / truths[i] - 1) if is_queued else np.nan,
        }


def show(title: str, stations: pd.DataFrame, sign: str, edges: list[float], error: str) -> None:
    bands = pd.cut(stations[sign], [-np.inf, *edges, np.inf])
    errors = stations.groupby(bands, observed=True)[error].agg(["count", "median", "max"])
    click.echo(f"\n{title}\n{errors.round(3)}")


@click.command(help=__doc__)
@click.argument("kinds", nargs=-1, type=click.Choice(list(KINDS)))
@click.option("--count", default=40, show_default=True, help="Networks of each kind.")
def main(kinds: tuple[str, ...], count: int) -> None:
    numbers = range(FIRST_FOR_FITTING, FIRST_FOR_FITTING + count)
    networks = list(cases(random_network, kinds or KINDS, numbers))
    exponential = [case for case in networks if not case.kind.startswith("shaped")]
    refit(CORRECTIONS, partial(residuals, exponential), pull=0.01)
    rows = []
    for case in networks:
        with suppress(NotSolvedError):
            rows += stations_of(case)
    found = pd.DataFrame(rows)
    plain, shaped = found[~found["shaped"]], found[found["shaped"]]
    show("The rejection's error", plain, "trouble", [0.1, 0.3, 0.6, 1, 2], "rejection")
    queues = plain[plain["buffer"]]
    show("A wait's relative error", queues, "pushback", [0.01, 0.03, 0.1, 0.3], "delay")
    edges = [0.5, 0.7, 0.85, 1.2, 1.6, 2]
    show("With shaped stays and a buffer", shaped[shaped["buffer"]], "variation", edges, "delay")
    show("With shaped stays and none", shaped[~shaped["buffer"]], "variation", edges, "delay")


if __name__ == "__main__":
    main()
