"""Everything that the report says, as figures. Nothing here knows how it will look."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import capopt
from capopt.evaluators.methods import METHODS, MethodLike, evaluate
from capopt.evaluators.numerics.arrays import loss_free_flows
from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import simulate
from capopt.evaluators.structure import scope
from capopt.planning.search import SEARCHES, Search
from capopt.planning.search.goal import turns_away
from capopt.planning.solution import Solution
from capopt.planning.sweeps import budget_curve
from capopt.problems.changes import scaled
from capopt.problems.checks import MAX_COUNT
from capopt.problems.errors import CapoptError, InputError, UnstableError
from capopt.problems.network import Network, weighted_sum
from capopt.problems.questions import MinimizeRejection

OCCUPANCY = 0.85
DEMANDS = (0.9, 1.0, 1.1)
_NEXT_BEDS = 3  # the units whose next bed is rated as the plan was
_CURVE = ("budget", "status", "servers", "cost", "rejection", "rejection_ci", "error")
_PER_YEAR = {"minute": 525_600, "hour": 8_760, "day": 365, "week": 365 / 7, "month": 12, "year": 1}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `optimize`, which hold for every figure."""

    search: str | Search
    method: MethodLike
    verify: bool
    seed: int
    threads: int | None
    progress: bool

    def of(self, solution: Solution) -> Settings:
        """Those that gave a solution. It keeps only the name of a user's own search or method."""
        if self.seed not in (0, solution.seed):
            reason = f"the solution was found with seed {solution.seed}, not {self.seed}. "
            raise InputError(reason + "Leave the seed out, or give the problem.", field="seed")
        shown = solution.performance or solution.nearest or solution.today
        settings = replace(
            self, seed=solution.seed, verify=bool(shown and shown.method == "simulation")
        )
        if self.search == "auto" and solution.search in SEARCHES:
            settings = replace(settings, search=solution.search)
        if self.method == "auto" and solution.method in METHODS:
            settings = replace(settings, method=solution.method)
        return settings


class Outcome(NamedTuple):
    """How an allocation performs, or why that cannot be said."""

    network: Network
    performance: Performance | None
    error: CapoptError | None = None

    @property
    def is_unstable(self) -> bool:
        return isinstance(self.error, UnstableError)

    def to_dict(self) -> dict[str, Any]:
        figures = self.performance.to_dict() if self.performance else {"rejection": None}
        return {
            "servers": list(self.network.servers),
            "cost": self.network.cost,
            **figures,
            "turned_away_per_year": self.performance and yearly_losses(self.performance),
            "error": self.error and str(self.error),
        }


class Demand(NamedTuple):
    """The two allocations at one level of demand. They are one when nothing is to change."""

    today: Outcome | None
    shown: Outcome


@dataclass(frozen=True)
class WhatIfs:
    """The questions that a board asks of an allocation. Each is empty where it does not apply."""

    curve: Sequence[Mapping[str, Any]]
    next_beds: Sequence[tuple[str, Performance]]
    demand: Mapping[float, Demand]
    rule: Outcome | None


@dataclass(frozen=True)
class Findings:
    """`shown` is the allocation that the report describes, and `before` today's if it differs.

    `shown` is the proposal, or failing that the nearest allocation, or failing that today's.
    """

    solution: Solution
    settings: Settings
    shown: Performance | None
    before: Performance | None
    what_ifs: WhatIfs | None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the keys of `optimize --json`, and the report's own."""
        document = self.solution.to_dict()
        document.update(curve=[], next_beds=[], demand=[], occupancy_rule=None)
        if more := self.what_ifs:
            document["curve"] = list(more.curve)
            document["next_beds"] = [
                {"station": name} | Outcome(p.network, p).to_dict() for name, p in more.next_beds
            ]
            document["demand"] = [
                {"demand": factor, "today": today and today.to_dict(), "plan": shown.to_dict()}
                for factor, (today, shown) in more.demand.items()
            ]
            document["occupancy_rule"] = more.rule and more.rule.to_dict()
        study = self.solution.problem.network.to_dict()
        return document | {
            "seed": self.settings.seed,
            "version": capopt.__version__,
            "study": study,
        }


def gather(solution: Solution, settings: Settings, budgets: Sequence[float] | None) -> Findings:
    shown = solution.performance or solution.nearest or solution.today
    if shown is None:
        return Findings(solution, settings, None, None, None)
    network = solution.problem.network
    is_changed = shown.network.servers != network.servers
    has_demand = not (scope.closed(network) or scope.saturated(network))
    rater = _Rater(solution, settings, shown.method == "simulation")
    demand = {
        factor: Demand(
            rater.rate(scaled(network, "arrival_rate", factor)) if is_changed else None,
            rater.rate(scaled(shown.network, "arrival_rate", factor)),
        )
        for factor in (DEMANDS if has_demand else ())
    }
    has_losses = turns_away(network)
    what_ifs = WhatIfs(
        curve=_curve(solution, shown.network, settings, budgets) if has_losses else [],
        next_beds=_next_beds(shown, rater) if has_losses else [],
        demand=demand,
        rule=rater.rate(_sized_by_rule(network)) if has_demand else None,
    )
    return Findings(solution, settings, shown, solution.today if is_changed else None, what_ifs)


def yearly_losses(performance: Performance) -> float | None:
    """Arrivals turned away in a year, where the study's unit of time is a known one."""
    network = performance.network
    periods = _PER_YEAR.get((network.time_unit or "").strip().casefold().removesuffix("s"))
    if periods is None or performance.rejection is None:
        return None
    return performance.rejection * periods * sum(s.arrival_rate for s in network.stations)


class _Rater:
    """Rates allocations by the means that rated the plan, and each of them once."""

    def __init__(self, solution: Solution, settings: Settings, simulated: bool) -> None:
        self._settings, self._simulated = settings, simulated
        is_named = isinstance(settings.method, str) and solution.method in METHODS
        self._method = solution.method if is_named else settings.method
        known = (solution.today, solution.nearest, solution.performance)
        self._known = {p.network: Outcome(p.network, p) for p in known if p}

    def rate(self, network: Network) -> Outcome:
        if network not in self._known:
            method = "simulation" if self._simulated else self._method
            self._known[network] = self._attempt(network, method)
        return self._known[network]

    def estimate(self, network: Network) -> Outcome:
        """By the search's own method, which is quick."""
        if self._method == "simulation":
            return self.rate(network)
        return self._attempt(network, self._method)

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


def _next_beds(shown: Performance, rater: _Rater) -> list[tuple[str, Performance]]:
    """The best places for one more bed, by gain for its cost, best first."""
    plan = shown.network
    costs = {s.name: s.cost for s in plan.stations}
    larger = {
        s.name: plan.with_servers({s.name: s.servers + 1})
        for s in plan.stations
        if s.servers < (s.max_servers or MAX_COUNT)
    }

    def best(
        base: Performance | None, outcomes: dict[str, Outcome]
    ) -> list[tuple[str, Performance]]:
        start = (base or shown).rejection or 0
        rated = [(name, o.performance) for name, o in outcomes.items() if o.performance]
        return sorted(rated, key=lambda pair: ((pair[1].rejection or 0) - start) / costs[pair[0]])

    estimates = {name: rater.estimate(network) for name, network in larger.items()}
    likely = best(rater.estimate(plan).performance, estimates)[: _NEXT_BEDS + 1]
    names = [name for name, _ in likely] or list(larger)
    return best(shown, {name: rater.rate(larger[name]) for name in names})[:_NEXT_BEDS]


def _sized_by_rule(network: Network) -> Network:
    """Each unit with the fewest beds that its whole demand would occupy at most 85% of the time."""
    loads = [
        v * s.mean_stay for v, s in zip(loss_free_flows(network), network.stations, strict=True)
    ]
    counts = [math.ceil(round(load / OCCUPANCY, 9)) for load in loads]
    return network.with_servers([min(max(count, 1), MAX_COUNT) for count in counts])


def _curve(
    solution: Solution, shown: Network, settings: Settings, budgets: Sequence[float] | None
) -> list[Mapping[str, Any]]:
    """The rows of a sweep over budgets, in which the plan stands for its own budget."""
    problem = solution.problem
    own = shown.cost
    if isinstance(problem, MinimizeRejection) and solution.performance:
        # Around a budget that the plan leaves mostly unspent, the curve would be flat.
        own = problem.budget if problem.budget <= 2 * own else own
    budgets = _budgets_around(own, problem.network) if budgets is None else budgets
    rows: list[dict[str, Any]] = []
    if solution.performance:
        rows.append(solution.to_dict() | {"budget": own, "error": None})
    if others := [budget for budget in budgets if not (rows and budget == own)]:
        keywords = vars(settings).copy()
        rows += budget_curve(problem, others, workers=keywords.pop("threads"), **keywords)
    return [
        {key: row[key] for key in _CURVE} for row in sorted(rows, key=lambda row: row["budget"])
    ]


def _budgets_around(budget: float, network: Network) -> list[float]:
    """Even steps of about 5% on either side, stretched to reach what today's allocation costs."""
    costs = [station.cost for station in network.stations]
    least = weighted_sum(costs, [station.min_servers for station in network.stations])
    rough = max(0.05 * budget, abs(budget - network.cost) / 2, sum(costs) / len(costs))
    magnitude = 10.0 ** math.floor(math.log10(rough))
    magnitude /= 2 if magnitude >= 10 else 1
    step = math.ceil(round(rough / magnitude, 9)) * magnitude
    candidates = [weighted_sum([budget, step], [1, k]) for k in range(-2, 5)]
    return [b for b in candidates if b >= least][:5]
