"""One station of a network: a ward, a group of machines, a bank of channels."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from capopt.problems import checks
from capopt.problems.checks import FrozenMap
from capopt.problems.errors import InputError

BLOCKING_RULES = ("bas", "bbs-so", "bbs-sno", "bbs-o", "rs-rd", "rs-fd", "stop", "recirculate")
DISTRIBUTIONS = ("exponential", "lognormal", "gamma", "deterministic")
UNLIMITED: Literal["unlimited"] = "unlimited"
ROUTE_TOLERANCE = 1e-9

# The optional fields of a study's station, and the value that each has when left out.
_DEFAULTS: dict[str, object] = {
    "arrival_rate": 0,
    "buffer": 0,
    "routes": {},
    "cost": 1,
    "min_servers": 1,
    "max_servers": None,
    "max_full": None,
    "max_wait": None,
    "uses": {},
    "stay": {"distribution": "exponential"},
    "blocking": None,
    "saturated": False,
    "notes": "",
}
STATION_FIELDS = ("name", "servers", "mean_stay", "service_rate", *_DEFAULTS)


@dataclass(frozen=True)
class Stay:
    """The shape of the time in service. Its mean is the station's `mean_stay`."""

    distribution: str = "exponential"
    sd: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True, init=False, repr=False)
class Station:
    """A station, with the keywords of a study file's `[[stations]]` entry.

    Give `mean_stay` or `service_rate`; both can be read afterwards.
    """

    name: str
    servers: int
    mean_stay: float
    service_rate: float
    arrival_rate: float
    buffer: int | Literal["unlimited"]
    routes: Mapping[str, float]
    cost: float
    min_servers: int
    max_servers: int | None
    max_full: float | None
    max_wait: float | None
    uses: Mapping[str, float]
    stay: Stay
    blocking: str
    saturated: bool
    notes: str = field(compare=False)
    _speed_field: str = field(compare=False)
    _own_blocking: bool = field(compare=False)

    def __init__(
        self,
        name: str,
        servers: int,
        *,
        mean_stay: float | None = None,
        service_rate: float | None = None,
        arrival_rate: float = 0.0,
        buffer: int | Literal["unlimited"] = 0,
        routes: Mapping[str, float] | None = None,
        cost: float = 1.0,
        min_servers: int = 1,
        max_servers: int | None = None,
        max_full: float | None = None,
        max_wait: float | None = None,
        uses: Mapping[str, float] | None = None,
        stay: Mapping[str, Any] | Stay | None = None,
        blocking: str | None = None,
        saturated: bool = False,
        notes: str = "",
    ) -> None:
        name = checks.label(name, "name")
        rule = "bas" if blocking is None else blocking
        vars(self).update(
            name=name,
            servers=checks.count(servers, "servers", name),
            **_speed(mean_stay, service_rate, name),
            arrival_rate=checks.amount(arrival_rate, "arrival_rate", name, zero=True),
            buffer=_buffer(buffer, name),
            routes=_routes(routes, name),
            cost=checks.amount(cost, "cost", name),
            **_bounds(min_servers, max_servers, name),
            max_full=None if max_full is None else checks.share(max_full, "max_full", name),
            max_wait=None if max_wait is None else checks.amount(max_wait, "max_wait", name),
            uses=amounts_by_name(uses, "uses", name),
            stay=_stay(stay, name),
            blocking=checks.choice(rule, BLOCKING_RULES, "blocking", name),
            saturated=saturated,
            notes=checks.text(notes, "notes", name),
            _own_blocking=blocking is not None,
        )
        if not isinstance(saturated, bool):
            reason = f"saturated is {checks.shown(saturated)}. Give true or false."
            raise InputError(reason, name, "saturated")
        if saturated and self.arrival_rate:
            reason = "it is saturated, so it is never short of work. Remove its arrival_rate."
            raise InputError(reason, name, "arrival_rate")

    @property
    def exit_share(self) -> float:
        """Share of finished jobs that leave the network."""
        rest = 1 - math.fsum(self.routes.values())
        return rest if rest > ROUTE_TOLERANCE else 0.0

    def replace(self, **changes: Any) -> Station:
        """A copy with some fields changed. A new mean keeps the stay's sd as it is."""
        document = self.to_dict()
        if changes.keys() & {"mean_stay", "service_rate"}:
            del document[self._speed_field]
        return station_from_dict(document | changes, self.name)

    def to_dict(self) -> dict[str, Any]:
        """The station as a study file holds it, without the fields that have their default."""
        values = vars(self) | {
            "routes": dict(self.routes),
            "uses": dict(self.uses),
            "stay": self.stay.to_dict(),
            "blocking": self.blocking if self._own_blocking else None,
        }
        changed = [key for key, default in _DEFAULTS.items() if values[key] != default]
        return {key: values[key] for key in ("name", "servers", self._speed_field, *changed)}

    def __repr__(self) -> str:
        return f"Station({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


def station_from_dict(document: object, fallback_name: str) -> Station:
    """A station from its entry in a study. `fallback_name` stands in for a missing name."""
    entry = checks.table(document, "its entry", '{ name = "Acute", servers = 10 }', fallback_name)
    name = entry.get("name")
    where = name if isinstance(name, str) and name.strip() else fallback_name
    checks.known_fields(entry, STATION_FIELDS, where)
    given = {key: value for key, value in entry.items() if value is not None}
    for required in ("name", "servers"):
        if required not in given:
            raise InputError(f"{required} is missing. Add it.", where, required)
    checks.label(name, "name", fallback_name)
    return Station(**given)


def amounts_by_name(value: object, field: str, station: str | None = None) -> FrozenMap:
    """A table of resources, as in a station's `uses` and a problem's `limits`."""
    items = {} if value is None else checks.table(value, field, "{ nurses = 2.5 }", station)
    amounts = {}
    for key, number in items.items():
        resource = checks.label(key, f"a name in {field}", station)
        amounts[resource] = checks.amount(number, f"{field}.{resource}", station, zero=True)
    return FrozenMap(amounts)


def _speed(mean_stay: object, service_rate: object, name: str) -> dict[str, object]:
    if mean_stay is None and service_rate is None:
        raise InputError("mean_stay is missing. Give mean_stay or service_rate.", name, "mean_stay")
    if service_rate is None:
        mean = checks.amount(mean_stay, "mean_stay", name)
        return {"mean_stay": mean, "service_rate": 1 / mean, "_speed_field": "mean_stay"}
    if mean_stay is not None:
        raise InputError("it has both mean_stay and service_rate. Keep one.", name, "service_rate")
    rate = checks.amount(service_rate, "service_rate", name)
    return {"mean_stay": 1 / rate, "service_rate": rate, "_speed_field": "service_rate"}


def _buffer(value: object, name: str) -> int | str:
    if not isinstance(value, str):
        return checks.count(value, "buffer", name, least=0)
    if value.strip().casefold() != UNLIMITED:
        reason = f'buffer is {checks.shown(value)}. Give a whole number, or "unlimited".'
        raise InputError(reason, name, "buffer")
    return UNLIMITED


def _routes(value: object, name: str) -> FrozenMap:
    items = {} if value is None else checks.table(value, "routes", "{ Rehab = 0.2 }", name)
    routes = {}
    for key, number in items.items():
        destination = checks.label(key, "a name in routes", name)
        routes[destination] = checks.share(number, f"routes.{destination}", name, zero=True)
    total = math.fsum(routes.values())
    if total > 1 + ROUTE_TOLERANCE:
        reason = (
            f"its routes add up to {100 * total:.10g}%. They may total at most 100%; "
            "the rest leave."
        )
        raise InputError(reason, name, "routes")
    return FrozenMap(routes)


def _bounds(least: object, most: object, name: str) -> dict[str, int | None]:
    low = checks.count(least, "min_servers", name)
    high = None if most is None else checks.count(most, "max_servers", name)
    if high is not None and high < low:
        reason = f"max_servers ({high}) is below min_servers ({low}). Raise one or lower the other."
        raise InputError(reason, name, "max_servers")
    return {"min_servers": low, "max_servers": high}


def _stay(value: object, name: str) -> Stay:
    if value is None:
        return Stay()
    value = value.to_dict() if isinstance(value, Stay) else value
    entry = checks.table(value, "stay", '{ distribution = "lognormal", sd = 7.1 }', name)
    checks.known_fields(entry, ("distribution", "sd"), name)
    if "distribution" not in entry:
        reason = f"its stay needs a distribution. {checks.suggestion('', DISTRIBUTIONS)}"
        raise InputError(reason, name, "distribution")
    distribution = checks.choice(entry["distribution"], DISTRIBUTIONS, "distribution", name)
    sd = entry.get("sd")
    if distribution in ("lognormal", "gamma"):
        if sd is None:
            raise InputError(f"a {distribution} stay needs its sd. Add it.", name, "sd")
        return Stay(distribution, checks.amount(sd, "sd", name))
    if sd is not None and not (distribution == "deterministic" and sd == 0):
        reason = f"the {distribution} stay takes no sd. Remove it, or choose lognormal or gamma."
        raise InputError(reason, name, "sd")
    return Stay(distribution)
