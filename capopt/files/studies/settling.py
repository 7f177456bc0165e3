"""From a study's document, as any format gave it, to a network.

What the model would refuse, but a planner plainly meant, is settled here with a warning.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from capopt.files.studies import shares, stand_ins
from capopt.files.tables.cautions import Say
from capopt.problems import checks
from capopt.problems.errors import InputError, place
from capopt.problems.fields import STATION_FIELDS
from capopt.problems.network import Network
from capopt.problems.notices import Caution
from capopt.problems.station import SPEEDS
from capopt.problems.values import ROUTE_TOLERANCE, Alternatives, Shares

EXITS = Caution(
    "route-is-an-exit",
    "{source}: the study has no station called {listing}. Those shares were read as leaving the "
    "network, since the routes then add up to 100%.",
)
ROUNDED = Caution(
    "shares-scaled",
    "{source}: shares that rounding takes past 100% were scaled down to it: {listing}.",
)
FROM_MEDIAN = Caution(
    "mean-from-median",
    "{source}: a median is not a mean, so the stays were taken to be lognormal, with a mean of "
    "{listing}. Give mean_stay if you know it.",
)
MEDIAN_UNUSED = Caution(
    "median-unused",
    "{source}: the median and quartiles of {listing} were ignored, since the mean stay is given.",
)
_MOST_LISTED = 5
_MOST_EXITS = 50  # each is compared with every station's name
_SHARED_OUT = [
    name for name, field in STATION_FIELDS.items() if isinstance(field.kind, Shares | Alternatives)
]


class _Entry(NamedTuple):
    """A station's values, or those that a class gives at a station."""

    values: dict[str, Any]
    station: str
    job_class: str | None = None

    @property
    def place(self) -> str:
        return place(self.station, self.job_class)


def settled(study: dict[str, Any], source: str, say: Say) -> Network:
    """The network of a document whose values are typed. The document is changed on the way."""
    entries = list(_entries(study))
    settler = _Settler(entries)
    for entry in entries:
        try:
            settler.settle(entry)
        except InputError as error:
            raise InputError(
                error.reason, entry.station, error.field, job_class=entry.job_class
            ) from None
    network = Network.from_dict(study)
    for caution, found in settler.found.items():
        if found:
            say(caution(source=source, listing=listing(list(dict.fromkeys(found)))))
    return network


def listing(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def _entries(study: dict[str, Any]) -> Iterator[_Entry]:
    """Those that are well formed. The model refuses the others."""
    for station in study["stations"]:
        if isinstance(station.get("name"), str):
            yield _Entry(station, station["name"])
    for job_class in study.get("classes") or []:
        if isinstance(job_class.get("at"), dict):
            for name, visit in job_class["at"].items():
                if isinstance(visit, dict):
                    yield _Entry(visit, name, str(job_class.get("name")))


def _shares_in(entry: _Entry, field: str) -> dict[str, float]:
    """Nothing unless every value is a share, so that the model can name the one that is not."""
    given = entry.values.get(field)
    if not isinstance(given, dict):
        return {}
    are_shares = all(isinstance(share, int | float) and 0 <= share <= 1 for share in given.values())
    return given if are_shares else {}


class _Settler:
    def __init__(self, entries: list[_Entry]) -> None:
        self._stations = dict.fromkeys(e.station for e in entries if e.job_class is None)
        self._routed_to = {name for entry in entries for name in _shares_in(entry, "routes")}
        self._exits: set[str] = set()
        self.found: dict[Caution, list[str]] = {
            caution: [] for caution in (EXITS, ROUNDED, FROM_MEDIAN, MEDIAN_UNUSED)
        }

    def settle(self, entry: _Entry) -> None:
        stand_ins.read_time_between_arrivals(entry.values)
        self._read_median(entry)
        exits = self._exits_of(_shares_in(entry, "routes"))
        for field in _SHARED_OUT:
            self._scale(entry, field)
        for name in exits:
            del entry.values["routes"][name]
            self.found[EXITS].append(repr(name))

    def _read_median(self, entry: _Entry) -> None:
        given = {name: entry.values.pop(name, None) for name in stand_ins.OF_STAYS}
        figures = {name: value for name, value in given.items() if value is not None}
        if figures and any(entry.values.get(speed) is not None for speed in SPEEDS):
            self.found[MEDIAN_UNUSED].append(entry.place)
        elif figures:
            stand_ins.read_median(entry.values, figures)
            self.found[FROM_MEDIAN].append(f"{entry.values['mean_stay']:.3g} for {entry.place}")

    def _scale(self, entry: _Entry, field: str) -> None:
        given = _shares_in(entry, field)
        total = math.fsum(given.values())
        if total > 1 + ROUTE_TOLERANCE and shares.is_whole(given.values()):
            entry.values[field] = shares.scaled(given)
            self.found[ROUNDED].append(f"the {field} of {entry.place} ({100 * total:.10g}%)")

    def _exits_of(self, routes: dict[str, float]) -> list[str]:
        exits = [name for name in routes if name not in self._stations]
        for name in exits:
            meant = None
            if name not in self._exits:
                meant = shares.station_meant(
                    name[: checks.MAX_NAME], self._stations, self._routed_to
                )
            self._exits.add(name)
            if meant:
                advice = f"Did you mean {meant!r}? If they leave the network, remove this route."
            elif len(self._exits) > _MOST_EXITS:
                advice = f"A study may name at most {_MOST_EXITS} ways out of the network."
            elif routes[name] and not shares.is_whole(routes.values()):
                advice = (
                    "If they leave the network, remove this route, or make the routes add up to "
                    f"100%, not {100 * math.fsum(routes.values()):.10g}%. If not, add the station."
                )
            else:
                continue
            reason = f"its routes name an unknown station {checks.shown(name)}. {advice}"
            raise InputError(reason, field=f"routes.{name}")
        return exits
