"""The curve of budget against rejections."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from capopt.charts import _style as style
from capopt.charts._demand import demand_label
from capopt.evaluators.performance import Performance
from capopt.problems.errors import InputError
from capopt.wording import phrases

if TYPE_CHECKING:
    import pandas as pd

_LINES = [
    (style.BLUE, "-", "o"),
    (style.VERMILION, "--", "s"),
    ("#007a59", ":", "^"),
    (style.INK, "-.", "v"),
    ("#a8508a", (0, (6, 2)), "P"),
]


def budget_curve(
    sweep: pd.DataFrame,
    ax: Axes | None = None,
    *,
    today: Performance | None = None,
    proposal: Performance | None = None,
    target: float | None = None,
    label: str = "Proposal",
) -> Axes:
    """The least rejection that each budget buys, from the rows of `capopt.sweep`.

    There is one line for each change of demand or of stays. `today` and `proposal` are marked
    at their costs.
    """
    curves = _curves(sweep)
    ax = style.new_axes(style.PLOT_HEIGHT) if ax is None else ax
    handles: list[style.Handle] = []
    for (name, points), (colour, dashes, marker) in zip(curves.items(), cycle(_LINES)):
        line: dict[str, Any] = {"color": colour, "linestyle": dashes, "marker": marker}
        x, y = zip(*sorted(points), strict=True)
        handles += ax.plot(x, y, label=name, linewidth=1.6, markersize=3.5, clip_on=False, **line)
    marks = [("Today", today, "D", 8, "white"), (label, proposal, "*", 14, style.BLUE)]
    for name, performance, marker, size, fill in marks:
        if performance is not None and performance.rejection is not None:
            handles += ax.plot(
                performance.network.cost,
                performance.rejection,
                marker,
                label=f"{name}: {phrases.percent(performance.rejection)}",
                markersize=size,
                markerfacecolor=fill,
                markeredgecolor=style.INK,
                markeredgewidth=1,
                clip_on=False,
            )
    if target is not None:
        handles.append(style.target_line(ax, target))
    style.rejection_axis(ax, max(ax.dataLim.y1, target or 0))
    roomy = style.size_of(ax)[0] > 330
    ax.xaxis.set_major_locator(MaxNLocator(7 if roomy else 4, steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: _short(cost)))
    style.label_axis(ax.xaxis, "Budget")
    style.legend_above(ax, handles, columns=(4 if len(curves) == 1 else 3) if roomy else 2)
    return ax


def _curves(sweep: pd.DataFrame) -> dict[str, list[tuple[float, float]]]:
    """Each line's points, by its label. A sweep over targets has no budget but its plans' costs."""
    spent = "budget" if "budget" in sweep else "cost"
    if spent not in sweep or "rejection" not in sweep:
        raise InputError("the table needs the columns budget and rejection. Use capopt.sweep's.")
    rows = sweep.dropna(subset=[spent, "rejection"]).to_dict("records")
    if not rows:
        raise InputError("no row of the sweep has a plan, so there is no curve to draw.")
    varied = [
        key
        for key in map(str, sweep.columns)
        if (key == "demand" or key.startswith("stay ")) and sweep[key].nunique() > 1
    ]
    curves: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        name = ", ".join(_scenario(key, row[key]) for key in varied) or "Best plan found"
        curves.setdefault(name, []).append((row[spent], row["rejection"]))
    return curves


def _scenario(column: str, factor: float) -> str:
    if column == "demand":
        return f"Demand {demand_label(factor).lower()}"
    return f"{column.removeprefix('stay ')} stay × {factor:g}"


def _short(cost: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if cost >= 10 * size:
            return f"{cost / size:.6g}{suffix}"
    return f"{cost:,.6g}"
