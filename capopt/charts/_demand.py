"""How fixed allocations fare when demand changes."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.axes import Axes

from capopt.charts import _style as style
from capopt.charts._text import FONT_SIZE
from capopt.evaluators.performance import Performance
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.measures import OBJECTIVES
from capopt.problems.network import Network
from capopt.wording.yardsticks import Yardstick, yardstick_of


def demand_sensitivity(
    today: Mapping[float, Performance] | None,
    proposal: Mapping[float, Performance],
    ax: Axes | None = None,
    *,
    target: float | None = None,
    label: str = "Proposal",
    measure: str | None = None,
) -> Axes:
    """How today's allocation and the proposal do at each level of demand.

    Parameters
    ----------
    today, proposal
        Each maps a factor on the arrival rates, such as 1.1, to the performance at that demand.
        `today` may be None.
    ax
        The axes to draw on. By default, those of a new figure.
    target
        A share to mark with a line.
    label
        What the key calls the proposal.
    measure
        A measure, or `throughput`. By default, the study's `objective`.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import capopt
    >>> from matplotlib.figure import Figure
    >>> levels = {f: capopt.evaluate(capopt.Network.tandem(f, [1], [1])) for f in (1, 3)}
    >>> [text.get_text() for text in demand_sensitivity(None, levels, Figure().gca()).texts]
    ['50.0%', '75.0%']
    """
    nothing = InputError("the proposal has no figure at any demand: there is nothing to draw.")
    if not proposal:
        raise nothing
    yardstick = yardstick_for(next(iter(proposal.values())).network, measure)
    before, after = _figures(today or {}, yardstick), _figures(proposal, yardstick)
    if not after:
        raise nothing
    series = [("Today", style.TODAY, before)] if before else []
    series.append((label, style.PROPOSAL, after))
    factors = sorted({factor for _, _, shares in series for factor in shares})
    ax = style.new_axes(style.PLOT_HEIGHT) if ax is None else ax
    # Labels of neighbouring bars must not touch, so bars widen on a narrow chart.
    step = min(0.46, max(0.3, 36 * len(factors) / style.size_of(ax)[0]))
    handles: list[style.Handle] = []
    for i, (name, look, shares) in enumerate(series):
        offset = step * (i - (len(series) - 1) / 2)
        places = [factors.index(factor) + offset for factor in shares]
        values = list(shares.values())
        handles.append(bars := ax.bar(places, values, 0.9 * step, label=name, **look))
        labels = [_bar_label(value, yardstick) for value in values]
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0}
        ax.bar_label(bars, labels, padding=3, fontsize=FONT_SIZE, color=style.INK, bbox=backing)
    if target is not None:
        handles.append(style.target_line(ax, target))
    ax.set_xticks(range(len(factors)), [demand_label(f).replace(" ", "\n") for f in factors])
    ax.set_xlim(-0.55, len(factors) - 0.45)
    highest = max(share for _, _, shares in series for share in shares.values())
    title = style.axis_title(yardstick)
    style.measure_axis(ax, title, max(highest, target or 0), is_share=yardstick.is_share)
    style.label_axis(ax.xaxis, "Demand")
    style.legend_above(ax, handles, columns=3)
    return ax


def yardstick_for(network: Network, measure: str | None) -> Yardstick:
    """The yardstick of a chart's `measure`, which comes from a user."""
    if measure is not None:
        measure = checks.choice(measure, OBJECTIVES, "measure")
    return yardstick_of(network, measure)


def _figures(results: Mapping[float, Performance], yardstick: Yardstick) -> dict[float, float]:
    values = {factor: yardstick.read(result).value for factor, result in results.items()}
    return {factor: value for factor, value in values.items() if value is not None}


def _bar_label(value: float, yardstick: Yardstick) -> str:
    return "<0.1%" if yardstick.is_share and 0 < value < 1e-3 else yardstick.figure(value)


def demand_label(factor: float) -> str:
    change = f"{100 * abs(factor - 1):.4g}% {'lower' if factor < 1 else 'higher'}"
    return "As expected" if factor == 1 else change
