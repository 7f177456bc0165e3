"""A network of stations, and the document that study files hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, cast

from capopt.problems import checks, rows, time_units, topology
from capopt.problems.calendars import Calendar, calendar_of
from capopt.problems.checks import FrozenMap
from capopt.problems.classes import (
    EVERYONE,
    JobClass,
    Pathway,
    check_classes,
    classes_of,
    pathway_of,
)
from capopt.problems.errors import InputError
from capopt.problems.fields import (
    BLOCKING_RULES,
    STATION_FIELDS,
    STUDY_FIELDS,
    Servers,
    StudyFields,
)
from capopt.problems.station import Station, station_from_dict
from capopt.problems.values import UNLIMITED, CalendarName, plain

NETWORK_FIELDS = (*STUDY_FIELDS, "blocking", "calendars", "stations", "classes")
CALENDAR_FIELDS = tuple(
    name for name, row in STATION_FIELDS.items() if isinstance(row.kind, CalendarName)
)

_T = TypeVar("_T")


@dataclass(frozen=True, init=False, repr=False, kw_only=True)
class Network(StudyFields):
    """Stations and the routes between them. Immutable, hashable and checked when made.

    Parameters
    ----------
    stations
        Its `Station` objects, in the order that results keep.
    blocking
        The rule of every station that names none.
    calendars, classes
        As in a study file: a dict of calendars by name, and a list with a dict for each class.
    **fields
        Any other study field of docs/study-files.md, such as `time_unit`, or `population` for a
        closed network.

    Examples
    --------
    >>> acute = Station("Acute", 10, arrival_rate=1.5, mean_stay=5, routes={"Rehab": 0.2})
    >>> wards = Network([acute, Station("Rehab", 12, mean_stay=27, cost=0.5)], time_unit="day")
    >>> wards.servers, wards.cost
    ((10, 12), 16.0)
    """

    stations: tuple[Station, ...]
    calendars: Mapping[str, Calendar]
    classes: tuple[JobClass, ...]
    _derived: dict[object, Any] = field(compare=False)  # see `derived`

    def __init__(
        self,
        stations: Iterable[Station],
        *,
        blocking: str | None = None,
        calendars: Mapping[str, Any] | None = None,
        classes: Iterable[Any] | None = None,
        **fields: Any,
    ) -> None:
        rows.check_keywords("Network", fields, STUDY_FIELDS)
        settings = rows.checked(STUDY_FIELDS, fields)
        vars(self).update(
            {key: None if value == "" else value for key, value in settings.items()},
            stations=_stations(stations, blocking),
            calendars=_calendars(calendars),
            classes=classes_of(classes),
            _derived={},
        )
        topology.check_unique(self.stations)
        self._check_paths(EVERYONE, self.stations)
        if self.classes:
            check_classes(self.classes, self.stations)
            for pathway in self.pathways:
                self._check_paths(*pathway)
        if self.population is None:
            topology.check_entry(s for pathway in self.pathways for s in pathway.stations)
        self._check_time_unit()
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
        """A line of stations `s1`, `s2`, ... that every job visits in turn.

        `service_rates`, `servers`, `buffers` and `costs` have one entry for each station.

        >>> Network.tandem(10, service_rates=[2, 1], servers=[5, 10]).names
        ('s1', 's2')
        """
        rates = checks.listed(service_rates, "service_rates")
        n = len(rates)
        counts = checks.listed(servers, "servers", n)
        places = [0] * n if buffers is None else checks.listed(buffers, "buffers", n)
        prices = [1] * n if costs is None else checks.listed(costs, "costs", n)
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
        """The network that a study's document describes.

        >>> ward = {"name": "Acute", "servers": 10, "mean_stay": 5, "arrival_rate": 1.5}
        >>> Network.from_dict({"stations": [ward]}).servers
        (10,)
        """
        document = dict(checks.table(study, "the study", "{ stations = [...] }"))
        checks.known_fields(document, NETWORK_FIELDS)
        entries = checks.listed(document.pop("stations", []), "stations")
        _check_size(len(entries))
        stations = [station_from_dict(e, f"number {i}") for i, e in enumerate(entries, 1)]
        return cls(stations, **document)

    def to_dict(self) -> dict[str, Any]:
        """The study's document, of plain lists, dicts, text and numbers."""
        document = rows.document_of(STUDY_FIELDS, vars(self))
        for key in ("calendars", "stations", "classes"):
            if vars(self)[key]:
                document[key] = plain(vars(self)[key])
        return document

    @property
    def names(self) -> tuple[str, ...]:
        return tuple([station.name for station in self.stations])

    @property
    def servers(self) -> tuple[Servers, ...]:
        return tuple([station.servers for station in self.stations])

    @property
    def buffers(self) -> tuple[int | Literal["unlimited"], ...]:
        return tuple([station.buffer for station in self.stations])

    @property
    def cost(self) -> float:
        """What today's allocation costs: its servers, and the waiting places that have a cost."""
        priced = [(s.cost, s.servers) for s in self.stations if s.servers != UNLIMITED]
        priced += [(s.buffer_price, s.buffer) for s in self.stations if s.buffer_price]
        return weighted_sum([price for price, _ in priced], [count for _, count in priced])

    @property
    def pathways(self) -> tuple[Pathway, ...]:
        """The stations as each class meets them. A study without classes has one, `all`."""
        if not self.classes:
            return (Pathway(EVERYONE, self.stations),)
        return tuple(pathway_of(job_class, self.stations) for job_class in self.classes)

    def with_servers(self, counts: Iterable[Servers] | Mapping[str, Servers]) -> Network:
        """A copy with other server counts: one for each station, or some of them by name.

        >>> Network.tandem(10, [2, 1], [5, 10]).with_servers({"s2": 12}).servers
        (5, 12)
        """
        return self._with_counts(servers=counts)

    def with_buffers(self, counts: Iterable[int | str] | Mapping[str, int | str]) -> Network:
        """A copy with other buffers: one for each station, or some of them by name.

        >>> Network.tandem(10, [2, 1], [5, 10]).with_buffers([0, "unlimited"]).buffers
        (0, 'unlimited')
        """
        return self._with_counts(buffer=counts)

    def replace(self, **changes: Any) -> Network:
        """A copy with other `stations` or other top-level fields.

        A new `blocking` replaces the network's own rule. A saved study names its rule at every
        station, so a rule that all the stations share counts as the network's too.

        >>> line = Network.tandem(10, [2, 1], [5, 10]).replace(blocking="rs-rd")
        >>> line.replace(blocking="stop").stations[0].blocking
        'stop'
        """
        checks.known_fields(changes, NETWORK_FIELDS)
        kept = {key: vars(self)[key] for key in NETWORK_FIELDS if key != "blocking"}
        if changes.get("blocking") is not None and "stations" not in changes:
            kept["stations"] = _open_to_a_rule(self.stations)
        return Network(**(kept | changes))

    def _with_counts(self, **by_field: Any) -> Network:
        # Searches call this for every candidate, so only what can have changed is checked.
        stations, keeps_derived = list(self.stations), True
        for name, counts in by_field.items():
            for i, count in enumerate(self._in_order(name, counts)):
                station = stations[i]
                before = getattr(station, name)
                if type(count) is type(before) and count == before:
                    continue
                count = STATION_FIELDS[name].kind.check(count, name, station.name)
                stations[i] = rows.copy_with(station, **{name: count})
                if name == "buffer" or UNLIMITED in (count, before):
                    stations[i]._check_unlimited()
                    keeps_derived = False
        kept = self._derived if keeps_derived else {}
        network = rows.copy_with(self, stations=tuple(stations), _derived=kept)
        network._check_population()
        return network

    def _in_order(self, field: str, counts: Any) -> list[Any]:
        """A count for each station, from a sequence or from some of them by name."""
        if hasattr(counts, "keys"):
            by_name = {station.name: getattr(station, field) for station in self.stations}
            changes = dict(counts)
            for name in changes.keys() - by_name.keys():
                raise InputError(f"unknown station {name!r}. {checks.suggestion(name, by_name)}")
            counts = list((by_name | changes).values())
        return checks.listed(counts, field, len(self.stations))

    def _check_paths(self, job_class: JobClass, stations: Sequence[Station]) -> None:
        """Check the stations' own values, or those that one class meets."""
        is_own = job_class is EVERYONE
        try:
            topology.check_links(stations)
            _check_calendar_names(stations, self.calendars)
            if self.population is not None:
                topology.check_closed(stations)
            elif not is_own:
                topology.check_exit(stations, topology.visited(stations))
            elif not self.classes:
                topology.check_entry(stations)
                topology.check_exit(stations, set(self.names))
        except InputError as error:
            raise error.of_class(None if is_own else job_class.name) from None

    def _check_time_unit(self) -> None:
        if time_units.unit_named(self.time_unit) or not calendars_named(self):
            return
        now = "missing" if self.time_unit is None else checks.shown(self.time_unit)
        reason = f"time_unit is {now}, and calendars need a real one. Choose from: "
        raise InputError(f"{reason}{', '.join(time_units.SECONDS)}.", field="time_unit")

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
        document = self.to_dict()
        shown = [key for key in document if key not in ("stations", "notes")]
        settings = "".join(f", {key}={document[key]!r}" for key in shown)
        return f"Network({list(self.stations)!r}{settings})"


rows.take_keywords(Network.__init__, STUDY_FIELDS.values())


def derived(network: Network, build: Callable[[Network], _T]) -> _T:
    """`build(network)`, kept for all the server counts that the network is given.

    It may read which stations have unlimited servers, but no number of servers.
    """
    kept = network._derived
    if build not in kept:
        kept[build] = build(network)
    return cast("_T", kept[build])


def calendars_named(network: Network, fields: Iterable[str] = CALENDAR_FIELDS) -> set[str]:
    """The calendars that a station or a class names in any of these fields."""
    entries = [vars(station) for station in network.stations]
    entries += [dict(own) for job_class in network.classes for own in job_class.at.values()]
    return {entry[field] for entry in entries for field in fields if entry.get(field)}


def weighted_sum(weights: Iterable[float], servers: Iterable[int]) -> float:
    """A total cost or use, rounded to 13 digits so that 0.1 + 0.2 is 0.3."""
    return float(f"{math.fsum([w * n for w, n in zip(weights, servers, strict=True)]):.13g}")


def _check_size(stations: int) -> None:
    if not 1 <= stations <= checks.MAX_STATIONS:
        reason = f"the study has {stations:,} stations. Give 1 to {checks.MAX_STATIONS:,}."
        raise InputError(reason, field="stations")


def _stations(values: object, blocking: str | None) -> tuple[Station, ...]:
    stations = checks.listed(values, "stations")
    _check_size(len(stations))
    for station in stations:
        if not isinstance(station, Station):
            reason = f"stations holds {checks.shown(station)}. Give Station objects, or use "
            raise InputError(reason + "Network.from_dict for a study's document.", field="stations")
    if blocking is None:
        return tuple(stations)
    rule = checks.choice(blocking, BLOCKING_RULES, "blocking")
    return tuple(
        s if s._rule_from == "station" else rows.copy_with(s, blocking=rule, _rule_from="network")
        for s in stations
    )


def _open_to_a_rule(stations: Sequence[Station]) -> Sequence[Station]:
    """The stations, with at least one that a new rule for the network will reach."""
    if any(station._rule_from != "station" for station in stations):
        return stations
    if len({station.blocking for station in stations}) > 1:
        reason = "every station names its own blocking rule, so the network's would reach none. "
        raise InputError(reason + "Replace the rule at the stations.", field="blocking")
    return [rows.copy_with(station, _rule_from="network") for station in stations]


def _calendars(value: object) -> FrozenMap[Calendar]:
    example = '{ planned = { weekdays = "Mon-Fri" } }'
    entries = {} if value is None else checks.table(value, "calendars", example)
    if len(entries) > checks.MAX_CALENDARS:
        reason = f"the study has {len(entries):,} calendars. Give at most {checks.MAX_CALENDARS:,}."
        raise InputError(reason, field="calendars")
    names = [checks.label(name, "a name in calendars") for name in entries]
    return FrozenMap({name: calendar_of(name, entries[name]) for name in names})


def _check_calendar_names(stations: Iterable[Station], calendars: Mapping[str, Calendar]) -> None:
    for station in stations:
        for key in CALENDAR_FIELDS:
            name = getattr(station, key)
            if name is not None and name not in calendars:
                advice = checks.suggestion(name, calendars) if calendars else "Add it to calendars."
                reason = f"its {key} names an unknown calendar {name!r}. {advice}"
                raise InputError(reason, station.name, key)


def check_network(value: object) -> Network:
    if not isinstance(value, Network):
        reason = f"the network is {checks.shown(value)}. Give a Network; capopt.load reads one."
        raise InputError(reason)
    return value
