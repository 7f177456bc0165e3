"""One station of a network: a ward, a group of machines, a bank of channels."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from capopt.problems import checks, rows
from capopt.problems.errors import InputError
from capopt.problems.fields import STATION_FIELDS, StationFields
from capopt.problems.values import ROUTE_TOLERANCE, UNLIMITED

SPEEDS = ("mean_stay", "service_rate")


@dataclass(frozen=True, init=False, repr=False, kw_only=True)
class Station(StationFields):
    """A station, with the keywords of a study file's `[[stations]]` entry.

    Parameters
    ----------
    name
        Its name, by which routes and results refer to it.
    servers
        Its beds, machines or channels; or `"unlimited"`.
    blocking
        Its own blocking rule. Without one it follows the network's, which by default is `bas`.
    **fields
        Any other station field of docs/study-files.md. Give `mean_stay` or `service_rate`; both
        can be read afterwards.

    Examples
    --------
    >>> rehab = Station("Rehab", 12, mean_stay=20, buffer=2)
    >>> rehab.service_rate
    0.05
    >>> rehab.replace(servers=14)
    Station(name='Rehab', servers=14, mean_stay=20.0, buffer=2)
    """

    _speed_field: str = field(compare=False)  # the one of SPEEDS that was given
    _rule_from: Literal["station", "network"] | None = field(compare=False)

    def __init__(
        self,
        name: str,
        servers: int | Literal["unlimited"],
        *,
        blocking: str | None = None,
        **fields: Any,
    ) -> None:
        rows.check_keywords("Station", fields, STATION_FIELDS)
        name = checks.label(name, "name")
        given = fields | {"name": name, "servers": servers, "blocking": blocking}
        own = rows.checked(STATION_FIELDS, given, name)
        if not any(own[speed] for speed in SPEEDS):
            reason = "mean_stay is missing. Give mean_stay or service_rate."
            raise InputError(reason, name, "mean_stay")
        rule_from = None if blocking is None else "station"
        vars(self).update(own | speed_of(own, name), _rule_from=rule_from)
        self._check_bounds("min_servers", "max_servers")
        self._check_bounds("min_buffer", "max_buffer")
        if self.saturated and self.arrival_rate:
            reason = "it is saturated, so it is never short of work. Remove its arrival_rate."
            raise InputError(reason, name, "arrival_rate")
        self._check_unlimited()

    @property
    def exit_share(self) -> float:
        """Share of finished jobs that leave the network."""
        rest = 1 - math.fsum(self.routes.values())
        return rest if rest > ROUTE_TOLERANCE else 0.0

    @property
    def buffer_price(self) -> float:
        """What each waiting place adds to the cost. Unlimited servers leave none worth having."""
        return 0.0 if self.servers == UNLIMITED else self.buffer_cost or 0.0

    def replace(self, **changes: Any) -> Station:
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            Station fields. A new mean keeps the stay's sd as it is.

        Returns
        -------
        Station
            Checked as a study file's is, so an unknown field raises `InputError`.

        Examples
        --------
        >>> Station("Rehab", 12, mean_stay=20).replace(service_rate=0.1).mean_stay
        10.0
        """
        document = self.to_dict()
        if changes.keys() & SPEEDS:
            del document[self._speed_field]
        station = station_from_dict(document | changes, self.name)
        if "blocking" in changes:
            return station
        return rows.copy_with(station, _rule_from=self._rule_from)

    def to_dict(self) -> dict[str, Any]:
        """The station as a study file holds it.

        Returns
        -------
        dict
            Without the fields that have their default.

        Examples
        --------
        >>> Station("Rehab", 12, mean_stay=20, buffer=0).to_dict()
        {'name': 'Rehab', 'servers': 12, 'mean_stay': 20.0}
        """
        document = rows.document_of(STATION_FIELDS, vars(self))
        for speed in SPEEDS:
            if speed != self._speed_field:
                del document[speed]
        if self._rule_from:
            document["blocking"] = self.blocking
        return {name: document[name] for name in STATION_FIELDS if name in document}

    def _check_bounds(self, least: str, most: str) -> None:
        low, high = vars(self)[least], vars(self)[most]
        if high is not None and high < low:
            reason = f"{most} ({high}) is below {least} ({low}). Raise one or lower the other."
            raise InputError(reason, self.name, most)

    def _check_unlimited(self) -> None:
        if self.saturated and self.servers == UNLIMITED:
            reason = "it is saturated, so unlimited servers would pass unlimited work. "
            raise InputError(reason + "Give a number of servers.", self.name, "servers")
        if self.buffer_cost and self.buffer == UNLIMITED:
            reason = "its buffer is unlimited, so it has no cost. Give today's number of places, "
            raise InputError(reason + "or remove buffer_cost.", self.name, "buffer_cost")

    def __repr__(self) -> str:
        return f"Station({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


rows.take_keywords(Station.__init__, STATION_FIELDS.values())


def station_from_dict(document: object, fallback_name: str) -> Station:
    """A station from its entry in a study. `fallback_name` stands in for a missing name."""
    entry = checks.table(document, "its entry", '{ name = "Acute", servers = 10 }', fallback_name)
    name = entry.get("name")
    where = name if isinstance(name, str) and name.strip() else fallback_name
    checks.known_fields(entry, STATION_FIELDS, where)
    rows.present(entry, STATION_FIELDS, where)
    checks.label(name, "name", fallback_name)
    return Station(**entry)


def speed_of(values: Mapping[str, Any], station: str) -> dict[str, Any]:
    """Both `mean_stay` and `service_rate`, from whichever is given; nothing if neither is."""
    mean_stay, service_rate = values.get("mean_stay"), values.get("service_rate")
    if mean_stay and service_rate:
        reason = "it has both mean_stay and service_rate. Keep one."
        raise InputError(reason, station, "service_rate")
    if mean_stay:
        return {"mean_stay": mean_stay, "service_rate": 1 / mean_stay, "_speed_field": "mean_stay"}
    if service_rate:
        mean_stay = 1 / service_rate
        return {
            "mean_stay": mean_stay,
            "service_rate": service_rate,
            "_speed_field": "service_rate",
        }
    return {}
