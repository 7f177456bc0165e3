"""Today beside the proposal, as a pair of bars for each unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

from matplotlib.axes import Axes

from capopt.charts import _style as style
from capopt.charts._text import FONT_SIZE, LINE_HEIGHT, LITERAL, text_width, wrap_name
from capopt.evaluators.performance import Performance
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network
from capopt.wording.columns import COLUMNS, heading, values_of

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
    """Each station today and under the proposal; of more than 40, those that change most.

    Parameters
    ----------
    today, proposal
        Two allocations of one study. `today` may be None.
    ax
        The axes to draw on. By default, those of a new figure.
    column
        `servers`, `buffer`, `cost`, `p_full`, `blocked`, `occupancy`, `utilization`, `throughput`,
        `wait`, `delay`, `late`, `overflow` or `outliers`.
    label
        What the key calls the proposal.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import capopt
    >>> from matplotlib.figure import Figure
    >>> today = capopt.evaluate(capopt.example("geneva"))
    >>> comparison(None, today, Figure().add_subplot(), column="p_full").get_title("left")
    'Time full'
    """
    column = checks.choice(column, COLUMNS, "column")
    if today is not None and today.network.names != proposal.network.names:
        raise InputError("today and the proposal have different stations. Compare one study.")
    if all(value is None for value in values_of(proposal, column)):
        raise InputError(f"method {proposal.method!r} gives no {column}. Choose another column.")
    bars = Bars(today, proposal, label, style.WIDTH if ax is None else style.size_of(ax)[0])
    ax = style.new_axes(bars.height(bars.units)) if ax is None else ax
    bars.draw({column: ax}, bars.units)
    return ax


class Bars:
    """The rows of a comparison, laid out for a width, which settles its height."""

    def __init__(
        self, today: Performance | None, proposal: Performance, label: str, width: float
    ) -> None:
        series = [("Today", style.TODAY, today), (label, style.PROPOSAL, proposal)]
        self._series = [(name, look, p) for name, look, p in series if p]
        self._network = network = proposal.network
        self.units = _most_changed((today or proposal).network, network)
        self._names = {unit: wrap_name(network.names[unit], 0.45 * width) for unit in self.units}
        self._name_width = max(text_width(line) for name in self._names.values() for line in name)
        cut = len(self.units) < len(network.names)
        self._remark = f" ({len(self.units)} of {len(network.names):,})" if cut else ""

    def height(self, units: Sequence[int]) -> float:
        return self._edges(units)[-1] + _MARGINS

    def draw(self, axes: Mapping[str, Axes], units: Sequence[int]) -> None:
        """Some of the units, with axes for each column. The first axes get the names and key."""
        edges = self._edges(units)
        middles = [(top + bottom) / 2 for top, bottom in pairwise(edges)]
        for column, ax in axes.items():
            self._draw_bars(ax, column, dict(zip(units, middles, strict=True)))
            ax.set(ylim=(edges[-1], 0), xticks=[], yticks=[])
            style.tidy(ax, baseline="left")
        ax = next(iter(axes.values()))
        labels = ["\n".join(self._names[unit]) for unit in units]
        ax.set_yticks(middles, labels, ha="left", va="center", **LITERAL)
        ax.tick_params(axis="y", pad=self._name_width + 6)
        style.legend_above(ax, ax.containers[-len(self._series) :], columns=2, lift=18)

    def _edges(self, units: Sequence[int]) -> list[float]:
        heights = [max(2 * _BAR, LINE_HEIGHT * len(self._names[unit])) + _GAP for unit in units]
        return list(accumulate(heights, initial=0.0))

    def _draw_bars(self, ax: Axes, column: str, middles: Mapping[int, float]) -> None:
        longest = 0.0
        for i, (label, look, performance) in enumerate(self._series):
            values = values_of(performance, column)
            lengths = [_length(value) for value in values]
            offset = _BAR * (i - (len(self._series) - 1) / 2)
            places = [middle + offset for middle in middles.values()]
            ax.barh(places, [lengths[unit] for unit in middles], _BAR - 2.5, label=label, **look)
            for unit, place in zip(middles, places, strict=True):
                text = COLUMNS[column].write(values[unit])
                _label_bar(ax, text, lengths[unit], place, strong=look is style.PROPOSAL)
            longest = max(longest, *(lengths[unit] for unit in self.units))
        ax.set_xlim(0, 1.3 * longest or 1)
        look = {"fontsize": FONT_SIZE, "weight": "bold", "color": style.INK}
        ax.set_title(heading(column, self._network) + self._remark, look, loc="left", **LITERAL)


def _label_bar(ax: Axes, text: str, length: float, place: float, *, strong: bool) -> None:
    look: dict[str, Any] = {"color": style.BLUE if strong else style.MUTED, "fontsize": FONT_SIZE}
    ax.annotate(text, (length, place), (3, -0.35 * FONT_SIZE), textcoords="offset points", **look)


def _length(value: float | str | None) -> float:
    """What is missing or unlimited has a label and no bar."""
    return value if isinstance(value, int | float) else 0


def _most_changed(before: Network, after: Network) -> list[int]:
    def change(unit: int) -> float:
        old, new = before.stations[unit], after.stations[unit]
        servers = _length(new.servers) - _length(old.servers)
        return abs(servers) + abs(_length(new.buffer) - _length(old.buffer))

    units = sorted(range(len(before.stations)), key=change, reverse=True)
    return sorted(units[: style.MOST_UNITS])
