"""A network of stations, and the document that study files hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from capopt.problems import checks, topology
from capopt.problems.errors import InputError
from capopt.problems.station import BLOCKING_RULES, Station, station_from_dict

_SETTINGS = ("name", "time_unit", "notes", "population", "min_population", "max_population")
NETWORK_FIELDS = (*_SETTINGS, "blocking", "stations")

_T = TypeVar("_T")


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """Stations and the routes between them. Immutable, hashable and checked when made.

    `population` makes the network closed. `blocking` is the rule of every station that names
    none. `min_population` and `max_population` bound the jobs in an open network under the
    `stop` and `recirculate` rules.
    """

    stations: tuple[Station, ...]
    name: str | None
    time_unit: str | None
    population: int | None
    min_population: int | None
    max_population: int | None
    notes: str | None = field(compare=False)
    # What evaluators derive from everything but the server counts; `with_servers` shares it.
    _derived: dict[object, Any] = field(compare=False)

    def __init__(
        self,
        stations: Iterable[Station],
        *,
        name: str | None = None,
        time_unit: str | None = None,
        population: int | None = None,
        blocking: str | None = None,
        min_population: int | None = None,
        max_population: int | None = None,
        notes: str | None = None,
    ) -> None:
        texts = {"name": name, "time_unit": time_unit, "notes": notes}
        counts = {
            "population": (population, 1),
            "min_population": (min_population, 0),
            "max_population": (max_population, 1),
        }
        vars(self).update(
            {key: None if v is None else checks.text(v, key) or None for key, v in texts.items()},
            **{
                key: None if value is None else checks.count(value, key, least=least)
                for key, (value, least) in counts.items()
            },
            stations=_stations(stations, blocking),
            _derived={},
        )
        topology.check_names(self.stations)
        (topology.check_open if population is None else topology.check_closed)(self.stations)
        self._check_population()

    @classmethod
    def tandem(
        cls,
        arrival_rate: float,
        service_rates: Sequence[float],
        servers: Sequence[int],
        buffers: Sequence[int | Literal["unlimited"]] | None = None,
        costs: Sequence[float] | None = None,
    ) -> Network:
        """A line of stations `s1`, `s2`, ... that every job visits in turn."""
        rates = _listed(service_rates, "service_rates")
        n = len(rates)
        counts = _listed(servers, "servers", n)
        places = [0] * n if buffers is None else _listed(buffers, "buffers", n)
        prices = [1] * n if costs is None else _listed(costs, "costs", n)
        return cls(
            Station(
                f"s{i + 1}",
                counts[i],
                service_rate=rates[i],
                arrival_rate=arrival_rate if i == 0 else 0,
                buffer=places[i],
                routes={f"s{i + 2}": 1} if i + 1 < n else None,
                cost=prices[i],
            )
            for i in range(n)
        )

    @classmethod
    def from_dict(cls, study: Mapping[str, Any]) -> Network:
        """The network that a study's document describes."""
        document = dict(checks.table(study, "the study", "{ stations = [...] }"))
        checks.known_fields(document, NETWORK_FIELDS)
        entries = _listed(document.pop("stations", []), "stations")
        _check_size(len(entries))
        stations = [station_from_dict(e, f"number {i}") for i, e in enumerate(entries, 1)]
        return cls(stations, **document)

    def to_dict(self) -> dict[str, Any]:
        """The study's document, of plain lists, dicts, text and numbers."""
        document = {key: vars(self)[key] for key in _SETTINGS if vars(self)[key] is not None}
        return document | {"stations": [station.to_dict() for station in self.stations]}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple([station.name for station in self.stations])

    @property
    def servers(self) -> tuple[int, ...]:
        return tuple([station.servers for station in self.stations])

    @property
    def cost(self) -> float:
        """What today's allocation costs."""
        return weighted_sum([station.cost for station in self.stations], self.servers)

    def with_servers(self, counts: Iterable[int] | Mapping[str, int]) -> Network:
        """A copy with other server counts: one for each station, or some of them by name."""
        if hasattr(counts, "keys"):
            by_name = dict(zip(self.names, self.servers, strict=True))
            changes = dict(counts)  # type: ignore[arg-type]
            for name in changes.keys() - by_name.keys():
                raise InputError(f"unknown station {name!r}. {checks.suggestion(name, by_name)}")
            counts = list((by_name | changes).values())
        # Searches call this for every candidate, so only what can have changed is checked.
        stations = [
            station
            if type(count) is int and count == station.servers
            else _copy(station, servers=checks.count(count, "servers", station.name))
            for station, count in zip(
                self.stations, _listed(counts, "servers", len(self.stations)), strict=True
            )
        ]
        network = _copy(self, stations=tuple(stations))
        network._check_population()
        return network

    def replace(self, **changes: Any) -> Network:
        """A copy with other `stations` or other top-level fields."""
        checks.known_fields(changes, NETWORK_FIELDS)
        return Network(**({key: vars(self)[key] for key in (*_SETTINGS, "stations")} | changes))

    def _check_population(self) -> None:
        low, high = self.min_population, self.max_population
        if self.population is not None:
            topology.check_room(self.stations, self.population, "population")
        if low is None and high is None:
            return
        field = "max_population" if low is None else "min_population"
        rules = {station.blocking for station in self.stations}
        if self.population is not None or rules not in ({"stop"}, {"recirculate"}):
            reason = f"{field} needs an open network with blocking 'stop' or 'recirculate' "
            raise InputError(reason + "at every station. Set that, or remove it.", field=field)
        if low is not None and high is not None and low >= high:
            reason = f"min_population is {low}. Give a number below max_population ({high})."
            raise InputError(reason, field=field)
        topology.check_room(self.stations, low or 0, field)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_derived": {}}

    def __repr__(self) -> str:
        settings = [f", {k}={vars(self)[k]!r}" for k in _SETTINGS if vars(self)[k] and k != "notes"]
        return f"Network({list(self.stations)!r}{''.join(settings)})"


def weighted_sum(weights: Iterable[float], servers: Iterable[int]) -> float:
    """A total cost or use, rounded to 13 digits so that 0.1 + 0.2 is 0.3."""
    return float(f"{math.fsum([w * n for w, n in zip(weights, servers, strict=True)]):.13g}")


def _copy(frozen: _T, **changes: object) -> _T:
    twin = object.__new__(type(frozen))
    vars(twin).update(vars(frozen), **changes)
    return twin


def _listed(values: object, field: str, length: int | None = None) -> list[Any]:
    try:
        if isinstance(values, str | bytes | Mapping):
            raise TypeError
        items: list[Any] = list(values)  # type: ignore[call-overload]
    except TypeError:
        if isinstance(values, Iterable) and iter(values) is values:
            raise  # from inside the caller's own generator
        raise InputError(f"{field} is {checks.shown(values)}. Give a list.", field=field) from None
    if length is not None and len(items) != length:
        reason = f"{field} has {len(items)} values for {length} stations. Give one for each."
        raise InputError(reason, field=field)
    return items


def _check_size(stations: int) -> None:
    if not 1 <= stations <= checks.MAX_STATIONS:
        reason = f"the study has {stations:,} stations. Give 1 to {checks.MAX_STATIONS:,}."
        raise InputError(reason, field="stations")


def _stations(values: object, blocking: str | None) -> tuple[Station, ...]:
    stations = _listed(values, "stations")
    _check_size(len(stations))
    for station in stations:
        if not isinstance(station, Station):
            reason = f"stations holds {checks.shown(station)}. Give Station objects, or use "
            raise InputError(reason + "Network.from_dict for a study's document.", field="stations")
    if blocking is None:
        return tuple(stations)
    rule = checks.choice(blocking, BLOCKING_RULES, "blocking")
    return tuple(s if s._own_blocking else s.replace(blocking=rule) for s in stations)


def check_network(value: object) -> Network:
    if not isinstance(value, Network):
        reason = f"the network is {checks.shown(value)}. Give a Network; capopt.load reads one."
        raise InputError(reason)
    return value
