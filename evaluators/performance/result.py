"""`Performance`: an evaluator's figures, and the tables that a user reads them in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from capopt.evaluators.performance import cycles, rows
from capopt.evaluators.performance.columns import finite
from capopt.evaluators.performance.figures import Figures, Interval
from capopt.problems import checks
from capopt.problems.measures import MEASURES
from capopt.problems.notices import codes_of

if TYPE_CHECKING:
    import pandas as pd

_DISTRIBUTIONS = {
    "occupancy": ["jobs"],
    "arrival": ["jobs"],
    "states": ["active", "blocked", "waiting"],
}


@dataclass(frozen=True, eq=False, repr=False)
class Performance(Figures):
    """How one allocation of a network performs.

    An evaluator passes plain numbers and arrays, and leaves out what it cannot give or what
    follows from the rest: without `patience`, `overflow` or a `delay_limit`, all four measures
    follow from `rejection`. The DataFrames are built when first read.

    Parameters
    ----------
    network, method
        What was evaluated, and by what.
    rejection, throughput, rejection_ci, throughput_ci
        The share of outside arrivals lost, the jobs that pass in a unit of time, and their 95%
        intervals.
    warnings
        Sentences for the user. Each gains a `.code`.
    measures, measure_intervals
        `abandonment`, `displacement` and `lateness`, by name.
    columns, intervals
        By the names of the columns of `stations`: a value for each station, and a (low, high) for
        each. NaN marks a station to which a column does not apply.
    class_columns, class_intervals
        The same for `classes`.

    Examples
    --------
    >>> from capopt import Network
    >>> mine = Performance(Network.tandem(1, [1], [1]), method="mine", rejection=0.5)
    >>> mine.lateness, mine.abandonment, list(mine.classes.index)
    (0.5, 0.0, ['all'])
    """

    @property
    def abandonment(self) -> float | None:
        """The share of outside arrivals that give up waiting."""
        return self.measure("abandonment")

    @property
    def displacement(self) -> float | None:
        """The share of outside arrivals that are lost, or an outlier at least once."""
        return self.measure("displacement")

    @property
    def lateness(self) -> float | None:
        """The share of outside arrivals that are lost, or late at least once."""
        return self.measure("lateness")

    @property
    def abandonment_ci(self) -> Interval | None:
        return self.measure_ci("abandonment")

    @property
    def displacement_ci(self) -> Interval | None:
        return self.measure_ci("displacement")

    @property
    def lateness_ci(self) -> Interval | None:
        return self.measure_ci("lateness")

    @property
    def warning_codes(self) -> list[str]:
        """The stable code of each warning, in order."""
        return codes_of(self.warnings)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """One row a station, indexed by name. NaN is what does not apply."""
        return _by_name(rows.station_rows(self))

    @cached_property
    def classes(self) -> pd.DataFrame:
        """One row a class: the four measures, and the total `delay` of a job that is not lost."""
        return _by_name(rows.class_rows(self))

    @cached_property
    def station_intervals(self) -> pd.DataFrame | None:
        """The 95% intervals, as `<column>_low` and `<column>_high`. None unless simulated."""
        return _by_name(rows.interval_rows(self)) if self.intervals else None

    @cached_property
    def blocking(self) -> pd.DataFrame:
        """Who blocks whom, worst first; empty if the method cannot tell.

        `blocked` is the mean servers of `station` held by `blocked_by`, `probability` the chance
        that a finished job is blocked by it, and `share` its part in the station's blocked jobs.
        """
        numbers = ["blocked", "probability", "share"]
        return _frame(rows.blocking_rows(self), ["station", "blocked_by"], numbers)

    @cached_property
    def outliers(self) -> pd.DataFrame:
        """Who lies in whose ward, most first: the mean servers at `host` with jobs of `home`."""
        return _frame(rows.outlier_rows(self), ["home", "host"], ["outliers"])

    def distribution(self, kind: str = "occupancy") -> pd.DataFrame:
        """Each station's distribution.

        Parameters
        ----------
        kind
            `occupancy` is over the jobs present, `arrival` over those that an arriving job finds,
            and `states` over the active, blocked and waiting jobs.

        Returns
        -------
        DataFrame
            One row for each state of each `station`, with its `probability`.

        Examples
        --------
        >>> from capopt import Network, evaluate
        >>> evaluate(Network.tandem(1, [1], [1])).distribution()["probability"].round(3).tolist()
        [0.5, 0.5]
        """
        import pandas as pd

        kind = checks.choice(kind, _DISTRIBUTIONS, "distribution")
        counts = _DISTRIBUTIONS[kind]
        tables = [
            np.column_stack([np.arange(len(table)), table]) if table.ndim == 1 else table
            for table in self._distribution(kind)
        ]
        frame = pd.DataFrame(np.vstack(tables), columns=[*counts, "probability"])
        frame.insert(0, "station", np.repeat(self.network.names, [len(t) for t in tables]))
        return frame.astype(dict.fromkeys(counts, int))

    def percentiles(self, *shares: float) -> pd.DataFrame:
        """The occupancy that is not exceeded for these shares of the time.

        Parameters
        ----------
        *shares
            Between 0 and 1; by default 0.85 and 0.95.

        Returns
        -------
        DataFrame
            A row for each station, and a column for each share.

        Examples
        --------
        >>> from capopt import Network, evaluate
        >>> evaluate(Network.tandem(10, [1], [30])).percentiles(0.5, 0.95).loc["s1"].tolist()
        [10, 15]
        """
        import pandas as pd

        tables = self._distribution("occupancy")
        jobs = {s: [int(cycles.percentile(t, s)) for t in tables] for s in _shares(shares)}
        return pd.DataFrame(jobs, index=pd.Index(self.network.names, name="name"))

    def profile(self, by: str = "weekday") -> pd.DataFrame:
        """When the network is full.

        Parameters
        ----------
        by
            `"hour"`, `"weekday"` or `"month"`.

        Returns
        -------
        DataFrame
            A row for each period, with `occupancy <station>` and `rejection`: here, the share of
            that period's outside arrivals that are turned away on arrival. NaN if none arrive.

        Examples
        --------
        >>> from capopt import Network, evaluate
        >>> evaluate(Network.tandem(1, [1], [1])).profile("weekday").loc["Monday"].round(3).tolist()
        [0.5, 0.5]
        """
        import pandas as pd

        by = checks.choice(by, cycles.PERIODS, "by")
        columns = cycles.profile_columns(self.network, self._cycle(by), by)
        return pd.DataFrame(columns, index=pd.Index(cycles.PERIODS[by], name=by))

    def week(self, *shares: float) -> pd.DataFrame:
        """The week, hour by hour.

        Parameters
        ----------
        *shares
            The percentiles wanted; by default 0.85 and 0.95.

        Returns
        -------
        DataFrame
            A row for each `station` and `hour` (0 to 167, from Monday 00:00): the `mean`
            occupancy, its percentiles (`p85`, `p95`), and the servers that are `open`.

        Examples
        --------
        >>> from capopt import Network, evaluate
        >>> evaluate(Network.tandem(10, [1], [30])).week()[["p95", "open"]].max().tolist()
        [15.0, 30.0]
        """
        cycle = self._cycle("hour")
        spreads = cycle.spreads
        if spreads is None:
            if cycles.varies(self.network, "hour"):
                raise self._lacks("percentiles by the hour", "simulation")
            spreads = self._distribution("occupancy")
        return cycles.week_frame(self.network, cycle, spreads, _shares(shares))

    def to_dict(self, detail: bool = False) -> dict[str, Any]:
        """The figures as plain lists, dicts, text and numbers, as `--json` prints them.

        Parameters
        ----------
        detail
            Add the `percentiles` and each `profile`.

        Returns
        -------
        dict
            None stands for what does not apply, or what the method cannot tell.

        Examples
        --------
        >>> from capopt import Network, evaluate
        >>> evaluate(Network.tandem(10, [1], [30])).to_dict(detail=True)["percentiles"]
        [{'name': 's1', 'p85': 13, 'p95': 15}]
        """
        document: dict[str, Any] = {}
        for name in (*MEASURES, "throughput"):
            interval = self.measure_ci(name)
            document[name] = finite(self.measure(name))
            document[f"{name}_ci"] = interval and [finite(end) for end in interval]
        document |= {
            "method": self.method,
            "warnings": [str(warning) for warning in self.warnings],
            "warning_codes": self.warning_codes,
            "stations": rows.station_rows(self),
            "station_intervals": rows.interval_rows(self) if self.intervals else None,
            "classes": rows.class_rows(self),
            "blocking": rows.blocking_rows(self),
            "outliers": rows.outlier_rows(self),
        }
        if detail:
            document["percentiles"] = rows.percentile_rows(self)
            document["profile"] = {by: rows.profile_rows(self, by) for by in cycles.PERIODS}
        return document

    def __repr__(self) -> str:
        figures = {"rejection": self.rejection, **self.measures, "throughput": self.throughput}
        parts = [f"{key}={value:.6g}" for key, value in figures.items() if value is not None]
        if self.rejection_ci:
            parts.append("rejection_ci=({:.6g}, {:.6g})".format(*self.rejection_ci))
        parts.append(f"method={self.method!r}")
        if self.warnings:
            parts.append(f"warnings={self.warnings!r}")
        return f"Performance({', '.join(parts)})"

    def _repr_html_(self) -> str:
        summary = repr(replace(self, warnings=()))
        frames = [self.stations, self.classes] if self.network.classes else [self.stations]
        tables = "".join(
            frame.to_html(float_format="{:.4g}".format, na_rep="", max_rows=60) for frame in frames
        )
        notes = "".join(f"<p><b>Warning:</b> {escape(note)}</p>" for note in self.warnings)
        return f"<p><code>{escape(summary)}</code></p>{tables}{notes}"


def _shares(shares: Sequence[float]) -> list[float]:
    return [checks.share(share, "a percentile") for share in shares or cycles.USUAL_SHARES]


def _by_name(table: list[dict[str, Any]]) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame(table).set_index("name")
    return frame.astype({column: float for column in frame.columns if column != "servers"})


def _frame(table: list[dict[str, Any]], labels: list[str], numbers: list[str]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(table, columns=labels + numbers).astype(dict.fromkeys(numbers, float))
