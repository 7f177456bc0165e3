"""A result's tables as lists of plain dicts, from which both its JSON and its frames are made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, arrays_of
from capopt.evaluators.performance import cycles
from capopt.evaluators.performance.columns import CLASS_COLUMNS, COLUMNS, finite
from capopt.evaluators.performance.figures import Figures
from capopt.problems.errors import NotApplicableError


def station_rows(figures: Figures) -> list[dict[str, Any]]:
    columns = {key: figures.column(key) for key in (*COLUMNS, *figures.columns)}
    return [
        {"name": station.name, "servers": station.servers} | _row(columns, i)
        for i, station in enumerate(figures.network.stations)
    ]


def class_rows(figures: Figures) -> list[dict[str, Any]]:
    columns = {key: figures.class_column(key) for key in (*CLASS_COLUMNS, *figures.class_columns)}
    return [
        {"name": pathway.job_class.name} | _row(columns, k)
        for k, pathway in enumerate(figures.network.pathways)
    ]


def blocking_rows(figures: Figures) -> list[dict[str, Any]]:
    """One row for each route between two stations, the one that holds most servers first."""
    held, chance, names = figures._held, figures._route_blocking, figures.network.names
    if held is None:
        return []
    arrays = arrays_of(figures.network)
    sources, targets = figures._routes or (arrays.route_from, arrays.route_to)
    if chance is None:
        chance = np.full(len(held), np.nan)
    totals = np.bincount(sources, chance, len(names))
    rows = []
    for route in np.argsort(-held, kind="stable"):
        i, j = sources[route], targets[route]
        if i != j:
            rows.append(
                {
                    "station": names[i],
                    "blocked_by": names[j],
                    "blocked": finite(held[route]),
                    "probability": finite(chance[route]),
                    "share": finite(chance[route] / totals[i]) if totals[i] else None,
                }
            )
    return rows


def outlier_rows(figures: Figures) -> list[dict[str, Any]]:
    names = figures.network.names
    pairs = sorted((figures._outliers or {}).items(), key=lambda pair: -pair[1])
    return [
        {"home": names[home], "host": names[host], "outliers": finite(servers)}
        for (home, host), servers in pairs
    ]


def percentile_rows(figures: Figures) -> list[dict[str, Any]] | None:
    if "occupancy" not in figures._distributions:
        return None
    return [
        {"name": name}
        | {f"p{100 * s:g}": int(cycles.percentile(table, s)) for s in cycles.USUAL_SHARES}
        for name, table in zip(
            figures.network.names, figures._distribution("occupancy"), strict=True
        )
    ]


def profile_rows(figures: Figures, by: str) -> list[dict[str, Any]] | None:
    try:
        columns = cycles.profile_columns(figures.network, figures._cycle(by), by)
    except NotApplicableError:
        return None
    return [{by: period} | _row(columns, k) for k, period in enumerate(cycles.PERIODS[by])]


def interval_rows(figures: Figures) -> list[dict[str, Any]]:
    ends = {}
    for column, intervals in figures.intervals.items():
        ends[f"{column}_low"], ends[f"{column}_high"] = np.transpose(intervals)
    return [{"name": name} | _row(ends, i) for i, name in enumerate(figures.network.names)]


def _row(columns: Mapping[str, Floats | None], index: int) -> dict[str, float | None]:
    return {key: None if v is None else finite(v[index]) for key, v in columns.items()}
