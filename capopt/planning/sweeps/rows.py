"""From the cases' outcomes to rows, in which more money never buys less."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from capopt.planning.solution import Solution
from capopt.planning.sweeps.cases import Case
from capopt.planning.sweeps.job import Outcome
from capopt.problems.notices import Caution
from capopt.problems.questions import Problem
from capopt.wording import phrases

Row = dict[str, Any]

EARLIER_PLAN = Caution(
    "sweep-earlier-plan", "This is the plan for the {kind} of {level}: none did better."
)

_FIRST = ("status", "servers", "cost", "rejection", "rejection_ci", "gain")
_OWN = ("search", "evaluations", "today")  # what a row keeps when it takes over another's plan


def rows_of(problem: Problem, cases: Sequence[Case], outcomes: Mapping[Case, Outcome]) -> list[Row]:
    """A row for each case that has an outcome.

    Cases are solved apart and reconciled only here, so who solved which cannot matter.
    """
    failure = _failure(cases[0].applied_to(problem))
    results: dict[Case, Row] = {}
    for case in filter(outcomes.__contains__, cases):
        outcome = outcomes[case]
        if isinstance(outcome, str):
            results[case] = failure | {"warnings": [], "warning_codes": [], "error": outcome}
        else:
            results[case] = outcome | {"error": None}
    series: dict[object, list[Case]] = {}
    for case in sorted(cases, key=lambda case: case.level):
        series.setdefault((case.demand, case.stays), []).append(case)
    for steps in series.values():
        _carry_forward(steps, results)
        by_rising_cost = steps if steps[0].kind == "budget" else steps[::-1]
        _add_gains(by_rising_cost, results, problem.measure)
    return [case.to_dict() | dict.fromkeys(_FIRST) | result for case, result in results.items()]


def _failure(problem: Problem) -> Row:
    """A row with every key of a solution, and no figures."""
    empty = Solution(problem=problem, status="infeasible", search="", method="", evaluations=0)
    asked = {"objective": problem.objective, "measure": problem.measure}
    return dict.fromkeys(empty.to_dict()) | asked | {"status": "failed", "verified": False}


def _carry_forward(steps: list[Case], results: dict[Case, Row]) -> None:
    """A plan for a smaller budget or a tighter target is a plan for the next step too."""
    best: Case | None = None
    for step in steps:
        own = results.get(step)
        if own is None or own["status"] == "failed":
            continue
        if best and _beats(results[best], own):
            show = phrases.money if step.kind == "budget" else phrases.percent
            note = EARLIER_PLAN(kind=step.kind, level=show(best.level))
            taken = results[best] | {key: own[key] for key in _OWN}
            taken["status"] = "best_found"
            taken["warnings"] = [note, *taken["warnings"]]
            taken["warning_codes"] = [note.code, *taken["warning_codes"]]
            results[step] = taken
        elif own["servers"]:
            best = step


def _beats(other: Row, own: Row) -> bool:
    if own["verified"] and not other["verified"]:
        return False
    return not own["servers"] or _improvement(own["objective"], own["value"], other["value"]) > 0


def _add_gains(steps: list[Case], results: dict[Case, Row], measure: str) -> None:
    before: float | None = None
    for step in steps:
        after = results.get(step, {}).get("measured")
        if before is not None and after is not None:
            results[step]["gain"] = _improvement(measure, before, after)
        before = after


def _improvement(objective: str, before: float, after: float) -> float:
    return after - before if objective == "throughput" else before - after
