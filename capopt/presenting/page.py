"""The findings as one HTML page."""

from __future__ import annotations

import capopt
from capopt.evaluators.performance import Performance
from capopt.presenting import appendix, assumptions, sentences
from capopt.presenting.findings import Findings
from capopt.presenting.rating import yearly
from capopt.presenting.sections import allocation, alternatives, trust
from capopt.wording import answers, phrases, results, tables
from capopt.wording.columns import heading, mean_count
from capopt.wording.tables import Cell
from capopt.wording.templating import render
from capopt.wording.yardsticks import Reading

# Between the recommendation and the assumptions, in the page's order.
_SECTIONS = (
    *(allocation.scenarios, allocation.units, allocation.jobs, allocation.when, allocation.flow),
    *(alternatives.budget, alternatives.demand, alternatives.rule),
    *(trust.sensitivity, trust.history, trust.replay),
)


def page(findings: Findings) -> str:
    solution, shown = findings.solution, findings.shown
    network = solution.problem.network
    sections = [section(findings, shown) for section in _SECTIONS] if shown else []
    return render(
        "capopt.presenting",
        "report",
        version=capopt.__version__,
        kind=f"{phrases.capital(network.words.server)} plan",
        study=network.name,
        question=sentences.question(solution.problem, findings.yardstick),
        is_feasible=solution.performance is not None,
        is_nearest=findings.label == "Nearest",
        recommendation=sentences.recommendation(solution),
        tiles=_tiles(findings),
        changes=_changes(findings),
        ceilings=answers.ceilings(solution.ceilings, network),
        warnings=sentences.cautions(solution),
        sections=filter(None, sections),
        assumed=assumptions.assumed(findings),
        left_out=assumptions.left_out(findings),
        method=appendix.section(findings),
    )


def _changes(findings: Findings) -> dict[str, list[tuple[str, str]]]:
    """What to open and what to close."""
    plan, changes = findings.solution.performance, {}
    steps = sentences.steps(findings.solution.problem.network, plan.network) if plan else []
    for title, sign, direction in (("Open", "+", 1), ("Close", "−", -1)):
        changes[title] = [
            (
                f"{sign}{abs(step.change):,}",
                f"{step.station}, waiting places" if step.field == "buffer" else step.station,
            )
            for step in steps
            if step.change * direction > 0
        ]
    return {title: side for title, side in changes.items() if side}


def _tiles(findings: Findings) -> list[tuple[str, Cell]]:
    if findings.shown is None:
        return []
    today, plan = answers.readings(findings.solution)
    if plan is None:  # the nearest allocation, which is shown in one scenario
        today = None
    before = _key_figures(findings, findings.before, today) if findings.before else {}
    after = _key_figures(findings, findings.shown, plan)
    return [(title, Cell(text, before.get(title))) for title, text in after.items()]


def _key_figures(
    findings: Findings, performance: Performance, reading: Reading | None
) -> dict[str, str]:
    network, yardstick = performance.network, findings.yardstick
    totals, reading = tables.totals(performance), reading or yardstick.read(performance)
    title = f"{yardstick.title}, weighted" if yardstick.is_weighted else yardstick.title
    figures = {title: yardstick.figure(reading.value).replace("under ", "<")}
    is_countable = yardstick.is_share and not findings.solution.problem.scenarios
    if is_countable and (jobs := yearly(performance, yardstick.name)) is not None:
        figures[f"{yardstick.title} a year"] = phrases.about(jobs, "≈").replace("under ", "<")
    if results.is_priced(network):
        figures["Cost"] = phrases.money(network.cost)
    for column in ("servers", "buffer"):
        if totals[column] is not None:
            figures[heading(column, network)] = phrases.whole(totals[column])
    if totals["blocked"] is not None:
        figures[heading("blocked", network)] = mean_count(totals["blocked"])
    return figures
