"""One run's state under the blocking rules, and its running totals, for `ruled` and `jump`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import (
    BAS,
    HALTING,
    Rules,
    Table,
    apart,
    new_moves,
    new_state,
    table,
)
from capopt.evaluators.rules.status import counts_as_full, held
from capopt.evaluators.simulation.engine.draws import as_index
from capopt.evaluators.simulation.engine.totals import Totals

# How far the effect of a move spreads: to its two stations, to those that send to them, to
# their senders too, or to every station.
OWN, SENDERS, TWO_BACK, EVERYWHERE = range(4)


class Path(NamedTuple):
    """The `*_time` fields are integrals over time, brought up to date when a station changes."""

    state: Ints
    moves: Ints
    touched: Ints
    reach: int
    declares: bool
    stations: Table
    links: Table
    histogram: Floats


def new_path(rules: Rules, jobs: Ints, bins: Ints) -> Path:
    """`bins` is the length of each station's histogram; its last bin takes all that is beyond."""
    stations = table(
        len(jobs),
        "jobs full holds first_bin last_bin",
        "since jobs_time square_time waiting_time full_time",
    )
    ends = bins.cumsum()
    stations["first_bin"], stations["last_bin"] = ends - bins, ends - 1
    links = table(len(rules.links), "", "held held_time moved refused")
    moves = new_moves(rules)
    touched = apart(len(jobs) + 2 * len(moves), np.int64)
    state, histogram = new_state(rules, jobs), apart(ends[-1], np.float64)
    declares = bool(rules.stations["declares"].any())
    return Path(state, moves, touched, _reach(rules), declares, stations, links, histogram)


def take_totals(rules: Rules, path: Path, now: float) -> Totals:
    """What has been recorded since the last call. Recording starts afresh."""
    stations, links = path.stations, path.links
    span, jobs = now - stations["since"], stations["jobs"]
    path.histogram[np.minimum(stations["first_bin"] + jobs, stations["last_bin"])] += span
    totals = Totals(
        jobs=stations["jobs_time"] + span * jobs,
        squares=stations["square_time"] + span * jobs * jobs,
        waiting=stations["waiting_time"] + span * np.maximum(jobs - rules.stations["servers"], 0),
        full=stations["full_time"] + span * stations["full"],
        held=links["held_time"] + span[rules.links["source"]] * links["held"],
        moved=links["moved"].copy(),
        refused=links["refused"].copy(),
        histogram=path.histogram.copy(),
    )
    stations["since"] = now
    stations[["jobs_time", "square_time", "waiting_time", "full_time"]] = 0
    links[["held_time", "moved", "refused"]] = 0
    path.histogram[:] = 0
    return totals


def can_halt(rules: Rules) -> bool:
    return not set(HALTING).isdisjoint(rules.stations["rule"].tolist())


def _reach(rules: Rules) -> int:
    if rules.min_population or rules.max_population < NO_LIMIT:
        return EVERYWHERE
    if rules.any_sno:
        return TWO_BACK
    return SENDERS if can_halt(rules) else OWN


@subkernel
def count_moves(rules: Rules, path: Path, r: int, count: int) -> int:
    """Count what `finish` did on link r, list its stations in `touched`, and return how many."""
    path.touched[0] = rules.links[r].source
    path.links[r].refused += count == 0
    listed = 1
    for k in range(count):
        link = rules.links[path.moves[k]]
        path.links[path.moves[k]].moved += 1
        if k:  # its target is the source of another move
            path.touched[listed] = link.source
            listed += 1
        elif max(link.target, link.reentry) >= 0:
            path.touched[listed] = max(link.target, link.reentry)
            listed += 1
    return listed


@subkernel
def spread(rules: Rules, path: Path, listed: int) -> int:
    """Add to `touched` the stations whose work or room depends on those listed."""
    done, n = 0, len(rules.stations)
    for _ in range(path.reach if path.reach < EVERYWHERE else 0):
        first, done = done, listed
        for k in range(first, done):
            station = rules.stations[path.touched[k]]
            for inward in range(station.first_inward, station.end_inward):
                if listed < n:
                    path.touched[listed] = rules.links[rules.inward[inward]].source
                    listed += 1
    return touch_all(path) if listed >= n or path.reach == EVERYWHERE else listed


@subkernel
def touch_all(path: Path) -> int:
    for i in range(len(path.stations)):
        path.touched[i] = i
    return len(path.stations)


@subkernel
def record(rules: Rules, path: Path, i: int, now: float) -> None:
    """Credit the time since station i last changed to what it was, and note what it is now."""
    tally, station = path.stations[i], rules.stations[i]
    span = now - tally.since
    tally.jobs_time += span * tally.jobs
    tally.square_time += span * tally.jobs * tally.jobs
    tally.waiting_time += span * max(tally.jobs - station.servers, 0)
    tally.full_time += span * tally.full
    path.histogram[as_index(min(tally.first_bin + tally.jobs, tally.last_bin))] += span
    tally.since = now
    tally.jobs = path.state[i]
    tally.full = counts_as_full(rules, path.state, i)
    holds = path.state[station.committed_at] if station.rule == BAS else path.reach
    if holds or tally.holds:
        tally.holds = holds
        for r in range(station.first_link, station.end_link):
            path.links[r].held_time += span * path.links[r].held
            path.links[r].held = held(rules, path.state, r)
