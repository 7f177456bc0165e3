"""The sections on how far to trust the plan: the inputs' uncertainty, history and the replay."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from capopt import charts
from capopt.charts._history import history_sheet
from capopt.charts._tornado import tornado_height
from capopt.evaluators.performance import Performance
from capopt.presenting import svg
from capopt.presenting.findings import Findings
from capopt.presenting.sections.parts import Aside, Chart, Part, Section, Text, lead
from capopt.problems.notices import notices_of
from capopt.problems.questions import COST
from capopt.wording import phrases, results, tables
from capopt.wording.history import history_table
from capopt.wording.tables import Cell, FigureTable, Row
from capopt.wording.yardsticks import yardstick_of

_MOST_INPUTS = 10


def sensitivity(findings: Findings, shown: Performance) -> Section | None:
    title, result = "If the inputs are wrong", findings.evidence.sensitivity
    if result is None:
        return _failed(findings, "sensitivity", title)
    yardstick = yardstick_of(result.network, result.measure)
    said = [
        f"Allowing for the uncertainty of the study's inputs, {yardstick.subject} under "
        f"{findings.subject} is from {yardstick.span(result.range)}, with 95% confidence."
    ]
    problem = findings.solution.problem
    if problem.objective == COST:  # such a plan need not beat today's figure, only cost less
        if problem.target is not None and not problem.scenarios:
            is_safe = result.range[1] <= problem.target
            said.append("The target is met throughout." if is_safe else "The target may be missed.")
    elif result.beats_today:
        said.append("It does better than today's allocation across that range.")
    elif result.chance_better is not None:
        chance = phrases.percent(result.chance_better, 0)
        said.append(f"It does better than today's allocation in only {chance} of the cases tried.")
    if problem.scenarios:
        said.append("This is for the study as it stands, and not for its scenarios.")
    chart = Chart(
        "The inputs that matter most, each at the two ends of its 95% range",
        "Tornado chart. The table below has the figures.",
        svg.plot("tornado", partial(charts.tornado, result), partial(tornado_height, result)),
    )
    rows = []
    for row in result.to_dict()["inputs"][:_MOST_INPUTS]:
        ends = phrases.number_span([row["input_low"], row["input_high"]])
        texts = [ends, yardstick.figure(row["low"]), yardstick.figure(row["high"])]
        rows.append(Row(row["input"], [Cell(text) for text in texts]))
    headings = ["Input", "Its 95% range", "If low", "If high"]
    table = FigureTable(f"{yardstick.title}, as each input moves", headings, rows)
    return Section("sensitivity", title, [lead(*said), _care(result.warnings), chart, table])


def history(findings: Findings, shown: Performance) -> Section | None:
    check, words = findings.evidence.history, shown.network.words
    title = "Does the model reproduce the past?"
    if check is None:
        return _failed(findings, "history", title)
    parts: list[Part] = [
        lead(check.summary),
        _care(check.warnings),
        Chart(
            "The log beside the model, with today's allocation",
            f"A line chart for each {words.station}. The table below has the figures.",
            svg.panels("history", history_sheet(check)),
        ),
        history_table(check),
    ]
    return Section("history", title, parts)


def replay(findings: Findings, shown: Performance) -> Section | None:
    today, plan = findings.evidence.replayed_today, findings.evidence.replayed_plan
    title = "The past, replayed"
    if today is None:
        return _failed(findings, "replay", title)
    words, measure = shown.network.words, findings.solution.problem.measure
    said = [
        f"The log's own {words.jobs} were sent through each allocation, at their own times.",
        f"Today's allocation {results.fares(today, measure)}.",
    ]
    if plan:
        said.append(f"The proposal {results.fares(plan, measure)}.")
    before, after = (today, plan) if plan else (None, today)
    table = tables.stations(before, after, ["servers", "p_full", "occupancy", "blocked"])
    parts: list[Part] = [
        lead(*said),
        _care([*after.warnings, *findings.evidence.log_warnings]),
        table._replace(caption="The replay, today → proposal" if plan else "The replay"),
    ]
    return Section("replay", title, parts)


def _failed(findings: Findings, section: str, title: str) -> Section | None:
    error = findings.evidence.failures.get(section)
    if error is None:
        return None
    return Section(section, title, [Text(f"This could not be found: {error}")])


def _care(warnings: Iterable[str]) -> Aside | None:
    items = [("", warning.board) for warning in notices_of(warnings)]
    return Aside("Read with care", items) if items else None
