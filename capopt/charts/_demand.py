"""How fixed allocations fare when demand changes."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.axes import Axes

from capopt.charts import _style as style
from capopt.charts._text import FONT_SIZE
from capopt.evaluators.performance import Performance
from capopt.problems.errors import InputError
from capopt.wording import phrases


def demand_sensitivity(
    today: Mapping[float, Performance] | None,
    proposal: Mapping[float, Performance],
    ax: Axes | None = None,
    *,
    target: float | None = None,
    label: str = "Proposal",
) -> Axes:
    """The share turned away by today's allocation and by the proposal, at each level of demand.

    Each maps a factor on the arrival rates, such as 1.1, to the performance at that demand.
    """
    if not _shares(proposal):
        raise InputError("the proposal has no rejection at any demand: there is nothing to draw.")
    series = [("Today", style.TODAY, _shares(today))] if today and _shares(today) else []
    series.append((label, style.PROPOSAL, _shares(proposal)))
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
        labels = [phrases.percent(v) if v == 0 or v >= 1e-3 else "<0.1%" for v in values]
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0}
        ax.bar_label(bars, labels, padding=3, fontsize=FONT_SIZE, color=style.INK, bbox=backing)
    if target is not None:
        handles.append(style.target_line(ax, target))
    ax.set_xticks(range(len(factors)), [demand_label(f).replace(" ", "\n") for f in factors])
    ax.set_xlim(-0.55, len(factors) - 0.45)
    highest = max(share for _, _, shares in series for share in shares.values())
    style.rejection_axis(ax, max(highest, target or 0))
    style.label_axis(ax.xaxis, "Demand")
    style.legend_above(ax, handles, columns=3)
    return ax


def _shares(results: Mapping[float, Performance]) -> dict[float, float]:
    return {factor: p.rejection for factor, p in results.items() if p.rejection is not None}


def demand_label(factor: float) -> str:
    change = f"{100 * abs(factor - 1):.4g}% {'lower' if factor < 1 else 'higher'}"
    return "As expected" if factor == 1 else change
