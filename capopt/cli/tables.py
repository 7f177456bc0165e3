"""The tables that `evaluate`, `optimize` and `replay` print."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from capopt.cli.console import print_table, say, width_of
from capopt.wording import tables, timing
from capopt.wording.setbacks import worse_off
from capopt.wording.tables import Cell, FigureTable

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

_MOST_LISTED = 5
_MUCH_WORSE = 10  # noticeable rises: five points of time full, or half a blocked server
_WIDEST = 120  # where there is no terminal to ask
_ALONE = ("servers", "buffer", "p_full", "occupancy", "blocked", "utilization", "throughput")
_COMPARED = ("servers", "buffer", "p_full", "blocked")


def print_performance(shown: Performance, today: Performance | None = None) -> None:
    """All that there is to say of an allocation, beside today's if that is given."""
    print_stations(shown, today)
    if today:
        print_setbacks(today, shown)
    for table in (*tables.details(today, shown), tables.blockers(today, shown)):
        print_figures(table)
    if sentences := timing.when_full(shown):
        for sentence in sentences:
            say(sentence)
        click.echo()


def print_stations(shown: Performance, today: Performance | None = None) -> None:
    table = tables.stations(today, shown, _COMPARED if today else _ALONE)
    print_figures(table._replace(caption=""))


def print_setbacks(today: Performance, plan: Performance) -> None:
    worse = worse_off(today, plan, _MUCH_WORSE)
    for name, how in worse[:_MOST_LISTED]:
        say(f"Worse off: {name} {how}.")
    if worse:
        rest = len(worse[_MOST_LISTED:])
        others = f"And {rest:,} more. " if rest else ""
        say(f"{others}To protect one, give it a ceiling in the study, or a min_servers.")
        click.echo()


def print_figures(table: FigureTable | None) -> None:
    """A table under its caption. One that is too wide comes in parts, each with the rows' names."""
    if table is None:
        return
    if table.caption:
        say(f"{table.caption}:")
    names = [table.headings[0], "", *(row.name for row in table.rows)]
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDEST
    parts = [[names]]
    for i, heading in enumerate(table.headings[1:]):
        column = [heading, *_column([row.cells[i] for row in table.rows])]
        needed = sum(max(map(width_of, texts)) + 2 for texts in (*parts[-1], column))
        if needed > room and len(parts[-1]) > 1:
            parts.append([names])
        parts[-1].append(column)
    for i, part in enumerate(parts):
        rows = [row for row in zip(*part, strict=True) if any(row)]
        print_table(rows, follows=i > 0)


def _column(cells: Sequence[Cell]) -> list[str]:
    """A second heading and the cells, padded so that arrows and intervals line up."""
    is_compared = any(cell.before for cell in cells)
    cells = [Cell("plan", "today") if is_compared else Cell(""), *cells]
    figure_width = max(len(cell.text) for cell in cells)
    note_width = max(len(cell.note or "") for cell in cells)
    texts = []
    for cell in cells:
        text = f"  {cell.before} -> " if cell.before else ""
        text += cell.text.rjust(figure_width)
        if note_width:
            text += " " + (cell.note or "").ljust(note_width)
        texts.append(text if text.strip() else "")
    return texts
