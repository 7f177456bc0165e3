"""Where a unit's patients lie when it is full: wards that are tried in order, or shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from capopt.fitting.estimating.demand import Demand
from capopt.fitting.journeys import Unit
from capopt.fitting.timetable import Timetable

_RARE_HOST = 0.02  # of a unit's outliers: an exception, and no policy
_NEARLY_ALWAYS = 0.8  # of the chances to use a ward, which shows that it is the first choice


def hosts_of(home: int, unit: Unit) -> list[int]:
    """The other stations in which a unit's stays begin."""
    hosts, counts = np.unique(unit.stays.host[unit.stays.host != home], return_counts=True)
    return [int(host) for host in hosts[counts >= _RARE_HOST * counts.sum()]]


def find_overflow(
    home: int,
    units: Sequence[Unit],
    servers: Sequence[int],
    demands: Sequence[Demand],
    timetable: Timetable | None,
) -> list[str] | dict[str, float]:
    """A study's `overflow`, from how often each ward was used when it had room and home had none.

    `demands` are the home's own. Its outside arrivals that were turned away had that chance too,
    and are not in the log, so the chances of such streams are worked out from their rates.
    """
    unit = units[home]
    census = unit.census
    stays = unit.stays.take(unit.stays.requested <= census.closing)
    reserved = [d.stream.job_class for d in demands if d.stream.reserve is not None]
    with_losses = [d for d in demands if d.stream.gate and d.stream.reserve is None]
    counted = [d.stream.job_class for d in with_losses]
    is_all_seen = ~(stays.arrival & np.isin(stays.job_class, reserved + counted))
    home_full = census.found(stays.requested) >= servers[home]
    uses, placed = {}, {}
    for host in hosts_of(home, unit):
        other = units[host].census
        had_chance = home_full & (other.found(stays.requested) < servers[host])
        chances = float(np.count_nonzero(had_chance & is_all_seen))
        if with_losses:
            steps = np.union1d(census.times, other.times)
            until = np.append(steps, np.inf)
            holds = (census.before(until) >= servers[home]) & (other.before(until) < servers[host])
            chances += sum(d.expected(steps, holds, timetable).sum() for d in with_losses)
        name = units[host].name
        placed[name] = np.count_nonzero(stays.host == host)
        taken = int(np.count_nonzero(had_chance & (stays.host == host)))
        uses[name] = taken / chances if taken and chances else 0.0
    in_order = sorted(uses, key=lambda name: (-uses[name], -placed[name]))
    if not any(uses.values()) or uses[in_order[0]] >= _NEARLY_ALWAYS:
        return in_order
    total = max(sum(uses.values()), 1)
    return {name: int(1e3 * uses[name] / total) / 1e3 for name in in_order if uses[name]}
