"""Classes: kinds of job with their own priority, and their own values at each station."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from capopt.problems import checks, rows
from capopt.problems.checks import FrozenMap
from capopt.problems.errors import InputError
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS, VISIT_FIELDS, ClassFields
from capopt.problems.station import Station, speed_of
from capopt.problems.values import plain


@dataclass(frozen=True, init=False, repr=False, kw_only=True)
class JobClass(ClassFields):
    """A study's `[[classes]]` entry. `at` holds only what the class gives, by station."""

    at: Mapping[str, Mapping[str, Any]]

    def __init__(self, document: object, fallback_name: str) -> None:
        name = document.get("name") if isinstance(document, Mapping) else None
        where = name if isinstance(name, str) and name.strip() else fallback_name
        try:
            entry = checks.table(document, "its entry", '{ name = "Planned", at = {...} }')
            checks.known_fields(entry, (*CLASS_FIELDS, "at"))
            rows.present(entry, CLASS_FIELDS, None)
            vars(self).update(rows.checked(CLASS_FIELDS, entry), at=_visits(entry.get("at")))
        except InputError as error:
            raise error.of_class(where) from None

    def to_dict(self) -> dict[str, Any]:
        document = rows.document_of(CLASS_FIELDS, vars(self))
        if self.at:
            document["at"] = plain(self.at)
        return document

    def __repr__(self) -> str:
        return repr(self.to_dict())


class Pathway(NamedTuple):
    """A network as one class meets it: each station with the class's own values in place."""

    job_class: JobClass
    stations: tuple[Station, ...]

    @property
    def arrival_rate(self) -> float:
        """The class's arrivals from outside, at all stations."""
        return sum(station.arrival_rate for station in self.stations)


def _visits(value: object) -> FrozenMap[FrozenMap[Any]]:
    if value is None:
        return FrozenMap({})
    visits = {}
    for key, entry in checks.table(value, "at", "{ Surgery = { arrival_rate = 7 } }").items():
        station = checks.label(key, "a name in at")
        given = checks.table(entry, "at", "{ arrival_rate = 7 }", station)
        for name in given:
            if name in STATION_FIELDS and name not in VISIT_FIELDS:
                reason = f"{name} is the same for every class. Move it to the station."
                raise InputError(reason, station, name)
        checks.known_fields(given, VISIT_FIELDS, station)
        own = {
            name: field.check(given[name], station)
            for name, field in VISIT_FIELDS.items()
            if given.get(name) is not None
        }
        speed_of(own, station)
        if own:
            visits[station] = FrozenMap(own)
    return FrozenMap(visits)


# The one class of a study that names none.
EVERYONE = JobClass({"name": "all"}, "all")


def classes_of(value: object) -> tuple[JobClass, ...]:
    """A study's classes, from their entries."""
    entries = [] if value is None else checks.listed(value, "classes")
    if len(entries) > checks.MAX_CLASSES:
        reason = f"the study has {len(entries):,} classes. Give at most {checks.MAX_CLASSES}."
        raise InputError(reason, field="classes")
    classes: dict[str, JobClass] = {}
    for number, entry in enumerate(entries, 1):
        job_class = entry if isinstance(entry, JobClass) else JobClass(entry, f"number {number}")
        if job_class.name in classes:
            reason = "two classes have this name. Give each its own."
            raise InputError(reason, field="name", job_class=job_class.name)
        classes[job_class.name] = job_class
    return tuple(classes.values())


def pathway_of(job_class: JobClass, stations: Sequence[Station]) -> Pathway:
    met = []
    for station in stations:
        own = job_class.at.get(station.name)
        if own:
            station = rows.copy_with(station, **{**own, **speed_of(own, station.name)})
        met.append(station)
    return Pathway(job_class, tuple(met))


def check_classes(classes: Sequence[JobClass], stations: Sequence[Station]) -> None:
    """Check what the classes and the stations say about each other."""
    by_name = {station.name: station for station in stations}
    for station in stations:
        if station.arrival_rate:
            reason = "the study has classes, so arrivals belong to them. Move its arrival_rate "
            raise InputError(reason + "under a class's at.", station.name, "arrival_rate")
    for job_class in classes:
        for name, own in job_class.at.items():
            if name not in by_name:
                reason = f"at names an unknown station {name!r}. {checks.suggestion(name, by_name)}"
                raise InputError(reason, field=f"at.{name}", job_class=job_class.name)
            if own.get("arrival_rate") and by_name[name].saturated:
                reason = "it is saturated, so it is never short of work. Remove its arrival_rate."
                raise InputError(reason, name, "arrival_rate", job_class=job_class.name)
    arriving = [c for c in classes if any(own.get("arrival_rate") for own in c.at.values())]
    if arriving and not any(job_class.weight for job_class in arriving):
        reason = "every class that arrives has a weight of 0. Give one a weight above zero."
        raise InputError(reason, field="weight", job_class=arriving[0].name)
