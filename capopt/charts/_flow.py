"""The flow diagram: where patients go on the left, and who blocks whom on the right."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from capopt.charts import _flow_facts as facts
from capopt.charts import _flow_layout as layout
from capopt.charts import _style as style
from capopt.charts._flow_layout import Link
from capopt.charts._text import FONT_SIZE, LINE_HEIGHT, LITERAL, text_width, wrap, wrap_name
from capopt.evaluators.performance import Performance

_PADDING = 6.0
_GAP = 7.0
_PORT = 11.5
_ARROW = 7.5
_BOLD = 1.13  # how much wider bold text is


def flow(performance: Performance, ax: Axes | None = None) -> Axes:
    """The stations, the routes between them, and the servers that each keeps blocked in the others.

    Minor routes are left out where they would crowd the picture, and a note says how many.

    Parameters
    ----------
    performance
        The allocation to draw.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import capopt
    >>> from matplotlib.figure import Figure
    >>> ax = flow(capopt.evaluate(capopt.example("geneva")), Figure().add_subplot())
    >>> "Who blocks whom" in [text.get_text() for text in ax.texts]
    True
    """
    if ax is None:
        ax = style.new_canvas(Diagram(performance, style.WIDTH).height)
    width, height = style.size_of(ax)
    diagram = Diagram(performance, width)
    diagram.draw(ax, scale=min(1.0, height / diagram.height))
    return ax


class _Side:
    """The arrows on one side of the boxes. `direction` is -1 for the left and 1 for the right."""

    def __init__(self, links: Sequence[Link], direction: int, inset: float, room: float) -> None:
        most_lanes = max(1, int((room - inset) / 6.5))
        self.links = layout.fitting(links, most_lanes)
        self.lanes = layout.lanes(self.links)
        self.ports = layout.ports(self.links)
        count = layout.lane_count(self.links)
        self.direction, self.inset = direction, inset
        self.spacing = min(18.0, (room - inset) / max(count, 1))
        self.width = inset + count * self.spacing if count else 1.0

    def thickness(self, link: Link) -> float:
        heaviest = max(other.weight for other in self.links)
        return max(0.8, min(5.0, 0.55 * self.spacing) * math.sqrt(link.weight / heaviest))


class Diagram:
    """A flow diagram laid out for a width, which settles its height."""

    def __init__(self, performance: Performance, width: float) -> None:
        figures = performance.to_dict()
        moves, holds = (
            facts.moves_of(performance, figures["stations"]),
            facts.holds_of(performance, figures),
        )
        units = facts.units_of(performance, moves, holds)
        self.width, self.words = width, performance.network.words
        self.headings = (f"Where {self.words.jobs} go", "Who blocks whom")
        self.left = _Side(facts.main_moves(facts.in_rows(moves, units)), -1, 14.0, 0.23 * width)
        self.right = _Side(
            facts.main_holds(facts.in_rows(holds, units)), 1, 44.0, max(0.25 * width, 66.0)
        )
        names = [performance.network.names[unit] for unit in units]
        wanted = max(280.0, _BOLD * max(map(text_width, names)) + 4 * _PADDING)
        self.box_width = min(width - self.left.width - self.right.width, wanted)
        self.box_left = (width - self.box_width + self.left.width - self.right.width) / 2
        inner = self.box_width - 2 * _PADDING
        self.names = [wrap_name(name, inner / _BOLD) for name in names]
        self.details = [facts.details_of(performance, figures["stations"], u, inner) for u in units]
        self.heights = [self._box_height(row) for row in range(len(units))]
        *self.tops, self.bottom = accumulate([h + _GAP for h in self.heights], initial=22.0)
        self.note = wrap(self._note(len(figures["stations"]), moves, holds), width - 2)
        self.height = self.bottom + LINE_HEIGHT * len(self.note) + 6

    def strips(self, most: float) -> list[tuple[float, float]]:
        """Tops and bottoms of strips of about the height `most`, cut between boxes."""
        cuts = [0.0]
        for top in self.tops:
            if top - cuts[-1] >= most:
                cuts.append(top - _GAP / 2)
        return list(pairwise([*cuts, self.height]))

    def draw(self, ax: Axes, scale: float = 1.0, strip: tuple[float, float] | None = None) -> None:
        self._ax, self._scale = ax, scale
        self._top: float = strip[0] if strip else 0
        self._bottom: float = strip[1] if strip else self.height
        margin = self.width * (1 / scale - 1) / 2
        ax.set(xlim=(-margin, self.width + margin), ylim=(self._bottom, self._top))
        ax.set_axis_off()
        for row, top in enumerate(self.tops):
            if self._in_view(top):
                self._draw_box(row)
        self._draw_arrows(self.left, style.GREY)
        self._draw_arrows(self.right, style.VERMILION)
        self._draw_headings()
        for link in self.right.links:
            x = self.box_left + self.box_width + _ARROW + 16
            y = self._port(self.right, link.target, link.source)
            backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
            held = f"{link.weight:.{2 if link.weight < 10 else 0}f}"
            self._write(x, y, [held], ha="center", color=style.VERMILION, bbox=backing)
        self._write(self.width / 2, self.bottom + 8, self.note, ha="center", color=style.MUTED)

    def _box_height(self, row: int) -> float:
        text = LINE_HEIGHT * (len(self.names[row]) + len(self.details[row])) + 8
        left, right = (len(side.ports.get(row, ())) for side in (self.left, self.right))
        return max(text, 0.8 * _PORT * left, _PORT * right)

    def _note(self, stations: int, moves: Sequence[Link], holds: Sequence[Link]) -> str:
        note = []
        if len(self.names) < stations:
            note.append(
                f"Only {len(self.names)} of the {stations:,} {self.words.stations} are drawn."
            )
        if len(self.left.links) < len(moves):
            share = sum(m.weight for m in self.left.links) / sum(m.weight for m in moves)
            note.append(
                f"Drawn: {len(self.left.links)} of {len(moves):,} routes, "
                f"with {math.floor(100 * share)}% of all moves."
            )
        if self.right.links:
            part = "" if len(self.right.links) == len(holds) else ", for the main cases"
            note.append(f"Numbers are {self.words.servers} blocked on average{part}.")
        return " ".join(note)

    def _in_view(self, *heights: float) -> bool:
        return max(heights) >= self._top and min(heights) <= self._bottom

    def _write(self, x: float, y: float, lines: Sequence[str], **look: Any) -> None:
        if not self._in_view(y):
            return
        look |= LITERAL | {"fontsize": FONT_SIZE * self._scale, "zorder": 4}
        for i, line in enumerate(lines):
            self._ax.text(x, y + i * LINE_HEIGHT + 0.33 * FONT_SIZE, line, **look)

    def _draw_headings(self) -> None:
        widths = [_BOLD * text_width(heading) for heading in self.headings]
        if self.left.links:
            x = min(self.box_left - self.left.width, self.width - sum(widths) - 12)
            self._write(max(x, 1), 8, self.headings[:1], color=style.MUTED, weight="bold")
        if self.right.links:
            x = min(self.box_left + self.box_width + self.right.width, self.width - 1)
            self._write(x, 8, self.headings[1:], ha="right", color=style.VERMILION, weight="bold")

    def _draw_box(self, row: int) -> None:
        top, height = self.tops[row], self.heights[row]
        blocks = row in self.right.lanes
        box = FancyBboxPatch(
            (self.box_left, top),
            self.box_width,
            height,
            boxstyle="round,pad=0,rounding_size=4",
            facecolor="#fdf3ea" if blocks else style.PALE,
            edgecolor=style.VERMILION if blocks else style.GREY,
            linewidth=0.7 * self._scale,
            zorder=3,
        )
        self._ax.add_artist(box)
        name, details = self.names[row], self.details[row]
        x = self.box_left + _PADDING
        y = top + (height - LINE_HEIGHT * (len(name) + len(details) - 1)) / 2
        self._write(x, y, name, color=style.INK, weight="bold")
        self._write(x, y + LINE_HEIGHT * len(name), details, color=style.MUTED)

    def _port(self, side: _Side, row: int, source: int) -> float:
        ports = side.ports[row]
        return self.tops[row] + self.heights[row] * (ports.index(source) + 0.5) / len(ports)

    def _draw_arrows(self, side: _Side, colour: str) -> None:
        edge = self.box_left + (self.box_width if side.direction > 0 else 0)
        for source in sorted(side.lanes, key=lambda source: side.lanes[source]):
            links = [link for link in side.links if link.source == source]
            lane = edge + side.direction * (side.inset + (side.lanes[source] + 0.4) * side.spacing)
            neck = edge + side.direction * _ARROW
            start = self._port(side, source, source)
            ends = [self._port(side, link.target, source) for link in links]
            if not self._in_view(start, *ends):
                continue
            # A white rim under each bundle shows that lines which cross do not join.
            for rim, ink in ((2.5, "white"), (0.0, colour)):
                for link, end in zip(links, ends, strict=True):
                    path = _bracket((edge, start), lane, (neck, end))
                    weight = (side.thickness(link) + rim) * self._scale
                    self._ax.add_artist(PathPatch(path, fill=False, color=ink, linewidth=weight))
            for link, end in zip(links, ends, strict=True):
                half = 2 + 0.65 * side.thickness(link)
                tip = [(edge + side.direction, end), (neck, end - half), (neck, end + half)]
                self._ax.add_artist(Polygon(tip, color=colour, linewidth=0.4, zorder=2))


def _bracket(start: tuple[float, float], lane: float, end: tuple[float, float]) -> Path:
    """Out to the lane, along it and back, with round corners."""
    (x0, y0), (_, y1) = start, end
    radius = min(7.0, abs(y1 - y0) / 2)
    inside, step = lane - math.copysign(radius, lane - x0), math.copysign(radius, y1 - y0)
    corners = [(inside, y0), (lane, y0), (lane, y0 + step), (lane, y1 - step), (lane, y1)]
    turn = [Path.LINETO, Path.CURVE3, Path.CURVE3]
    return Path([start, *corners, (inside, y1), end], [Path.MOVETO, *turn, *turn, Path.LINETO])
