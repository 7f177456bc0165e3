"""Fitting a method's positive constants to simulations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click
import numpy as np
from scipy.optimize import least_squares

from capopt.evaluators.numerics.arrays import Floats

_NUDGE = 0.1  # of a constant's logarithm; well above what a solver's tolerance leaves
_OUTLIER = 0.01  # a larger residual counts in proportion, not squared
_ROUNDS = 5


def on_root_scale(found: Floats, truth: Floats) -> Floats:
    """Errors in shares. Their noise, and what a planner can bear, both grow as the square root."""
    return np.sqrt(found + 1e-3) - np.sqrt(truth + 1e-3)


def refit(current: Any, residuals: Callable[[Any], Floats], pull: float) -> None:
    """Print the constants, a NamedTuple, that make the residuals least.

    `pull` draws each logarithm towards its present value, where the data say little.
    """
    start = np.log(current)

    def at(logs: Floats) -> Floats:
        constants = type(current)(*np.exp(logs).tolist())
        return np.append(residuals(constants), pull * (logs - start))

    def slopes(logs: Floats) -> Floats:
        here = at(logs)
        return np.array([at(logs + _NUDGE * unit) - here for unit in np.eye(len(logs))]).T / _NUDGE

    best = least_squares(at, start, slopes, loss="soft_l1", f_scale=_OUTLIER, max_nfev=_ROUNDS).x
    for name, before, after in zip(current._fields, current, np.exp(best), strict=True):
        click.echo(f"{name:16} {before:6.2f} -> {after:6.2f}")
    before, after = (np.abs(at(logs)[: -len(start)]).mean() for logs in (start, best))
    click.echo(f"{'mean residual':16} {before:.4f} -> {after:.4f}")
