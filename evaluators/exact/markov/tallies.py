"""The probabilities and rates that an exact solution yields, and their Performance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.rules.state import HALTING, Rules, Table, table
from capopt.problems.network import Network


class Tallies(NamedTuple):
    """Each station's chance of being `full`, and each link's mean servers `held`.

    From a station's index `first` on, `present` holds the probability of each number of jobs, and
    `found` the rate of the arrivals that find so many. A link has the rates at which jobs `finish`
    for it, are `stopped` on it, `move` along it, and `leave` the network by it.
    """

    stations: Table
    links: Table
    present: Floats
    found: Floats

    def by_station(self, values: Floats) -> list[Floats]:
        """Views of `present` or `found`."""
        return np.split(values, self.stations["first"][1:])


def new_tallies(rules: Rules, most_jobs: Ints) -> Tallies:
    sizes = most_jobs + 1
    stations = table(len(sizes), "first", "full")
    stations["first"] = np.cumsum(sizes) - sizes
    links = table(len(rules.links), "", "held finish stopped move leave")
    return Tallies(stations, links, np.zeros(sizes.sum()), np.zeros(sizes.sum()))


def performance_of(
    network: Network,
    rules: Rules,
    tallies: Tallies,
    method: str,
    **distributions: Callable[[], Sequence[Floats]],
) -> Performance:
    servers, arrivals = rules.stations["servers"], rules.stations["arrival_rate"]
    present = tallies.by_station(tallies.present)
    jobs = [np.arange(len(p)) for p in present]
    waiting = [np.maximum(n - c, 0) for n, c in zip(jobs, servers, strict=True)]
    p_full = np.minimum(tallies.stations["full"], 1.0)
    throughput = _by_source(rules, tallies.links["move"])
    routes = rules.links["route"] >= 0
    return Performance(
        network,
        method=method,
        rejection=min(float(arrivals @ p_full / arrivals.sum()), 1.0) if arrivals.any() else None,
        throughput=float(throughput[0] if network.population else tallies.links["leave"].sum()),
        columns=station_columns(
            servers,
            p_full=p_full,
            occupancy=np.array(list(map(np.dot, present, jobs))),
            blocked=_by_source(rules, tallies.links["held"]),
            waiting=np.array(list(map(np.dot, present, waiting))),
            throughput=throughput,
        ),
        _held=tallies.links["held"][routes],
        _route_blocking=_chance_of_blocking(rules, tallies)[routes],
        _distributions={
            "occupancy": partial(list, present),
            "arrival": partial(_as_found, tallies.by_station(tallies.found), present),
            **distributions,
        },
    )


def _as_found(rates: list[Floats], present: list[Floats]) -> list[Floats]:
    """The shares of arrivals that find each number of jobs. Where none come, what one would."""
    return [r / r.sum() if r.any() else p for r, p in zip(rates, present, strict=True)]


def _by_source(rules: Rules, values: Floats) -> Floats:
    return np.bincount(rules.links["source"], values).astype(np.float64)


def _chance_of_blocking(rules: Rules, tallies: Tallies) -> Floats:
    """For each link; NaN under the rules that halt a job before it can finish."""
    source = rules.links["source"]
    finishes = _by_source(rules, tallies.links["finish"])[source]
    chance = tallies.links["stopped"] / np.where(finishes > 0, finishes, np.inf)
    return np.where(np.isin(rules.stations["rule"], HALTING)[source], np.nan, chance)
