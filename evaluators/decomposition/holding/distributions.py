"""Each station's distribution of jobs, from the solved messages."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.decomposition.holding.records import MAX_PLACES, build
from capopt.evaluators.decomposition.holding.solver import FINEST_CUT, sweep
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.records import Record
from capopt.problems.network import Network

_NEGLIGIBLE = 1e-13
_MAX_RUN = 10_000_000


def distributions(network: Network, solution: Floats, arriving: bool) -> list[Floats]:
    """By jobs present: over time, or as arriving jobs find them, the lost ones too."""
    model, unknowns = build(network)
    unknowns[:] = solution
    tables = []
    for j, station in enumerate(model.stations):
        sweep(np.array([j], dtype=np.int64), FINEST_CUT, *model)  # leaves its chain in `levels`
        levels, room = model.levels[: station["top"] + 1], station["servers"] + station["places"]
        weights = levels["probability"].copy()
        if arriving and station["demand"]:
            lost = station["arrival_rate"] * (np.arange(len(levels)) >= room)
            weights *= levels["offered"] * levels["smoothing"] + lost
        weights = np.append(weights[:room], weights[room:].sum())
        tables.append(_with_hidden_places(station, weights / weights.sum()))
    return tables


def _with_hidden_places(station: Record, weights: Floats) -> Floats:
    """Spread the level that stands for a run of places. An unlimited run ends where it fades."""
    steps, run = int(station["hidden_places"]), int(station["servers"]) + MAX_PLACES // 2
    if not steps:
        return weights
    log_ratio = math.log(max(float(station["run_ratio"]), _NEGLIGIBLE))
    if station["unlimited"]:
        steps = min(math.ceil(math.log(_NEGLIGIBLE) / log_ratio), _MAX_RUN)
    logs = log_ratio * np.arange(steps + 1)
    shares = np.exp(logs - logs.max())
    shares *= weights[run] / shares.sum()
    spread = np.concatenate([weights[:run], shares, weights[run + 1 :]])
    return (
        spread[: np.flatnonzero(spread > _NEGLIGIBLE)[-1] + 1] if station["unlimited"] else spread
    )
