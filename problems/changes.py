"""What-if changes that reach every class: more demand, shorter stays, shorter exit delays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network

SCALABLE = ("arrival_rate", "mean_stay", "exit_delay", "patience")


def scaled(network: Network, field: str, factor: float, station: str | None = None) -> Network:
    """A copy with more or less demand, or longer or shorter times, for every class.

    Parameters
    ----------
    network
        The study.
    field
        `"arrival_rate"`, `"mean_stay"`, `"exit_delay"` or `"patience"`. A stay keeps its shape.
    factor
        What it is multiplied by.
    station
        The one station to change. By default, all.

    Returns
    -------
    Network

    Examples
    --------
    >>> from capopt import Network
    >>> scaled(Network.tandem(10, [2], [5]), "arrival_rate", 1.5).stations[0].arrival_rate
    15.0
    """
    check_network(network)
    field = checks.choice(field, SCALABLE, "field")
    factor = checks.amount(factor, "the factor", zero=field == "exit_delay")
    if station is not None and station not in network.names:
        advice = checks.suggestion(station, network.names)
        raise InputError(f"unknown station {checks.shown(station)}. {advice}")
    if factor == 1:
        return network
    stations = [
        s.replace(**_scaled(s.to_dict(), field, factor)) if station in (None, s.name) else s
        for s in network.stations
    ]
    classes = [job_class.to_dict() for job_class in network.classes]
    for job_class in classes:
        for name, own in job_class.get("at", {}).items():
            if station in (None, name):
                own |= _scaled(own, field, factor)
    return network.replace(stations=stations, classes=classes)


def _scaled(entry: Mapping[str, Any], field: str, factor: float) -> dict[str, Any]:
    """The changes to a station's entry, or to what a class gives there."""
    changes = {}
    if field in entry:
        changes[field] = entry[field] * factor
    if field == "mean_stay":
        if "service_rate" in entry:
            changes["service_rate"] = entry["service_rate"] / factor
        if "sd" in entry.get("stay", ()):
            changes["stay"] = entry["stay"] | {"sd": entry["stay"]["sd"] * factor}
    return changes
