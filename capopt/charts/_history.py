"""A study beside the log that it should reproduce."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from capopt.charts import _style as style
from capopt.charts._cycles import DAYS
from capopt.charts._panels import MOST_PANELS, Line, Panel, Sheet, draw_sheet
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.fitting.history import HistoryCheck

_LEVELS = {"mean": "Mean", "p85": "85th", "p95": "95th"}


def history(check: HistoryCheck, ax: Axes | None = None) -> Axes:
    """Each station's week in the log and in the model; for a log without dates, its percentiles.

    Of more than 12 stations, those that the model misses are drawn first, and then the largest.

    Parameters
    ----------
    check
        What `check()` of a fitted study returns.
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
    >>> import pandas as pd
    >>> stays = pd.DataFrame({"unit": "Ward", "start": range(200), "end": range(3, 203)})
    >>> ax = history(capopt.fit(stays).check(), Figure().add_subplot())
    >>> "The log" in [text.get_text() for text in ax.texts]
    True
    """
    return draw_sheet(history_sheet(check), ax)


def history_sheet(check: HistoryCheck) -> Sheet:
    stations, words = check.stations, check.network.words
    ranked = stations.sort_values(["reproduced", "log_mean"], ascending=[True, False])
    names = [name for name in stations.index if name in ranked.index[:MOST_PANELS]]
    panels = []
    for name in names:
        row, hours = stations.loc[name], check.week[check.week["station"] == name]
        figures = {}
        for source in ("log", "model"):
            levels = [row[f"{source}_{level}"] for level in _LEVELS]
            figures[source] = np.array(levels if check.week.empty else hours[source], float)
        marks = [
            Line("The log", figures["log"], style.INK, is_stepped=check.week.empty),
            Line("The model", figures["model"], style.BLUE, True, is_stepped=check.week.empty),
        ]
        panels.append(Panel(name, marks, "" if row["reproduced"] else "not reproduced"))
    note = f"{phrases.capital(words.servers)} in use"
    note += ": the mean and two percentiles." if check.week.empty else ", on average."
    if len(names) < len(stations):
        note += f" Drawn: {len(names)} of {len(stations):,} {words.stations}."
    return Sheet(panels, list(_LEVELS.values()) if check.week.empty else DAYS, note, from_zero=True)
