"""Single histories: the log of stays that a network would write, and a given log replayed."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.performance import Performance
from capopt.evaluators.rules.state import OUTSIDE
from capopt.evaluators.simulation import watching
from capopt.evaluators.simulation.counted import CountedSample
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK, YEAR
from capopt.evaluators.simulation.engine.core import BLOCKED, STAYING, listed_table
from capopt.evaluators.simulation.engine.demand import demand_of
from capopt.evaluators.simulation.engine.totals import add, stack
from capopt.evaluators.simulation.engine.wards import log_table, script_table
from capopt.evaluators.simulation.engine.ways import layout_of
from capopt.evaluators.simulation.experiment import MODELS, checked_seed
from capopt.evaluators.simulation.outline import outline_of
from capopt.evaluators.simulation.plan import WardPlan, affordable, hospital_plan
from capopt.evaluators.simulation.run import WardRun
from capopt.evaluators.structure import modelled, scope
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.network import Network
from capopt.problems.time_units import hours_in

_MOST_STEPS = 100_000_000  # for a log: about a gigabyte of stays
_MOST_YEARS = 1_000
_MOST_LOOKS = 4_000_000  # at one station
_LOOKS_PER_HOUR = 12
_OVER_TIME = ("jobs", "squares", "waiting", "full", "held", "histogram", "opened", "guests")
_DURATIONS = (*_OVER_TIME, "delay", "waited", "total_delay")


class Stays(NamedTuple):
    """One row a stay, by job and then in order. Times are the study's, and NaN if not yet come.

    `station` is where the job lay. It asked for its `home` at `requested`, and was `ready` to move
    on before its `end`. Classes and stations are indexes.
    """

    job: Ints
    job_class: Ints
    station: Ints
    home: Ints
    requested: Floats
    start: Floats
    ready: Floats
    end: Floats


class Trace(NamedTuple):
    """Jobs as a log gives them. All times are in ticks, so that whole seconds tie exactly.

    Job j comes at `arrival[j]`, which is sorted, and its stays are the rows of `home` and `length`
    from `first_stay[j]` up to the next job's. After the last it lingers for `exit_delay[j]`.
    Averages over time cover the `window`. `tick` is a tick's length in the study's time unit.

    Time 0 is a Monday at 00:00, and `new_year` ticks after a 1 January. It is None if the times are
    not dates, and an open calendar then takes time 0 as its own.
    """

    arrival: Floats
    job_class: Ints
    first_stay: Ints
    home: Ints
    length: Floats
    exit_delay: Floats
    window: tuple[float, float]
    tick: float = 1.0
    new_year: float | None = None


def stays_of(network: Network, duration: float, seed: int = 0) -> Stays:
    """The stays that touch so long a time from a Monday, 1 January, after a warm-up.

    Jobs that are turned away leave none. A queue that cannot keep up is left to grow.

    >>> stays = stays_of(Network.tandem(2, [1, 1], [5, 5]), duration=50)
    >>> bool((stays.start <= 50).all()), sorted(set(stays.station.tolist()))
    (True, [0, 1])
    """
    _check_open(network, "a log of stays")
    plan = affordable(hospital_plan(network))
    if checks.amount(duration, "duration") * plan.step_rate > _MOST_STEPS:
        most = _MOST_STEPS / plan.step_rate
        raise InputError(f"the log would be too long. Give a duration of at most {most:.3g}.")
    run = plan.warmed_run(checked_seed(seed), 0, None)
    assert isinstance(run, WardRun)
    run.start_log()
    run.run_to(duration)
    jobs = run.core.jobs[(run.core.jobs["state"] >= STAYING) & (run.core.jobs["state"] <= BLOCKED)]
    under_way = log_table(len(jobs))
    under_way[["job", "visit", "station"]] = jobs[["number", "served", "at"]]
    under_way[["requested", "start"]] = jobs[["requested", "start"]]
    under_way["ready"] = np.where(jobs["state"] == STAYING, np.nan, jobs["ready"])
    under_way["end"] = np.nan
    rows = np.concatenate([*run.read_log(), under_way])
    rows = rows[np.argsort(rows["job"], kind="stable")]
    job_class, home = np.divmod(rows["visit"], len(network.stations))
    job = np.unique(rows["job"], return_inverse=True)[1]
    times = (rows[name].copy() for name in ("requested", "start", "ready", "end"))
    return Stays(job, job_class, rows["station"].copy(), home, *times)


def replayed(network: Network, trace: Trace) -> Performance:
    """A trace's own jobs, at their own times, through the network's servers.

    It starts empty and runs until all have left. At equal times departures go first, and then
    arrivals in the trace's order. The network's rates, stays, routes, patience and discharge
    calendars play no part.

    >>> ones, each = np.ones(3), np.arange(3)
    >>> trace = Trace(np.array([0, 0.5, 1]), 0 * each, each, 0 * each, ones, 0 * ones, (0, 2))
    >>> round(replayed(Network.tandem(1, [1], [1]), trace).rejection, 3)
    0.333
    """
    _check_open(network, "replay")
    plan = _replay_plan(network, trace)
    start, end = trace.window
    run = _scripted_run(plan, trace)
    watch = watching.new_watch(plan.bins)
    hour = plan.demand.hour
    if trace.new_year is not None:
        run.watch(watch)
    run.run_to(start)
    before = run.take_totals()
    if trace.new_year is not None:
        every = max(hour / _LOOKS_PER_HOUR, (end - start) * len(plan.bins) / _MOST_LOOKS)
        run.watch(watch, start + every / 2, every)
    run.run_to(end)
    within = run.take_totals()
    run.watch(run.wards.watch)
    run.run_out()
    whole = add(before, within, run.take_totals())
    figures = vars(whole) | {name: vars(within)[name] for name in _OVER_TIME}
    figures |= {name: figures[name] * trace.tick for name in _DURATIONS}
    sample = CountedSample(plan, (end - start) * trace.tick, stack([replace(whole, **figures)]))
    columns = sample.columns()
    performance = Performance(network, method="replay", columns=columns, **sample.figures())
    if trace.new_year is None:
        return replace(performance, _is_steady=False)
    cycles = watching.cycles_of(watch, columns["occupancy"])
    return replace(performance, _week=cycles["_week"], _year=cycles["_year"])


def _check_open(network: Network, what: str) -> None:
    if reason := scope.not_open_bas(network) or modelled.refusal(network, MODELS):
        advice = "It needs an open network with blocking after service."
        raise NotApplicableError(f"{what} does not apply because {reason}. {advice}")


def _next_homes(trace: Trace) -> Ints:
    homes = np.append(trace.home[1:], OUTSIDE)
    homes[trace.first_stay[1:] - 1] = OUTSIDE
    return homes


def _replay_plan(network: Network, trace: Trace) -> WardPlan:
    """The network's tables, in ticks, with the trace's own moves and rates of arrival."""
    count, (start, end) = len(network.stations), trace.window
    if not len(trace.arrival) or end <= start:
        raise InputError("the log has no stays, or covers no time, so there is nothing to replay.")
    onward = _next_homes(trace)
    moves = np.unique((trace.home * count + onward)[onward != OUTSIDE])
    layout = layout_of(network, [divmod(move, count) for move in moves.tolist()])
    demand = demand_of(network)
    visits = demand.visits
    entered = np.bincount(trace.job_class * count + trace.home[trace.first_stay], None, len(visits))
    visits["arrival_rate"] = entered / ((end - start) * trace.tick)
    visits["clock"], visits["patience"] = NO_CLOCK, 0.0
    visits["limit"] *= (1 + 1e-9) / trace.tick  # a delay of just the limit is not late
    hour = float(f"{1 / (hours_in(network.time_unit) or 1.0) / trace.tick:.12g}")
    rules = outline_of(network, layout)
    span = end - min(start, trace.arrival[0]) + trace.length.max() + trace.exit_delay.max()
    if (rules.stations["clock"] != NO_CLOCK).any() and span > _MOST_YEARS * YEAR * hour:
        reason = f"the log spans over {_MOST_YEARS:,} years, too long to follow an open_calendar. "
        raise InputError(reason + "Check its times and lengths of stay, and their unit.")
    rules.stations["arrival_rate"] = visits["arrival_rate"].reshape(-1, count).sum(axis=0)
    stays = np.bincount(trace.home, minlength=count)
    for home, host in layout.guests:
        stays[host] += stays[home]
    bins = np.minimum(rules.stations["capacity"], np.minimum(stays, len(trace.arrival))) + 1
    rate = float(visits["arrival_rate"].sum())
    demand = demand._replace(sources=demand.sources[:0], hour=hour)
    no_loads = np.zeros(count)
    return WardPlan(
        network, rules, False, no_loads, bins, 0.0, rate, rate, demand=demand, layout=layout
    )


def _scripted_run(plan: WardPlan, trace: Trace) -> WardRun:
    listed = listed_table(len(trace.arrival))
    listed["time"], listed["key"] = trace.arrival, trace.first_stay
    listed["visit"] = trace.job_class * len(plan.bins) + trace.home[trace.first_stay]
    script = script_table(len(trace.home))
    script["next_home"], script["length"] = _next_homes(trace), trace.length
    last = np.flatnonzero(script["next_home"] == OUTSIDE)
    # A job that leaves makes room for one that is transferred at that instant: it goes just before.
    sliver = 8 * math.ulp(2 * max(abs(trace.arrival[0]), *np.abs(trace.window)))
    script["exit_delay"][last] = trace.exit_delay
    script["length"][last] = np.maximum(script["length"][last] - sliver, 0.0)
    began = min(trace.arrival[0], trace.window[0]) - sliver
    run = WardRun(plan.rules, plan.demand, plan.layout, plan.bins, listed, began, records=64)
    run.wards = run.wards._replace(script=script, new_year=(trace.new_year or 0) / plan.demand.hour)
    run.draw_from(0)
    return run
