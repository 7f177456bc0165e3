"""One run's stations and tallies, in the hospital as it runs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Table, apart, table
from capopt.evaluators.simulation.engine.core import NOBODY
from capopt.evaluators.simulation.engine.draws import as_index
from capopt.evaluators.simulation.engine.totals import CountedTotals
from capopt.evaluators.simulation.engine.ways import Layout, Ways

_TIMES = "jobs squares waiting full opened"
_BY_HOME = "begun late placed delay quit waited"
_BY_CLASS = "arrivals rejection abandonment displacement lateness finished total_delay"
# The columns of `Watch.periods`. Each station's jobs, summed over the looks, follow them.
LOOKS, ARRIVED, TURNED_AWAY, JOBS = range(4)


class Watch(NamedTuple):
    """Counts by period: the 168 hours of the week, and then the twelve months. Empty if off.

    `spreads` counts, by hour, the looks that found each number of jobs, `step` to a column.
    Station i has the columns `edges[i]:edges[i + 1]`.
    """

    periods: Floats
    spreads: NDArray[Any]
    edges: Ints
    step: int


class Wards(NamedTuple):
    """`tallies` has a row for each link and each kind of guest, with the servers that it `holds`.

    With a `script`, each job's key is its row there. With a `log`, each stay that ends is noted.
    `new_year` is the hours by which 1 January came before the Monday that is time 0.
    """

    ways: Ways
    stations: Table
    tallies: Table
    classes: Table
    histogram: Floats
    watch: Watch
    script: Table
    log: Table
    new_year: float


def script_table(rows: int) -> Table:
    """Stays that are given, not drawn. A job's stays follow one another."""
    return table(rows, "next_home", "length exit_delay")


def log_table(rows: int) -> Table:
    return table(rows, "job visit station", "requested start ready end")


NO_WATCH = Watch(np.zeros((0, 0)), np.zeros((0, 0), np.int32), np.zeros(0, np.int64), 1)
_NO_SCRIPT, _NO_LOG = script_table(0), log_table(0)


def new_wards(layout: Layout, sizes: Table, classes: int, bins: Ints, now: float) -> Wards:
    """`sizes` has each station's `servers`, `capacity` and open `clock`.

    A station is `wanted` by the waiting jobs that could take one of its servers, and is `holding`
    the blocked jobs that lie there. `next_freed`, `via` and `next_found` chain stations together.
    """
    stations = table(
        len(sizes),
        "open busy buffer buffered wanted holding first_bin last_bin servers clock is_freed "
        "next_freed via next_found",
        f"since {_TIMES} {_BY_HOME}",
    )
    stations["open"] = stations["servers"] = sizes["servers"]
    stations["buffer"], stations["clock"] = sizes["capacity"] - sizes["servers"], sizes["clock"]
    ends = bins.cumsum()
    stations["first_bin"], stations["last_bin"] = ends - bins, ends - 1
    stations["via"], stations["since"] = NOBODY, now
    tallies = table(len(layout.links) + len(layout.guests), "", "holds held moved refused")
    by_class, histogram = table(classes, "", _BY_CLASS), apart(ends[-1], np.float64)
    return Wards(
        layout.ways, stations, tallies, by_class, histogram, NO_WATCH, _NO_SCRIPT, _NO_LOG, 0.0
    )


def take_totals(wards: Wards, links: int, now: float) -> CountedTotals:
    """What has been recorded since the last call. Recording starts afresh."""
    stations, tallies = wards.stations, wards.tallies
    span, buffered = now - stations["since"], stations["buffered"]
    jobs = stations["busy"] + buffered
    wards.histogram[np.minimum(stations["first_bin"] + jobs, stations["last_bin"])] += span
    is_full = (stations["busy"] >= stations["open"]) & (buffered >= stations["buffer"])
    levels = (jobs, jobs * jobs, buffered, is_full, stations["open"])
    found = {
        name: stations[name] + span * x for name, x in zip(_TIMES.split(), levels, strict=True)
    }
    found |= {name: stations[name].copy() for name in _BY_HOME.split()}
    found |= {name: wards.classes[name].copy() for name in _BY_CLASS.split()}
    found |= {name: tallies[name][:links].copy() for name in ("moved", "refused")}
    held = np.maximum(tallies["held"] + now * tallies["holds"], 0.0)
    totals = CountedTotals(
        **found, held=held[:links], guests=held[links:], histogram=wards.histogram.copy()
    )
    for name in f"{_TIMES} {_BY_HOME}".split():
        stations[name] = 0
    stations["since"], tallies["held"] = now, -now * tallies["holds"]
    tallies["moved"] = tallies["refused"] = wards.classes[:] = wards.histogram[:] = 0
    return totals


@subkernel
def credit(wards: Wards, i: int, now: float) -> None:
    """Credit the time since station i last changed to what it is. Call it before each change."""
    station = wards.stations[i]
    span, jobs = now - station.since, station.busy + station.buffered
    station.since = now
    station.jobs += span * jobs
    station.squares += span * jobs * jobs
    station.waiting += span * station.buffered
    station.full += span * ((station.busy >= station.open) & (station.buffered >= station.buffer))
    station.opened += span * station.open
    wards.histogram[as_index(min(station.first_bin + jobs, station.last_bin))] += span


@subkernel
def hold(wards: Wards, tally: int, change: int, now: float) -> None:
    """A server starts (1) or stops (-1) being held. The ends less the starts make the integral."""
    wards.tallies[tally].holds += change
    wards.tallies[tally].held -= change * now
