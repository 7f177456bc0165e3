"""The questions that a board asks of an allocation, answered by the means that rated the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import offered_loads
from capopt.planning.solution import Solution
from capopt.planning.sweeps import budget_curve
from capopt.presenting.rating import Outcome, Rater
from capopt.presenting.settings import Settings
from capopt.problems.changes import scaled
from capopt.problems.checks import MAX_COUNT
from capopt.problems.decisions import Decision, allocation_of, applied, decisions_of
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
    rater = Rater(solution, settings, shown.method == "simulation")
    yardstick, today = (
        answers.yardstick_for(solution),
        applied(plan, allocation_of(problem.network)),
    )
    is_worth_buying = can_vary(plan, problem.measure)
    larger = _likely_places(shown, yardstick, rater) if is_worth_buying else {}
    wanted, levels, by_rule = list(larger.values()), {}, None
    if not (scope.closed(plan) or scope.saturated(plan)):
        for factor in DEMANDS:
            levels[factor] = [scaled(network, "arrival_rate", factor) for network in (today, plan)]
            wanted += levels[factor]
        by_rule = _sized_by_rule(today)
        wanted.append(by_rule)
    with rater.meanwhile(wanted):
        curve = _curve(solution, plan, settings, budgets) if is_worth_buying else []

    rated = {i: rater.rate(network) for i, network in larger.items()}
    best = list(_ranked(shown, rated, yardstick).items())[:_NEXT_PLACES]
    is_changed = answers.is_changed(today, plan)
    return WhatIfs(
        curve=curve,
        next_places=[(decisions_of(plan)[i], performance) for i, performance in best],
        demand={
            factor: Demand(rater.rate(before) if is_changed else None, rater.rate(after))
            for factor, (before, after) in levels.items()
        },
        rule=rater.rate(by_rule) if by_rule else None,
    )


def _likely_places(shown: Performance, yardstick: Yardstick, rater: Rater) -> dict[int, Network]:
    """The plan with one more of a decision, for those that the quick method finds best."""
    plan, counts = shown.network, allocation_of(shown.network)
    larger = {
        i: applied(plan, [*counts[:i], counts[i] + 1, *counts[i + 1 :]])
        for i, decision in enumerate(decisions_of(plan))
        if counts[i] < (MAX_COUNT if decision.most is None else decision.most)
    }
    if len(larger) <= _NEXT_PLACES + 1:
        return larger
    estimates = {i: rater.estimate(network) for i, network in larger.items()}
    likely = list(_ranked(rater.estimate(plan).performance or shown, estimates, yardstick))
    return {i: larger[i] for i in likely[: _NEXT_PLACES + 1]} or larger


def _ranked(
    base: Performance, outcomes: Mapping[int, Outcome], yardstick: Yardstick
) -> dict[int, Performance]:
    """The outcomes of one more of each decision, by their gain for its price, best first."""
    decisions, start = decisions_of(base.network), yardstick.read(base).value or 0
    rated = {i: outcome.performance for i, outcome in outcomes.items() if outcome.performance}

    def loss(i: int) -> float:
        change = (yardstick.read(rated[i]).value or 0) - start
        return yardstick.sign * change / decisions[i].price

    return {i: rated[i] for i in sorted(rated, key=loss)}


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
        # Each point takes a search, which is slow where simulation has to correct a rough guide.
        is_slow = settings.verify and (solution.method == "hourly" or len(problem.scenarios) > 1)
        budgets = _budgets_around(own, problem.network, steps=1 if is_slow else 2)
        if problem.budget is None and problem.target is None:  # nothing cheaper meets the ceilings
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


def _budgets_around(budget: float, network: Network, steps: int) -> list[float]:
    """Even steps of about 5% on either side, stretched to reach what today's allocation costs."""
    decisions = decisions_of(network)
    least = weighted_sum([d.price for d in decisions], [d.least for d in decisions])
    prices = [d.price for d in decisions if d.least != d.most] or [1.0]
    rough = max(0.05 * budget, abs(budget - network.cost) / steps, sum(prices) / len(prices))
    magnitude = 10.0 ** math.floor(math.log10(rough))
    if magnitude >= 10:
        magnitude /= 2
    step = math.ceil(round(rough / magnitude, 9)) * magnitude
    candidates = [weighted_sum([budget, step], [1, k]) for k in range(-steps, 2 * steps + 1)]
    return [candidate for candidate in candidates if candidate >= least][: 2 * steps + 1]
