"""Today beside the proposal, as a pair of bars for each unit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from matplotlib.axes import Axes

from capopt import phrases
from capopt.charts import _style as style
from capopt.charts._text import FONT_SIZE, LINE_HEIGHT, LITERAL, text_width, wrap_names
from capopt.evaluators.performance import Performance
from capopt.problems import checks
from capopt.problems.errors import InputError

_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "servers": ("Beds", "{:,}".format),
    "p_full": ("Time full", partial(phrases.percent, decimals=1)),
    "blocked": ("Beds lost to blocking", "{:,.2f}".format),
    "occupancy": ("Patients present", phrases.number),
    "utilization": ("Beds in use", partial(phrases.percent, decimals=0)),
    "wait": ("Mean wait", phrases.number),
}
_BAR = 10.5
_GAP = 7.0
_MARGINS = 50.0  # for the key and the title


def comparison(
    today: Performance | None,
    proposal: Performance,
    ax: Axes | None = None,
    *,
    column: str = "servers",
    label: str = "Proposal",
) -> Axes:
    """Each unit today and under the proposal.

    `column` is `servers`, `p_full`, `blocked`, `occupancy`, `utilization` or `wait`.
    Of more than 40 units, the 40 whose beds change most are drawn. `label` is what the key
    calls the proposal.
    """
    column = checks.choice(column, _COLUMNS, "column")
    if today is not None and today.network.names != proposal.network.names:
        raise InputError("today and the proposal have different stations. Compare one study.")
    if column != "servers" and column not in proposal.columns:
        raise InputError(f"method {proposal.method!r} gives no {column}. Choose another column.")
    if ax is None:
        ax = style.new_axes(Bars(today, proposal, label, style.WIDTH).height)
    bars = Bars(today, proposal, label, style.size_of(ax)[0])
    bars.draw(ax, column)
    bars.draw_names(ax)
    return ax


class Bars:
    """The rows of a comparison, laid out for a width, which settles its height."""

    def __init__(
        self, today: Performance | None, proposal: Performance, label: str, width: float
    ) -> None:
        series = [("Today", style.TODAY, today), (label, style.PROPOSAL, proposal)]
        self.series = [(name, look, p.to_dict()["stations"]) for name, look, p in series if p]
        self.units = _most_changed((today or proposal).network.servers, proposal.network.servers)
        names = [proposal.network.names[unit] for unit in self.units]
        self.names = wrap_names(names, 0.45 * width)
        self.name_width = max(text_width(line) for lines in self.names for line in lines)
        heights = [max(2 * _BAR, LINE_HEIGHT * len(lines)) + _GAP for lines in self.names]
        self.edges = list(accumulate(heights, initial=0.0))
        self.middles = [(top + bottom) / 2 for top, bottom in pairwise(self.edges)]
        self.height = self.edges[-1] + _MARGINS

    def draw(self, ax: Axes, column: str) -> None:
        title, written = _COLUMNS[column]
        longest = 0.0
        for i, (label, look, rows) in enumerate(self.series):
            values = [rows[unit][column] for unit in self.units]
            offset = _BAR * (i - (len(self.series) - 1) / 2)
            places = [middle + offset for middle in self.middles]
            ax.barh(places, [value or 0 for value in values], _BAR - 2.5, label=label, **look)
            for place, value in zip(places, values, strict=True):
                text = phrases.MISSING if value is None else written(value)
                _label_bar(ax, text, value or 0, place, strong=look is style.PROPOSAL)
                longest = max(longest, value or 0)
        ax.set(xlim=(0, 1.3 * longest or 1), ylim=(self.edges[-1], 0), xticks=[], yticks=[])
        style.tidy(ax, baseline="left")
        total = len(self.series[0][2])
        part = f" ({len(self.units)} of {total:,} units)" if len(self.units) < total else ""
        ax.set_title(title + part, loc="left", fontsize=FONT_SIZE, weight="bold", color=style.INK)

    def draw_names(self, ax: Axes) -> None:
        labels = ["\n".join(lines) for lines in self.names]
        ax.set_yticks(self.middles, labels, ha="left", va="center", **LITERAL)
        ax.tick_params(axis="y", pad=self.name_width + 6)
        style.legend_above(ax, ax.containers[-len(self.series) :], columns=2, lift=18)


def _label_bar(ax: Axes, text: str, length: float, place: float, *, strong: bool) -> None:
    look: dict[str, Any] = {"color": style.BLUE if strong else style.MUTED, "fontsize": FONT_SIZE}
    ax.annotate(text, (length, place), (3, -0.35 * FONT_SIZE), textcoords="offset points", **look)


def _most_changed(before: Sequence[int], after: Sequence[int]) -> list[int]:
    units = sorted(range(len(before)), key=lambda unit: -abs(after[unit] - before[unit]))
    return sorted(units[: style.MOST_UNITS])
