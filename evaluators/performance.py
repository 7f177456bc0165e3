"""What every evaluator returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints, arrays_of
from capopt.problems import checks
from capopt.problems.errors import NotApplicableError
from capopt.problems.network import Network

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("p_full", "occupancy", "blocked", "utilization", "throughput", "blocked_time", "wait")
_DISTRIBUTIONS = {
    "occupancy": ["jobs"],
    "arrival": ["jobs"],
    "states": ["active", "blocked", "waiting"],
}


@dataclass(frozen=True, eq=False, repr=False)
class Performance:
    """How one allocation of a network performs.

    An evaluator passes plain arrays; the DataFrames are built when first read.

    - `columns`: a value for each station, under the names of `stations`' columns. A column that
      the method cannot give is left out, and NaN marks a station to which one does not apply.
    - `intervals`: for some columns, a 95% interval for each station, with shape (stations, 2).
    """

    network: Network
    _: KW_ONLY
    method: str
    rejection: float | None
    throughput: float | None = None
    rejection_ci: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()
    columns: Mapping[str, Floats] = field(default_factory=dict)
    intervals: Mapping[str, Floats] = field(default_factory=dict)
    # For each route of `Arrays`: the mean servers that its destination holds at its source, and
    # the chance that a job finishing at its source is blocked by its destination.
    _held: Floats | None = None
    _route_blocking: Floats | None = None
    # Picklable functions, so that a search pays for no distribution. Each gives an array for each
    # station: probabilities by number of jobs, or for "states" rows that end with a probability.
    _distributions: Mapping[str, Callable[[], Sequence[Floats]]] = field(default_factory=dict)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """One row a station, indexed by name. NaN is what does not apply."""
        import pandas as pd

        frame = pd.DataFrame(self._station_rows()).set_index("name")
        return frame.astype(dict.fromkeys(frame.columns[1:], float))

    @cached_property
    def blocking(self) -> pd.DataFrame:
        """Who blocks whom, worst first; empty if the method cannot tell.

        `blocked` is the mean servers of `station` held by `blocked_by`, `probability` the chance
        that a finished job is blocked by it, and `share` its part in the station's blocked jobs.
        """
        import pandas as pd

        columns = ["station", "blocked_by", "blocked", "probability", "share"]
        frame = pd.DataFrame(self._blocking_rows(), columns=columns)
        return frame.astype(dict.fromkeys(columns[2:], float))

    def distribution(self, kind: str = "occupancy") -> pd.DataFrame:
        """Each station's distribution, one row a state, with its `probability`.

        `occupancy` is over the jobs present, `arrival` over those that an arriving job finds,
        and `states` over the active, blocked and waiting jobs.
        """
        import pandas as pd

        kind = checks.choice(kind, _DISTRIBUTIONS, "distribution")
        if kind not in self._distributions:
            reason = f"method {self.method!r} gives no {kind} distribution here. Try 'exact'."
            raise NotApplicableError(reason)
        counts = _DISTRIBUTIONS[kind]
        tables = [
            np.column_stack([np.arange(len(table)), table]) if table.ndim == 1 else table
            for table in self._distributions[kind]()
        ]
        frame = pd.DataFrame(np.vstack(tables), columns=[*counts, "probability"])
        frame.insert(0, "station", np.repeat(self.network.names, [len(t) for t in tables]))
        return frame.astype(dict.fromkeys(counts, int))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "rejection": finite(self.rejection),
            "rejection_ci": self.rejection_ci and [float(end) for end in self.rejection_ci],
            "throughput": finite(self.throughput),
            "method": self.method,
            "warnings": list(self.warnings),
            "stations": self._station_rows(),
            "blocking": self._blocking_rows(),
        }

    def _station_rows(self) -> list[dict[str, Any]]:
        keys = dict.fromkeys([*COLUMNS, *self.columns])
        return [
            {"name": station.name, "servers": station.servers}
            | {key: finite(self.columns[key][i]) if key in self.columns else None for key in keys}
            for i, station in enumerate(self.network.stations)
        ]

    def _blocking_rows(self) -> list[dict[str, Any]]:
        if self._held is None:
            return []
        arrays, names = arrays_of(self.network), self.network.names
        chance = self._route_blocking
        chance = np.full(len(self._held), np.nan) if chance is None else chance
        totals = np.bincount(arrays.route_from, chance, len(names))
        rows = []
        for route in np.argsort(-self._held, kind="stable"):
            i, j = arrays.route_from[route], arrays.route_to[route]
            if i != j:
                rows.append(
                    {
                        "station": names[i],
                        "blocked_by": names[j],
                        "blocked": finite(self._held[route]),
                        "probability": finite(chance[route]),
                        "share": finite(chance[route] / totals[i]) if totals[i] else None,
                    }
                )
        return rows

    def __repr__(self) -> str:
        figures = {key: getattr(self, key) for key in ("rejection", "throughput")}
        parts = [f"{key}={value:.6g}" for key, value in figures.items() if value is not None]
        if self.rejection_ci:
            parts.append("rejection_ci=({:.6g}, {:.6g})".format(*self.rejection_ci))
        parts.append(f"method={self.method!r}")
        if self.warnings:
            parts.append(f"warnings={self.warnings!r}")
        return f"Performance({', '.join(parts)})"

    def _repr_html_(self) -> str:
        summary = repr(replace(self, warnings=()))
        table = self.stations.to_html(float_format="{:.4g}".format, na_rep="", max_rows=60)
        notes = "".join(f"<p><b>Warning:</b> {escape(note)}</p>" for note in self.warnings)
        return f"<p><code>{escape(summary)}</code></p>{table}{notes}"


def finite(value: float | None) -> float | None:
    """A plain float, or None for what does not apply: JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def station_columns(
    servers: Ints,
    *,
    p_full: Floats,
    occupancy: Floats,
    blocked: Floats,
    waiting: Floats,
    throughput: Floats,
) -> dict[str, Floats]:
    """All of `COLUMNS`, by Little's law. `waiting` is the mean jobs in the buffer."""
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
