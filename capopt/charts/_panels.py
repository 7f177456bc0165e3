"""One small plot for each station, all over the same periods. Lengths are in points.

They share one set of axes, whose coordinates are points from the top left. That lets a caller give
a single `ax`, and is several times quicker to draw than a grid of axes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from capopt.charts import _style as style
from capopt.charts._text import FONT_SIZE, LINE_HEIGHT, LITERAL, text_width, wrap, wrap_name
from capopt.evaluators.numerics.arrays import Floats

MOST_PANELS = 12
_PLOT = 62.0  # the height of one plot
_BELOW = 27.0  # for its periods' names, and a gap
_BESIDE = 14.0
_SWATCH = 16.0
_LEAST_SHOWN = 0.6  # a scale reaches down to this share of its top, or small swings would look big
_TWO_COLUMNS = 440.0  # the least width for them


class Line(NamedTuple):
    """A value for each of some equal steps of time."""

    label: str
    values: Floats
    colour: str
    is_dashed: bool = False
    is_stepped: bool = False


class Band(NamedTuple):
    """The area from `base` up to `values`."""

    label: str
    base: Floats
    values: Floats
    colour: str


class Panel(NamedTuple):
    name: str
    marks: Sequence[Line | Band]
    flag: str = ""  # a word of warning under the name


class Sheet(NamedTuple):
    """What to draw. `periods` name equal parts of each plot's width."""

    panels: Sequence[Panel]
    periods: Sequence[str]
    note: str
    from_zero: bool = False


def draw_sheet(sheet: Sheet, ax: Axes | None) -> Axes:
    """Draw on the axes given, shrinking to fit them, or on a new figure."""
    if ax is None:
        ax = style.new_canvas(Panels(sheet, style.WIDTH).height)
    width, height = style.size_of(ax)
    panels = Panels(sheet, width)
    panels.draw(ax, scale=min(1.0, height / panels.height))
    return ax


class Panels:
    """A sheet laid out for a width, which settles its height."""

    def __init__(self, sheet: Sheet, width: float) -> None:
        self.sheet, self.width = sheet, width
        self.columns = 2 if width >= _TWO_COLUMNS and len(sheet.panels) > 1 else 1
        self.column_width = (width + _BESIDE) / self.columns - _BESIDE
        self.key = self._lay_out_key()
        self.names = [wrap_name(panel.name, self.column_width / 1.13) for panel in sheet.panels]
        lines = [
            len(name) + bool(panel.flag)
            for name, panel in zip(self.names, sheet.panels, strict=True)
        ]
        self.plot_tops = []  # of each row
        y = self.key[-1][2] + 1.5 * LINE_HEIGHT
        for first in range(0, len(lines), self.columns):
            y += LINE_HEIGHT * max(lines[first : first + self.columns]) + 6
            self.plot_tops.append(y)
            y += _PLOT + _BELOW
        self.note, self.note_top = wrap(sheet.note, width - 2), y
        self.height = y + LINE_HEIGHT * len(self.note)

    def draw(self, ax: Axes, scale: float = 1.0) -> None:
        self._ax, self._scale = ax, scale
        for mark, x, y in self.key:
            if isinstance(mark, Band):
                ax.add_artist(Rectangle((x, y - 4), _SWATCH, 8, color=mark.colour, linewidth=0))
            else:
                self._line(mark, np.array([x, x + _SWATCH]), np.array([y, y]))
            self._write(x + _SWATCH + 4, y, mark.label, color=style.INK)
        for i, panel in enumerate(self.sheet.panels):
            row, column = divmod(i, self.columns)
            left, top = column * (self.column_width + _BESIDE), self.plot_tops[row]
            self._draw_title(panel, self.names[i], left, top)
            self._draw_plot(panel, left, top)
        for i, line in enumerate(self.note):
            self._write(1, self.note_top + i * LINE_HEIGHT + 2, line, color=style.MUTED)
        margin = self.width * (1 / scale - 1) / 2
        ax.set(xlim=(-margin, self.width + margin), ylim=(self.height, 0))
        ax.set_axis_off()

    def _lay_out_key(self) -> list[tuple[Line | Band, float, float]]:
        key, x, y = [], 1.0, 8.0
        for mark in self.sheet.panels[0].marks:
            needed = _SWATCH + 4 + text_width(mark.label)
            if x > 1 and x + needed > self.width:
                x, y = 1.0, y + LINE_HEIGHT + 2
            key.append((mark, x, y))
            x += needed + 10
        return key

    def _draw_title(self, panel: Panel, name: Sequence[str], left: float, top: float) -> None:
        y = top - LINE_HEIGHT * (len(name) + bool(panel.flag)) - 1
        for line in name:
            self._write(left + 1, y, line, color=style.INK, weight="bold")
            y += LINE_HEIGHT
        if panel.flag:
            self._write(left + 1, y, panel.flag, color=style.VERMILION)

    def _draw_plot(self, panel: Panel, left: float, top: float) -> None:
        ticks = self._ticks(panel)
        labels = [f"{tick:,.6g}" for tick in ticks]
        right, bottom = left + self.column_width - 1, top + _PLOT
        left += max(text_width("000"), *map(text_width, labels)) + 5

        def heights(values: Floats) -> Floats:
            scaled: Floats = bottom - _PLOT * (values - ticks[0]) / (ticks[-1] - ticks[0])
            return scaled

        borders = np.linspace(left, right, len(self.sheet.periods) + 1)
        rules = [[(x, top), (x, bottom)] for x in borders]
        rules += [[(left, y), (right, y)] for y in heights(ticks)]
        grid = LineCollection(rules, colors=style.INK, alpha=0.13, linewidths=0.6 * self._scale)
        self._ax.add_artist(grid)
        for label, y in zip(labels, heights(ticks), strict=True):
            self._write(left - 4, y, label, ha="right", color=style.MUTED)
        for period, x in zip(self.sheet.periods, (borders[:-1] + borders[1:]) / 2, strict=True):
            self._write(x, bottom + 10, period, ha="center", color=style.MUTED)
        for mark in panel.marks:
            edges = np.linspace(left, right, len(mark.values) + 1)
            steps, tops = np.repeat(edges, 2)[1:-1], np.repeat(heights(mark.values), 2)
            if isinstance(mark, Band):
                base = np.repeat(heights(mark.base), 2)
                self._ax.fill_between(steps, base, tops, color=mark.colour, linewidth=0)
            elif mark.is_stepped:
                self._line(mark, steps, tops)
            else:
                self._line(mark, (edges[:-1] + edges[1:]) / 2, heights(mark.values))

    def _ticks(self, panel: Panel) -> Floats:
        """Round values that span the marks. A busy ward's week would look flat from zero."""
        values = np.concatenate([mark.values for mark in panel.marks])
        values = values[np.isfinite(values)]
        high = max(math.ceil(values.max(initial=0)), 1)
        low = 0 if self.sheet.from_zero else math.floor(values.min(initial=_LEAST_SHOWN * high))
        locator = MaxNLocator(4, steps=[1, 2, 5, 10], integer=True)
        return np.array(locator.tick_values(low, high), float)

    def _line(self, mark: Line, x: Floats, y: Floats) -> None:
        dashes: Any = style.DASHED if mark.is_dashed else "-"
        line = Line2D(x, y, color=mark.colour, linestyle=dashes, linewidth=1.2 * self._scale)
        line.set_label(mark.label)
        self._ax.add_line(line)

    def _write(self, x: float, y: float, text: str, **look: Any) -> None:
        look |= LITERAL | {"fontsize": FONT_SIZE * self._scale}
        self._ax.text(x, y + 0.33 * FONT_SIZE, text, **look)
