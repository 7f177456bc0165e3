"""What `fit` returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from capopt.evaluators.performance import Performance
from capopt.fitting.estimating.study import Estimate, Study
from capopt.fitting.estimating.visits import rounded
from capopt.fitting.findings import findings
from capopt.fitting.history import HistoryCheck, check_journeys
from capopt.fitting.journeys import Journeys
from capopt.fitting.replaying import replay_journeys
from capopt.fitting.stays import UNKNOWN
from capopt.problems import checks
from capopt.problems.errors import CapoptError
from capopt.problems.fields import Servers
from capopt.problems.network import Network
from capopt.problems.notices import Notice, codes_of, notices_of

_Counts = Iterable[Servers] | Mapping[str, Servers]
_MAY_BE_MISSING = ("sd", "blocked_time", "delay", "log_outliers", "model_occupancy")


class FittedNetwork(Network):
    """A network estimated from a log, with the account of how. It equals the plain `Network`.

    It keeps the times of the log's stays, for `check` and `replay`, but not their identifiers. A
    saved study has neither.

    Attributes
    ----------
    columns
        The column used for each role, such as `start`.
    period
        `from` and `to`, and the `length` that rates are taken over.
    counts
        The rows, stays and arrivals used, and the rows mended.
    set_aside
        The rows not used, by reason.
    findings
        A line for each calendar, queue, overflow and class that was fitted.
    warnings
        Sentences that the reader must see, each with a `.code`.
    """

    columns: dict[str, str]
    period: dict[str, Any]
    counts: dict[str, int]
    set_aside: dict[str, int]
    findings: list[str]
    warnings: tuple[Notice, ...]
    _plain: Network
    _journeys: Journeys
    _checks: dict[int, HistoryCheck]  # by seed
    _observed: list[dict[str, Any]]

    def __init__(self, study: Study, journeys: Journeys) -> None:
        log, period = journeys.log, journeys.period
        observed = [
            _observed(i, estimate, study.network, journeys)
            for i, estimate in enumerate(study.estimates)
        ]
        counts = dict(log.tally.counts)
        for key in ("stays", "arrivals", "unfinished"):
            counts[key] = sum(row[key] for row in observed)
        counts["already_present"] = int(journeys.stays.arrival.sum()) - counts["arrivals"]
        warnings = notices_of(log.tally.warnings)
        # The warnings go into the study's notes, so that they travel with its figures.
        origin = f"Fitted from {counts['stays']:,} stays over {log.clock.length(period.length)}."
        plain = study.network.replace(notes="\n".join([origin, *warnings]))
        vars(self).update(
            vars(plain),
            columns=dict(log.columns),
            period={
                "from": log.clock.moment(period.opening),
                "to": log.clock.moment(period.closing),
                "length": period.length / log.clock.scale,
            },
            counts=counts,
            set_aside=log.tally.set_aside,
            findings=findings(plain, log.unused),
            warnings=warnings,
            _plain=plain,
            _journeys=journeys,
            _checks={},
            _observed=observed,
        )

    @property
    def units(self) -> pd.DataFrame:
        """One row a station, indexed by name, with the model's occupancy beside the log's."""
        frame = pd.DataFrame(self._unit_rows).set_index("name")
        return frame.astype(dict.fromkeys(_MAY_BE_MISSING, float))

    def account(self) -> dict[str, Any]:
        """What `capopt fit --json` prints."""
        return {
            "columns": dict(self.columns),
            "period": dict(self.period),
            "time_unit": self.time_unit,
            "counts": dict(self.counts),
            "set_aside": dict(self.set_aside),
            "findings": list(self.findings),
            "warnings": list(self.warnings),
            "warning_codes": codes_of(self.warnings),
            "stations": [dict(row) for row in self._unit_rows],
        }

    def check(self, seed: int = 0) -> HistoryCheck:
        """Simulate the study, and set its beds in use beside the log's.

        Parameters
        ----------
        seed
            That of the simulation.

        Returns
        -------
        HistoryCheck
            Its `summary` is the verdict, and `capopt.charts.history` draws it.

        Examples
        --------
        >>> import capopt
        >>> from capopt.fitting import invented_log
        >>> log = invented_log(capopt.example("stroke"))
        >>> capopt.fit(log, ready="Ready", beds={"Acute": 10, "Rehab": 12}).check().reproduced
        True
        """
        seed = checks.seed(seed)
        if seed not in self._checks:
            self._checks[seed] = check_journeys(self._journeys, self._plain, seed)
        return self._checks[seed]

    def replay(self, servers: _Counts | Network | None = None) -> Performance:
        """Send the patients of the log that it was fitted to through some beds: `capopt.replay`.

        Parameters
        ----------
        servers
            As for `with_servers`, or a whole study such as a plan's. By default, today's.

        Returns
        -------
        Performance

        Examples
        --------
        >>> import capopt
        >>> log = pd.DataFrame({"unit": "Ward", "start": [0, 1, 2, 4], "end": [4, 3, 5, 6]})
        >>> capopt.fit(log).replay({"Ward": 2}).rejection
        0.25
        """
        if isinstance(servers, Network):
            return replay_journeys(self._journeys, servers)
        network = self._plain if servers is None else self.with_servers(servers)
        return replay_journeys(self._journeys, network)

    @cached_property
    def _unit_rows(self) -> list[dict[str, Any]]:
        try:
            modelled = self.check().stations["model_mean"].tolist()
        except CapoptError:  # the fit stands without this check on it
            modelled = [None] * len(self.stations)
        return [
            row | {"model_occupancy": occupancy}
            for row, occupancy in zip(self._observed, modelled, strict=True)
        ]

    def _with_counts(self, **by_field: _Counts) -> Network:
        """A plain network, since the account is true only of the one that was fitted."""
        return self._plain._with_counts(**by_field)

    @classmethod
    def from_dict(cls, study: Mapping[str, Any]) -> Network:
        return Network.from_dict(study)

    def __eq__(self, other: object) -> bool:
        return self._plain == other

    def __hash__(self) -> int:
        return hash(self._plain)


def _observed(i: int, estimate: Estimate, network: Network, journeys: Journeys) -> dict[str, Any]:
    """A station's row of `units`. What the log has no column for is None."""
    station, unit = network.stations[i], estimate.unit
    stays, scale, columns = unit.stays, journeys.log.clock.scale, journeys.log.columns
    blocked_time = delay = outliers = None
    if len(stays) and "ready" in columns:
        blocked_time = float(stays.blocked.mean()) / scale
    if len(stays) and "requested" in columns:
        delay = float((stays.start - stays.requested).mean()) / scale
    if "home" in columns and not journeys.period.shifted:
        outliers = journeys.occupancy(unit.census_of(unit.spells.home != i))
    return {
        "name": station.name,
        "units": journeys.grouping.members(i),
        "stays": len(stays),
        "unfinished": int((stays.next_home == UNKNOWN).sum()),
        "arrivals": estimate.arrivals,
        "arrival_rate": rounded(sum(demand.rate for demand in estimate.demands) * scale),
        "mean_stay": station.mean_stay,
        "sd": estimate.length.sd and estimate.length.sd / scale,
        "distribution": station.stay.distribution,
        "blocked_time": blocked_time,
        "exit_delay": station.exit_delay,
        "delay": delay,
        "servers": station.servers,
        "peak": unit.census.peak,
        "log_full": unit.census.share_full(station.servers),
        "log_occupancy": journeys.occupancy(unit.census),
        "log_outliers": outliers,
    }
