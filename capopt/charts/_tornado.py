"""The inputs whose uncertainty matters most."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from capopt.charts import _style as style
from capopt.charts._text import LINE_HEIGHT, LITERAL, wrap_name
from capopt.problems.errors import InputError
from capopt.wording.yardsticks import yardstick_of

if TYPE_CHECKING:
    from capopt.planning.sensitivity import Sensitivity

_MOST_INPUTS = 10
_BAR = 8.0
_GAP = 11.0
_MARGINS = 66.0  # for the key and the scale


def tornado(result: Sensitivity, ax: Axes | None = None) -> Axes:
    """The result with each of the ten inputs that matter most at either end of its 95% range.

    Parameters
    ----------
    result
        What `capopt.sensitivity` returns.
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
    >>> doubts = {"arrival_rate": 0.1}
    >>> ward = capopt.Station("Ward", 5, mean_stay=1, arrival_rate=3, uncertainty=doubts)
    >>> result = capopt.sensitivity(capopt.Network([ward]), verify=False)
    >>> tornado(result, Figure().add_subplot()).get_xlabel()
    'Turned away'
    """
    if result.inputs.empty:
        raise InputError("no input has an uncertainty, so there is nothing to draw.")
    width = style.WIDTH if ax is None else style.size_of(ax)[0]
    ax = style.new_axes(tornado_height(result, width)) if ax is None else ax
    inputs, labels = result.inputs.head(_MOST_INPUTS), _labels(result, width)
    edges = _edges(labels)
    middles = [(top + bottom) / 2 for top, bottom in pairwise(edges)]
    handles: list[style.Handle] = []
    # Each end has its own bar, since both may move the result the same way.
    for end, look, offset in (("low", style.TODAY, -_BAR / 2), ("high", style.PROPOSAL, _BAR / 2)):
        places = [middle + offset for middle in middles]
        changes = (inputs[end] - result.value).fillna(0)
        handles.append(ax.barh(places, changes, _BAR, result.value, label=f"Input {end}", **look))
    yardstick = yardstick_of(result.network, result.measure)
    ax.axvline(result.value, color=style.INK, linewidth=0.9)
    ax.use_sticky_edges = False
    ax.set_ylim(edges[-1], 0)
    ax.set_yticks(middles, ["\n".join(label) for label in labels], **LITERAL)
    ax.xaxis.set_major_locator(MaxNLocator(6 if width > 330 else 3, steps=[1, 2, 5, 10]))
    if yardstick.is_share:
        style.write_shares(ax.xaxis)
    ax.grid(axis="x", color=style.RULE, linewidth=0.6)
    style.label_axis(ax.xaxis, yardstick.title)
    style.tidy(ax, baseline="bottom")
    style.legend_above(ax, handles, columns=2)
    return ax


def tornado_height(result: Sensitivity, width: float) -> float:
    return _edges(_labels(result, width))[-1] + _MARGINS


def _labels(result: Sensitivity, width: float) -> list[list[str]]:
    return [wrap_name(label, 0.58 * width) for label in result.inputs["input"][:_MOST_INPUTS]]


def _edges(labels: list[list[str]]) -> list[float]:
    heights = [max(2 * _BAR, LINE_HEIGHT * len(lines)) + _GAP for lines in labels]
    return list(accumulate(heights, initial=0.0))
