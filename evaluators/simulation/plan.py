"""How the replications of one allocation start, warm up and count their length."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from capopt.evaluators.exact.deadlock import check_no_deadlock
from capopt.evaluators.numerics.arrays import Floats, Ints, loss_free_flows
from capopt.evaluators.rules.state import BAS, Rules, fewest_jobs, rules_of, state_size
from capopt.evaluators.simulation import scales
from capopt.evaluators.simulation.pilot import fly
from capopt.evaluators.simulation.run import Run, new_run
from capopt.evaluators.structure.stability import check_stable
from capopt.problems.errors import InputError
from capopt.problems.network import Network, derived

_MOST_WARM_UP_STEPS = 10_000_000  # in each replication
_MOST_CELLS = 20_000_000  # of a run's memory
_CELLS_PER_LINK = 80
_SPARE_BINS = 1_000
_MOST_BINS = 2_000_000
_STEPS_PER_VISIT = 3.0
_PILOT_KEY = 1


@dataclass(frozen=True, eq=False)
class Plan:
    """A replication settles for `settling`, warms up for `warm_up`, and is then measured.

    Only `settling` depends on the servers, and it has random numbers of its own, so that all
    allocations are in step from the warm-up on. Runs start from a pilot's job counts (`start`),
    or else from random counts around the `loads`. `job_rate` and `step_rate` are the arrivals and
    the work per unit of simulated time.
    """

    network: Network
    rules: Rules
    ticking: bool
    loads: Floats
    bins: Ints
    warm_up: float
    job_rate: float
    step_rate: float
    start: Ints | None = None
    settling: float = 0.0
    restless: int | None = None  # a station for which the warm-up is too short

    def run(self, jobs: Ints, key: int) -> Run:
        return new_run(self.network, self.rules, jobs, self.bins, key, ticking=self.ticking)

    def warmed_run(self, seed: int, replication: int, stop: threading.Event) -> Run:
        generator = np.random.default_rng([seed, replication])
        settling_key, key = generator.integers(2**63, size=2).tolist()
        jobs = self.start
        if jobs is None:
            jobs = np.minimum(generator.poisson(self.loads), self.rules.stations["servers"])
        if self.settling:
            run = self.run(jobs, settling_key)
            run.advance(self.settling, stop)
            jobs = run.jobs
        run = self.run(jobs, key)
        run.advance(self.warm_up, stop)
        return run


@lru_cache(maxsize=64)  # a race comes back to the same allocations
def plan_for(network: Network) -> Plan:
    check_no_deadlock(network)
    check_stable(network)
    plan = _from_loads(network)
    run = plan.run(_first_jobs(plan), _PILOT_KEY)
    if _needs_pilot(plan):
        plan = _piloted(plan, run)
    else:  # compile here, where Ctrl-C reaches, and not on another thread
        run.advance(plan.warm_up, most_steps=1)
    return _affordable(plan)


def _from_loads(network: Network) -> Plan:
    rules = rules_of(network)
    _check_size(rules)
    closed = network.population is not None
    loads = np.zeros(len(rules.stations)) if closed else scales.loads(network)
    job_rate = float(rules.stations["arrival_rate"].sum())
    flow = 0.0 if closed else float(loss_free_flows(network).sum())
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


def _first_jobs(plan: Plan) -> Ints:
    network = plan.network
    if network.population or network.min_population or network.max_population:
        return fewest_jobs(network, plan.rules)
    jobs: Ints = np.minimum(plan.loads, plan.rules.stations["servers"]).astype(np.int64)
    return jobs


def _needs_pilot(plan: Plan) -> bool:
    """Whether the loads leave the start, the length of the warm-up or its cost in doubt."""
    if not plan.ticking or (plan.rules.stations["rule"] != BAS).any():
        return True
    return 2 * scales.backlog_time(plan.network) > plan.warm_up


def _piloted(plan: Plan, run: Run) -> Plan:
    pilot = fly(plan.network, run, plan.warm_up / 2)
    # Where no arrivals come from outside, the jobs that the network sets going stand for them.
    sources = [0] if plan.network.population else plan.rules.stations["saturated"] == 1
    job_rate = plan.job_rate + float(pilot.throughput[sources].sum())
    return replace(
        plan,
        bins=np.maximum(plan.bins, _bins(plan.rules, 20 * pilot.mean_jobs)),
        job_rate=job_rate or pilot.step_rate,
        step_rate=pilot.step_rate,
        start=pilot.jobs,
        settling=max(6 * pilot.memory - plan.warm_up, 0.0),
        restless=pilot.restless,
    )


def _affordable(plan: Plan) -> Plan:
    longest = _MOST_WARM_UP_STEPS / plan.step_rate
    if plan.warm_up > 1.5 * longest and plan.restless is None:
        plan = replace(plan, restless=int(np.argmax(derived(plan.network, scales.memories))))
    return replace(plan, settling=min(plan.settling, longest), warm_up=min(plan.warm_up, longest))


def _bins(rules: Rules, jobs: Floats) -> Ints:
    """Histograms that reach well past these job counts."""
    reach = _SPARE_BINS + (jobs * min(1, _MOST_BINS / (jobs.sum() or 1))).astype(np.int64)
    bins: Ints = np.minimum(rules.stations["capacity"], reach) + 1
    return bins


def _check_size(rules: Rules) -> None:
    cells = state_size(rules) + rules.stations["servers"].sum() + _CELLS_PER_LINK * len(rules.links)
    if cells > _MOST_CELLS:
        raise InputError(
            f"the network is too large to simulate, with {rules.stations['servers'].sum():,} "
            f"servers and {len(rules.links):,} routes and exits. Use an analytic method."
        )
