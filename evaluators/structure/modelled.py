"""Refusal by default: a method answers only for the features that it declares.

The one exception is what `fit` writes unasked: arrival and discharge calendars, and exit delays.
A method or a blocking rule that lacks those answers for their averages, and says so first.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection
from typing import Any

from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import scope
from capopt.problems import rows
from capopt.problems.errors import NotApplicableError
from capopt.problems.features import AVERAGED, features_of, with_places
from capopt.problems.network import Network, derived
from capopt.problems.notices import Caution
from capopt.problems.station import Station

# The lists are spelt out, so that a field added to the model is in none of them.
CLASSIC = frozenset(["blocking", "saturated", "population", "min_population", "max_population"])
HOSPITAL = frozenset(
    [
        *("arrival_calendar", "discharge_calendar", "open_calendar", "daily_sd"),
        *("classes", "priority", "overflow", "reserve", "patience", "exit_delay", "delay_limit"),
    ]
)
UNLIMITED_SERVERS = "unlimited servers"

ON_AVERAGES = Caution(
    "averaged",
    "{lacking} does not model {fields}, so these figures are for the averages: steady rates, with "
    "any exit delay added to the mean stay. They are neither exact nor a proof of the best plan, "
    "and usually too hopeful. {advice}",
    "These figures assume that {words.jobs} come and go at a steady rate. Busy times make the real "
    "figures worse.",
)


def refusal(network: Network, modelled: Collection[str]) -> str | None:
    """Why a method that models these features cannot answer, even for the averages; or None.

    The reason ends the sentence "it does not apply because ...".

    >>> from capopt import Network, Station
    >>> refusal(Network([Station("Ward", 9, mean_stay=4, arrival_rate=2, reserve=1)]), CLASSIC)
    "it does not model reserve (station 'Ward')"
    """
    missing = [name for name in _lacking(network, modelled) if name not in AVERAGED]
    if not missing:
        return None
    listed = with_places(network, missing)
    setting = derived(network, scope.not_open_bas)
    if setting and HOSPITAL.issuperset(missing):
        return f"{setting}, and only an open network with blocking after service may have {listed}"
    return f"it does not model {listed}"


def check(network: Network, modelled: Collection[str], what: str) -> None:
    """Raise NotApplicableError, naming `what` and the fields, where `refusal` gives a reason."""
    if reason := refusal(network, modelled):
        raise NotApplicableError(f"{what} does not apply because {reason}.")


def averaged_fields(network: Network, modelled: Collection[str]) -> list[str]:
    """The features that a method must average here. If it lacks one, it averages all of them."""
    if AVERAGED.isdisjoint(_lacking(network, modelled)):
        return []
    return [name for name in features_of(network) if name in AVERAGED]


def averaged(network: Network, modelled: Collection[str] = ()) -> Network:
    """The network that a method with these features solves: itself, if nothing must be averaged.

    >>> from capopt import Network, Station
    >>> ward = Station("Ward", 9, mean_stay=4, arrival_rate=2, exit_delay=0.5)
    >>> averaged(Network([ward])).stations[0].mean_stay
    4.5
    """
    if not averaged_fields(network, modelled):
        return network
    return derived(network, _steady).with_servers(network.servers)


def answered(network: Network, performance: Performance) -> Performance:
    """The performance of `averaged(network)`, as that of the network, with its warning first."""
    fields = averaged_fields(network, features_of(performance.network))
    if not fields:
        return performance
    if derived(network, scope.not_open_bas):
        lacking, advice = "A network of this kind", "They need an open network with the rule 'bas'."
    else:
        lacking, advice = f"Method {performance.method!r}", "Method 'auto' models them."
    warning = ON_AVERAGES(network.words, lacking=lacking, fields=", ".join(fields), advice=advice)
    return dataclasses.replace(
        performance, network=network, warnings=(warning, *performance.warnings)
    )


def is_averaged(performance: Performance) -> bool:
    """Whether the figures are for the averages, and so neither exact nor a proof of optimality."""
    return ON_AVERAGES.among(performance.warnings)


def _lacking(network: Network, modelled: Collection[str]) -> list[str]:
    used = features_of(network)
    if not used:
        return []
    excluded = HOSPITAL if derived(network, scope.not_open_bas) else ()
    return [name for name in used if name not in modelled or name in excluded]


def _steady(network: Network) -> Network:
    """No method that averages takes classes, so only the stations' own values matter."""
    return network.replace(stations=list(map(_steady_station, network.stations)), calendars=None)


def _steady_station(station: Station) -> Station:
    changes: dict[str, Any] = {"arrival_calendar": None, "discharge_calendar": None}
    steady = rows.copy_with(station, **changes, exit_delay=0.0)
    extra = station.exit_share * station.exit_delay  # only those who leave the network have it
    return steady.replace(mean_stay=station.mean_stay + extra) if extra else steady
