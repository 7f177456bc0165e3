"""The report's last section: the method and the study, so that it can be reproduced."""

from __future__ import annotations

import re
import shlex
from typing import Any

import capopt
from capopt.files.studies import dumps
from capopt.presenting.findings import Findings
from capopt.problems import topology
from capopt.problems.changes import scaled
from capopt.problems.network import Network
from capopt.problems.notices import notices_of
from capopt.problems.questions import Problem
from capopt.problems.station import Station
from capopt.wording import answers, phrases, results
from capopt.wording.tables import Cell, FigureTable, Row

_MOST_WARNINGS = 6


def section(findings: Findings) -> dict[str, Any]:
    problem = findings.solution.problem
    files = {"study.toml": problem.network} | _scenario_files(problem)
    return {
        "facts": _facts(findings),
        "warnings": _other_warnings(findings)[:_MOST_WARNINGS],
        "notes": problem.network.notes,
        "inputs": _inputs(problem.network),
        "command": _command(findings),
        "files": {name: dumps(network) for name, network in files.items()},
    }


def _facts(findings: Findings) -> list[tuple[str, str]]:
    solution = findings.solution
    rated = phrases.counted(solution.evaluations, "allocation")
    search = f"Search {solution.search!r} rated {rated} with method {solution.method!r}."
    claims = {
        "optimal": " No allocation is better by that method.",
        "best_found": " The plan is the best that it found, and is not proved the best possible.",
    }
    facts = [("Search", search + claims.get(solution.status, ""))]
    if findings.shown:
        certainty = answers.certainty(solution) or results.certainty(findings.shown)
        facts.append(("Figures", certainty))
    return [
        *facts,
        ("Seed", str(findings.settings.seed)),
        ("Version", f"capopt {capopt.__version__}"),
    ]


def _other_warnings(findings: Findings) -> list[str]:
    """What the report's other evaluations warn of, beyond the plan's own warnings."""
    more = findings.what_ifs
    outcomes = [o for group in (*(more.demand or {}).values(), [more.rule]) for o in group if o]
    errors = {type(outcome.error): outcome.error for outcome in outcomes if outcome.error}
    warnings = [f"One case could not be rated, because {error}" for error in errors.values()]
    failed = [row for row in more.curve if row["error"]]
    warnings += [f"Budget {phrases.money(row['budget'])}: {row['error']}" for row in failed]
    rated = [*(o.performance for o in outcomes if o.performance), *(p for _, p in more.next_places)]
    for notice in notices_of(warning for performance in rated for warning in performance.warnings):
        if notice not in findings.solution.warnings:
            warnings.append(notice.board)
    return list(dict.fromkeys(warnings))


def _inputs(network: Network) -> FigureTable:
    """A row for each station; where the classes that come to it differ, for each of them."""
    unit, words = network.time_unit, network.words
    headings = [
        phrases.capital(words.station),
        f"{phrases.capital(words.servers)} today",
        f"Cost per {words.server}",
        f"Arrivals per {phrases.singular(unit)}" if unit else "Arrival rate",
        f"Mean stay ({phrases.plural(unit)})" if unit else "Mean stay",
        f"{phrases.capital(words.jobs)} go on to",
    ]
    visits = [(pathway, topology.visited(pathway.stations)) for pathway in network.pathways]
    rows = []
    for i, station in enumerate(network.stations):
        by_class = {
            f"{station.name}, class {pathway.job_class.name}": _given(pathway.stations[i])
            for pathway, homes in visits
            if station.name in homes
        }
        alike = next(iter(by_class.values()), _given(station))
        if all(texts == alike for texts in by_class.values()):
            by_class = {station.name: alike}
        rows += [Row(name, [Cell(text) for text in texts]) for name, texts in by_class.items()]
    return FigureTable(f"What the study says of each {words.station}", headings, rows)


def _given(station: Station) -> list[str]:
    routes = sorted(station.routes.items(), key=lambda route: -route[1])
    onward = [f"{name} {100 * share:.3g}%" for name, share in routes if share]
    return [
        phrases.whole(station.servers),
        phrases.money(station.cost),
        phrases.number(station.arrival_rate),
        phrases.number(station.mean_stay),
        phrases.listed(onward, 4) or "all leave",
    ]


def _command(findings: Findings) -> str:
    settings, evidence = findings.settings, findings.evidence
    words = ["capopt", "report", "study.toml", *_question_flags(findings.solution.problem)]
    own = []
    for flag, choice in (("search", settings.search), ("method", settings.method)):
        if not isinstance(choice, str):
            own.append(flag)
        elif choice != "auto":
            words += [f"--{flag}", choice]
    if not settings.verify:
        words.append("--no-verify")
    if len(findings.what_ifs.curve) == 1:
        words.append("--no-curve")
    if not evidence.wants_sensitivity:
        words.append("--no-sensitivity")
    lines = [shlex.join([*words, "--seed", str(settings.seed), "-o", "report.html"])]
    if own:
        lines.append(f"# A {phrases.listed(own)} set up in Python was used, so figures may differ.")
    if evidence.history:
        lines.append("# Add --log with the log of stays, which this report does not hold.")
    return "\n".join(lines)


def _question_flags(problem: Problem) -> list[str]:
    flags = ["--cheapest"]
    if problem.budget is not None:
        flags = ["--budget", _exact(problem.budget)]
    elif problem.target is not None:
        flags = ["--target", _exact(problem.target)]
    if problem.measure != (problem.network.objective or "rejection"):
        flags += ["--objective", problem.measure]
    if factors := _demand_factors(problem):
        flags += ["--demand", ",".join(map(_exact, factors))]
    for file in _scenario_files(problem):
        flags += ["--scenario", file]
    if problem.scenarios:
        flags += ["--over", problem.over]
    for name, most in problem.limits.items():
        flags += ["--limit", f"{name}={_exact(most)}"]
    if problem.max_changes is not None:
        flags += ["--max-changes", str(problem.max_changes)]
    return flags


def _demand_factors(problem: Problem) -> list[float]:
    """The factors on the study's arrivals that give all its scenarios, if there are such."""

    def arrivals(network: Network) -> float:
        return sum(pathway.arrival_rate for pathway in network.pathways)

    study, factors = problem.network, []
    for scenario in problem.scenarios.values():
        if not (arrivals(study) and arrivals(scenario)):
            return []
        factor = float(f"{arrivals(scenario) / arrivals(study):.12g}")
        if factor in factors or scaled(study, "arrival_rate", factor) != scenario:
            return []
        factors.append(factor)
    return factors


def _scenario_files(problem: Problem) -> dict[str, Network]:
    files: dict[str, Network] = {}
    if _demand_factors(problem):
        return files
    for name, scenario in problem.scenarios.items():
        stem = re.sub(r"[^\w.]+", "-", name).strip("-.") or "scenario"
        while stem == "study" or f"{stem}.toml" in files:
            stem += "-2"
        files[f"{stem}.toml"] = scenario
    return files


def _exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
