"""The charts as SVG for a web page: one drawing for wide screens and paper, and one for phones."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable, Iterator

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capopt.charts._comparison import Bars
from capopt.charts._flow import Diagram
from capopt.charts._panels import Panels, Sheet
from capopt.charts._style import PLOT_HEIGHT, WIDTH
from capopt.charts.pictures import own_settings
from capopt.evaluators.performance import Performance
from capopt.wording.columns import worth_showing

_WIDTHS = {"wide": WIDTH, "narrow": 256.0}  # points
_PAGE_HEIGHT = 600.0


def plot(
    name: str, chart: Callable[[Axes], object], height: Callable[[float], float] | None = None
) -> Markup:
    """A chart on one set of axes. `name` must be unique on the page; `height` takes the width."""

    def figures(width: float) -> Iterator[Figure]:
        points = height(width) if height else PLOT_HEIGHT
        figure = Figure((width / 72, points / 72), layout="constrained")
        chart(figure.add_subplot())
        yield figure

    return _inline(name, figures)


def panels(name: str, sheet: Sheet) -> Markup:
    """One small plot for each station."""

    def figures(width: float) -> Iterator[Figure]:
        laid_out = Panels(sheet, width)
        figure = Figure((width / 72, laid_out.height / 72))
        laid_out.draw(figure.add_axes((0, 0, 1, 1)))
        yield figure

    return _inline(name, figures)


def flow(performance: Performance) -> Markup:
    """The flow diagram. One taller than a page comes in strips, between which a page can end."""

    def figures(width: float) -> Iterator[Figure]:
        diagram = Diagram(performance, width)
        is_cut = width == WIDTH and diagram.height > _PAGE_HEIGHT
        for top, bottom in diagram.strips(_PAGE_HEIGHT / 4 if is_cut else diagram.height):
            figure = Figure((width / 72, (bottom - top) / 72))
            diagram.draw(figure.add_axes((0, 0, 1, 1)), strip=(top, bottom))
            yield figure

    return _inline("flow", figures)


def comparison(today: Performance | None, proposal: Performance, label: str) -> Markup:
    """What each station is given and, given room, its time full; in parts if over a page."""

    def figures(width: float) -> Iterator[Figure]:
        bars = Bars(today, proposal, label, width)
        columns = compared_columns(today, proposal)[: 2 if width == WIDTH else 1]
        height = bars.height(bars.units)
        parts = 1
        if width == WIDTH and height > _PAGE_HEIGHT:
            parts = math.ceil(2 * height / _PAGE_HEIGHT)
        size = math.ceil(len(bars.units) / parts)
        for start in range(0, len(bars.units), size):
            units = bars.units[start : start + size]
            figure = Figure((width / 72, bars.height(units) / 72), layout="constrained")
            axes = {c: figure.add_subplot(1, len(columns), i) for i, c in enumerate(columns, 1)}
            bars.draw(axes, units)
            yield figure

    return _inline("comparison", figures)


def compared_columns(today: Performance | None, proposal: Performance) -> list[str]:
    """What the comparison draws, the most telling first."""
    columns = worth_showing(["servers", "buffer", "p_full"], proposal)
    if "buffer" in columns and (today or proposal).network.servers == proposal.network.servers:
        columns.remove("servers")
    return columns


def _inline(name: str, figures: Callable[[float], Iterator[Figure]]) -> Markup:
    with own_settings():
        return Markup().join(
            _element(figure, size, salt=f"{name} {size} {i}")
            for size, width in _WIDTHS.items()
            for i, figure in enumerate(figures(width))
        )


def _element(figure: Figure, size: str, salt: str) -> Markup:
    file = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": salt}):  # ids repeatable, and unique on the page
        figure.savefig(file, format="svg", transparent=True)
    # matplotlib has escaped the users' names, so every "<" here opens a real tag.
    body = file.getvalue().partition("</metadata>")[2]
    body = re.sub(r'(?<=<g) id="[^"]*"', "", body)
    body = re.sub(r">\s+<", "><", body)
    width, height = figure.get_size_inches() * 72
    return Markup(f'<svg class="{size}" viewBox="0 0 {width:.6g} {height:.6g}">{body}')
