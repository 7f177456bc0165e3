"""What a sweep asks: every budget or target, under every change of demand and of stays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Literal

from capopt.files.tables.words import Names
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.network import Network
from capopt.problems.station import Station
from capopt.problems.values import Stay

MAX_SCENARIOS = 10_000

Numbers = float | Iterable[float]


@dataclass(frozen=True)
class Scenario:
    """A budget or a target, and the factors on demand and on some stations' stays."""

    kind: Literal["budget", "target"]
    level: float
    demand: float
    stays: tuple[tuple[str, float], ...]

    def applied_to(self, network: Network) -> Network:
        for station, factor in self.stays:
            network = with_stay(network, station, factor)
        return with_demand(network, self.demand)

    def to_dict(self) -> dict[str, float]:
        stays = {f"stay {station}": factor for station, factor in self.stays}
        return {self.kind: self.level, "demand": self.demand} | stays


def with_demand(network: Network, factor: float) -> Network:
    """The network with every rate of arrivals from outside multiplied by `factor`."""
    if factor == 1:
        return network
    _check_has_demand(network)
    stations = [s.replace(arrival_rate=s.arrival_rate * factor) for s in network.stations]
    return network.replace(stations=stations)


def _check_has_demand(network: Network) -> None:
    if not any(station.arrival_rate for station in network.stations):
        reason = "nothing arrives from outside, so demand cannot change."
        raise NotApplicableError(reason, field="demand")


def with_stay(network: Network, station: str, factor: float) -> Network:
    """The network with every stay at one station multiplied by `factor`, and so their sd too."""

    def scaled(s: Station) -> Station:
        stay = Stay(s.stay.distribution, s.stay.sd and s.stay.sd * factor)
        return s.replace(mean_stay=s.mean_stay * factor, stay=stay)

    if factor == 1:
        return network
    return network.replace(
        stations=[scaled(s) if s.name == station else s for s in network.stations]
    )


def station_named(network: Network, name: object) -> str:
    found = Names(network.names).find(name) if isinstance(name, str) else None
    if found is None:
        advice = checks.suggestion(name, network.names)
        raise InputError(f"unknown station {checks.shown(name)}. {advice}")
    return found


def scenarios_of(
    network: Network,
    budgets: Numbers | None,
    targets: Numbers | None,
    demand: Numbers,
    stays: Mapping[str, Numbers] | None,
) -> list[Scenario]:
    """Every combination, in the order given, with the budget or target changing fastest."""
    kind: Literal["budget", "target"]
    if budgets is not None and targets is None:
        kind, levels = "budget", _numbers(budgets, "budget", _budget)
    elif targets is not None and budgets is None:
        kind, levels = "target", _numbers(targets, "target", checks.share)
    else:
        raise InputError("a sweep needs budgets or targets. Give one of the two.")
    demands = _numbers(demand, "demand", checks.amount)
    if demands != [1]:
        _check_has_demand(network)
    factors = _stay_factors(network, stays)
    count = math.prod(map(len, [levels, demands, *factors.values()]))
    if count > MAX_SCENARIOS:
        raise too_long(f"{count:,}")
    return [
        Scenario(kind, level, factor, tuple(zip(factors, changes, strict=True)))
        for factor, *changes, level in product(demands, *factors.values(), levels)
    ]


def too_long(count: str = "too many") -> InputError:
    limit = f"The limit is {MAX_SCENARIOS:,}: take larger steps, or split it."
    return InputError(f"the sweep has {count} scenarios. {limit}")


def _budget(value: object, field: str) -> float:
    return checks.amount(value, field, zero=True)


def _stay_factors(network: Network, stays: object) -> dict[str, list[float]]:
    given = {} if stays is None else checks.table(stays, "stays", "{'Rehab': [0.8, 1]}")
    factors = {
        station_named(network, name): _numbers(values, f"the stay factor of {name}", checks.amount)
        for name, values in given.items()
    }
    if len(factors) < len(given):
        raise InputError("stays names one station twice. Keep one.", field="stays")
    return factors


def _numbers(values: object, field: str, check: Callable[[object, str], float]) -> list[float]:
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
    items = list(islice(values, MAX_SCENARIOS + 1)) if several else [values]  # type: ignore[call-overload]
    if len(items) > MAX_SCENARIOS:
        raise too_long()
    if not items:
        raise InputError(f"no value is given for {field}. Give at least one.", field=field)
    return list(dict.fromkeys(check(item, field) for item in items))
