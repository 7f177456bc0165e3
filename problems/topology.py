"""Checks that need all the stations together: names, routes, ways in and ways out."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.station import Station
from capopt.problems.values import UNLIMITED


def reachable(starts: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    seen = set(starts)
    pending = list(seen)
    while pending:
        for name in links[pending.pop()]:
            if name not in seen:
                seen.add(name)
                pending.append(name)
    return seen


def destinations(stations: Sequence[Station]) -> dict[str, list[str]]:
    return {s.name: [name for name, share in s.routes.items() if share] for s in stations}


def senders(stations: Sequence[Station]) -> dict[str, list[str]]:
    links: dict[str, list[str]] = {station.name: [] for station in stations}
    for source, names in destinations(stations).items():
        for name in names:
            links[name].append(source)
    return links


def visited(stations: Sequence[Station]) -> set[str]:
    """The homes that jobs from outside, or from a saturated station, can come to need."""
    entries = [station.name for station in stations if station.arrival_rate or station.saturated]
    return reachable(entries, destinations(stations))


def alternatives(station: Station) -> list[str]:
    """The stations to which its jobs can overflow."""
    if isinstance(station.overflow, Mapping):
        return [name for name, share in station.overflow.items() if share]
    return list(station.overflow)


def check_unique(stations: Sequence[Station]) -> None:
    seen = set()
    for station in stations:
        if station.name in seen:
            reason = "two stations have this name. Give each its own."
            raise InputError(reason, station.name, "name")
        seen.add(station.name)


def check_links(stations: Sequence[Station]) -> None:
    """Routes and overflows must lead to stations that can take a job."""
    by_name = {station.name: station for station in stations}
    for station in stations:
        for name, share in station.routes.items():
            if name not in by_name:
                reason = f"its routes name an unknown station {name!r}. "
                reason += checks.suggestion(name, by_name)
            elif share and by_name[name].saturated:
                reason = f"its routes lead to {name!r}, which is saturated and takes no jobs. "
                reason += "Remove the route."
            else:
                continue
            raise InputError(reason, station.name, f"routes.{name}")
        for name in station.overflow:
            if name not in by_name:
                reason = f"its overflow names an unknown station {name!r}. "
                raise InputError(
                    reason + checks.suggestion(name, by_name), station.name, "overflow"
                )
            if name == station.name:
                reason = "its overflow names the station itself. Name another, or remove it."
                raise InputError(reason, station.name, "overflow")


def check_entry(stations: Iterable[Station]) -> None:
    if not any(station.arrival_rate or station.saturated for station in stations):
        reason = (
            "no station has an arrival_rate. Give one to each station that takes arrivals from "
            "outside, or set a population for a closed network."
        )
        raise InputError(reason, field="arrival_rate")


def check_exit(stations: Sequence[Station], among: Container[str]) -> None:
    """A job at any of the stations `among` must be able to leave in the end."""
    can_leave = reachable((s.name for s in stations if s.exit_share), senders(stations))
    trapped = [s.name for s in stations if s.name in among and s.name not in can_leave]
    if trapped:
        reason = (
            f"jobs can never leave: the routes of {', '.join(trapped[:10])} add up to 100% and "
            "lead to no exit. Lower a route so that the rest leave."
        )
        raise InputError(reason, trapped[0], "routes")


def check_closed(stations: Sequence[Station]) -> None:
    for station in stations:
        if station.arrival_rate or station.saturated:
            field = "saturated" if station.saturated else "arrival_rate"
            reason = f"nothing enters a closed network. Remove {field}, or the population."
            raise InputError(reason, station.name, field)
        if station.exit_share:
            reason = (
                f"its routes add up to {100 * (1 - station.exit_share):.10g}%. Nothing leaves a "
                "closed network: make them total 100%, or remove the population."
            )
            raise InputError(reason, station.name, "routes")
    first = [stations[0].name]
    linked = reachable(first, destinations(stations)) & reachable(first, senders(stations))
    for station in stations:
        if station.name not in linked:
            reason = f"no routes lead from {first[0]!r} to it and back. Link it, or remove it."
            raise InputError(reason, station.name, "routes")


def check_room(stations: Sequence[Station], population: int, field: str) -> None:
    if all(UNLIMITED not in (station.buffer, station.servers) for station in stations):
        room = sum(station.servers + int(station.buffer) for station in stations)
        if population > room:
            reason = (
                f"{field} is {population}, but the stations hold {room} jobs in all. Lower it, "
                "or add servers or buffer places."
            )
            raise InputError(reason, field=field)
