"""What the charts share: colours, sizes and the look of the axes. Lengths are in points."""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.container import Container
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from capopt.charts._text import FONT_SIZE, LITERAL
from capopt.wording import phrases
from capopt.wording.yardsticks import Yardstick

Handle = Artist | Container  # what a key can show

# Blue and vermilion are from Okabe and Ito, "Color Universal Design".
BLUE = "#0072b2"
VERMILION = "#c24f00"
INK = "#1b2733"
MUTED = "#55626f"
GREY = "#94a1ae"
RULE = "#dde3e9"
PALE = "#f2f5f8"

# Today is hollow and the proposal solid, so that they differ in grey print too.
TODAY: dict[str, Any] = {"facecolor": PALE, "edgecolor": MUTED, "linewidth": 0.8}
PROPOSAL: dict[str, Any] = {"facecolor": BLUE, "edgecolor": BLUE, "linewidth": 0.8}

DASHED = (0, (3, 2))

WIDTH = 540.0
PLOT_HEIGHT = 220.0
MOST_UNITS = 40  # in one chart; of a larger study, those that matter most are drawn

# While this is set, pyplot does not hear of a new figure, so a server can draw on any thread.
DETACHED = ContextVar("detached", default=False)


def new_axes(height: float, layout: Any = "constrained") -> Axes:
    size = (WIDTH / 72, height / 72)
    if DETACHED.get():
        return Figure(size, layout=layout).add_subplot()
    import matplotlib.pyplot as plt  # only here, since it keeps figures and picks a backend

    return plt.figure(figsize=size, layout=layout).add_subplot()


def new_canvas(height: float) -> Axes:
    """Axes that fill a new figure, for a chart that lays itself out."""
    ax = new_axes(height, layout="none")
    ax.set_position((0, 0, 1, 1))
    return ax


def size_of(ax: Axes) -> tuple[float, float]:
    """The axes' width and height as they stand now."""
    points = 72 / ax.figure.dpi
    return ax.bbox.width * points, ax.bbox.height * points


def tidy(ax: Axes, *, baseline: str) -> None:
    """Keep one spine, and drop the tick marks."""
    for side, spine in ax.spines.items():
        spine.set(visible=side == baseline, color=GREY)
    ax.tick_params(length=0, pad=5, labelsize=FONT_SIZE, labelcolor=INK)
    ax.set_axisbelow(True)


def label_axis(axis: Axis, text: str) -> None:
    axis.set_label_text(text, fontsize=FONT_SIZE, color=MUTED, parse_math=False)


def write_shares(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: phrases.exact_percent(share)))


def measure_axis(ax: Axes, title: str, highest: float, *, is_share: bool = True) -> None:
    """A vertical scale from zero, with room above `highest` for a label."""
    ax.set_ylim(0, 1.15 * max(highest, 1e-4))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if is_share:
        write_shares(ax.yaxis)
    ax.grid(False)
    ax.grid(axis="y", color=RULE, linewidth=0.6)
    label_axis(ax.yaxis, title)
    tidy(ax, baseline="bottom")


def axis_title(yardstick: Yardstick) -> str:
    return f"{yardstick.title}, weighted by class" if yardstick.is_weighted else yardstick.title


def target_line(ax: Axes, target: float) -> Artist:
    label = f"Target: {phrases.exact_percent(target)}"
    return ax.axhline(target, color=INK, linestyle=DASHED, linewidth=0.9, label=label)


def legend_above(ax: Axes, handles: Sequence[Handle], columns: int, lift: float = 0) -> None:
    """A key over the plot, where it can hide nothing."""
    legend = ax.legend(
        handles=list(handles),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=ax.transAxes + ScaledTranslation(0, lift / 72, ax.figure.dpi_scale_trans),
        ncols=columns,
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=INK,
        borderpad=0,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.2,
    )
    for text in legend.get_texts():
        text.set(**LITERAL)
