"""From a parsed TOML or JSON document, as someone typed it, to a network."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from capopt.files.studies import values
from capopt.files.tables import words
from capopt.files.tables.numerals import Numerals
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.fields import STATION_FIELDS
from capopt.problems.network import NETWORK_FIELDS, Network

_STAY_FIELDS = ("distribution", "sd")


def read_document(document: object, source: object) -> Network:
    try:
        return Network.from_dict(_tidied(checks.table(document, "the study", '{"stations": []}')))
    except InputError as error:
        where = f"{source}, station {error.station!r}" if error.station else str(source)
        raise values.located(where, error.reason, error.station, error.field) from None


def _tidied(document: Any) -> dict[str, Any]:
    study = _with_known_keys(document, NETWORK_FIELDS, None)
    entries = study.pop("stations", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        reason = "stations must be a list of tables. In TOML, begin each with [[stations]]."
        raise InputError(reason, field="stations")
    if len(entries) > checks.MAX_STATIONS:
        return {"stations": entries}  # which the model refuses before it looks at any
    stations = [
        _with_known_keys(entry, STATION_FIELDS, _label(entry, number))
        for number, entry in enumerate(entries, 1)
    ]
    reader = _Reader(stations)
    settings = {field: reader.value(field, value, field, None) for field, value in study.items()}
    return settings | {"stations": [reader.station(s, i) for i, s in enumerate(stations, 1)]}


def _label(entry: dict[str, Any], number: int) -> str:
    names = [v for key, v in entry.items() if words.squash(key) == "name" and isinstance(v, str)]
    return (words.tidy(names[0])[: checks.MAX_NAME] if names else "") or f"number {number}"


def _with_known_keys(
    table: dict[str, Any], fields: Iterable[str], station: str | None
) -> dict[str, Any]:
    by_spelling = {words.squash(field): field for field in fields}

    def field_named(key: str) -> str:
        spelling = words.squash(key)
        if spelling in by_spelling:
            return by_spelling[spelling]
        meant = words.COLUMN_BY_SPELLING.get(spelling)
        if station and meant in _STAY_FIELDS and "stay" in by_spelling:
            advice = 'It belongs in stay = { distribution = "lognormal", sd = 7.1 }.'
        elif (
            station
            and meant in NETWORK_FIELDS
            and "servers" in by_spelling
            and meant not in by_spelling
        ):
            advice = "It belongs at the top, before the first station."
        else:
            nearest = meant if meant in by_spelling.values() else key
            advice = checks.suggestion(nearest, by_spelling.values())
        raise InputError(f"unknown field {checks.shown(key)}. {advice}", station, key)

    return _renamed(table, field_named, station)


def _renamed(
    table: dict[str, Any], rename: Callable[[str], str], station: str | None
) -> dict[str, Any]:
    renamed: dict[str, Any] = {}
    for key, value in table.items():
        if (name := rename(key)) in renamed:
            reason = f"{checks.shown(name)} is given twice, in two spellings. Keep one."
            raise InputError(reason, station, name)
        renamed[name] = value
    return renamed


def _numbers(table: dict[str, Any]) -> Iterator[object]:
    for field, value in table.items():
        if field not in values.TEXTS:
            yield from value.values() if isinstance(value, dict) else [value]


class _Reader:
    """Tidies each station in the light of the others: their names and their decimal mark."""

    def __init__(self, stations: list[dict[str, Any]]) -> None:
        self._numerals = Numerals(value for station in stations for value in _numbers(station))
        self._names = words.Names(_label(s, i) for i, s in enumerate(stations, 1))
        self._resources: dict[str, str] = {}

    def station(self, entry: dict[str, Any], number: int) -> dict[str, Any]:
        name = _label(entry, number)
        return {field: self._field(field, value, name) for field, value in entry.items()}

    def value(self, field: str, value: object, label: str, station: str | None) -> object:
        try:
            return values.typed(field, value, self._numerals)
        except InputError as error:
            raise InputError(f"{label} {error.reason}", station, label) from None

    def _field(self, field: str, value: object, station: str) -> object:
        if field not in ("stay", "routes", "uses"):
            return self.value(field, value, field, station)
        if not isinstance(value, dict):
            return value
        if field == "stay":
            stay = _with_known_keys(value, _STAY_FIELDS, station)
            return {key: self.value(key, item, key, station) for key, item in stay.items()}
        named = _renamed(value, self._destination if field == "routes" else self._resource, station)
        return {key: self.value(field, v, f"{field}.{key}", station) for key, v in named.items()}

    def _destination(self, name: str) -> str:
        return self._names.find(name) or name

    def _resource(self, name: str) -> str:
        """Its first spelling, since a limit on `nurses` must not overlook `Nurses`."""
        return self._resources.setdefault(words.fold(name), words.tidy(name))
