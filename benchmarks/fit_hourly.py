"""Fit the constants of `hourly` again. Copy them into its `fitted.py` if they do better."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import click
import numpy as np
from gains import on_root_scale, refit
from random_hospitals import KINDS, random_hospital
from simulations import FIRST_FOR_FITTING, Case, cases

from capopt.evaluators.decomposition import hourly
from capopt.evaluators.decomposition.hourly.fitted import FITTED, Fitted
from capopt.evaluators.numerics.arrays import Floats

MEASURES = ("rejection", "displacement", "lateness")
COLUMN_WEIGHT = 0.5  # stations count too, so that their errors cannot cancel in the measures


def residuals(hospitals: Sequence[Case], fitted: Fitted) -> Floats:
    parts = []
    for case in hospitals:
        result = hourly.evaluate(case.network, fitted)
        figures = np.array([[result.measure(name), case.truth[name]] for name in MEASURES])
        parts.append(on_root_scale(*figures.T))
        for name in ("p_full", "late"):
            errors = on_root_scale(result.columns[name], case.column(name))
            parts.append(COLUMN_WEIGHT * errors / np.sqrt(len(errors)))
    return np.concatenate(parts)


@click.command(help=__doc__)
@click.option("--count", default=14, show_default=True, help="Hospitals of each kind.")
def main(count: int) -> None:
    numbers = range(FIRST_FOR_FITTING, FIRST_FOR_FITTING + count)
    hospitals = list(cases(random_hospital, KINDS, numbers))
    refit(FITTED, partial(residuals, hospitals), pull=0.03)


if __name__ == "__main__":
    main()
