"""How long simulations run. Effort is counted in events, never in time, so a seed fixes the answer.

Its unit is the *standard run*: some thousands of events for each station of the network.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import DEFAULT_ARRIVALS, Sample, replicate
from capopt.evaluators.simulation.scales import forgetting_time
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import class_flows
from capopt.evaluators.structure.modelled import CLASSIC, UNLIMITED_SERVERS
from capopt.problems.features import features_of
from capopt.problems.network import Network

_EVENTS_PER_STATION = 3_000
_FEWEST_STATIONS, _MOST_STATIONS = 7, 60  # between which a standard run follows the network's size
_LONGEST_REPLICATION = 10  # standard runs
_USUAL_EVENTS = 4  # for one arrival; where there are more, the confirming run has fewer arrivals
_ROUGH_REPLICATIONS = 8
_WELL_ESTIMATED = CLASSIC | {UNLIMITED_SERVERS}


class Lengths(NamedTuple):
    """Arrivals in a standard run, in a race's replication, and in the longest confirming run."""

    standard: int
    replication: int
    confirming: int

    def weight(self, sample: Sample) -> float:
        """The standard runs that one of these replications took, with its warm-up."""
        plan = sample.plan
        return (plan.settling + plan.warm_up + sample.duration) * plan.job_rate / self.standard


def is_fuller(network: Network) -> bool:
    """Whether it has calendars, classes or any other feature that the quick methods only sketch."""
    return not _WELL_ESTIMATED.issuperset(features_of(network))


def lengths_for(network: Network) -> Lengths:
    stations = len(network.stations)
    if scope.closed(network) or scope.saturated(network):
        events, warm_up = 1.0 + stations, 0.0
    else:
        rate = sum(pathway.arrival_rate for pathway in network.pathways)
        events, warm_up = 1 + class_flows(network).sum() / rate, forgetting_time(network) * rate
    size = min(max(stations, _FEWEST_STATIONS), _MOST_STATIONS)
    standard = math.ceil(_EVENTS_PER_STATION * size / events)
    return Lengths(
        standard,
        math.ceil(min(max(standard, warm_up), _LONGEST_REPLICATION * standard)),
        math.ceil(4 * DEFAULT_ARRIVALS * min(_USUAL_EVENTS / events, 1.0)),
    )


def choosing_seed(seed: int, stage: int) -> int:
    """Choosing uses other random numbers than reporting, which has the user's own seed."""
    return int(np.random.SeedSequence([seed, stage]).generate_state(1)[0])


def rough_simulation(seed: int, threads: int | None) -> Callable[[Network], Performance]:
    """An evaluator for searches: short runs on common random numbers."""

    def evaluate(network: Network) -> Performance:
        return replicate(
            network,
            range(_ROUGH_REPLICATIONS),
            seed=choosing_seed(seed, 1),
            arrivals=lengths_for(network).replication,
            threads=threads,
        ).performance()

    return evaluate
