"""What a network uses beyond the basic model, so that a method can refuse what it lacks.

A feature is a field that changes how jobs move and does not have its default, or one of `classes`,
`daily_sd` and `unlimited servers`. A method lists the features that it models, and refuses others.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from capopt.problems.errors import place
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS, STUDY_FIELDS
from capopt.problems.network import Network, calendars_named, derived
from capopt.problems.rows import Effect, Selection
from capopt.problems.values import UNLIMITED

# What a method that the user named may replace by its average.
AVERAGED = frozenset(
    ["daily_sd", *(name for name, row in STATION_FIELDS.items() if row.effect is Effect.AVERAGED)]
)
_OF_A_STUDY, _OF_A_STATION, _OF_A_CLASS = (
    Selection(row for row in table.values() if row.effect in (Effect.MOVES, Effect.AVERAGED))
    for table in (STUDY_FIELDS, STATION_FIELDS, CLASS_FIELDS)
)


def features_of(network: Network) -> Mapping[str, str]:
    """Each feature that the network uses, with the first place that does.

    >>> from capopt import Network, Station
    >>> features_of(Network([Station("Ward", 9, mean_stay=4, arrival_rate=2, reserve=1)]))
    {'reserve': "station 'Ward'"}
    """
    return derived(network, _features)


def unmodelled(network: Network, modelled: Collection[str]) -> str | None:
    """The features outside `modelled`, as the end of "it does not apply because ...", or None."""
    missing = [feature for feature in features_of(network) if feature not in modelled]
    return f"it does not model {with_places(network, missing)}" if missing else None


def with_places(network: Network, features: Iterable[str]) -> str:
    """Some of the network's features, for a message: "reserve (station 'Ward'), ..."."""
    places = features_of(network)
    return ", ".join(f"{feature} ({places[feature]})" for feature in features)


def _features(network: Network) -> dict[str, str]:
    found: dict[str, str] = {}
    for feature, where in _uses(network):
        found.setdefault(feature, where)
    return found


def _uses(network: Network) -> Iterator[tuple[str, str]]:
    for name in _OF_A_STUDY.given(vars(network)):
        yield name, "the study"
    for station in network.stations:
        if station.servers == UNLIMITED:
            yield "unlimited servers", place(station.name)
        for name in _OF_A_STATION.given(vars(station)):
            yield name, place(station.name)
    for job_class in network.classes:
        yield "classes", place(None, job_class.name)
        for name in _OF_A_CLASS.given(vars(job_class)):
            yield name, place(None, job_class.name)
        for at, own in job_class.at.items():
            for name in _OF_A_STATION.given(own):
                yield name, place(at, job_class.name)
    for name in sorted(calendars_named(network, ["arrival_calendar"])):
        if network.calendars[name].daily_sd:
            yield "daily_sd", f"calendar {name!r}"
