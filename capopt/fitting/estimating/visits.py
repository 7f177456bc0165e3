"""What happens at a station: the stay, the delay in leaving, and where patients go next.

Each is fitted for the station as a whole, and for each class too if the classes differ in it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.estimating.demand import already_present
from capopt.fitting.estimating.discharges import StayClock
from capopt.fitting.estimating.evidence import groups_differ, ratio, rows_differ
from capopt.fitting.estimating.lengths import FEW, Length, fit_length
from capopt.fitting.journeys import Journeys, Unit
from capopt.fitting.period import Period
from capopt.fitting.reading.cells import Bools
from capopt.fitting.stays import LEAVES, UNKNOWN, Stays
from capopt.fitting.strays import overlong
from capopt.problems.topology import reachable

_FEWEST_OF_A_CLASS = 5  # stays, for figures of its own
_NOTICEABLE = 0.005  # of a station's bed time, held by those who wait to leave


@dataclass
class Entry:
    """Some fields of a station, or of a class at a station, with their relative errors."""

    fields: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)

    def put(self, name: str, value: float, error: float) -> None:
        self.fields[name] = rounded(value)
        self.errors[name] = error


@dataclass
class Entries:
    """A station's own entry, and that of each class there."""

    station: Entry
    classes: list[Entry]


def rounded(value: float) -> float:
    """Without the last digits, which are the arithmetic's and not the log's."""
    return float(f"{value:.12g}")


def typical(stays: Stays, period: Period) -> Bools:
    """The stays that are a fair sample of lengths.

    Those under way at the opening are cut short, or else are there because they are long. In an
    export by date of discharge, though, they make up for the long ones missing at its end.
    """
    fair = ~period.under_way(stays)
    if np.count_nonzero(fair & ~stays.censored) < FEW:
        fair[:] = True
    elif period.by_discharge:
        fair |= stays.length <= overlong(stays.length)  # a longer one has a mistyped start
    # Among shifted dates, the log's last time says nothing of how long a stay has lasted.
    return fair & ~(stays.censored & period.shifted)


def add_stays(entries: Entries, stays: Stays, clock: StayClock, shortest: float) -> Length:
    """Write the mean stays and their shapes, and give the station's."""
    lengths, censored = clock.between(stays.start, stays.ready), stays.censored

    def add(entry: Entry, own: Bools) -> Length:
        finished = lengths[own & ~censored]
        length = fit_length(finished, lengths[own & censored])
        if not length.mean:
            length = Length("exponential", shortest / 2, None)
        distribution, mean, sd = length
        shape: dict[str, Any] = {"distribution": distribution}
        if sd and distribution in ("lognormal", "gamma"):
            shape["sd"] = rounded(sd / clock.clock.scale)
        variation = sd / mean if sd is not None and distribution != "exponential" else 1
        entry.put("mean_stay", mean / clock.clock.scale, variation / max(len(finished), 1) ** 0.5)
        entry.fields["stay"] = shape
        return length

    if groups_differ(lengths[~censored], stays.job_class[~censored]):
        for job_class, entry in enumerate(entries.classes):
            own = stays.job_class == job_class
            if np.count_nonzero(own & ~censored) >= _FEWEST_OF_A_CLASS:
                add(entry, own)
    return add(entries.station, np.ones(len(stays), bool))


def add_exit_delays(entries: Entries, stays: Stays, clock: StayClock) -> None:
    """Write the mean time for which those who leave keep their beds, where it matters."""
    leaving = stays.take(stays.next_home == LEAVES)
    if leaving.blocked.sum() <= _NOTICEABLE * (stays.end - stays.start).sum():
        return
    delays = clock.between(leaving.ready, leaving.end) / clock.clock.scale

    def add(entry: Entry, own: Floats) -> None:
        variation = own.std(ddof=1) / own.mean() if len(own) >= FEW and own.any() else 1
        entry.put("exit_delay", float(own.mean()), variation / math.sqrt(len(own)))

    # The commonest class takes the station's, which would otherwise have no effect.
    sizes = np.bincount(leaving.job_class)
    has_own = (sizes >= _FEWEST_OF_A_CLASS) & groups_differ(delays, leaving.job_class)
    has_own[sizes.argmax()] = False
    add(entries.station, delays[~has_own[leaving.job_class]])
    for job_class in np.flatnonzero(has_own):
        add(entries.classes[job_class], delays[leaving.job_class == job_class])


def add_routes(entries: Sequence[Entries], units: Sequence[Unit], journeys: Journeys) -> None:
    """Write the shares of each station's finished stays that go to each other station."""
    names = [unit.name for unit in units]
    classes = range(journeys.classes)
    boost = 1 + _unseen_transfers(units, journeys)
    # For each station: the homes that follow it, and a row of counts for each class.
    moves = [_moves(unit.stays, journeys.classes) for unit in units]
    pooled = [dict(zip(homes, table.sum(axis=0), strict=True)) for homes, table in moves]
    can_leave = _can_leave(pooled, dead_ends=True)
    for i, counts in enumerate(pooled):
        # Where nobody has yet been seen to leave, the unfinished stays stand for the way out.
        if i not in can_leave:
            counts[LEAVES] = counts.get(UNKNOWN, 0)
        _write_routes(entries[i].station, counts, boost, names)
    differing = [
        i
        for i, (homes, table) in enumerate(moves)
        if rows_differ(table[:, np.array(homes) != UNKNOWN])
    ]
    for job_class in classes if differing else ():
        own = [dict(zip(homes, table[job_class], strict=True)) for homes, table in moves]
        can_leave = _can_leave(own, dead_ends=False)
        for i in differing:
            finished = sum(own[i].values()) - own[i].get(UNKNOWN, 0)
            if i in can_leave and finished >= _FEWEST_OF_A_CLASS:
                _write_routes(entries[i].classes[job_class], own[i], boost, names)


def _moves(stays: Stays, classes: int) -> tuple[list[int], Floats]:
    homes = np.flatnonzero(np.bincount(stays.next_home - UNKNOWN)) + UNKNOWN
    cells = stays.job_class * len(homes) + np.searchsorted(homes, stays.next_home)
    table = np.bincount(cells, minlength=classes * len(homes)).reshape(classes, len(homes))
    return homes.tolist(), table.astype(float)


def _can_leave(moves: Sequence[dict[int, float]], *, dead_ends: bool) -> set[int]:
    """The stations from which some moves lead out, or with `dead_ends` to one with no moves."""
    senders: dict[str, list[str]] = {str(i): [] for i in range(len(moves))}
    exits = []
    for i, counts in enumerate(moves):
        onward = [home for home, count in counts.items() if home >= 0 and count]
        for home in onward:
            senders[str(home)].append(str(i))
        if counts.get(LEAVES) or (dead_ends and not onward):
            exits.append(str(i))
    return set(map(int, reachable(exits, senders)))


def _unseen_transfers(units: Sequence[Unit], journeys: Journeys) -> Floats:
    """By station: those that the log lacks because their next stay had not ended, per one seen."""
    unseen = [already_present(unit.stays, journeys.period)[1] for unit in units]
    seen = [np.count_nonzero(~unit.stays.arrival) for unit in units]
    return ratio(np.array(unseen), np.array(seen, float))


def _write_routes(entry: Entry, counts: dict[int, float], boost: Floats, names: list[str]) -> None:
    onward = {home: count for home, count in counts.items() if home >= 0 and count}
    leaving = counts.get(LEAVES, 0)
    total = sum(onward.values()) + leaving
    # The unseen transfers are among those who seem to leave, some of whom must still do so.
    unseen = sum(count * (boost[home] - 1) for home, count in onward.items())
    room = min(0.99 * leaving / unseen, 1) if unseen else 0
    entry.fields["routes"] = {}
    for home, count in onward.items():
        share = count * (1 + room * (boost[home] - 1)) / total
        entry.fields["routes"][names[home]] = rounded(share)
        entry.errors[f"routes.{names[home]}"] = math.sqrt((1 - share) / count)
