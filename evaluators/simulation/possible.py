"""What can happen at all in a network. The rest is zero, and gets the interval (0, 0)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import NO_LIMIT, arrays_of
from capopt.evaluators.performance import COLUMNS
from capopt.evaluators.rules.state import HALTING
from capopt.evaluators.simulation import scales
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK
from capopt.evaluators.simulation.plan import Plan, WardPlan
from capopt.problems.network import derived

Flags = NDArray[np.bool]


class Possible(NamedTuple):
    """Where each of the `columns` can be above zero, and for which classes each of the `measures`.

    `limited` marks the stations that have a number of servers.
    """

    limited: Flags
    columns: dict[str, Flags]
    measures: dict[str, Flags]


def possible_in(plan: Plan) -> Possible:
    stations, links = plan.rules[:2]
    visited = derived(plan.network, scales.visited)
    limited = arrays_of(plan.network).servers < NO_LIMIT
    is_entrance = stations["arrival_rate"] > 0
    is_bounded = is_entrance & (plan.rules.max_population < NO_LIMIT)
    fills = visited & ((stations["capacity"] < NO_LIMIT) | is_bounded)
    waits = visited & limited & (stations["capacity"] > stations["servers"])
    sources, targets = links["source"], links["target"]
    stops = visited[sources] & (sources != targets) & np.append(fills, False)[targets]
    holds = _marked(sources[stops], visited) | (visited & np.isin(stations["rule"], HALTING))
    columns = dict.fromkeys(COLUMNS, visited)
    columns |= dict.fromkeys(("late", "overflow", "outliers"), np.zeros_like(visited))
    columns |= {"p_full": fills, "wait": waits, "delay": waits | _marked(targets[stops], visited)}
    columns |= {"blocked": holds, "blocked_time": holds}
    loses = np.array([(fills & is_entrance).any()])
    measures = dict.fromkeys(("rejection", "displacement", "lateness"), loses)
    found = Possible(limited, columns, measures | {"abandonment": np.zeros_like(loses)})
    return _in_a_hospital(plan, found) if isinstance(plan, WardPlan) else found


def _in_a_hospital(plan: WardPlan, basic: Possible) -> Possible:
    visits = plan.demand.visits.reshape(-1, len(basic.limited))  # a row a class, a column a home
    needed = derived(plan.network, scales.memories) > 0
    short = needed & basic.limited  # the homes that a class can find without a free server
    fills, delays = basic.columns["p_full"], basic.columns["delay"]
    homes, hosts = np.array(plan.layout.guests, np.int64).reshape(-1, 2).T
    overflows = short & _marked(homes, fills)
    late = short & delays & np.isfinite(visits["limit"])
    lingers = np.asarray((needed & (visits["exit_delay"] > 0)).any(axis=0))
    holds = basic.columns["blocked"] | lingers | _marked(hosts[lingers[homes]], fills)
    columns = {
        "p_full": fills | (plan.rules.stations["clock"] != NO_CLOCK),
        "blocked": holds,
        "blocked_time": holds,
        "late": late.any(axis=0),
        "overflow": overflows.any(axis=0),
        "outliers": _marked(hosts[np.asarray(overflows.any(axis=0))[homes]], fills),
    }
    gives_up = short & delays & (visits["patience"] > 0)
    lost = gives_up | (short & (visits["arrival_rate"] > 0) & (fills | (visits["reserve"] >= 0)))
    fates = {
        "rejection": lost,
        "abandonment": gives_up,
        "displacement": lost | overflows,
        "lateness": lost | late,
    }
    measures = {name: fate.any(axis=1) for name, fate in fates.items()}
    return Possible(basic.limited, basic.columns | columns, measures)


def _marked(indexes: NDArray[np.int64], like: Flags) -> Flags:
    flags = np.zeros_like(like)
    flags[indexes] = True
    return flags
