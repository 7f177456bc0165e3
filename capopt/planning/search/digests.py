"""Short names for a problem and its evaluator, by which a stored study is known again."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any

from capopt.evaluators.methods import MethodLike, evaluate
from capopt.problems.decisions import allocation_of
from capopt.problems.errors import CapoptError
from capopt.problems.questions import Problem
from capopt.problems.values import plain

# What changes no plan, so that editing it keeps the study.
_STUDY_LABELS = ("name", "notes", "words", "objective")
_ENTRY_LABELS = ("notes", "uncertainty")
_DIGITS = 6  # of an evaluator's figures: the last ones differ between processors

# Version 0.1.0 hashed the problem's repr, which had its fields in this order.
_FIRST_STATION_FIELDS = (
    *("name", "servers", "mean_stay", "service_rate", "arrival_rate", "buffer", "routes", "cost"),
    *("min_servers", "max_servers", "max_full", "max_wait", "uses", "stay", "blocking"),
    *("saturated", "notes"),
)
_FIRST_STUDY_FIELDS = ("name", "time_unit", "population", "min_population", "max_population")


def digest_of(problem: Problem, method: object) -> str:
    """The digest of a problem under a method's name, or under an evaluator's `fingerprint`.

    Whatever has its default is left out and keys are sorted, so a field that a later version
    adds changes no digest.
    """
    document = _arguments(problem) | {"network": _essentials(problem.network.to_dict())}
    if problem.scenarios:
        scenarios = problem.scenarios.items()
        document["scenarios"] = {name: _essentials(s.to_dict()) for name, s in scenarios}
    return hashed(json.dumps([document, method], sort_keys=True))


def fingerprint(problem: Problem, evaluator: MethodLike) -> list[Any]:
    """What a user's evaluator answers for two allocations: today's, and a lean, lopsided one.

    Its name would not tell two lambdas apart, nor one class under two settings, and its state may
    hold a log or a cache. Only one that answers differently each time is known by its name.
    """
    today = allocation_of(problem.network)
    lean = [(count + 1) // (2 + i % 2) or count for i, count in enumerate(today)]
    first, again = _answer(problem, evaluator, today), _answer(problem, evaluator, today)
    if first != again:
        return [name_of(evaluator)]
    return [first, _answer(problem, evaluator, lean)]


def name_of(evaluator: object) -> str:
    """The name of a function, or of an object's class."""
    return str(getattr(evaluator, "__qualname__", type(evaluator).__qualname__))


def first_digest(problem: Problem, method: str | None) -> str | None:
    """The digest that version 0.1.0 gave. None for a problem that it could not state."""
    study = problem.network.to_dict()
    entries = study.pop("stations")
    study.pop("notes", None)
    arguments = _arguments(problem)
    level = "target" if problem.budget is None else "budget"
    is_known = (
        arguments.keys() <= {"limits", "max_changes", level}
        and not problem.scenarios
        and study.keys() <= set(_FIRST_STUDY_FIELDS)
        and all(entry.keys() <= set(_FIRST_STATION_FIELDS) for entry in entries)
    )
    if not is_known:
        return None
    stations = [f"Station({', '.join(_keywords(e, _FIRST_STATION_FIELDS))})" for e in entries]
    network = ", ".join([f"[{', '.join(stations)}]", *_keywords(study, _FIRST_STUDY_FIELDS)])
    kind = "MinimizeCost" if problem.budget is None else "MinimizeRejection"
    return hashed(
        f"({kind}(network=Network({network}), limits={dict(problem.limits)!r}, "
        f"max_changes={problem.max_changes}, {level}={arguments.get(level)!r}), {method!r})"
    )


def hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _arguments(problem: Problem) -> dict[str, Any]:
    """What the problem adds to its networks, where that is not the default."""
    arguments = {}
    for field in dataclasses.fields(Problem):
        value = getattr(problem, field.name)
        if field.name not in ("network", "scenarios") and value not in (field.default, {}):
            arguments[field.name] = plain(value)
    return arguments


def _essentials(study: dict[str, Any]) -> dict[str, Any]:
    classes = study.get("classes", [])
    visits = [visit for job_class in classes for visit in job_class.get("at", {}).values()]
    for entry in [*study["stations"], *classes, *visits]:
        for key in _ENTRY_LABELS:
            entry.pop(key, None)
    return {key: value for key, value in study.items() if key not in _STUDY_LABELS}


def _answer(problem: Problem, evaluator: MethodLike, allocation: Any) -> list[Any]:
    try:
        performance = evaluate(problem.apply(allocation)[0], evaluator)
    except CapoptError as error:
        return [type(error).__name__]
    figures = [performance.objective(problem.measure)]
    for ceiling in problem.ceilings:
        figures += list(performance.columns.get(ceiling.measure, ()))
    return [performance.method, *(f"{x:.{_DIGITS}g}" for x in figures if x is not None)]


def _keywords(entry: Mapping[str, Any], order: tuple[str, ...]) -> list[str]:
    return [f"{key}={entry[key]!r}" for key in order if key in entry]
