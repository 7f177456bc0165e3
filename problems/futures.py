"""Scenarios: the futures that one plan must serve."""

from __future__ import annotations

from collections.abc import Mapping

from capopt.problems import checks, rows, time_units
from capopt.problems.ceilings import CEILING_FIELDS
from capopt.problems.checks import FrozenMap
from capopt.problems.errors import InputError
from capopt.problems.network import Network
from capopt.problems.station import Station

MAX_SCENARIOS = 100
# What is planned, and at what price, is the same in every future.
_OF_THE_PLAN = (
    *("servers", "cost", "min_servers", "max_servers", "uses"),
    *("buffer_cost", "min_buffer", "max_buffer"),
)


def checked_scenarios(value: object, network: Network) -> FrozenMap[Network]:
    """The scenarios by name. Each must have the network's stations and its unit of time."""
    if value is None:
        return FrozenMap({})
    given = checks.table(value, "scenarios", '{"winter": network}')
    if len(given) > MAX_SCENARIOS:
        reason = f"there are {len(given):,} scenarios. Give at most {MAX_SCENARIOS}."
        raise InputError(reason, field="scenarios")
    for name, scenario in given.items():
        checks.label(name, "a name in scenarios")
        if reason := _mismatch(scenario, network):
            raise InputError(f"scenario {name!r} {reason}", field="scenarios")
    return FrozenMap(given)


def as_planned(scenario: Network, network: Network) -> Network:
    """The scenario with the network's order of stations, its servers, costs, bounds and ceilings.

    Where both give a ceiling, the lower one holds.
    """
    by_name = {station.name: station for station in scenario.stations}
    stations = [_planned(by_name[own.name], own) for own in network.stations]
    own_classes = {job_class.name: job_class for job_class in network.classes}
    classes = [
        rows.copy_with(theirs, **_lower_ceilings(theirs, own_classes.get(theirs.name, theirs)))
        for theirs in scenario.classes
    ]
    return scenario.replace(stations=stations, classes=classes, words=network.words)


def _planned(theirs: Station, own: Station) -> Station:
    changes = {field: getattr(own, field) for field in _OF_THE_PLAN}
    if own.buffer_cost:
        changes["buffer"] = own.buffer
    return rows.copy_with(theirs, **changes, **_lower_ceilings(theirs, own))


def _lower_ceilings(first: object, second: object) -> Mapping[str, float]:
    lower = {}
    for field in CEILING_FIELDS.values():
        limits = [vars(owner)[field] for owner in (first, second) if vars(owner).get(field)]
        if limits:
            lower[field] = min(limits)
    return lower


def _mismatch(scenario: object, network: Network) -> str:
    if not isinstance(scenario, Network):
        return f"is {checks.shown(scenario)}. Give a Network; capopt.load reads one."
    advice = "One plan serves every scenario, so give each the study's own stations."
    for name in network.names:
        if name not in scenario.names:
            return f"has no station {name!r}. {advice}"
    for name in scenario.names:
        if name not in network.names:
            return f"has a station {name!r} that the study lacks. {advice}"
    theirs, own = (time_units.unit_named(n.time_unit) for n in (scenario, network))
    if theirs and own and theirs != own:
        return f"counts time by the {theirs}, and the study by the {own}. Use one time_unit."
    names = {job_class.name for job_class in scenario.classes}
    for job_class in network.classes:
        if job_class.name not in names and _lower_ceilings(job_class, job_class):
            return f"has no class {job_class.name!r}, whose ceilings must hold there too. Add it."
    return ""
