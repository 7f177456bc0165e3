"""The report's last section: the method and the study, so that it can be reproduced."""

from __future__ import annotations

import shlex
from typing import Any

import capopt
from capopt.files.studies import dumps
from capopt.presenting.findings import Findings
from capopt.problems.network import Network
from capopt.problems.questions import MinimizeCost
from capopt.problems.station import Station
from capopt.wording import phrases
from capopt.wording.tables import Cell, FigureTable, Row

_MOST_WARNINGS = 6


def section(findings: Findings) -> dict[str, Any]:
    network = findings.solution.problem.network
    return {
        "is_blocking_after_service": all(s.blocking == "bas" for s in network.stations),
        "stays": _stays(findings),
        "facts": _facts(findings),
        "warnings": _other_warnings(findings)[:_MOST_WARNINGS],
        "notes": network.notes,
        "inputs": _inputs(network),
        "command": _command(findings),
        "study": dumps(network),
    }


def _stays(findings: Findings) -> str:
    shapes = sorted({s.stay.distribution for s in findings.solution.problem.network.stations})
    if shapes == ["exponential"]:
        return "Lengths of stay are exponential: most are short, and a few are very long."
    if findings.shown and findings.shown.method == "simulation":
        return f"Lengths of stay are {phrases.listed(shapes)}, as the study gives them."
    return "Only the mean of each length of stay is used, as if stays were exponential."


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
        facts.append(("Figures", phrases.certainty(findings.shown)))
    return [
        *facts,
        ("Seed", str(findings.settings.seed)),
        ("Version", f"capopt {capopt.__version__}"),
    ]


def _other_warnings(findings: Findings) -> list[str]:
    """What the report's other evaluations warn of, beyond the plan's own warnings."""
    if findings.what_ifs is None:
        return []
    more = findings.what_ifs
    outcomes = [o for group in (*more.demand.values(), [more.rule]) for o in group if o]
    errors = {type(outcome.error): outcome.error for outcome in outcomes if outcome.error}
    warnings = [f"One case could not be rated, because {error}" for error in errors.values()]
    failed = [row for row in more.curve if row["error"]]
    warnings += [f"Budget {phrases.money(row['budget'])}: {row['error']}" for row in failed]
    rated = [*(o.performance for o in outcomes if o.performance), *(p for _, p in more.next_beds)]
    warnings += [warning for performance in rated for warning in performance.warnings]
    return [w for w in dict.fromkeys(warnings) if w not in findings.solution.warnings]


def _inputs(network: Network) -> FigureTable:
    unit = network.time_unit
    headings = [
        "Unit",
        "Beds today",
        "Cost a bed",
        f"Arrivals per {phrases.singular(unit)}" if unit else "Arrival rate",
        f"Mean stay ({phrases.plural(unit)})" if unit else "Mean stay",
        "Patients go on to",
    ]
    rows = [Row(station.name, list(map(Cell, _given(station)))) for station in network.stations]
    return FigureTable("What the study says of each unit", headings, rows)


def _given(station: Station) -> list[str]:
    routes = sorted(station.routes.items(), key=lambda route: -route[1])
    onward = [f"{name} {100 * share:.3g}%" for name, share in routes if share]
    return [
        f"{station.servers:,}",
        phrases.money(station.cost),
        phrases.number(station.arrival_rate),
        phrases.number(station.mean_stay),
        phrases.listed(onward, 4) or "all leave",
    ]


def _command(findings: Findings) -> str:
    problem, settings = findings.solution.problem, findings.settings
    words = ["capopt", "report", "study.toml"]
    if isinstance(problem, MinimizeCost):
        words += ["--target", _exact(problem.target)]
    else:
        words += ["--budget", _exact(problem.budget)]
    for name, most in problem.limits.items():
        words += ["--limit", f"{name}={_exact(most)}"]
    if problem.max_changes is not None:
        words += ["--max-changes", str(problem.max_changes)]
    own = []
    for flag, choice in (("search", settings.search), ("method", settings.method)):
        if not isinstance(choice, str):
            own.append(flag)
        elif choice != "auto":
            words += [f"--{flag}", choice]
    words += [] if settings.verify else ["--no-verify"]
    command = shlex.join([*words, "--seed", str(settings.seed), "-o", "report.html"])
    remark = (
        f"\n# This report used a {phrases.listed(own)} set up in Python, so figures may differ."
    )
    return command + (remark if own else "")


def _exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
