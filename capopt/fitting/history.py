"""The check against history: a study's beds in use, set beside those of a log.

The study is simulated, and its stays are counted just as the log's are. Cut into stretches as long
as the log, the simulation also shows how far one such stretch strays by chance.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Floats
from capopt.files.tables.sources import File
from capopt.fitting.journeys import Journeys
from capopt.fitting.matching import onto, read_journeys
from capopt.fitting.usage import LEVELS, Usage, modelled_usage, recorded_usage
from capopt.problems.calendars import WEEKDAYS
from capopt.problems.network import Network, check_network
from capopt.problems.notices import Caution, Notice, codes_of
from capopt.wording import phrases

NOT_REPRODUCED = Caution(
    "history-not-reproduced",
    "The model does not reproduce {name}: {how}. Do not plan on it there until you know why.",
    "The model does not reproduce the past in {name}: {how}.",
)


@dataclass(frozen=True)
class _Tolerance:
    """A figure is missed only if its gap exceeds all of these."""

    share: float = 0.1  # of the log's figure; for the week, of its mean
    servers: float = 0.5  # or one more, for a percentile, which moves in whole steps
    by_chance: float = 3  # standard deviations, of a stretch as long as the log
    wide: float = 0.25  # of the mean: such a gap is told, even if chance may explain it


_TOLERANCE = _Tolerance()
_LEVEL_NAMES = {
    "mean": "on average",
    "p85": "at the 85th percentile",
    "p95": "at the 95th percentile",
}


@dataclass(frozen=True, eq=False, repr=False)
class HistoryCheck:
    """A study's servers in use beside a log's. Those who wait in a buffer are not counted.

    Attributes
    ----------
    network
        The study.
    stations
        By name: `servers`; the mean and the 85th and 95th percentiles, as `log_mean`, `model_mean`,
        `log_p85` and so on; `week_gap`, the typical gap between the two weeks' shapes; and whether
        all these are `reproduced`.
    week
        The mean in use, as `log` and `model`, by `station` and `hour` from Monday 00:00. It is
        empty if the log's times do not show the week.
    warnings
        Where the model does not reproduce the past, and how.
    """

    network: Network
    stations: pd.DataFrame
    week: pd.DataFrame
    warnings: tuple[Notice, ...]

    @property
    def reproduced(self) -> bool:
        return not self.warnings

    @property
    def summary(self) -> str:
        """The verdict in a sentence."""
        words = self.network.words
        missed = list(self.stations.index[~self.stations["reproduced"]])
        if missed:
            return f"The model does not reproduce the past in {phrases.listed(missed)}."
        gaps = (self.stations["model_mean"] - self.stations["log_mean"]).abs()
        is_wide = (gaps > _TOLERANCE.wide * self.stations["log_mean"]) & (gaps > _TOLERANCE.servers)
        if is_wide.any():
            return (
                "The log is too short to tell whether the model reproduces the past in "
                f"{phrases.listed(list(gaps.index[is_wide]))}: the gap is wide, but may be chance."
            )
        what = "mean and percentiles" if self.week.empty else "mean, percentiles and weekly shape"
        return (
            f"The model reproduces the past: in every {words.station}, the {what} of the "
            f"{words.servers} in use are within {_TOLERANCE.share:.0%} of the log's, or as near as "
            "chance allows."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `capopt fit --json` prints under `check`."""
        stations = self.stations.reset_index().astype(object)
        return {
            "reproduced": self.reproduced,
            "summary": self.summary,
            "warnings": list(self.warnings),
            "warning_codes": codes_of(self.warnings),
            "stations": stations.where(stations.notna(), None).to_dict("records"),
            "week": {
                name: {source: hours[source].round(3).tolist() for source in ("log", "model")}
                for name, hours in self.week.groupby("station", sort=False)
            },
        }

    def __repr__(self) -> str:
        return f"HistoryCheck({self.summary!r})"


def check_history(
    log: File | pd.DataFrame, network: Network, *, seed: int = 0, **reading: Any
) -> HistoryCheck:
    """Set a study's beds in use beside a log's. For a study just fitted, use its `check()`.

    Parameters
    ----------
    log
        A DataFrame or a file, as for `fit`.
    network
        The study, with the beds that the hospital had at the time.
    seed
        That of the simulation.
    **reading
        How to read the log: any keyword of `fit` but `beds` and `steady`.

    Returns
    -------
    HistoryCheck

    Examples
    --------
    >>> from capopt import Network, Station
    >>> log = pd.DataFrame({"unit": "Ward", "start": range(500), "end": range(3, 503)})
    >>> check_history(log, Network([Station("Ward", 20, arrival_rate=1, mean_stay=9)])).summary
    'The model does not reproduce the past in Ward.'
    """
    check_network(network)
    return check_journeys(read_journeys(log, network, **reading), network, seed)


def check_journeys(journeys: Journeys, network: Network, seed: int) -> HistoryCheck:
    """`check_history`, for a log that has been read."""
    journeys = onto(journeys, network)
    recorded = recorded_usage(journeys)
    modelled = modelled_usage(network, journeys, recorded[0].week is not None, seed)
    rows, weeks, warnings = [], [], []
    for station, log, (model, chance) in zip(network.stations, recorded, modelled, strict=True):
        row: dict[str, Any] = {"name": station.name, "servers": station.servers}
        for level, seen, expected in zip(LEVELS, log.levels, model.levels, strict=True):
            row |= {f"log_{level}": seen, f"model_{level}": expected}
        misses = list(_missed_levels(log, model, chance.levels, network))
        row["week_gap"] = log.week_gap(model)
        if log.week is not None and model.week is not None:
            hours = {"hour": np.arange(len(log.week)), "log": log.week, "model": model.week}
            weeks.append(pd.DataFrame({"station": station.name, **hours}))
            if row["week_gap"] > _allowed(log.levels[0], chance.week_gap, _TOLERANCE.servers):
                hour = int(np.abs(log.week - model.week).argmax())
                misses.append(
                    f"its week has another shape, with {phrases.number(model.week[hour])} at "
                    f"{hour % 24:02d}:00 on {WEEKDAYS[hour // 24]}s where the log has "
                    f"{phrases.number(log.week[hour])}"
                )
        rows.append(row | {"reproduced": not misses})
        if misses:
            warnings.append(NOT_REPRODUCED(name=station.name, how="; and ".join(misses)))
    week = pd.DataFrame(columns=["station", "hour", "log", "model"])
    if weeks:
        week = pd.concat(weeks, ignore_index=True)
    return HistoryCheck(network, pd.DataFrame(rows).set_index("name"), week, tuple(warnings))


def _allowed(figure: float, sd: float, servers: float) -> float:
    return max(_TOLERANCE.share * figure, _TOLERANCE.by_chance * sd, servers)


def _missed_levels(log: Usage, model: Usage, sds: Floats, network: Network) -> Iterator[str]:
    """The first of the mean and the percentiles that is missed, since the rest follow from it."""
    for level, seen, expected, sd in zip(LEVELS, log.levels, model.levels, sds, strict=True):
        is_mean = level == "mean"
        if abs(expected - seen) > _allowed(seen, sd, _TOLERANCE.servers + (0 if is_mean else 1)):
            has, had = (phrases.number(n) if is_mean else f"{n:,.0f}" for n in (expected, seen))
            servers = network.words.servers
            yield f"it has {has} {servers} in use {_LEVEL_NAMES[level]}, where the log has {had}"
            return
