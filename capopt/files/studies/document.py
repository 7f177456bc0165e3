"""From a parsed TOML or JSON document, as someone typed it, to a network."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from capopt.files.studies import headers, layouts, settling, values
from capopt.files.studies.sections import located
from capopt.files.studies.stand_ins import OF_STAYS, STAND_INS
from capopt.files.tables import words
from capopt.files.tables.cautions import Say
from capopt.problems import checks
from capopt.problems.errors import InputError, place
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS, STAY_FIELDS, STUDY_FIELDS
from capopt.problems.network import NETWORK_FIELDS, Network
from capopt.problems.periods import PARTS
from capopt.problems.rows import Field

_OF_A_STATION = STATION_FIELDS | STAND_INS
_OF_A_STAY = STAY_FIELDS | {name: STAND_INS[name] for name in OF_STAYS}
_OF_THE_STUDY = STUDY_FIELDS | {"blocking": STATION_FIELDS["blocking"]}


def read_document(document: object, source: str, say: Say) -> Network:
    """The network in a document, whose keys and values may be typed as in a spreadsheet."""
    try:
        study = _tidied(dict(checks.table(document, "the study", '{"stations": []}')))
        return settling.settled(study, source, say)
    except InputError as error:
        within = place(error.station, error.job_class)
        raise located(f"{source}, {within}" if within else source, error) from None


def _tidied(document: dict[str, Any]) -> dict[str, Any]:
    study = _with_known_keys(document, NETWORK_FIELDS)
    stations = _list_of_tables(study, "stations", checks.MAX_STATIONS)
    classes = _list_of_tables(study, "classes", checks.MAX_CLASSES)
    calendars = _calendars(study.pop("calendars", None))
    typist = values.Typist(
        values.numerals_of(_values_in([*stations, *classes])),
        stations=words.Names(_name_of(entry, i) for i, entry in enumerate(stations, 1)),
        calendars=words.Names(calendars if isinstance(calendars, dict) else []),
        time_unit=study.get("time_unit"),
    )
    study = _typed(study, _OF_THE_STUDY, typist)
    study |= {"calendars": calendars, "stations": [], "classes": []}
    for number, entry in enumerate(stations, 1):
        with _errors_at(station=_name_of(entry, number)):
            study["stations"].append(_station(entry, typist))
    for number, entry in enumerate(classes, 1):
        with _errors_at(job_class=_name_of(entry, number)):
            study["classes"].append(_job_class(entry, typist))
    return study


@contextmanager
def _errors_at(station: str | None = None, job_class: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        station = station or error.station
        raise InputError(error.reason, station, error.field, job_class=job_class) from None


def _list_of_tables(study: dict[str, Any], key: str, most: int) -> list[dict[str, Any]]:
    entries = study.pop(key, None) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        reason = f"{key} must be a list of tables. In TOML, begin each with [[{key}]]."
        raise InputError(reason, field=key)
    if len(entries) > most:
        raise InputError(f"the study has {len(entries):,} {key}. Give at most {most:,}.", field=key)
    return entries


def _calendars(given: object) -> object:
    """With their names and keys tidied. The model reads their values."""
    if isinstance(given, list) and given:
        reason = "calendars must be a table by name. In TOML, begin each with [calendars.NAME]."
        raise InputError(reason, field="calendars")
    if not isinstance(given, dict):
        return given
    keys = {words.squash(key): key for key in (*PARTS, "daily_sd")}
    calendars = values.renamed(given, words.tidy)
    for name, entry in calendars.items():
        if isinstance(entry, dict):
            calendars[name] = values.renamed(entry, lambda key: keys.get(words.squash(key), key))
    return calendars


def _name_of(entry: dict[str, Any], number: int) -> str:
    names = [v for key, v in entry.items() if words.squash(key) == "name" and isinstance(v, str)]
    return (words.tidy(names[0])[: checks.MAX_NAME] if names else "") or f"number {number}"


def _values_in(tables: list[dict[str, Any]]) -> Iterator[tuple[Field, object]]:
    """Every value at any depth, with its field. An entry such as a route is a number."""
    for table in tables:
        for key, value in table.items():
            if isinstance(value, dict):
                yield from _values_in([value])
            elif isinstance(value, str):
                column = layouts.STATIONS.by_spelling.get(layouts.spelling(key))
                yield column.field if column else STATION_FIELDS["mean_stay"], value


def _station(
    given: dict[str, Any], typist: values.Typist, of_class: bool = False
) -> dict[str, Any]:
    """A station's entry, or a class's at a station."""
    entry = _with_known_keys(given, _OF_A_STATION)
    stay = entry.pop("stay", None)
    entry = _typed(entry, _OF_A_STATION, typist, of_class)
    if isinstance(stay, dict):
        stay = _typed(_with_known_keys(stay, _OF_A_STAY), _OF_A_STAY, typist)
        for name in stay.keys() & entry.keys():
            raise InputError(f"{name} is given twice. Keep one.", field=name)
        figures = {name: stay.pop(name) for name in OF_STAYS if name in stay}
        entry |= figures
        if figures and not stay:
            stay = None
    return entry | {"stay": stay}


def _job_class(given: dict[str, Any], typist: values.Typist) -> dict[str, Any]:
    entry = _with_known_keys(given, [*CLASS_FIELDS, "at"])
    visits = entry.pop("at", None)
    if isinstance(visits, dict):
        visits = values.renamed(visits, lambda name: typist.stations.find(name) or name)
        for name, visit in visits.items():
            if isinstance(visit, dict):
                with _errors_at(station=name[: checks.MAX_NAME]):
                    visits[name] = _station(visit, typist, of_class=True)
    return _typed(entry, CLASS_FIELDS, typist) | {"at": visits}


def _typed(
    entry: dict[str, Any],
    fields: Mapping[str, Field],
    typist: values.Typist,
    of_class: bool = False,
) -> dict[str, Any]:
    typed = {}
    for name, value in entry.items():
        try:
            typed[name] = typist.value(fields[name], value, of_class=of_class)
        except InputError as error:
            label = error.field or name
            raise InputError(f"{label} {error.reason}", field=label) from None
    return typed


def _with_known_keys(table: dict[str, Any], fields: Collection[str]) -> dict[str, Any]:
    by_spelling = {words.squash(field): field for field in fields}

    def field_named(key: str) -> str:
        if words.squash(key) in by_spelling:
            return by_spelling[words.squash(key)]
        column = headers.column_headed(key)
        meant = column.label if column and not column.unit else key
        if meant in STAND_INS and meant in fields:
            return meant  # they have no one name that everybody knows
        raise InputError(f"unknown field {checks.shown(key)}. {_advice(meant, fields)}", field=key)

    return values.renamed(table, field_named)


def _advice(meant: str, fields: Collection[str]) -> str:
    if meant not in fields:
        if meant in STAY_FIELDS and "stay" in fields:
            return 'It belongs in stay = { distribution = "lognormal", sd = 7.1 }.'
        if meant in NETWORK_FIELDS and meant not in STATION_FIELDS:
            return "It belongs at the top, before the first station."
        if meant in _OF_A_STATION and "at" in fields:
            return f"It belongs under a station's name, as in at.Surgery = {{ {meant} = ... }}."
        if meant in CLASS_FIELDS and "servers" in fields:
            return "It belongs to a class, under [[classes]]."
    return checks.suggestion(meant, fields)
