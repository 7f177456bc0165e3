"""Results as Jupyter shows them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from capopt import phrases
from capopt.reporting import tables
from capopt.reporting.templating import render

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.solution import Solution

_MOST_ROWS = 60


def performance_html(performance: Performance) -> str:
    servers = phrases.counted(sum(performance.network.servers), "server")
    headline = f"With {servers}, the network {phrases.turned_away(performance)}."
    columns = [column for column in tables.COLUMNS if column != "cost"]
    table = tables.units("", None, performance, columns)
    return _html(headline, table, [phrases.certainty(performance)], performance.warnings)


def solution_html(solution: Solution) -> str:
    shown = solution.performance or solution.nearest
    if shown is None:
        return _html(phrases.headline(solution), None, [], solution.warnings)
    caption = "The plan" if solution.performance else "The nearest allocation"
    caption = f"Today → {caption.lower()}" if solution.today else caption
    table = tables.units(caption, solution.today, shown, ["servers", "p_full", "blocked", "wait"])
    return _html(phrases.headline(solution), table, [phrases.certainty(shown)], solution.warnings)


def _html(
    headline: str, table: tables.Table | None, notes: list[str], warnings: Sequence[str]
) -> str:
    if table is not None and len(table.rows) > _MOST_ROWS + 1:
        notes = [f"The first {_MOST_ROWS} stations are shown; .stations has them all.", *notes]
        table = table._replace(rows=[*table.rows[:_MOST_ROWS], table.rows[-1]])
    return render("result", headline=headline, table=table, notes=notes, warnings=warnings)
