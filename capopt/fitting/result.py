"""What `fit` returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from capopt.evaluators.methods import evaluate
from capopt.evaluators.performance import finite
from capopt.fitting.estimates import Estimate, as_stations
from capopt.fitting.period import Period
from capopt.fitting.reading.rows import Tally
from capopt.fitting.reading.table import Table
from capopt.fitting.reading.times import Clock
from capopt.fitting.stays import UNKNOWN
from capopt.problems.errors import CapoptError
from capopt.problems.network import Network
from capopt.problems.notices import Notice, codes_of, notices_of
from capopt.problems.station import Station


class FittedNetwork(Network):
    """A network estimated from a log, with the account of how. It equals the plain `Network`.

    - `columns`: the column used for `id`, `unit`, `start`, `end` and `ready`.
    - `period`: `from` and `to`, and the `length` that rates are taken over.
    - `counts`: the rows, stays and arrivals used, and the rows mended.
    - `set_aside`: the rows not used, by reason.
    - `warnings`: sentences that the reader must see.
    """

    columns: dict[str, str]
    period: dict[str, Any]
    counts: dict[str, int]
    set_aside: dict[str, int]
    warnings: tuple[Notice, ...]
    _plain: Network
    _observed: list[dict[str, Any]]

    def __init__(self, network: Network, observed: list[dict[str, Any]], **account: object) -> None:
        vars(self).update(vars(network), _plain=network, _observed=observed, **account)

    @property
    def units(self) -> pd.DataFrame:
        """One row a station, indexed by name, with the model's occupancy beside the log's."""
        frame = pd.DataFrame(self._unit_rows).set_index("name")
        return frame.astype(dict.fromkeys(["sd", "blocked_time", "model_occupancy"], float))

    def account(self) -> dict[str, Any]:
        """What `capopt fit --json` prints."""
        return {
            "columns": dict(self.columns),
            "period": dict(self.period),
            "time_unit": self.time_unit,
            "counts": dict(self.counts),
            "set_aside": dict(self.set_aside),
            "warnings": list(self.warnings),
            "warning_codes": codes_of(self.warnings),
            "stations": [dict(row) for row in self._unit_rows],
        }

    @cached_property
    def _unit_rows(self) -> list[dict[str, Any]]:
        try:
            modelled = list(map(finite, evaluate(self._plain).columns["occupancy"]))
        except CapoptError:  # the fit stands without this check on it
            modelled = [None] * len(self.stations)
        return [
            row | {"model_occupancy": occupancy}
            for row, occupancy in zip(self._observed, modelled, strict=True)
        ]

    def with_servers(self, counts: Iterable[int] | Mapping[str, int]) -> Network:
        """A plain network, since the account is true only of the one that was fitted."""
        return self._plain.with_servers(counts)

    @classmethod
    def from_dict(cls, study: Mapping[str, Any]) -> Network:
        return Network.from_dict(study)

    def __eq__(self, other: object) -> bool:
        return self._plain == other

    def __hash__(self) -> int:
        return hash(self._plain)


def assemble(
    estimates: Sequence[Estimate], table: Table, clock: Clock, period: Period, tally: Tally
) -> FittedNetwork:
    stations = as_stations(estimates, clock.scale)
    observed = [
        _observed(estimate, station, clock, has_ready="ready" in table.roles)
        for estimate, station in zip(estimates, stations, strict=True)
    ]
    counts = tally.counts | {
        key: sum(row[key] for row in observed) for key in ("stays", "arrivals", "unfinished")
    }
    counts["already_present"] = sum(int(e.stays.arrival.sum()) - e.arrivals for e in estimates)
    # The warnings go into the study's notes, so that they travel with its figures.
    origin = f"Fitted from {counts['stays']:,} stays over {clock.length(period.length)}."
    notes = "\n".join([origin, *tally.warnings])
    return FittedNetwork(
        Network(stations, time_unit=clock.time_unit, notes=notes),
        observed,
        columns={role: table.column_name(role) for role in table.roles},
        period={
            "from": clock.moment(period.opening),
            "to": clock.moment(period.closing),
            "length": period.length / clock.scale,
        },
        counts=counts,
        set_aside=tally.set_aside,
        warnings=notices_of(tally.warnings),
    )


def _observed(
    estimate: Estimate, station: Station, clock: Clock, *, has_ready: bool
) -> dict[str, Any]:
    stays = estimate.stays
    return {
        "name": station.name,
        "units": estimate.members,
        "stays": len(stays.unit),
        "unfinished": int((stays.next_unit == UNKNOWN).sum()),
        "arrivals": estimate.arrivals,
        "arrival_rate": station.arrival_rate,
        "mean_stay": station.mean_stay,
        "sd": estimate.length.sd and estimate.length.sd / clock.scale,
        "distribution": station.stay.distribution,
        "blocked_time": float(stays.blocked.mean()) / clock.scale if has_ready else None,
        "servers": station.servers,
        "peak": estimate.census.peak,
        "log_full": estimate.census.share_full(station.servers),
        "log_occupancy": estimate.census.mean,
    }
