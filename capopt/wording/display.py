"""A solution as Jupyter shows it."""

from __future__ import annotations

from capopt.wording import answers, phrases, tables
from capopt.wording.templating import render

_MOST_ROWS = 60


def solution_html(solution: answers.Answer) -> str:
    shown = solution.performance or solution.nearest
    table, notes = None, []
    if shown is not None:
        caption = "the plan" if solution.performance else "the nearest allocation"
        caption = f"Today → {caption}" if solution.today else caption.capitalize()
        table = tables.units(
            caption, solution.today, shown, ["servers", "p_full", "blocked", "wait"]
        )
        if len(table.rows) > _MOST_ROWS + 1:
            table = table._replace(rows=[*table.rows[:_MOST_ROWS], table.rows[-1]])
            notes.append(f"The first {_MOST_ROWS} stations are shown; .stations has them all.")
        notes.append(phrases.certainty(shown))
    headline = answers.headline(solution)
    return render(
        "capopt.wording",
        "solution",
        headline=headline,
        table=table,
        notes=notes,
        warnings=solution.warnings,
    )
