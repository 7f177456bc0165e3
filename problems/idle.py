"""Fields that can have no effect where they stand. Each draws a warning, never an error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from capopt.problems import topology
from capopt.problems.classes import Pathway
from capopt.problems.errors import place
from capopt.problems.fields import STATION_FIELDS, VISIT_FIELDS
from capopt.problems.network import Network, calendars_named, derived
from capopt.problems.notices import Caution, Notice
from capopt.problems.rows import Effect, Selection
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED

NO_EFFECT = Caution(
    "no-effect",
    "The {field} of {where} has no effect, because {reason}.",
    "One setting of {where} has no effect on these figures.",
)
IDLE_CEILING = Caution(
    "ceiling-cannot-bind",
    "The {field} of {where} cannot bind, because {reason}.",
    "One of the limits set for {where} can never be reached, so it protects nobody.",
)
IDLE_ENTRY = Caution(
    "unused",
    "{what} has no effect, because {reason}.",
)

_NO_WAIT = "nobody can wait for it: it has no buffer, and no route leads to it"
_NEVER_FULL = "its servers are unlimited"
# The optional fields that govern a job while this station is its home.
_OF_A_VISIT = [
    name for name, row in VISIT_FIELDS.items() if row.effect in (Effect.MOVES, Effect.AVERAGED)
]
_OF_A_FULL_STATION = (
    *("cost", "min_servers", "max_servers", "uses", "buffer", "buffer_cost", "open_calendar"),
    *("max_full", "max_wait", "max_delay", "max_late", "max_utilization"),
    *("overflow", "reserve", "patience", "delay_limit"),
)
# What can be idle at a station that jobs come to, and whose servers are limited.
_OPTIONAL = Selection(
    row
    for name, row in STATION_FIELDS.items()
    if name in (*_OF_A_VISIT, "min_buffer", "max_buffer") or row.ceiling_on
)


def idle_fields(network: Network) -> tuple[Notice, ...]:
    """A warning for each field, calendar, class or station of the study that does nothing."""
    return derived(network, _idle)


def _is_plain(network: Network) -> bool:
    """Whether the study has nothing that could be idle, as most have not."""
    if network.classes or network.calendars or UNLIMITED in network.servers:
        return False
    if any(_OPTIONAL.given(vars(station)) for station in network.stations):
        return False
    return len(topology.visited(network.stations)) == len(network.stations)


def _idle(network: Network) -> tuple[Notice, ...]:
    if _is_plain(network):
        return ()
    pathways = network.pathways
    homes = [_homes(network, pathway) for pathway in pathways]
    notices = [*_of_calendars(network), *_of_classes(network, pathways, homes)]
    hosts = {
        name
        for pathway, reached in zip(pathways, homes, strict=True)
        for station in pathway.stations
        if station.name in reached and station.servers != UNLIMITED
        for name in topology.alternatives(station)
    }
    fed = [_routed_to(pathway, reached) for pathway, reached in zip(pathways, homes, strict=True)]
    for i, station in enumerate(network.stations):
        # The station as each class that comes to it meets it, and whether routes bring that class.
        visits = [
            (pathway.job_class, (pathway.stations[i], station.name in routed))
            for pathway, reached, routed in zip(pathways, homes, fed, strict=True)
            if station.name in reached
        ]
        if not visits and station.name not in hosts:
            reason = "no arrival, route or overflow leads to it"
            notices.append(IDLE_ENTRY(what=f"Station {station.name!r}", reason=reason))
            continue
        reasons = _of_station(station, [met for _, met in visits], station.name in hosts)
        for name in _OF_A_VISIT:
            users = [met for c, met in visits if name not in c.at.get(station.name, ())]
            idle = [_of_visit(*met).get(name) for met in users]
            if visits and all(idle):
                reasons.setdefault(name, next(filter(None, idle), "every class gives its own"))
        notices += _notices(vars(station), reasons, place(station.name))
        for job_class, met in visits:
            where = place(station.name, job_class.name)
            notices += _notices(job_class.at.get(station.name, {}), _of_visit(*met), where)
    return tuple(notices)


def _homes(network: Network, pathway: Pathway) -> set[str]:
    if network.population is not None:
        return set(network.names)
    return topology.visited(pathway.stations)


def _routed_to(pathway: Pathway, reached: set[str]) -> set[str]:
    links = topology.destinations(pathway.stations)
    return {name for source in reached for name in links[source] if name != source}


def _notices(given: Mapping[str, Any], reasons: Mapping[str, str], where: str) -> Iterator[Notice]:
    for name, reason in reasons.items():
        row = STATION_FIELDS[name]
        if given.get(name, row.default) != row.default:
            caution = IDLE_CEILING if row.ceiling_on else NO_EFFECT
            yield caution(field=name, where=where, reason=reason)


def _can_wait(station: Station, is_routed_to: bool) -> bool:
    """Whether a job can wait for this home. One with a reserve is turned away instead."""
    has_buffer = bool(station.buffer or station.buffer_cost)
    return is_routed_to or (has_buffer and station.reserve is None)


def _of_visit(station: Station, is_routed_to: bool) -> dict[str, str]:
    """Why each field that a class may give would do nothing here."""
    reasons: dict[str, str] = {}
    if not station.arrival_rate:
        reasons |= dict.fromkeys(["arrival_calendar", "reserve"], "nobody arrives from outside")
    if not station.exit_share:
        reasons["exit_delay"] = "nobody leaves the network from there"
    if not _can_wait(station, is_routed_to):
        reasons |= dict.fromkeys(["patience", "delay_limit"], _NO_WAIT)
    if station.reserve is not None and not is_routed_to:
        turned_away = "an arrival under a reserve never waits or overflows"
        reasons |= dict.fromkeys(["overflow", "patience", "delay_limit"], turned_away)
    if station.servers == UNLIMITED:
        reasons |= {name: _NEVER_FULL for name in _OF_A_FULL_STATION if name in VISIT_FIELDS}
    return reasons


def _of_station(
    station: Station, visits: list[tuple[Station, bool]], hosts: bool
) -> dict[str, str]:
    """Why each of the station's own fields would do nothing, given the classes that come to it."""
    reasons: dict[str, str] = {}
    if not any(met.delay_limit is not None for met, _ in visits):
        reasons["max_late"] = "it has no delay_limit, so nobody is late. Add one"
    if not any(_can_wait(*visit) for visit in visits):
        reasons |= dict.fromkeys(["max_wait", "max_delay", "max_late"], _NO_WAIT)
    elif not station.buffer and not station.buffer_cost:
        reasons["max_wait"] = (
            "it has no buffer: those who need it wait upstream. Use max_delay, which counts that"
        )
    if not hosts:
        reasons["max_outliers"] = "no station overflows to it"
    if station.buffer == UNLIMITED:
        reasons["max_full"] = "its buffer is unlimited, so it is never full. Use max_wait"
    if not station.buffer_cost:
        no_decision = "its buffer is no decision without a buffer_cost"
        reasons |= dict.fromkeys(["min_buffer", "max_buffer"], no_decision)
    if not visits:
        outliers_only = "it only takes overflow, and outliers keep their home's"
        reasons |= dict.fromkeys([*_OF_A_VISIT, "routes"], outliers_only)
    if station.servers == UNLIMITED:
        reasons |= dict.fromkeys(_OF_A_FULL_STATION, _NEVER_FULL)
    return reasons


def _of_calendars(network: Network) -> Iterator[Notice]:
    named, of_arrivals = calendars_named(network), calendars_named(network, ["arrival_calendar"])
    for name, calendar in network.calendars.items():
        what = f"Calendar {name!r}"
        if name not in named:
            yield IDLE_ENTRY(what=what, reason="no station or class names it")
        elif calendar.daily_sd and name not in of_arrivals:
            reason = "it applies to arrivals only"
            yield NO_EFFECT(field="daily_sd", where=f"calendar {name!r}", reason=reason)
        elif calendar.is_flat and not calendar.daily_sd:
            yield IDLE_ENTRY(what=what, reason="it is the same at all times")


def _of_classes(
    network: Network, pathways: tuple[Pathway, ...], homes: list[set[str]]
) -> Iterator[Notice]:
    if not network.classes:
        return
    waiting = []
    for pathway, reached in zip(pathways, homes, strict=True):
        name = pathway.job_class.name
        if not reached:
            yield IDLE_ENTRY(what=f"Class {name!r}", reason="it has no arrival_rate")
            continue
        for station in pathway.job_class.at:
            if station not in reached:
                what = f"What class {name!r} gives at {station!r}"
                yield IDLE_ENTRY(what=what, reason="it never needs that station")
        routed = _routed_to(pathway, reached)
        if any(s.name in reached and _can_wait(s, s.name in routed) for s in pathway.stations):
            waiting.append(pathway.job_class)
    ranked = [job_class for job_class in network.classes if job_class.priority]
    if ranked and not waiting:
        where = place(None, ranked[0].name)
        yield NO_EFFECT(field="priority", where=where, reason="nobody ever waits")
