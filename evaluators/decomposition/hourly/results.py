"""From the mean rates of a solved year to a Performance."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from capopt.evaluators.decomposition.hourly.blueprint import Blueprint
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.performance import Performance, station_columns
from capopt.problems.features import features_of
from capopt.problems.network import Network

_IMBALANCE = 0.02  # of the arrivals; less can be left by the steps of time
_NOTHING = 1e-20  # the chains keep their rates just above zero, and that leaves traces


def performance_of(
    network: Network, blueprint: Blueprint, means: Mapping[str, Floats], warnings: tuple[str, ...]
) -> Performance:
    """`means` has the mean of each record's `sum_` fields, by the rest of the field's name."""
    fates = _Fates(blueprint, means)
    by_class = fates.by_class()
    needed = {"abandonment": "patience", "displacement": "overflow", "lateness": "delay_limit"}
    for measure, feature in needed.items():
        if feature not in features_of(network):
            del by_class[measure]
    shares = fates.arrivals / fates.arrivals.sum()
    measures = {
        name: min(float(shares @ np.nan_to_num(values)), 1.0)
        for name, values in by_class.items()
        if name != "delay"
    }
    rejection = measures.pop("rejection")
    feeds, count = blueprint.model.feeds, len(network.stations)
    homes, places = blueprint.visit_home[blueprint.berth_visit], blueprint.berth_place
    outliers: dict[tuple[int, int], float] = {}
    for b in np.flatnonzero(homes != places).tolist():
        pair = int(homes[b]), int(places[b])
        outliers[pair] = outliers.get(pair, 0.0) + float(fates.lying[b])

    def by_home(values: Floats) -> Floats:
        stays = _totals(blueprint.visit_home, fates.stays, count)
        return _share(_totals(blueprint.visit_home, values, count), stays)

    delayed = _totals(places, means["jobs"] * blueprint.berth_delays, count)
    columns = station_columns(
        np.maximum(means["open"], 1e-300),
        p_full=np.minimum(means["full"], 1.0),
        occupancy=means["taken"] + means["buffered"],
        blocked=np.minimum(fates.held + delayed, means["taken"]),
        waiting=means["buffered"],
        throughput=_totals(places, fates.ended, count) / blueprint.unit,
    )
    columns |= {
        "delay": by_home(fates.delay) * blueprint.unit,
        "late": np.minimum(by_home(fates.outside_late + fates.routed_late), 1.0),
        "overflow": by_home(fates.of_visits(fates.ended * (homes != places))),
        "outliers": _totals(places, fates.lying * (homes != places), count),
    }
    return Performance(
        network,
        method="hourly",
        rejection=rejection,
        throughput=float(fates.arrivals.sum()) * (1 - rejection) / blueprint.unit,
        warnings=warnings,
        measures=measures,
        columns=columns,
        class_columns=by_class,
        _held=means["held"],
        _routes=(feeds["source"], feeds["target"]),
        _outliers=outliers,
    )


class _Fates:
    """The rates at which each visit's jobs meet each fate."""

    def __init__(self, blueprint: Blueprint, means: Mapping[str, Floats]) -> None:
        self.blueprint, self.means = blueprint, means
        visits, count = blueprint.model.visits, len(blueprint.model.stations)
        self.arrivals = self.of_classes(means["outside"])
        self.ended = means["done"] * blueprint.berth_ends
        self.stays = self.of_visits(self.ended)
        self.held = _totals(blueprint.model.feeds["source"], means["held"], count)
        # Blocked jobs are divided between the berths as the working ones are.
        working = _totals(blueprint.berth_place, means["jobs"], count)
        self.lying = means["jobs"] * (1 + _share(self.held, working))[blueprint.berth_place]

        joined = means["outside_joined"] + means["routed_joined"]
        self.gives_up = np.minimum(_share(visits["impatience"] * means["waiting"], joined), 1.0)
        self.gone = joined * self.gives_up
        self.is_pulled = np.minimum(_share(means["pulled"], joined), 1 - self.gives_up)
        # Waits are close to exponential, so one that has passed the limit starts afresh.
        lasts = np.exp(-visits["impatience"] * np.maximum(visits["limit"], 0.0))
        is_late = (visits["limit"] >= 0) * lasts * (1 - self.gives_up)
        self.outside_late = means["outside_slow"] * is_late
        self.routed_late = means["routed_slow"] * is_late
        waiting = np.where(means["waiting"] > _NOTHING, means["waiting"], 0.0)
        self.delay = waiting * (1 - self.gives_up)

    def of_visits(self, by_berth: Floats) -> Floats:
        return _totals(self.blueprint.berth_visit, by_berth, len(self.blueprint.visits))

    def of_classes(self, by_visit: Floats) -> Floats:
        return _totals(self.blueprint.visit_class, by_visit, len(self.blueprint.shares))

    def by_class(self) -> dict[str, Floats]:
        means = self.means
        arrivals = np.where(self.arrivals > 0, self.arrivals, np.nan)
        lost = np.minimum(self.of_classes(means["refused"] + self.gone) / arrivals, 1.0)
        # Under extreme blocking the chains take in more than they pass on. That is lost in truth.
        exits = self.of_classes(self.of_visits(means["done"] * self.blueprint.berth_exits))
        lost = np.where(1 - exits / arrivals > lost + _IMBALANCE, 1 - exits / arrivals, lost)
        away = [
            means[f"{door}_away"] + means[f"{door}_joined"] * self.is_pulled
            for door in ("outside", "routed")
        ]
        passing = arrivals * np.maximum(1 - lost, 1e-9)
        return {
            "rejection": lost,
            "abandonment": np.minimum(self.of_classes(self.gone) / arrivals, lost),
            "displacement": np.clip(self._ever(*away) / arrivals, lost, 1.0),
            "lateness": np.clip(
                self._ever(self.outside_late, self.routed_late) / arrivals, lost, 1.0
            ),
            "delay": self.of_classes(self.delay) / passing * self.blueprint.unit,
        }

    def _ever(self, outside: Floats, routed: Floats) -> Floats:
        """The rate of each class's jobs that are lost, or meet a mishap with these rates.

        A job's luck at one home is taken to be independent of its luck at the last.
        """
        blueprint, means = self.blueprint, self.means
        outside_gone = means["outside_joined"] * self.gives_up
        routed_gone = means["routed_joined"] * self.gives_up
        needing = self.stays - (means["outside"] - means["refused"] - outside_gone) + routed_gone
        needing = np.maximum(needing, means["routed_joined"] + means["routed_away"])
        risk = np.zeros(blueprint.shares.shape[:2])
        at = blueprint.visit_class, blueprint.visit_home
        risk[at] = np.minimum(_share(routed + routed_gone, needing), 1.0)
        system = np.eye(len(blueprint.model.stations)) - blueprint.shares * (1 - risk[:, None, :])
        later = np.linalg.solve(system, blueprint.shares @ risk[:, :, None])[:, :, 0]
        at_once = means["refused"] + outside_gone + outside
        return self.of_classes(at_once + np.maximum(means["outside"] - at_once, 0.0) * later[at])


def _share(parts: Floats, wholes: Floats) -> Floats:
    shares: Floats = parts / np.where(wholes > _NOTHING, wholes, np.inf)
    return shares


def _totals(owners: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(owners, values, count).astype(np.float64)
