"""The questions that a board asks of an allocation, answered by the means that rated the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from capopt.evaluators.methods import METHODS, MethodLike, evaluate
from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import simulate
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import offered_loads
from capopt.planning.solution import Solution
from capopt.planning.sweeps import budget_curve
from capopt.presenting import evaluation
from capopt.presenting.settings import Settings
from capopt.problems import time_units
from capopt.problems.changes import scaled
from capopt.problems.checks import MAX_COUNT
from capopt.problems.decisions import Decision, allocation_of, applied, decisions_of
from capopt.problems.errors import CapoptError, UnstableError
from capopt.problems.losses import can_vary
from capopt.problems.network import Network, weighted_sum
from capopt.problems.values import UNLIMITED
from capopt.wording import answers
from capopt.wording.yardsticks import Yardstick

OCCUPANCY = 0.85
DEMANDS = (0.9, 1.0, 1.1)
_NEXT_PLACES = 3  # the places whose next server is rated as the plan was
_CURVE = (
    *("budget", "status", "servers", "buffers", "cost", "measured", "measured_ci"),
    *("rejection", "rejection_ci", "error"),
)
_PER_YEAR = {
    **{"second": 31_536_000, "minute": 525_600, "hour": 8_760, "day": 365},
    **{"week": 365 / 7, "month": 12, "year": 1},
}


class Outcome(NamedTuple):
    """How an allocation performs, or why that cannot be said."""

    network: Network
    performance: Performance | None
    error: CapoptError | None = None

    def fares(self, yardstick: Yardstick) -> str:
        """The rest of a sentence whose subject is the allocation."""
        if self.performance:
            return yardstick.phrase(yardstick.read(self.performance))
        return "cannot keep up" if isinstance(self.error, UnstableError) else "could not be rated"

    def to_dict(self) -> dict[str, Any]:
        figures = evaluation.document(self.performance) if self.performance else {"rejection": None}
        return {
            "servers": list(self.network.servers),
            "buffers": list(self.network.buffers),
            "cost": self.network.cost,
            **figures,
            "turned_away_per_year": self.performance and yearly(self.performance, "rejection"),
            "error": self.error and str(self.error),
        }


class Demand(NamedTuple):
    """The two allocations at one level of demand. They are one when nothing is to change."""

    today: Outcome | None
    shown: Outcome


@dataclass(frozen=True)
class WhatIfs:
    """Each is empty where it does not apply. `next_places` have one more of some decision."""

    curve: Sequence[Mapping[str, Any]] = ()
    next_places: Sequence[tuple[Decision, Performance]] = ()
    demand: Mapping[float, Demand] | None = None
    rule: Outcome | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "curve": list(self.curve),
            "next_beds": [
                {"station": place.station, "field": place.field} | Outcome(p.network, p).to_dict()
                for place, p in self.next_places
            ],
            "demand": [
                {"demand": factor, "today": today and today.to_dict(), "plan": shown.to_dict()}
                for factor, (today, shown) in (self.demand or {}).items()
            ],
            "occupancy_rule": self.rule and self.rule.to_dict(),
        }


def ask(
    solution: Solution, shown: Performance, settings: Settings, budgets: Sequence[float] | None
) -> WhatIfs:
    """All but the curve are asked of the scenario that `shown` describes."""
    problem, plan = solution.problem, shown.network
    rater = _Rater(solution, settings, shown.method == "simulation")
    curve, next_places, demand, rule = [], [], {}, None
    if can_vary(plan, problem.measure):
        curve = _curve(solution, plan, settings, budgets)
        next_places = _next_places(shown, answers.yardstick_for(solution), rater)
    if not (scope.closed(plan) or scope.saturated(plan)):
        today = applied(plan, allocation_of(problem.network))
        for factor in DEMANDS:
            before, after = (rater.rate(scaled(n, "arrival_rate", factor)) for n in (today, plan))
            demand[factor] = Demand(before if answers.is_changed(today, plan) else None, after)
        rule = rater.rate(_sized_by_rule(today))
    return WhatIfs(curve, next_places, demand, rule)


def yearly(performance: Performance, measure: str) -> float | None:
    """The jobs that a measure counts in a year, where the study's unit of time is a known one."""
    network, share = performance.network, performance.measure(measure)
    periods = _PER_YEAR.get(time_units.unit_named(network.time_unit) or "")
    if periods is None or share is None:
        return None
    return share * periods * sum(pathway.arrival_rate for pathway in network.pathways)


class _Rater:
    """Rates allocations by the means that rated the plan, and each of them once."""

    def __init__(self, solution: Solution, settings: Settings, simulated: bool) -> None:
        self._settings = settings
        is_named = isinstance(settings.method, str) and solution.method in METHODS
        self._quick = solution.method if is_named else settings.method
        self._method = "simulation" if simulated else self._quick
        known = (solution.today, solution.nearest, solution.performance)
        self._known = {p.network: Outcome(p.network, p) for p in known if p}

    def rate(self, network: Network) -> Outcome:
        if network not in self._known:
            self._known[network] = self._attempt(network, self._method)
        return self._known[network]

    def estimate(self, network: Network) -> Outcome:
        """By the search's own method, which is quick."""
        if self._quick == "simulation":
            return self.rate(network)
        return self._attempt(network, self._quick)

    def _attempt(self, network: Network, method: MethodLike) -> Outcome:
        seed, threads, progress = (vars(self._settings)[k] for k in ("seed", "threads", "progress"))
        try:
            if method != "simulation":
                return Outcome(network, evaluate(network, method))
            return Outcome(
                network, simulate(network, seed=seed, threads=threads, progress=progress)
            )
        except CapoptError as error:
            return Outcome(network, None, error)


def _next_places(
    shown: Performance, yardstick: Yardstick, rater: _Rater
) -> list[tuple[Decision, Performance]]:
    """The best places for one more server or waiting place, by gain for its cost, best first."""
    plan = shown.network
    decisions, counts = decisions_of(plan), allocation_of(plan)
    larger = {
        i: applied(plan, [*counts[:i], counts[i] + 1, *counts[i + 1 :]])
        for i, decision in enumerate(decisions)
        if counts[i] < (MAX_COUNT if decision.most is None else decision.most)
    }

    def ranked(base: Performance, outcomes: dict[int, Outcome]) -> dict[int, Performance]:
        rated = {i: outcome.performance for i, outcome in outcomes.items() if outcome.performance}

        def loss(i: int) -> float:
            change = (yardstick.read(rated[i]).value or 0) - (yardstick.read(base).value or 0)
            return yardstick.sign * change / decisions[i].price

        return {i: rated[i] for i in sorted(rated, key=loss)}

    estimates = {i: rater.estimate(network) for i, network in larger.items()}
    likely = list(ranked(rater.estimate(plan).performance or shown, estimates))
    best = ranked(shown, {i: rater.rate(larger[i]) for i in likely[: _NEXT_PLACES + 1] or larger})
    return [(decisions[i], performance) for i, performance in best.items()][:_NEXT_PLACES]


def _sized_by_rule(network: Network) -> Network:
    """Each station with the fewest servers that its whole demand would fill at most 85%."""
    counts: list[int | str] = []
    for station, load in zip(network.stations, offered_loads(network), strict=True):
        needed = min(max(math.ceil(round(load / OCCUPANCY, 9)), 1), MAX_COUNT)
        counts.append(UNLIMITED if station.servers == UNLIMITED else needed)
    return network.with_servers(counts)


def _curve(
    solution: Solution, shown: Network, settings: Settings, budgets: Sequence[float] | None
) -> list[Mapping[str, Any]]:
    """The rows of a sweep over budgets, in which the plan stands for its own budget."""
    problem, own = solution.problem, shown.cost
    # Around a budget that the plan leaves mostly unspent, the curve would be flat.
    if solution.performance and problem.budget is not None and problem.budget <= 2 * own:
        own = problem.budget
    if budgets is None:
        budgets = _budgets_around(own, problem.network)
        if problem.budget is problem.target is None:  # nothing cheaper meets the ceilings
            budgets = [budget for budget in budgets if budget >= own]
    rows: list[dict[str, Any]] = []
    if solution.performance:
        rows.append(solution.to_dict() | {"budget": own, "error": None})
        budgets = [budget for budget in budgets if budget != own]
    if len(budgets):
        keywords = vars(settings).copy()
        rows += budget_curve(problem, budgets, workers=keywords.pop("threads"), **keywords)
    rows.sort(key=lambda row: row["budget"])
    return [{key: row[key] for key in _CURVE} for row in rows]


def _budgets_around(budget: float, network: Network) -> list[float]:
    """Even steps of about 5% on either side, stretched to reach what today's allocation costs."""
    decisions = decisions_of(network)
    least = weighted_sum([d.price for d in decisions], [d.least for d in decisions])
    prices = [d.price for d in decisions if d.least != d.most] or [1.0]
    rough = max(0.05 * budget, abs(budget - network.cost) / 2, sum(prices) / len(prices))
    magnitude = 10.0 ** math.floor(math.log10(rough))
    if magnitude >= 10:
        magnitude /= 2
    step = math.ceil(round(rough / magnitude, 9)) * magnitude
    candidates = [weighted_sum([budget, step], [1, k]) for k in range(-2, 5)]
    return [candidate for candidate in candidates if candidate >= least][:5]
