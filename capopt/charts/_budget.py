"""The curve of budget against what it buys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from capopt.charts import _style as style
from capopt.charts._demand import demand_label
from capopt.evaluators.performance import Performance
from capopt.problems.errors import InputError
from capopt.problems.measures import MEASURES
from capopt.wording import results
from capopt.wording.yardsticks import title_of, yardstick_of

if TYPE_CHECKING:
    import pandas as pd

Point = tuple[float, float]  # a cost, and what it buys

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
    """The best that each budget buys, with one line for each change of demand or of stays.

    Parameters
    ----------
    sweep
        The rows of `capopt.sweep`, whose measure is drawn.
    ax
        The axes to draw on. By default, those of a new figure.
    today, proposal
        Performances to mark at their costs.
    target
        A share to mark with a line.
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
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"budget": [10, 12], "rejection": [0.1, 0.05]})
    >>> budget_curve(rows, Figure().add_subplot()).get_ylabel()
    'Turned away'
    """
    measures = sweep["measure"].dropna() if "measure" in sweep else ()
    measure = next(iter(measures), "rejection")
    curves = _curves(sweep, "rejection" if measure == "rejection" else "measured")
    title = title_of(measure)
    if known := today or proposal:
        title = style.axis_title(yardstick_of(known.network, measure))
    marks = [_point(today, measure), _point(proposal, measure)]
    ax = style.new_axes(style.PLOT_HEIGHT) if ax is None else ax
    draw_curves(ax, curves, measure, title, marks, target=target, label=label)
    return ax


def draw_curves(
    ax: Axes,
    curves: Mapping[str, Sequence[Point]],
    measure: str,
    title: str,
    marks: Sequence[Point | None],
    *,
    target: float | None,
    label: str,
) -> None:
    """Lines by their labels. `marks` are today's point and the proposal's."""
    handles: list[style.Handle] = []
    for (name, points), (colour, dashes, marker) in zip(curves.items(), cycle(_LINES)):
        line: dict[str, Any] = {"color": colour, "linestyle": dashes, "marker": marker}
        x, y = zip(*sorted(points), strict=True)
        handles += ax.plot(x, y, label=name, linewidth=1.6, markersize=3.5, clip_on=False, **line)
    looks = [("Today", "D", 8, "white"), (label, "*", 14, style.BLUE)]
    for point, (name, marker, size, fill) in zip(marks, looks, strict=True):
        if point is not None:
            handles += ax.plot(
                *point,
                marker,
                label=f"{name}: {results.figure(measure, point[1])}",
                markersize=size,
                markerfacecolor=fill,
                markeredgecolor=style.INK,
                markeredgewidth=1,
                clip_on=False,
            )
    if target is not None:
        handles.append(style.target_line(ax, target))
    style.measure_axis(ax, title, max(ax.dataLim.y1, target or 0), is_share=measure in MEASURES)
    roomy = style.size_of(ax)[0] > 330
    ax.xaxis.set_major_locator(MaxNLocator(7 if roomy else 4, steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: _short(cost)))
    style.label_axis(ax.xaxis, "Budget")
    columns = 2
    if roomy:
        columns = 4 if len(curves) == 1 else 3
    style.legend_above(ax, handles, columns)


def _point(performance: Performance | None, measure: str) -> Point | None:
    if performance is None or (value := performance.objective(measure)) is None:
        return None
    return performance.network.cost, value


def _curves(sweep: pd.DataFrame, column: str) -> dict[str, list[Point]]:
    """Each line's points, by its label. A sweep over targets has no budget but its plans' costs."""
    spent = "budget" if "budget" in sweep else "cost"
    if spent not in sweep or column not in sweep:
        raise InputError(f"the table needs the columns budget and {column}. Use capopt.sweep's.")
    rows = sweep.dropna(subset=[spent, column]).to_dict("records")
    if not rows:
        raise InputError("no row of the sweep has a plan, so there is no curve to draw.")
    varied = [
        key
        for key in map(str, sweep.columns)
        if (key == "demand" or key.startswith("stay ")) and sweep[key].nunique() > 1
    ]
    curves: dict[str, list[Point]] = {}
    for row in rows:
        name = ", ".join(_scenario(key, row[key]) for key in varied) or "Best plan found"
        curves.setdefault(name, []).append((row[spent], row[column]))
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
