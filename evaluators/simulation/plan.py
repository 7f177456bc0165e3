"""How the replications of one allocation start, warm up and count their length."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from capopt.evaluators.arrays import Ints, derived, loss_free_flows
from capopt.evaluators.deadlock import check_no_deadlock
from capopt.evaluators.rules.layout import Rules, fewest_jobs, rules_of, state_size
from capopt.evaluators.simulation import scales
from capopt.evaluators.simulation.pilot import Pilot, fly
from capopt.evaluators.simulation.run import Run
from capopt.evaluators.stability import check_stable
from capopt.problems.errors import InputError
from capopt.problems.network import Network

MOST_WARM_UP_STEPS = 10_000_000
_MOST_CELLS = 2_000_000
_QUEUE_BINS = 1_000
_STEPS_PER_VISIT = 2.5
_PILOT_KEY = 1


@dataclass(frozen=True, eq=False)
class Plan:
    """A replication settles for `settling`, warms up for `warm_up`, and is then measured.

    Only `settling` depends on the servers, and it has random numbers of its own, so that all
    allocations are in step from the warm-up on. `start` is None for random counts around the
    loads. `job_rate` and `step_rate` are the arrivals and the work per unit of simulated time.
    """

    network: Network
    rules: Rules
    ticking: bool
    start: Ints | None
    bins: Ints
    settling: float
    warm_up: float
    job_rate: float
    step_rate: float
    warnings: tuple[str, ...]

    def warmed_run(self, seed: int, replication: int, stop: threading.Event) -> Run:
        generator = np.random.default_rng([seed, replication])
        settling_key, key = generator.integers(2**63, size=2).tolist()
        jobs = self.start
        if jobs is None:
            jobs = generator.poisson(scales.loads(self.network))
            jobs = np.minimum(jobs, self.rules.stations["servers"])
        if self.settling:
            run = Run(self.network, self.rules, jobs, self.bins, settling_key, ticking=self.ticking)
            run.advance(self.settling, stop)
            jobs = run.jobs
        run = Run(self.network, self.rules, jobs, self.bins, key, ticking=self.ticking)
        run.advance(self.warm_up, stop)
        return run


@lru_cache(maxsize=128)  # a race comes back to the same allocations
def plan_for(network: Network) -> Plan:
    check_no_deadlock(network)
    check_stable(network)
    rules = rules_of(network)
    _check_size(rules)
    ticking, warm_up = scales.follows_loads(network), scales.forgetting_time(network)
    job_rate = float(rules.stations["arrival_rate"].sum())
    bins = np.minimum(rules.stations["capacity"], rules.stations["servers"] + _QUEUE_BINS) + 1
    start, settling, warnings = None, 0.0, []
    if ticking and not _bounded(network) and 2 * scales.backlog_time(network) < warm_up:
        step_rate = job_rate + _STEPS_PER_VISIT * float(loss_free_flows(network).sum())
    else:
        run = Run(network, rules, _first_jobs(network, rules), bins, _PILOT_KEY, ticking=ticking)
        pilot = fly(network, run, warm_up / 2)
        start, step_rate, settling = pilot.jobs, pilot.step_rate, max(6 * pilot.memory - warm_up, 0)
        job_rate += _own_job_rate(network, rules, pilot)
        longest = bins + np.minimum(20 * pilot.mean_jobs, _MOST_CELLS / len(bins)).astype(np.int64)
        bins = np.minimum(rules.stations["capacity"] + 1, longest)
        if pilot.restless is not None:
            warnings.append(_short_warm_up(network.names[pilot.restless]))
    most = MOST_WARM_UP_STEPS / step_rate
    if warm_up > 2 * most and not warnings:
        slowest = int(np.argmax(derived(network, scales.memories)))
        warnings.append(_short_warm_up(network.names[slowest]))
    settling, warm_up = min(settling, most), min(warm_up, most)
    return Plan(
        network, rules, ticking, start, bins, settling, warm_up, job_rate, step_rate, (*warnings,)
    )


def _bounded(network: Network) -> bool:
    return bool(network.min_population or network.max_population)


def _first_jobs(network: Network, rules: Rules) -> Ints:
    if network.population or _bounded(network):
        return fewest_jobs(network, rules)
    return np.minimum(scales.loads(network), rules.stations["servers"]).astype(np.int64)


def _own_job_rate(network: Network, rules: Rules, pilot: Pilot) -> float:
    """What stands for arrivals where none come: the jobs that the network sets going itself."""
    sources = [0] if network.population else np.flatnonzero(rules.stations["saturated"])
    seen = float(pilot.throughput[sources].sum())
    return seen or (0.0 if rules.stations["arrival_rate"].any() else float(pilot.step_rate))


def _check_size(rules: Rules) -> None:
    cells = state_size(rules) + int(rules.stations["servers"].sum())
    if cells > _MOST_CELLS:
        raise InputError(
            f"the network is too large to simulate: its servers, counted once for each route "
            f"that they send along, pass {_MOST_CELLS:,}. Use an analytic method."
        )


def _short_warm_up(name: str) -> str:
    return (
        f"{name!r} changes so slowly, against the rest of the network, that the simulation could "
        "not warm up fully. The figures may lie outside their intervals."
    )
