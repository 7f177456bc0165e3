"""How the replications of one allocation start, warm up and count their length."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from capopt.evaluators.exact.deadlock import check_no_deadlock
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.rules.state import BAS, Rules, fewest_jobs, rules_of, state_size
from capopt.evaluators.simulation import scales
from capopt.evaluators.simulation.engine import jump
from capopt.evaluators.simulation.engine.clocks import DAY, ERA_YEARS, WEEK, YEAR
from capopt.evaluators.simulation.engine.core import Demand, listed_table
from capopt.evaluators.simulation.engine.demand import demand_of
from capopt.evaluators.simulation.engine.ways import Layout, layout_of
from capopt.evaluators.simulation.outline import is_counted, outline_of
from capopt.evaluators.simulation.pilot import fly
from capopt.evaluators.simulation.run import MOST_RECORDS, JumpRun, RuledRun, Run, WardRun
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import class_flows
from capopt.evaluators.structure.stability import check_stable
from capopt.problems.errors import InputError
from capopt.problems.network import Network, derived

_STEPS_PER_VISIT = 3.0
_PILOT_KEY = 1
# Replications start in so many different cycles, so that together they meet every weekday alike.
_PHASES = {DAY: 7, WEEK: 1, YEAR: ERA_YEARS}


class _Limits(NamedTuple):
    """What one replication may take, so that no study hangs or exhausts the memory."""

    warm_up_steps: int = 10_000_000  # about a second
    hopeless: int = 10  # a warm-up this many times too long is not worth more than a token
    cycle_steps: int = 200_000_000  # in one day, week or year: minutes for all the replications
    cells: int = 20_000_000  # of 8 bytes, in the state under the blocking rules
    cells_per_link: int = 80  # for its tallies, and the jobs that may wait on it
    spare_bins: int = 1_000  # of a station's histogram, beyond the jobs expected
    bins: int = 2_000_000  # in all the histograms
    ample_servers: int = 100_000  # the spare ones that stand for unlimited servers under `rules`
    spare_jobs: int = 10  # offered at the start to a swamped station, beyond twice its servers


_LIMITS = _Limits()


@dataclass(frozen=True, eq=False)
class Plan:
    """A replication settles for `settling`, warms up for `warm_up`, and is then measured.

    Only `settling` depends on the servers, and it has random numbers of its own, so that all
    allocations are in step from the warm-up on. Runs start from a pilot's job counts (`start`),
    or else from random counts around the `loads`. `job_rate` and `step_rate` are the arrivals and
    the work per unit of simulated time. `cycle` is the calendars' day, week or year, or 0.
    """

    network: Network
    rules: Rules
    ticking: bool
    loads: Floats
    bins: Ints
    warm_up: float
    job_rate: float
    step_rate: float
    cycle: float = 0.0
    start: Ints | None = None
    settling: float = 0.0
    restless: int | None = None  # a station for which the warm-up is too short

    def whole(self, duration: float) -> float:
        """The nearest length of whole cycles."""
        if not self.cycle:
            return duration
        return max(round(duration / self.cycle), 1) * self.cycle

    def first_run(self) -> Run:
        """A run from the mean loads, for the pilot."""
        network = self.network
        if network.population or network.min_population or network.max_population:
            return self._run(fewest_jobs(network, self.rules), _PILOT_KEY)
        jobs = np.minimum(self.loads, self.rules.stations["servers"]).astype(np.int64)
        return self._run(jobs, _PILOT_KEY)

    def warmed_run(self, seed: int, replication: int, stop: threading.Event | None) -> Run:
        generator = np.random.default_rng([seed, replication])
        settling_key, key = generator.integers(2**63, size=2).tolist()
        jobs, settling_steps = self.start, 0
        if jobs is None:
            jobs = np.minimum(generator.poisson(self.loads), self.rules.stations["servers"])
        if self.settling:
            run = self._run(jobs, settling_key)
            run.advance(self.settling, stop)
            jobs, settling_steps = run.jobs, run.steps
        run = self._run(jobs, key)
        run.advance(self.warm_up, stop)
        run.steps += settling_steps
        return run

    def _run(self, jobs: Ints, key: int) -> Run:
        if derived(self.network, scope.shaped_stays):
            return RuledRun(self.rules, derived(self.network, demand_of), jobs, self.bins, key)
        ticks = jump.ticks_of(self.network, ticking=self.ticking)
        return JumpRun(self.rules, ticks, jobs, self.bins, key)


@dataclass(frozen=True, eq=False, kw_only=True)
class WardPlan(Plan):
    """That of a hospital as it runs. Measuring starts with a cycle, and warming up before it."""

    demand: Demand
    layout: Layout

    def first_run(self) -> WardRun:
        run = self._filled(np.random.default_rng(_PILOT_KEY), now=0.0)
        run.draw_from(_PILOT_KEY)
        return run

    def warmed_run(self, seed: int, replication: int, stop: threading.Event | None) -> WardRun:
        generator = np.random.default_rng([seed, replication])
        settling_key, key = generator.integers(2**63, size=2).tolist()
        origin = self.cycle * (replication % _PHASES.get(round(self.cycle / self.demand.hour), 1))
        warming = origin - self._whole_hours(self.warm_up)
        run = self._filled(generator, now=warming - self._whole_hours(self.settling))
        if self.settling:
            run.draw_from(settling_key)
            run.run_to(warming, stop)
        run.draw_from(key)
        run.run_to(origin, stop)
        run.take_totals()
        return run

    def _whole_hours(self, duration: float) -> float:
        if not self.cycle:
            return duration
        return math.ceil(duration / self.demand.hour) * self.demand.hour

    def _filled(self, generator: np.random.Generator, now: float) -> WardRun:
        """A run to which the first jobs come all at once, in random order, part-way through."""
        means = np.minimum(self.loads, 2 * self.rules.stations["servers"] + _LIMITS.spare_jobs)
        if self.start is not None:
            means = self.start * (self.loads > 0)
        homes = generator.permutation(np.repeat(np.arange(len(means)), generator.poisson(means)))
        listed = listed_table(len(homes))
        listed["key"], listed["time"] = generator.integers(2**63, size=len(homes)), now
        # The class is drawn last, so that splitting a class in two changes no other draw.
        listed["visit"], point = homes, generator.random(len(homes)) * self.loads[homes]
        for below in derived(self.network, scales.visit_loads).cumsum(axis=0)[:-1]:
            listed["visit"] += len(means) * (point >= below[homes])
        return WardRun(self.rules, self.demand, self.layout, self.bins, listed, now, len(homes) + 1)


@lru_cache(maxsize=64)  # a race comes back to the same allocations
def plan_for(network: Network) -> Plan:
    check_no_deadlock(network)
    check_stable(network)
    plan = hospital_plan(network) if is_counted(network) else _ruled_plan(network)
    run = plan.first_run()
    if _needs_pilot(plan):
        plan = _piloted(plan, run)
    else:  # compile here, where Ctrl-C reaches, and not on another thread
        run.run_to(math.inf, most_steps=1)
    return affordable(plan)


def hospital_plan(network: Network) -> WardPlan:
    """A plan from the loads alone, for an open network that blocks after service."""
    layout, demand = derived(network, layout_of), derived(network, demand_of)
    basis = _from_loads(network, outline_of(network, layout))
    cycle = derived(network, scales.cycle_hours) * demand.hour
    step_rate = basis.step_rate + derived(network, scales.clock_steps) / demand.hour
    # Where the months close servers or slow discharges, their backlog can last into the next year.
    least = cycle if derived(network, scales.has_seasonal_capacity) else 0.0
    warm_up = max(basis.warm_up, least)
    basis = replace(basis, cycle=cycle, step_rate=step_rate, warm_up=warm_up)
    plan = WardPlan(**vars(basis), demand=demand, layout=layout)
    _check_hospital_size(plan)
    return plan


def affordable(plan: Plan) -> Plan:
    """The plan with a warm-up of at least a calendar's week, and of no more steps than we allow."""
    longest = _LIMITS.warm_up_steps / plan.step_rate
    if plan.warm_up > 1.5 * longest and plan.restless is None:
        slowest = derived(plan.network, scales.memories).max(axis=0).argmax()
        plan = replace(plan, restless=int(slowest))
    week = 0.0
    if isinstance(plan, WardPlan):
        week = min(plan.cycle, WEEK * plan.demand.hour)
        if plan.warm_up > _LIMITS.hopeless * longest:
            longest /= _LIMITS.hopeless
    warm_up = min(max(plan.warm_up, week), longest)
    return replace(plan, settling=min(plan.settling, longest), warm_up=warm_up)


def _ruled_plan(network: Network) -> Plan:
    ample = network.population or _LIMITS.ample_servers + int(
        min(2 * scales.loads(network).max(), 10 * _LIMITS.ample_servers)
    )
    rules = rules_of(network, ample)
    cells = (
        state_size(rules)
        + rules.stations["servers"].sum()
        + _LIMITS.cells_per_link * len(rules.links)
    )
    if cells > _LIMITS.cells:
        raise InputError(
            f"the network is too large to simulate, with {rules.stations['servers'].sum():,} "
            f"servers and {len(rules.links):,} routes and exits. Use an analytic method."
        )
    return _from_loads(network, rules)


def _from_loads(network: Network, rules: Rules) -> Plan:
    loads, flow = np.zeros(len(rules.stations)), 0.0
    if network.population is None:
        loads, flow = scales.loads(network), float(class_flows(network).sum())
    job_rate = float(rules.stations["arrival_rate"].sum())
    return Plan(
        network,
        rules,
        ticking=scales.follows_loads(network),
        loads=loads,
        bins=_bins(rules, 2 * np.minimum(loads, rules.stations["servers"])),
        warm_up=scales.forgetting_time(network),
        job_rate=job_rate,
        step_rate=job_rate + _STEPS_PER_VISIT * flow,
    )


def _needs_pilot(plan: Plan) -> bool:
    """Whether the loads leave the start, the length of the warm-up or its cost in doubt."""
    stations = plan.rules.stations
    if not plan.ticking or (stations["rule"] != BAS).any():
        return True
    rates = stations["service_rate"] * derived(plan.network, scales.open_shares)
    return 2 * scales.backlog_time(plan.network, rates) > plan.warm_up


def _piloted(plan: Plan, run: Run) -> Plan:
    pilot = fly(plan.network, run, plan.whole(plan.warm_up / 2))
    # Where no arrivals come from outside, the jobs that the network sets going stand for them.
    sources = [0] if plan.network.population else plan.rules.stations["saturated"] == 1
    job_rate = plan.job_rate + float(pilot.throughput[sources].sum())
    return replace(
        plan,
        bins=np.maximum(plan.bins, _bins(plan.rules, 20 * pilot.mean_jobs)),
        job_rate=job_rate or pilot.step_rate,
        step_rate=pilot.step_rate,
        start=pilot.jobs,
        # The pilot ended with a cycle, and its backlog needs a whole one to find its phase again.
        settling=max(max(6 * pilot.memory, plan.cycle) - plan.warm_up, 0.0),
        restless=pilot.restless,
    )


def _bins(rules: Rules, jobs: Floats) -> Ints:
    """Histograms that reach well past these job counts."""
    reach = _LIMITS.spare_bins + (jobs * min(1, _LIMITS.bins / (jobs.sum() or 1))).astype(np.int64)
    bins: Ints = np.minimum(rules.stations["capacity"], reach) + 1
    return bins


def _check_hospital_size(plan: WardPlan) -> None:
    present = np.minimum(plan.loads, plan.rules.stations["servers"]).sum()
    if present > MOST_RECORDS / 2:
        raise InputError(
            f"the network is too large to simulate: it holds about {present:,.0f} "
            f"{plan.network.words.jobs} at once, and at most {MOST_RECORDS // 2:,} can be followed "
            "one by one. Scale it down."
        )
    if plan.cycle * plan.step_rate > _LIMITS.cycle_steps:
        cycle = {DAY: "day", WEEK: "week", YEAR: "year"}[scales.cycle_hours(plan.network)]
        raise InputError(
            f"the network is too busy to simulate: its calendars need whole {cycle}s, and one has "
            f"{plan.cycle * plan.job_rate:,.0f} arrivals and {plan.cycle * plan.step_rate:,.0f} "
            "steps. Study its busiest period without them, or check the time_unit.",
            field="calendars",
        )
