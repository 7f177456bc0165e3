"""The sections on other budgets, other demand and the usual rule."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from capopt import charts
from capopt.charts._budget import Point, draw_curves
from capopt.charts._demand import demand_label
from capopt.charts._style import axis_title
from capopt.evaluators.performance import Performance
from capopt.presenting import sentences, svg
from capopt.presenting.findings import Findings
from capopt.presenting.rating import Outcome, yearly
from capopt.presenting.sections.parts import Chart, Part, Section, Text, lead
from capopt.presenting.what_ifs import OCCUPANCY
from capopt.problems.decisions import Decision, allocation_of, decisions_of
from capopt.problems.losses import can_vary, why_none_turned_away
from capopt.wording import answers, phrases, results
from capopt.wording.columns import heading
from capopt.wording.tables import Cell, FigureTable, Row, reading_cell
from capopt.wording.yardsticks import Reading

_FIGURES_BELOW = "The table below has the figures."


def budget(findings: Findings, shown: Performance) -> Section:
    title, problem = "What a larger or smaller budget buys", findings.solution.problem
    if not can_vary(shown.network, problem.measure):
        why = why_none_turned_away(shown.network)
        return Section(
            "budget", title, [lead(f"Nobody is turned away at any budget, since {why}.")]
        )
    parts: list[Part] = [lead(_next_place(findings, shown))]
    if sum(row["measured"] is not None for row in findings.what_ifs.curve) > 1:
        parts.append(_curve_chart(findings, shown))
    if findings.what_ifs.curve:
        parts.append(_curve_table(findings))
    if places := findings.what_ifs.next_places:
        kinds = dict.fromkeys(sentences.nouns(d.field, shown.network)[0] for d, _ in places)
        caption = f"One more {' or '.join(kinds)} on top of {findings.subject}: the best places"
        if problem.limits or problem.max_changes is not None:
            caption += ", if the limits on resources and changes allowed it"
        outcomes = [(place.label, Outcome(p.network, p)) for place, p in places]
        kind = phrases.capital(shown.network.words.station)
        parts.append(_outcomes(findings, caption, kind, outcomes))
    return Section("budget", title, parts)


def demand(findings: Findings, shown: Performance) -> Section | None:
    levels, yardstick, subject = findings.what_ifs.demand, findings.yardstick, findings.subject
    if not levels:
        return None
    problem = findings.solution.problem
    quieter, (today, busier) = levels[min(levels)].shown, levels[max(levels)]
    said = [f"With 10% more demand, {subject} {busier.fares(yardstick)}."]
    # A target over several scenarios says nothing of any one of them.
    target = None if problem.scenarios or not yardstick.is_share else problem.target
    reached = busier.performance and yardstick.read(busier.performance).value
    if target is not None and findings.solution.performance and (reached or 0) > target:
        said.append("The target is then missed.")
    if today is not None:
        said.append(f"Today's allocation then {today.fares(yardstick)}.")
    said.append(f"With 10% less, {subject} {quieter.fares(yardstick)}.")

    chart = None
    if yardstick.name == problem.measure:
        before = {f: o.performance for f, (o, _) in levels.items() if o and o.performance}
        after = {f: o.performance for f, (_, o) in levels.items() if o.performance}
        marks: dict[str, Any] = {
            "target": target,
            "label": findings.label,
            "measure": problem.measure,
        }
        chart = Chart(
            f"{yardstick.title} as demand changes and the {shown.network.words.servers} do not",
            f"Bar chart of {yardstick.subject} at three levels of demand. {_FIGURES_BELOW}",
            svg.plot("demand", partial(charts.demand_sensitivity, before, after, **marks)),
        )
    rows = [
        Row(demand_label(factor), [_result(findings, o) for o in pair if o], strong=factor == 1)
        for factor, pair in levels.items()
    ]
    names = ["Today", findings.label] if findings.is_changed else [findings.label]
    table = FigureTable(f"{_measure(findings)} at each level of demand", ["Demand", *names], rows)
    return Section("demand", "If demand is 10% lower or higher", [lead(*said), chart, table])


def rule(findings: Findings, shown: Performance) -> Section | None:
    usual, levels, yardstick = findings.what_ifs.rule, findings.what_ifs.demand, findings.yardstick
    if usual is None or not levels:
        return None
    (today, plan), words = levels[1], shown.network.words
    said = [
        f"Sizing every {words.station} for {OCCUPANCY:.0%} occupancy takes "
        f"{results.outlay(usual.network)} and {usual.fares(yardstick)}.",
        f"With {results.outlay(shown.network)}, {findings.subject} {plan.fares(yardstick)}.",
    ]
    counts = zip(decisions_of(usual.network), allocation_of(usual.network), strict=True)
    if outside := [d.label for d, n in counts if not d.least <= n <= (d.most or n)]:
        said.append(f"The rule ignores the study's bounds on {phrases.listed(outside, 3)}.")
    explanation = Text(
        f"The rule gives each {words.station} the {words.servers} that its whole demand would fill "
        f"{OCCUPANCY:.0%} of the time, rounded up. It does not allow for peaks, which hit small "
        f"{words.stations} hardest, or for blocking."
    )
    rivals = [("Today", today)] if today else []
    rivals += [(f"{OCCUPANCY:.0%} rule", usual), (findings.label, plan)]
    rows = [
        Row(name, [Cell(phrases.whole(o.network.stations[i].servers)) for _, o in rivals])
        for i, name in enumerate(shown.network.names)
    ]
    parts: list[Part] = [
        lead(*said),
        explanation,
        _outcomes(findings, "What each allocation costs and does", "Allocation", rivals),
        FigureTable(
            f"{phrases.capital(words.servers)} in each {words.station}",
            [phrases.capital(words.station), *(name for name, _ in rivals)],
            rows,
        ),
    ]
    return Section("rule", f"The usual rule: {OCCUPANCY:.0%} occupancy", parts)


def _next_place(findings: Findings, plan: Performance) -> str:
    places, yardstick, network = findings.what_ifs.next_places, findings.yardstick, plan.network
    if not places:
        return f"No further {network.words.server} could be rated: the bounds may allow none."
    (place, best), noun = places[0], sentences.nouns(places[0][0].field, network)[0]
    before, after = yardstick.read(plan), yardstick.read(best)
    gain = yardstick.sign * ((before.value or 0) - (after.value or 0))
    if before.interval and not yardstick.differ(before, after):
        return f"What one more {noun} gains, wherever it goes, is within the simulation's range."
    if gain <= 0 or not yardstick.differ(before, after):
        return f"One more {noun}, wherever it goes, buys too little to measure."
    does = "buys most for its cost" if results.is_priced(network) else "does most good"
    sentence = (
        f"The next {noun} {does} in {place.station}. It brings {yardstick.subject} from "
        f"{yardstick.figure(before.value)} to {yardstick.figure(after.value)}"
    )
    if yardstick.is_share and not yardstick.is_weighted:
        old, new = yearly(plan, yardstick.name), yearly(best, yardstick.name)
        if old is not None and new is not None:
            sentence += f", or {phrases.about(old - new)} fewer a year"

    def is_level(other: Decision, performance: Performance) -> bool:
        is_alike = (other.field, other.price) == (place.field, place.price)
        return is_alike and not yardstick.differ(after, yardstick.read(performance))

    if level := [other.station for other, p in places[1:] if is_level(other, p)]:
        sentence += f". It would do about as well in {' or '.join(level)}"
    return f"{sentence}."


def _curve_chart(findings: Findings, shown: Performance) -> Chart:
    solution, yardstick = findings.solution, findings.yardstick
    points = [(row["budget"], row["measured"]) for row in findings.what_ifs.curve]
    today, plan = answers.readings(solution)
    if plan is None and not solution.problem.scenarios:
        plan = yardstick.read(shown)

    def mark(cost: float, reading: Reading | None) -> Point | None:
        return None if reading is None or reading.value is None else (cost, reading.value)

    draw = partial(
        draw_curves,
        curves={"Best plan found": [point for point in points if point[1] is not None]},
        measure=solution.problem.measure,
        title=axis_title(yardstick),
        marks=[
            mark(solution.problem.network.cost, today),
            mark(shown.network.cost, plan if findings.is_changed else None),
        ],
        target=solution.problem.target,
        label=findings.label,
    )
    return Chart(
        f"{yardstick.title} at each budget, planned afresh for each under the same constraints",
        f"Line chart of {yardstick.subject} against the budget. {_FIGURES_BELOW}",
        svg.plot("budget", draw),
    )


def _curve_table(findings: Findings) -> FigureTable:
    plan, network = findings.solution.to_dict(), findings.solution.problem.network
    priced = [i for i, station in enumerate(network.stations) if station.buffer_price]
    headings = ["Budget", heading("servers", network)]
    if priced:
        headings.append(heading("buffer", network))
    rows = []
    for row in findings.what_ifs.curve:
        cells = [*[Cell(phrases.MISSING)] * (len(headings) - 1), Cell("no plan")]
        if row["servers"]:
            cells = [Cell(phrases.whole(results.total_servers(row["servers"])))]
            if priced:
                cells.append(Cell(phrases.whole(sum(row["buffers"][i] for i in priced))))
            reading = Reading(row["measured"], row["measured_ci"])
            cells.append(reading_cell(findings.yardstick, reading))
        is_plan = bool(row["servers"]) and all(row[k] == plan[k] for k in ("servers", "buffers"))
        rows.append(Row(phrases.money(row["budget"]), cells, strong=is_plan))
    return FigureTable("The best plan found for each budget", [*headings, _measure(findings)], rows)


def _outcomes(
    findings: Findings, caption: str, kind: str, outcomes: Sequence[tuple[str, Outcome]]
) -> FigureTable:
    network = findings.solution.problem.network
    is_priced = results.is_priced(network)
    rows = []
    for name, outcome in outcomes:
        cells = [Cell(phrases.whole(results.total_servers(outcome.network.servers)))]
        if is_priced:
            cells.append(Cell(phrases.money(outcome.network.cost)))
        cells.append(_result(findings, outcome))
        rows.append(Row(name, cells, strong=outcome.performance is findings.shown))
    headings = [kind, f"Total {network.words.servers}"]
    if is_priced:
        headings.append("Total cost")
    return FigureTable(caption, [*headings, _measure(findings)], rows)


def _measure(findings: Findings) -> str:
    is_simulated = findings.shown and findings.yardstick.read(findings.shown).interval
    return findings.yardstick.title + (" (95% range)" if is_simulated else "")


def _result(findings: Findings, outcome: Outcome) -> Cell:
    if outcome.performance is None:
        return Cell(outcome.fares(findings.yardstick))
    return reading_cell(findings.yardstick, findings.yardstick.read(outcome.performance))
