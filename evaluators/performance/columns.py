"""The figures by station and by class, and those that follow from others."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints, arrays_of
from capopt.problems.features import features_of
from capopt.problems.measures import MEASURES
from capopt.problems.network import Network

COLUMNS = (
    *("p_full", "occupancy", "blocked", "utilization", "throughput", "blocked_time", "wait"),
    *("delay", "late", "overflow", "outliers"),
)
CLASS_COLUMNS = (*MEASURES, "delay")
# The study field without which a column is zero.
_NEEDS = {"late": "delay_limit", "overflow": "overflow", "outliers": "overflow"}
# With these, the time spent waiting for a station is not that of the stays which it serves.
_HIDE_DELAY = frozenset(["overflow", "patience", "classes"])


def finite(value: float | None) -> float | None:
    """A plain float, or None for what does not apply: JSON has no NaN."""
    if value is None or not math.isfinite(value):
        return None
    return float(value)


def station_columns(
    servers: Ints | Floats,
    *,
    p_full: Floats,
    occupancy: Floats,
    blocked: Floats,
    waiting: Floats,
    throughput: Floats,
) -> dict[str, Floats]:
    """The columns up to `wait`, by Little's law.

    `servers` is the mean number open, or NaN if unlimited, and `waiting` the mean jobs buffered.
    """
    per_visit = 1 / np.where(throughput > 1e-300, throughput, np.inf)
    return {
        "p_full": p_full,
        "occupancy": occupancy,
        "blocked": blocked,
        "utilization": np.minimum((occupancy - waiting) / servers, 1.0),
        "throughput": throughput,
        "blocked_time": blocked * per_visit,
        "wait": waiting * per_visit,
    }


def is_always_zero(network: Network, column: str) -> bool:
    return column in _NEEDS and _NEEDS[column] not in features_of(network)


def implied_delay(
    network: Network, columns: Mapping[str, Floats], held: Floats | None
) -> Floats | None:
    """The wait, and by Little's law the time blocked upstream. None if the figures cannot tell."""
    if not {"wait", "throughput"} <= columns.keys():
        return None
    if not _HIDE_DELAY.isdisjoint(features_of(network)):
        return None
    arrays = arrays_of(network)
    if held is None:
        if "blocked" not in columns:
            return None
        held = np.asarray(columns["blocked"], float)[arrays.route_from]
        has_a_choice = np.diff(arrays.route_start)[arrays.route_from] > 1
        if (held[has_a_choice] > 0).any():
            return None
    upstream = np.bincount(arrays.route_to, held, len(network.stations))
    throughput = np.asarray(columns["throughput"], float)
    delay: Floats = columns["wait"] + upstream / np.where(throughput > 1e-300, throughput, np.inf)
    return delay
