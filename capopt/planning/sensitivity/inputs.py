"""A study's uncertain inputs, and the study that it would be if they were other than stated.

Each input is moved by so many standard errors. A rate or a time is lognormal around its stated
value. A route's odds are, so that its share stays a share: the other routes and the exit give way
in proportion.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from capopt.problems import topology
from capopt.problems.classes import Pathway
from capopt.problems.network import Network
from capopt.problems.station import Station
from capopt.problems.values import plain

_NOUNS = {
    "arrival_rate": "Arrivals at",
    "mean_stay": "Stay at",
    "exit_delay": "Exit delay at",
    "patience": "Patience at",
}
_WIDEST_ODDS = 3.0  # the standard error of a route's log odds, at which any share is possible


class Input(NamedTuple):
    """One uncertain figure. `field` is a station field, or `routes`, with the route `to`.

    `job_class` is the class that states the `error`, a relative standard error. Where the station
    states it, one error moves all of `pathways` together.
    """

    station: str
    job_class: str | None
    field: str
    to: str | None
    error: float
    pathways: tuple[int, ...]

    @property
    def key(self) -> str:
        """As it is written under `uncertainty`."""
        return self.field if self.to is None else f"routes.{self.to}"

    @property
    def label(self) -> str:
        if self.to is None:
            words = f"{_NOUNS[self.field]} {self.station}"
        else:
            words = f"Share from {self.station} to {self.to}"
        return words if self.job_class is None else f"{words} ({self.job_class})"

    def value_in(self, pathways: Sequence[Pathway], errors: float = 0.0) -> float:
        """Its value, so many standard errors from the stated one.

        Over several classes that is the total of arrivals, and the mean of anything else.
        """
        total = 0.0
        for index in self.pathways:
            [station] = [s for s in pathways[index].stations if s.name == self.station]
            value = (vars(station) | _changes(station, {self: errors}))[self.field]
            total += value if self.to is None else value[self.to]
        return total if self.field == "arrival_rate" else total / len(self.pathways)


def inputs_of(network: Network) -> list[Input]:
    """The inputs that have an `uncertainty`, and that some job meets."""
    found: dict[tuple[Any, ...], Input] = {}
    for index, (job_class, stations) in enumerate(network.pathways):
        visited = network.names if network.population else topology.visited(stations)
        for common, met in zip(network.stations, stations, strict=True):
            own = job_class.at.get(met.name, {}).get("uncertainty", {})
            for field, to in _figures(met) if met.name in visited else ():
                owner: str | None = job_class.name
                error = _error(own, field, to)
                if error is None:
                    error, owner = _error(common.uncertainty, field, to), None
                if error:
                    key = (met.name, owner, field, to)
                    before = found[key].pathways if key in found else ()
                    found[key] = Input(*key, error, (*before, index))
    return list(found.values())


def has_uncertainty(network: Network) -> bool:
    """Whether `sensitivity` has anything to vary."""
    return bool(inputs_of(network))


def moved(network: Network, inputs: Sequence[Input], errors: Sequence[float]) -> Network:
    """The network with each input moved by its number of standard `errors`."""
    study = network.to_dict()
    pathways = network.pathways
    positions = {name: position for position, name in enumerate(network.names)}
    shifts: dict[tuple[int, str], dict[Input, float]] = {}
    for one, shift in zip(inputs, errors, strict=True):
        for index in one.pathways if shift else ():
            shifts.setdefault((index, one.station), {})[one] = float(shift)
    for (index, name), by_input in shifts.items():
        if network.classes:
            entry = study["classes"][index].setdefault("at", {}).setdefault(name, {})
        else:
            entry = study["stations"][positions[name]]
        entry |= _changes(pathways[index].stations[positions[name]], by_input)
        if "mean_stay" in entry:
            entry.pop("service_rate", None)
    return Network.from_dict(study)


def _figures(station: Station) -> Iterator[tuple[str, str | None]]:
    """What can be moved: nothing that is zero, and no route that everybody takes."""
    yield from ((field, None) for field in _NOUNS if getattr(station, field))
    yield from (("routes", to) for to, share in station.routes.items() if 0 < share < 1)


def _error(stated: Mapping[str, float], field: str, to: str | None) -> float | None:
    if to is not None:
        return stated.get(f"routes.{to}", stated.get("routes"))
    if field == "mean_stay":
        return stated.get("mean_stay", stated.get("service_rate"))
    return stated.get(field)


def _changes(station: Station, shifts: Mapping[Input, float]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    weights = dict(station.routes)
    for one, shift in shifts.items():
        if one.to is not None:
            spread = min(one.error / (1 - station.routes[one.to]), _WIDEST_ODDS)
            weights[one.to] *= math.exp(spread * shift)
            continue
        factor = math.exp(math.sqrt(math.log1p(one.error**2)) * shift)
        changes[one.field] = getattr(station, one.field) * factor
        if one.field == "mean_stay" and station.stay.sd:  # the stay keeps its shape
            changes["stay"] = plain(station.stay) | {"sd": station.stay.sd * factor}
    if weights != station.routes:
        total = math.fsum(weights.values()) + station.exit_share
        changes["routes"] = {to: weight / total for to, weight in weights.items()}
    return changes
