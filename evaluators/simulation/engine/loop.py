"""The engine's one loop."""

from __future__ import annotations

from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.simulation.engine import hospital, ruled
from capopt.evaluators.simulation.engine.arrivals import next_arrival
from capopt.evaluators.simulation.engine.core import NOBODY, Core, Demand
from capopt.evaluators.simulation.engine.draws import as_index
from capopt.evaluators.simulation.engine.path import touch_all
from capopt.evaluators.simulation.engine.wards import Wards


@kernel
def advance(
    demand: Demand,
    core: Core,
    wards: Wards | None,
    by_rule: ruled.Ruled | None,
    until: float,
    steps: int,
) -> int:
    """Run to time `until`, or for so many steps. Return the steps left: none if cut short.

    One of `wards` and `by_rule` is None, and nothing that it would need is compiled. The run also
    stops, and says that it is `short`, when a step might run out of records or of room in the log.
    At equal times the clock's chores go first, then the jobs' timers, and then the arrivals.
    """
    cursor = core.cursor[0]
    needy, ended, touched = NOBODY, NOBODY, 0
    if by_rule is not None:
        touched = 0 if cursor.started else touch_all(by_rule.path)
    while True:
        cursor.short = 0
        if wards is not None:
            hospital.settle(demand, core, wards, needy)
            cursor.short = 0 < len(wards.log) <= cursor.logged + cursor.present
        if by_rule is not None:  # noqa: SIM102 (numba drops only a test of None that stands alone)
            if touched:
                ruled.settle(demand, core, by_rule, touched, ended)
        cursor.started = 1
        cursor.short |= cursor.present + cursor.reserve >= len(core.jobs)
        timer_due, arrival_due = core.timers[1].due, core.source_timers[1].due
        due = min(cursor.chore_due, timer_due, arrival_due)
        if due > until or cursor.short or not steps:
            return steps
        steps -= 1
        cursor.now, needy, ended, touched = due, NOBODY, NOBODY, 0
        if due == cursor.chore_due:
            if wards is not None:
                hospital.do_chore(demand, core, wards)
        elif due == timer_due:
            ended = as_index(core.timers[1].owner)
            if wards is not None:
                needy = hospital.end_timer(demand, core, wards, ended)
            if by_rule is not None:
                touched = ruled.end_timer(demand, core, by_rule, ended)
        else:
            visit, key = next_arrival(demand, core)
            if visit != NOBODY:
                if wards is not None:
                    needy = hospital.admit(demand, core, wards, visit, key)
                if by_rule is not None:
                    touched = ruled.admit(core, by_rule, as_index(visit), key)
