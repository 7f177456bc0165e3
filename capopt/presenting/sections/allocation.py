"""The sections that describe the allocation itself."""

from __future__ import annotations

from collections import defaultdict
from functools import partial

from capopt import charts
from capopt.charts._cycles import week_sheet, year_sheet
from capopt.evaluators.performance import Performance
from capopt.presenting import svg
from capopt.presenting.findings import Findings
from capopt.presenting.sections.parts import Aside, Chart, Part, Section, Text, lead, note
from capopt.problems.errors import NotApplicableError
from capopt.problems.features import features_of
from capopt.problems.network import calendars_named
from capopt.wording import answers, phrases, results, tables, timing
from capopt.wording.columns import NEGLIGIBLE, heading, mean_count
from capopt.wording.setbacks import worse_off
from capopt.wording.tables import FigureTable

_MOST_SETBACKS = 6
_PROFILE_HEIGHT = 130.0


def scenarios(findings: Findings, shown: Performance) -> Section | None:
    table = answers.scenarios(findings.solution)
    if table is None:
        return None
    solution = findings.solution
    fares = results.fares(shown, solution.problem.measure)
    parts: list[Part] = [
        lead(f"The worst scenario is {solution.worst_scenario}, in which the plan {fares}."),
        _compared(table, findings) if table.rows[0].cells[0].before else table,
        note(
            "A scenario's own plan is the best found for it alone, under the same constraints.",
            "Apart from the budget curve, the sections below describe the worst scenario.",
        ),
    ]
    return Section("scenarios", "One plan for several futures", parts)


def units(findings: Findings, shown: Performance) -> Section:
    before, words = findings.before, shown.network.words
    title = f"Today beside {findings.subject}"
    opening: Text | Aside = lead(f"No {words.station} gets noticeably worse.")
    if before is None:
        title = f"Each {words.station} under {findings.subject}"
        opening = lead(_why_alone(findings))
    elif worse := [(name, f"{how}.") for name, how in worse_off(before, shown)]:
        if rest := len(worse[_MOST_SETBACKS:]):
            worse[_MOST_SETBACKS:] = [("", f"The tables mark {rest:,} more with ▲.")]
        opening = Aside("Worse off", worse, "setbacks")
    drawn = heading(svg.compared_columns(before, shown)[0], shown.network)
    chart = Chart(
        f"{phrases.capital(words.station)} by {words.station}",
        f"Bar chart: {drawn} in each {words.station}. The table below has the figures.",
        svg.comparison(before, shown, findings.label),
    )
    table = tables.stations(before, shown, ["servers", "buffer", "cost", "p_full", "blocked"])
    remark = (
        f"A full {words.station} can take no more {words.jobs}. A {words.server} is blocked while "
        f"its {words.job} is ready to move on and cannot"
    )
    if "exit_delay" in features_of(shown.network):
        remark += ", which includes delayed discharges"
    parts: list[Part] = [opening, chart, _compared(table, findings), note(f"{remark}.")]
    return Section("units", title, parts)


def jobs(findings: Findings, shown: Performance) -> Section | None:
    """Classes, waits and outliers."""
    found = tables.details(findings.before, shown)
    if not found:
        return None
    words, features = shown.network.words, features_of(shown.network)
    remarks = ["A wait is time in a queue."] if any(shown.network.buffers) else []
    remarks.append(f"A delay includes time blocked in the {words.station} before.")
    if "delay_limit" in features:
        remarks.append(f"A {words.job} is late if a delay passes its limit.")
    if "overflow" in features:
        remarks.append(f"An outlier lies in another {words.station} because its own was full.")
    parts: list[Part] = [*(_compared(table, findings) for table in found), note(*remarks)]
    return Section("jobs", f"How {words.jobs} fare", parts)


def when(findings: Findings, shown: Performance) -> Section | None:
    """The week and the year, for a study with calendars."""
    if not calendars_named(shown.network):
        return None
    under = f"under {findings.subject}"
    profiles, station = timing.profiles(shown), shown.network.words.station
    sentences = timing.when_full(shown)
    parts: list[Part] = []
    parts += [lead(sentence) for sentence in sentences]
    try:
        if profiles.keys() & {"hour", "weekday"} or not profiles:
            week = svg.panels("week", week_sheet(shown))
            caption = f"The week, {station} by {station}, {under}"
            parts.append(Chart(caption, f"{caption}. The table below has the peaks.", week))
    except NotApplicableError:
        parts.append(
            Text("These figures do not follow the week by the hour. Those of a verified plan do.")
        )
    if "month" in profiles:
        caption = f"The year, {station} by {station}, {under}"
        year = svg.panels("year", year_sheet(shown))
        parts.append(Chart(caption, f"{caption}. The table below has the peaks.", year))
    if peaks := timing.peaks(shown):
        reading = "For 85% of the time, no more are present than the 85th percentile."
        parts += [peaks, note(reading, "Those who wait or are blocked count as present.")]
    for by, profile in profiles.items():
        if timing.refusals_swing(profile):
            draw = partial(charts.profile, shown, by=by)
            caption = f"Arrivals turned away, by {by}"
            bars = svg.plot(by, draw, lambda _width: _PROFILE_HEIGHT)
            parts.append(Chart(caption, f"Bar chart: {caption.lower()}, {under}.", bars))
    return Section("when", f"When it is full, {under}", parts)


def flow(findings: Findings, shown: Performance) -> Section:
    drawn, words = findings.before or shown, shown.network.words
    time = "Today" if findings.before or not findings.is_changed else f"Under {findings.subject}"
    worst, caption = _worst_blocker(drawn, time), time
    if any(s.routes for pathway in shown.network.pathways for s in pathway.stations):
        caption += (
            f": the thicker the arrow, the more {words.jobs} move or {words.servers} are blocked"
        )
    description = f"Diagram of the {words.stations} and the routes between them. {worst}"
    table = tables.blockers(findings.before, shown)
    parts: list[Part] = [
        lead(worst),
        Chart(caption, description, svg.flow(drawn)) if len(shown.network.stations) > 1 else None,
        table and _compared(table, findings),
    ]
    return Section("flow", f"{phrases.capital(words.job)} flow, and who blocks whom", parts)


def _compared(table: FigureTable, findings: Findings) -> FigureTable:
    if findings.before:
        return table._replace(caption=f"{table.caption}, today → {findings.label.lower()}")
    return table._replace(caption=f"{table.caption}, under {findings.subject}")


def _why_alone(findings: Findings) -> str:
    if not findings.is_changed:
        return "Nothing changes."
    levels = findings.what_ifs.demand
    today = levels[1].today if levels else None
    fares = today.fares(findings.yardstick) if today else "could not be rated"
    return f"Today's allocation {fares}."


def _worst_blocker(performance: Performance, time: str) -> str:
    words = performance.network.words
    if performance.column("blocked") is None or performance._held is None:
        return "The method used cannot tell who blocks whom."
    held: defaultdict[str, float] = defaultdict(float)
    for row in performance.to_dict()["blocking"]:
        held[row["blocked_by"]] += row["blocked"] or 0
    name = max(held, key=held.__getitem__, default="")
    if held[name] < NEGLIGIBLE:
        return f"{time}, no {words.station} holds up another to any real degree."
    return (
        f"{time}, {name} holds up other {words.stations} most: {words.jobs} waiting for it take "
        f"up {mean_count(held[name])} of their {words.servers} on average."
    )
