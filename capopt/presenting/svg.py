"""The charts as SVG for a web page: one drawing for wide screens and paper, and one for phones."""

from __future__ import annotations

import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Iterator

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capopt.charts._comparison import Bars
from capopt.charts._flow import Diagram
from capopt.charts._style import PLOT_HEIGHT, WIDTH
from capopt.evaluators.performance import Performance

_WIDTHS = {"wide": WIDTH, "narrow": 256.0}  # points
_PAGE_HEIGHT = 600.0
_SETTINGS_LOCK = threading.Lock()  # matplotlib's settings are the whole process's


def plot(name: str, chart: Callable[[Axes], object]) -> Markup:
    """A chart of a fixed height. `name` must be unique on the page."""

    def figures(width: float) -> Iterator[Figure]:
        figure = Figure((width / 72, PLOT_HEIGHT / 72), layout="constrained")
        chart(figure.add_subplot())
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
    """Each unit's beds and, where there is room, its time full; in parts if taller than a page."""

    def figures(width: float) -> Iterator[Figure]:
        bars = Bars(today, proposal, label, width)
        is_roomy = width == WIDTH and "p_full" in proposal.columns
        columns = ["servers", "p_full"] if is_roomy else ["servers"]
        height = bars.height(bars.units)
        is_cut = width == WIDTH and height > _PAGE_HEIGHT
        size = math.ceil(len(bars.units) / (math.ceil(2 * height / _PAGE_HEIGHT) if is_cut else 1))
        for start in range(0, len(bars.units), size):
            units = bars.units[start : start + size]
            figure = Figure((width / 72, bars.height(units) / 72), layout="constrained")
            axes = {c: figure.add_subplot(1, len(columns), i) for i, c in enumerate(columns, 1)}
            bars.draw(axes, units)
            yield figure

    return _inline("comparison", figures)


def _inline(name: str, figures: Callable[[float], Iterator[Figure]]) -> Markup:
    # Text stays text, for the browser to draw in a font that has its script: so a glyph that
    # matplotlib's font lacks is no loss.
    settings = matplotlib.style.context(["default", {"svg.fonttype": "none"}])
    with _SETTINGS_LOCK, settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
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
