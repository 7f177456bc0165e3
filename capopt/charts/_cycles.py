"""When the network is full: occupancy through the week and the year, and losses by period."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from capopt.charts import _style as style
from capopt.charts._panels import MOST_PANELS, Band, Line, Panel, Sheet, draw_sheet
from capopt.evaluators.performance import Performance, cycles
from capopt.problems.calendars import MONTHS, WEEKDAYS
from capopt.problems.errors import InputError
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases, timing
from capopt.wording.columns import values_of

DAYS = [day[:3] for day in WEEKDAYS]


def week(performance: Performance, ax: Axes | None = None) -> Axes:
    """Each station's week: its occupancy, the 85th and 95th percentiles, and its open servers.

    Of more than 12 stations, the 12 that are most often full are drawn.

    Parameters
    ----------
    performance
        The allocation to draw. A study with calendars must have been simulated.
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
    >>> ax = week(capopt.evaluate(capopt.Network.tandem(3, [1], [5])), Figure().add_subplot())
    >>> "95th percentile" in [text.get_text() for text in ax.texts]
    True
    """
    return draw_sheet(week_sheet(performance), ax)


def profile(performance: Performance, ax: Axes | None = None, *, by: str = "weekday") -> Axes:
    """The share of each period's arrivals that are turned away on arrival.

    Parameters
    ----------
    performance
        The allocation to draw.
    ax
        The axes to draw on. By default, those of a new figure.
    by
        `hour`, `weekday` or `month`.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import capopt
    >>> from matplotlib.figure import Figure
    >>> ax = profile(capopt.evaluate(capopt.Network.tandem(3, [1], [5])), Figure().add_subplot())
    >>> len(ax.patches)
    7
    """
    shares = performance.profile(by)["rejection"]
    if shares.isna().all():
        raise InputError("nothing arrives from outside, so there is nothing to draw.")
    ax = style.new_axes(0.7 * style.PLOT_HEIGHT) if ax is None else ax
    ax.bar(range(len(shares)), shares.fillna(0), 0.75, **style.PROPOSAL)
    is_roomy = style.size_of(ax)[0] > 330
    names = [timing.period_name(str(shares.index.name), period) for period in shares.index]
    if len(names) == 24:
        step = 3 if is_roomy else 6
        ax.set_xticks(range(0, 24, step), names[::step])
    else:
        letters = 3 if is_roomy or len(names) == len(DAYS) else 1
        ax.set_xticks(range(len(names)), [name[:letters] for name in names])
    style.measure_axis(ax, "Turned away", shares.max())
    return ax


def week_sheet(performance: Performance) -> Sheet:
    hours = dict(list(performance.week(0.85, 0.95).groupby("station")))
    servers = performance.network.words.servers
    panels = []
    for unit in _fullest(performance):
        name = performance.network.stations[unit].name
        mean, p85, p95, opened = hours[name][["mean", "p85", "p95", "open"]].to_numpy().T
        marks: list[Line | Band] = [
            Line("Mean", mean, style.INK),
            Band("85th percentile", np.minimum(mean, p85), p85, "#7db6d8"),
            Band("95th percentile", p85, p95, "#cbe2f0"),
            Line(f"Open {servers}", opened, style.VERMILION, is_dashed=True, is_stepped=True),
        ]
        panels.append(Panel(name, marks))
    return Sheet(panels, DAYS, _note(performance, panels))


def year_sheet(performance: Performance) -> Sheet:
    network, months = performance.network, performance.profile("month")
    panels = []
    for station in (network.stations[unit] for unit in _fullest(performance)):
        opened = np.full(len(MONTHS), np.nan if station.servers == UNLIMITED else station.servers)
        if station.open_calendar and station.servers != UNLIMITED:
            shape = cycles.shape_of(network.calendars[station.open_calendar])
            opened = cycles.open_servers(station.servers, shape).mean(axis=1)
        marks = [
            Line("Mean", months[f"occupancy {station.name}"].to_numpy(), style.INK),
            Line(f"Open {network.words.servers}", opened, style.VERMILION, True, True),
        ]
        panels.append(Panel(station.name, marks))
    return Sheet(panels, [month[0] for month in MONTHS], _note(performance, panels))


def _fullest(performance: Performance) -> list[int]:
    full = values_of(performance, "p_full")
    return sorted(sorted(range(len(full)), key=lambda unit: -(full[unit] or 0))[:MOST_PANELS])


def _note(performance: Performance, panels: Sequence[Panel]) -> str:
    network = performance.network
    note = f"{phrases.capital(network.words.jobs)} present"
    note += ", with those who wait." if any(network.buffers) else "."
    if len(panels) < len(network.stations):
        stations = f"{len(network.stations):,} {network.words.stations}"
        note += f" Drawn: the {len(panels)} most often full, of {stations}."
    return note
