"""What a sweep asks: every budget or target, under every change of demand and of stays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Literal

from capopt.files.tables.words import Names
from capopt.problems import checks
from capopt.problems.changes import scaled
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.network import Network
from capopt.problems.questions import Problem

MAX_CASES = 10_000

Numbers = float | Iterable[float]


@dataclass(frozen=True)
class Case:
    """One row of a sweep: a budget or a target, and the factors on demand and on some stays."""

    kind: Literal["budget", "target"]
    level: float
    demand: float = 1.0
    stays: tuple[tuple[str, float], ...] = ()

    def applied_to(self, problem: Problem) -> Problem:
        """The problem with this budget or target, and these factors in every scenario."""
        at_level = problem.with_budget if self.kind == "budget" else problem.with_target
        return at_level(self.level).with_networks(self._changed)

    def to_dict(self) -> dict[str, float]:
        stays = {f"stay {station}": factor for station, factor in self.stays}
        return {self.kind: self.level, "demand": self.demand} | stays

    def _changed(self, network: Network) -> Network:
        for station, factor in self.stays:
            network = scaled(network, "mean_stay", factor, station)
        return scaled(network, "arrival_rate", self.demand)


def check_has_demand(networks: Iterable[Network]) -> None:
    if not any(pathway.arrival_rate for network in networks for pathway in network.pathways):
        reason = "nothing arrives from outside, so demand cannot change."
        raise NotApplicableError(reason, field="demand")


def station_named(network: Network, name: object) -> str:
    """The station that a user means, whatever the case and the spacing."""
    found = Names(network.names).find(name) if isinstance(name, str) else None
    if found is None:
        advice = checks.suggestion(name, network.names)
        raise InputError(f"unknown station {checks.shown(name)}. {advice}")
    return found


def cases_of(
    problem: Problem,
    budgets: Numbers | None,
    targets: Numbers | None = None,
    demand: Numbers = 1.0,
    stays: Mapping[str, Numbers] | None = None,
) -> list[Case]:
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
        check_has_demand(problem.futures.values())
    factors = _stay_factors(problem.network, stays)
    count = math.prod(map(len, [levels, demands, *factors.values()]))
    if count > MAX_CASES:
        raise too_long(f"{count:,}")
    return [
        Case(kind, level, factor, tuple(zip(factors, changes, strict=True)))
        for factor, *changes, level in product(demands, *factors.values(), levels)
    ]


def too_long(count: str = "too many") -> InputError:
    limit = f"The limit is {MAX_CASES:,}: take larger steps, or split it."
    return InputError(f"the sweep has {count} scenarios to solve. {limit}")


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
    items = [values]
    if isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping):
        items = list(islice(values, MAX_CASES + 1))  # it may never end
    if len(items) > MAX_CASES:
        raise too_long()
    if not items:
        raise InputError(f"no value is given for {field}. Give at least one.", field=field)
    return list(dict.fromkeys(check(item, field) for item in items))
