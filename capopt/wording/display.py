"""A solution as Jupyter shows it."""

from __future__ import annotations

from capopt.wording import answers, tables
from capopt.wording.templating import render

_MOST_ROWS = 60


def solution_html(solution: answers.Answer) -> str:
    """The answer in words, its tables with today's figures beside the plan's, and its warnings."""
    shown = solution.performance or solution.nearest
    found, notes = [], []
    if shown is not None:
        today = solution.today
        if not answers.is_changed(solution.problem.network, shown.network):
            today = None
        subject = "the plan" if solution.performance else "the nearest allocation"
        stations = tables.stations(today, shown, ["servers", "buffer", "p_full", "blocked"])
        found = [
            stations._replace(caption=f"Today → {subject}" if today else subject.capitalize()),
            answers.scenarios(solution),
            answers.ceilings(solution.ceilings, shown.network),
            *tables.details(today, shown),
        ]
        notes = [answers.scenario_note(solution), answers.certainty(solution)]
    return render(
        "capopt.wording",
        "solution",
        headline=answers.headline(solution),
        first_lines=answers.first_lines(solution),
        tables=[_shortened(table) for table in found if table],
        notes=filter(None, notes),
        warnings=answers.later_warnings(solution),
    )


def _shortened(table: tables.FigureTable) -> tables.FigureTable:
    if len(table.rows) <= _MOST_ROWS + 1:
        return table
    caption = f"{table.caption} (the first {_MOST_ROWS} of {len(table.rows):,} rows, and the last)"
    return table._replace(caption=caption, rows=[*table.rows[:_MOST_ROWS], table.rows[-1]])
