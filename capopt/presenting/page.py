"""The findings as one HTML page: each section's sentences, charts and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

import capopt
from capopt import charts
from capopt.charts._demand import demand_label
from capopt.evaluators.performance import Performance
from capopt.planning.search.goal import turns_away, why_none_turned_away
from capopt.presenting import appendix, sentences, svg
from capopt.presenting.findings import Findings, Outcome, WhatIfs, yearly_losses
from capopt.problems.questions import MinimizeCost
from capopt.wording import phrases, tables
from capopt.wording.columns import mean_count, worse_off
from capopt.wording.tables import Cell, FigureTable, Row
from capopt.wording.templating import render


class Chart(NamedTuple):
    caption: str
    description: str  # for a reader who cannot see it
    svg: Markup


def page(findings: Findings) -> str:
    solution = findings.solution
    is_feasible = solution.performance is not None
    context: dict[str, Any] = dict.fromkeys(["label", "tiles", "opened", "closed"])
    if findings.shown and findings.what_ifs:
        context |= _Body(findings, findings.shown, findings.what_ifs).sections()
    return render(
        "capopt.presenting",
        "report",
        **context,
        version=capopt.__version__,
        study=solution.problem.network.name,
        question=sentences.question(solution),
        is_feasible=is_feasible,
        recommendation=sentences.recommendation(solution),
        warnings=sentences.cautions(solution),
        method=appendix.section(findings),
    )


class _Body:
    """The sections that describe an allocation."""

    def __init__(self, findings: Findings, shown: Performance, what_ifs: WhatIfs) -> None:
        solution = findings.solution
        self.solution, self.before, self.shown = solution, findings.before, shown
        self.what_ifs, self.network = what_ifs, solution.problem.network
        self.target = (
            solution.problem.target if isinstance(solution.problem, MinimizeCost) else None
        )
        self.is_changed = shown.network.servers != self.network.servers
        self.label, self.subject = "Proposal", "the proposal"
        if not self.is_changed:
            self.label, self.subject = "Today", "today's allocation"
        elif solution.performance is None:
            self.label, self.subject = "Nearest", "the nearest allocation"
        self.compared = f"today → {self.label.lower()}" if self.before else f"under {self.subject}"
        self.measure = "Turned away (95% range)" if shown.rejection_ci else "Turned away"
        if not turns_away(self.network):
            self.measure = "Longest mean wait"

    def sections(self) -> dict[str, Any]:
        steps = sentences.changes(self.network, self.shown.network) if self.solution.servers else []
        return {
            "label": self.label,
            "tiles": self._tiles(),
            "opened": [(name, f"+{step:,}") for name, step in steps if step > 0],
            "closed": [(name, f"−{-step:,}") for name, step in steps if step < 0],
            "units": self._units(),
            "flow": self._flow(),
            "budget": self._budget(),
            "demand": self._demand() if self.what_ifs.demand else None,
            "rule": self._rule(self.what_ifs.rule) if self.what_ifs.rule else None,
        }

    def _tiles(self) -> list[tuple[str, Cell]]:
        before = _key_figures(self.before) if self.before else {}
        return [(k, Cell(v, before.get(k))) for k, v in _key_figures(self.shown).items()]

    def _units(self) -> dict[str, Any]:
        before, shown = self.before, self.shown
        title, lead = f"Today beside {self.subject}", "No unit gets noticeably worse."
        if before is None:
            title = f"Each unit under {self.subject}"
            today = self.what_ifs.demand[1].today if self.what_ifs.demand else None
            fares = sentences.fares(today) if today else "could not be rated"
            lead = f"Today's allocation {fares}." if self.is_changed else "No bed moves."
        columns = ["servers", "cost", "p_full", "blocked", "wait"]
        return {
            "title": title,
            "lead": lead,
            "setbacks": worse_off(before, shown, "bed") if before else [],
            "chart": Chart(
                "Unit by unit",
                f"Bar chart of each unit's beds, {self.compared}. The table below has the figures.",
                svg.comparison(before, shown, self.label),
            ),
            "table": tables.units(f"Each unit, {self.compared}", before, shown, columns),
        }

    def _flow(self) -> dict[str, Any]:
        drawn = self.before or self.shown
        when = "Today" if self.before or not self.is_changed else f"Under {self.subject}"
        lead = sentences.worst_blocker(drawn, when)
        caption = f"{when}: the thicker the arrow, the more patients move or beds are blocked"
        return {
            "lead": lead,
            "chart": Chart(
                caption if any(s.routes for s in self.network.stations) else when,
                f"Diagram of the units and the routes between them. {lead}",
                svg.flow(drawn),
            ),
            "table": tables.blockers(
                f"The worst blocking, {self.compared}", self.before, self.shown
            ),
        }

    def _budget(self) -> dict[str, Any]:
        section: dict[str, Any] = dict.fromkeys(["chart", "curve", "next_beds"])
        if not turns_away(self.network):
            lead = (
                f"Nobody is turned away at any budget, since {why_none_turned_away(self.network)}."
            )
            return section | {"lead": lead}
        if any(row["rejection"] is not None for row in self.what_ifs.curve):
            section |= {"chart": self._curve_chart(), "curve": self._curve_table()}
        if next_beds := self.what_ifs.next_beds:
            outcomes = [(name, Outcome(p.network, p)) for name, p in next_beds]
            caption = f"One more bed on top of {self.subject}: the best places"
            if self.solution.problem.limits or self.solution.problem.max_changes is not None:
                caption += ", if the limits on resources and changes allowed it"
            section["next_beds"] = self._outcomes(caption, "Unit", outcomes)
        return section | {"lead": sentences.next_bed(self.shown, next_beds)}

    def _curve_chart(self) -> Chart:
        rows = pd.DataFrame(self.what_ifs.curve, columns=["budget", "rejection"])
        marks: dict[str, Any] = {
            "today": self.solution.today,
            "proposal": self.shown if self.is_changed else None,
            "target": self.target,
            "label": self.label,
        }
        return Chart(
            "Arrivals turned away at each budget, with the beds planned afresh for each",
            "Line chart of the share turned away against the budget, with today's point marked. "
            "The table below has the figures.",
            svg.plot("budget", lambda ax: charts.budget_curve(rows, ax, **marks)),
        )

    def _curve_table(self) -> FigureTable:
        rows = []
        for row in self.what_ifs.curve:
            cells = [Cell(phrases.MISSING), Cell("no plan")]
            if row["servers"]:
                cells = [
                    Cell(f"{sum(row['servers']):,}"),
                    _share(row["rejection"], row["rejection_ci"]),
                ]
            is_plan = row["servers"] == list(self.solution.servers or ())
            rows.append(Row(phrases.money(row["budget"]), cells, strong=is_plan))
        headings = ["Budget", "Beds", self.measure]
        return FigureTable("The best plan found for each budget", headings, rows)

    def _demand(self) -> dict[str, Any]:
        levels = self.what_ifs.demand
        names = ["Today", self.label] if self.is_changed else [self.label]
        rows = [
            Row(demand_label(factor), [self._result(o) for o in pair if o], strong=factor == 1)
            for factor, pair in levels.items()
        ]
        today = {f: o.performance for f, (o, _) in levels.items() if o and o.performance}
        shown = {f: o.performance for f, (_, o) in levels.items() if o.performance}
        marks: dict[str, Any] = {"target": self.target, "label": self.label}
        met = self.target if self.solution.performance else None
        chart = None
        if turns_away(self.network):
            chart = Chart(
                "Arrivals turned away as demand changes and the beds do not",
                "Bar chart of the share turned away at three levels of demand. "
                "The table below has the figures.",
                svg.plot("demand", lambda ax: charts.demand_sensitivity(today, shown, ax, **marks)),
            )
        return {
            "lead": sentences.demand(levels, self.subject, met),
            "chart": chart,
            "table": FigureTable(
                f"{self.measure} at each level of demand", ["Demand", *names], rows
            ),
        }

    def _rule(self, usual: Outcome) -> dict[str, Any]:
        today, shown = self.what_ifs.demand[1]
        rivals = [("Today", today)] if today else []
        rivals += [("85% rule", usual), (self.label, shown)]
        beds = [
            Row(name, [Cell(f"{outcome.network.servers[i]:,}") for _, outcome in rivals])
            for i, name in enumerate(self.network.names)
        ]
        return {
            "lead": sentences.rule(usual, shown, self.subject),
            "totals": self._outcomes("What each allocation costs and does", "Allocation", rivals),
            "beds": FigureTable("Beds in each unit", ["Unit", *(name for name, _ in rivals)], beds),
        }

    def _outcomes(
        self, caption: str, kind: str, outcomes: Sequence[tuple[str, Outcome]]
    ) -> FigureTable:
        is_priced = sentences.is_priced(self.network)
        rows = []
        for name, outcome in outcomes:
            cost = [Cell(phrases.money(outcome.network.cost))] if is_priced else []
            cells = [Cell(f"{sum(outcome.network.servers):,}"), *cost, self._result(outcome)]
            rows.append(Row(name, cells, strong=outcome.performance is self.shown))
        outlay = ["Total beds", "Total cost"] if is_priced else ["Total beds"]
        return FigureTable(caption, [kind, *outlay, self.measure], rows)

    def _result(self, outcome: Outcome) -> Cell:
        performance = outcome.performance
        if performance is None:
            return Cell(sentences.fares(outcome))
        if not turns_away(self.network):
            return Cell(sentences.wait(performance))
        return _share(performance.rejection, performance.rejection_ci)


def _share(rejection: float | None, interval: Sequence[float] | None) -> Cell:
    note = f"({phrases.span(interval)})" if interval else None
    return Cell(phrases.percent(rejection), note=note)


def _key_figures(performance: Performance) -> dict[str, str]:
    network, totals = performance.network, tables.totals(performance)
    if turns_away(network):
        figures = {"Arrivals turned away": phrases.percent(performance.rejection)}
        if (losses := yearly_losses(performance)) is not None:
            figures["Turned away a year"] = sentences.about(losses, "≈")
    else:
        title = f"Longest {tables.heading('wait', network).lower()}"
        figures = {title: phrases.number(phrases.longest_wait(performance))}
    if sentences.is_priced(network):
        figures["Cost"] = phrases.money(network.cost)
    figures["Beds"] = f"{totals['servers']:,}"
    if totals["blocked"] is not None:
        figures["Beds lost to blocking"] = mean_count(totals["blocked"])
    return {title: text.replace("under ", "<") for title, text in figures.items()}
