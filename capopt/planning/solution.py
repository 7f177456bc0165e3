"""What `optimize` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from capopt.evaluators.methods import MethodLike
from capopt.evaluators.performance import Performance, finite
from capopt.planning import standing
from capopt.planning.search import SEARCHES, Constrained, Search
from capopt.planning.search.gauge import Gauge, Interval, Results
from capopt.planning.search.space import Cap
from capopt.problems.fields import Servers
from capopt.problems.notices import codes_of
from capopt.problems.questions import Problem

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "best_found", "infeasible"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The answer to a problem. Under scenarios, each `Performance` is that of the worst one.

    Parameters
    ----------
    problem, search, method, seed
        What was asked, and the names of what proposed and rated the allocations.
    status
        `optimal` when an exhaustive search proved it best for the evaluator used, `best_found`, or
        `infeasible`, in which case `warnings[0]` says which constraints conflict.
    performance, verified
        Of the proposal; simulated when `verified`, else the evaluator's.
    estimate
        The evaluator's rejection for the proposal.
    today
        Of the network's own allocation, by the same means, if it can be had.
    nearest
        When infeasible, of the nearest allocation that can be had, if there is one.
    evaluations
        The allocations given to the evaluator, each once.
    warnings
        Sentences, the weightiest first. Each has a stable `.code`.

    Examples
    --------
    >>> from capopt import MinimizeCost, Network, optimize
    >>> plan = optimize(MinimizeCost(Network.tandem(10, [1], [5]), target=0.01), verify=False)
    >>> plan.servers, plan.objective, plan.value, round(plan.rejection, 4)
    ((18,), 'cost', 18.0, 0.0071)
    """

    problem: Problem
    status: Status
    search: str
    method: str
    evaluations: int
    seed: int = 0
    verified: bool = False
    estimate: float | None = None
    warnings: tuple[str, ...] = ()
    performance: Performance | None = None
    today: Performance | None = None
    nearest: Performance | None = None
    # In each scenario: of the proposal or the nearest, of today, and of a plan for that one alone.
    _results: Results = ()
    _today_results: Results = ()
    _alone: Mapping[str, Performance] | None = None
    # The search and the method as they were given, and the constraints that the search added.
    _search: Search | None = None
    _method: MethodLike | None = None
    _required: tuple[Cap, ...] = ()

    @property
    def servers(self) -> tuple[Servers, ...] | None:
        """The proposal, in the study's order."""
        return self.performance.network.servers if self.performance else None

    @property
    def buffers(self) -> tuple[Servers, ...] | None:
        """Its waiting places, likewise. Those without a `buffer_cost` are as the study has them."""
        if self.performance is None:
            return None
        pairs = zip(self.problem.network.stations, self.performance.network.stations, strict=True)
        return tuple(planned.buffer if own.buffer_price else own.buffer for own, planned in pairs)

    @property
    def cost(self) -> float | None:
        return self.performance.network.cost if self.performance else None

    @property
    def objective(self) -> str:
        """What was optimised: a measure's name, `"throughput"` or `"cost"`."""
        return self.problem.objective

    @property
    def measure(self) -> str:
        """What the plan is reported by: the objective, or the measure of the target."""
        return self.problem.measure

    @property
    def value(self) -> float | None:
        """The proposal's objective: weighted by class, and the scenarios' mean or worst."""
        return self._plan.value

    @property
    def value_ci(self) -> Interval | None:
        return self._plan.value_ci

    @property
    def measured(self) -> float | None:
        """The proposal's `measure`, likewise. It is the `value`, unless that is the cost."""
        return self._plan.measured

    @property
    def measured_ci(self) -> Interval | None:
        return self._plan.measured_ci

    @property
    def today_value(self) -> float | None:
        """The `value` of today's allocation."""
        return self._today.value

    @property
    def today_value_ci(self) -> Interval | None:
        return self._today.value_ci

    @property
    def today_measured(self) -> float | None:
        return self._today.measured

    @property
    def today_measured_ci(self) -> Interval | None:
        return self._today.measured_ci

    @property
    def rejection(self) -> float | None:
        return finite(self.performance.rejection) if self.performance else None

    @property
    def rejection_ci(self) -> Interval | None:
        return self.performance.rejection_ci if self.performance else None

    @property
    def stations(self) -> pd.DataFrame | None:
        """The proposal's figures, one row a station."""
        return self.performance.stations if self.performance else None

    @property
    def ceilings(self) -> tuple[standing.Held, ...]:
        """How the proposal, or else the nearest allocation, stands against each limit."""
        results = self._in_each(self.performance or self.nearest, self._results)
        return standing.held(self._gauge, results)

    @cached_property
    def scenarios(self) -> pd.DataFrame | None:
        """One row a scenario: the plan's `value` there, `today`'s, that of a plan made for it
        `alone`, and the `regret`, which is what the plan gives up against that one.
        """
        import pandas as pd

        rows = self._scenario_rows()
        return pd.DataFrame(rows).set_index("name") if rows else None

    @property
    def scenario_performances(self) -> dict[str, Performance]:
        """How the proposal, or else the nearest allocation, performs in each scenario."""
        return dict(zip(self.problem.scenarios, self._results, strict=False))

    @property
    def worst_scenario(self) -> str | None:
        """The scenario that `performance` and `today` are of."""
        names = list(self.scenario_performances)
        return names[self._gauge.worst(self._results)] if names else None

    @property
    def warning_codes(self) -> list[str]:
        return codes_of(self.warnings)

    @property
    def same_search(self) -> str | Search:
        """What to pass as `search`, to solve another problem under this one's own constraints."""
        if self.search not in SEARCHES and self._search is not None:  # the user's own
            return self._search
        name = self.search if self.search in SEARCHES else "auto"
        return Constrained(name, self._required) if self._required else name

    @property
    def same_method(self) -> MethodLike:
        """What to pass as `method`, to rate other allocations as these were."""
        return self._method or "auto"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        proposal = standing.document(self.performance) or {}
        figures = ("servers", "cost", "rejection", "rejection_ci", "throughput")
        return {
            "status": self.status,
            "objective": self.objective,
            "measure": self.measure,
            **self._plan.to_dict(),
            **{key: proposal.get(key) for key in figures},
            "buffers": self.buffers and list(self.buffers),
            "verified": self.verified,
            "estimate": finite(self.estimate),
            "search": self.search,
            "method": self.method,
            "evaluations": self.evaluations,
            "seed": self.seed,
            "warnings": list(map(str, self.warnings)),
            "warning_codes": self.warning_codes,
            **{key: proposal.get(key) for key in standing.DETAILS},
            "ceilings": [held.to_dict() for held in self.ceilings],
            "scenarios": self._scenario_rows() or None,
            "worst_scenario": self.worst_scenario,
            **self._today.to_dict("today_"),
            "today": standing.document(self.today),
            "nearest": standing.document(self.nearest),
        }

    @cached_property
    def _gauge(self) -> Gauge:
        return Gauge(self.problem)

    @property
    def _plan(self) -> standing.Worth:
        return standing.worth(self._gauge, self._in_each(self.performance, self._results))

    @property
    def _today(self) -> standing.Worth:
        return standing.worth(self._gauge, self._in_each(self.today, self._today_results))

    def _in_each(self, shown: Performance | None, results: Results) -> Results:
        if shown is None:
            return ()
        return results if self.problem.scenarios else (shown,)

    def _scenario_rows(self) -> list[dict[str, Any]]:
        if self.performance is None:
            return []
        return standing.scenario_rows(self._gauge, self._results, self._today_results, self._alone)

    def __getstate__(self) -> dict[str, Any]:
        """A user's own search or evaluator may not survive pickling, so it is left out."""
        method = self._method if isinstance(self._method, str) else None
        return vars(self) | {"_search": None, "_method": method}

    def __repr__(self) -> str:
        fields = {"status": repr(self.status)}
        if self.performance:
            fields["servers"] = repr(self.servers)
            if self.buffers != self.problem.network.buffers:
                fields["buffers"] = repr(self.buffers)
            fields["cost"] = f"{self.cost:.13g}"
            if self.measured is not None:
                fields[self.measure] = f"{self.measured:.4g}"
            if self.measured_ci:
                fields[f"{self.measure}_ci"] = "({:.4g}, {:.4g})".format(*self.measured_ci)
        elif self.nearest:
            fields["nearest"] = repr(self.nearest.network.servers)
        for key in ("verified", "search", "method", "evaluations"):
            fields[key] = repr(getattr(self, key))
        if self.warnings:
            lines = "".join(f"        {warning!r},\n" for warning in self.warnings)
            fields["warnings"] = f"(\n{lines}    )"
        return "Solution(\n" + "".join(f"    {k}={v},\n" for k, v in fields.items()) + ")"

    def _repr_html_(self) -> str:
        from capopt.wording.display import solution_html  # it loads Jinja

        return solution_html(self)
