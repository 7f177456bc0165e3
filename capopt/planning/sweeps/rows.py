"""From the scenarios' outcomes to rows, in which more money never buys less."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from capopt.planning.search.goal import turns_away
from capopt.planning.solution import Solution
from capopt.planning.sweeps.job import Job, Outcome
from capopt.planning.sweeps.scenarios import Scenario
from capopt.wording import phrases

Row = dict[str, Any]

_FIRST = ("status", "servers", "cost", "rejection", "rejection_ci", "gain")
_OWN = ("search", "evaluations", "today")  # what a row keeps when it takes over another's plan


def rows_of(
    job: Job, scenarios: Sequence[Scenario], outcomes: Mapping[Scenario, Outcome]
) -> list[Row]:
    """A row for each scenario that has an outcome.

    Scenarios are solved apart and reconciled only here, so who solved which cannot matter.
    """
    results = {s: _result(job, outcomes[s]) for s in scenarios if s in outcomes}
    series: dict[object, list[Scenario]] = {}
    for scenario in sorted(scenarios, key=lambda s: s.level):
        series.setdefault((scenario.demand, scenario.stays), []).append(scenario)
    by_cost = scenarios[0].kind == "target" or not turns_away(job.network)
    for steps in series.values():
        _carry_forward(steps, results, "cost" if by_cost else "rejection")
        _add_gains(steps if steps[0].kind == "budget" else steps[::-1], results)
    return [s.to_dict() | dict.fromkeys(_FIRST) | result for s, result in results.items()]


def _result(job: Job, outcome: Outcome) -> Row:
    if not isinstance(outcome, str):
        return outcome | {"error": None}
    problem = job.problem(Scenario("budget", 0, 1, ()))
    empty = Solution(problem=problem, status="infeasible", search="", method="", evaluations=0)
    failure = {"status": "failed", "verified": False, "warnings": [], "error": outcome}
    return dict.fromkeys(empty.to_dict()) | failure


def _carry_forward(steps: list[Scenario], results: dict[Scenario, Row], objective: str) -> None:
    """A plan for a smaller budget or a tighter target is a plan for the next step too."""
    best: Scenario | None = None
    for step in steps:
        own = results.get(step)
        if own is None or own["status"] == "failed":
            continue
        if best and _beats(results[best], own, objective):
            show = phrases.money if step.kind == "budget" else phrases.percent
            note = f"This is the plan for the {step.kind} of {show(best.level)}: none did better."
            changes = {"status": "best_found", "warnings": [note, *results[best]["warnings"]]}
            results[step] = results[best] | {key: own[key] for key in _OWN} | changes
        elif own["servers"]:
            best = step


def _beats(other: Row, own: Row, objective: str) -> bool:
    if own["verified"] and not other["verified"]:
        return False
    return bool(other[objective] < (own[objective] if own["servers"] else math.inf))


def _add_gains(steps: list[Scenario], results: dict[Scenario, Row]) -> None:
    before: float | None = None
    for step in steps:
        rejection = results.get(step, {}).get("rejection")
        if step in results:
            results[step]["gain"] = (
                None if before is None or rejection is None else before - rejection
            )
        before = rejection
