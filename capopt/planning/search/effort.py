"""How long simulations run. Effort is counted in events, never in time, so a seed fixes the answer.

Its unit is the *standard run*: some thousands of events for each station of the network.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from capopt.evaluators.performance import Performance
from capopt.evaluators.simulation import DEFAULT_ARRIVALS, Replications, Sample
from capopt.evaluators.simulation.scales import forgetting_time
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import class_flows
from capopt.evaluators.structure.modelled import CLASSIC, UNLIMITED_SERVERS, answered
from capopt.problems.features import features_of
from capopt.problems.network import Network

_EVENTS_PER_STATION = 3_000
_FEWEST_STATIONS, _MOST_STATIONS = 7, 60  # between which a standard run follows the network's size
_LONGEST_REPLICATION = 10  # standard runs
_USUAL_EVENTS = 4  # for one arrival; where there are more, the confirming run has fewer arrivals
_ROUGH_REPLICATIONS = 8
# A hospital's runs start with its wards at their loads, so a third of the usual warm-up leaves
# little bias, and much the same for neighbouring allocations.
_SHORT_WARM_UP = 1 / 3
_LONGEST_STANDARD = 5  # times the usual one
_WELL_ESTIMATED = CLASSIC | {UNLIMITED_SERVERS}


class Effort(NamedTuple):
    """The standard runs that each part of choosing a plan may take."""

    survey: float
    race: float  # one race; it admits fewer, and ends sooner, where replications are long
    climb: float  # spent in all, after which the next race is the last unless the goal is missed
    most: float  # spent in all, after which there is none
    edge: float  # in shedding servers, after which no step gets a long look


USUAL_EFFORT = Effort(survey=600, race=2_500, climb=1_500, most=12_000, edge=4_000)


def effort_for(networks: Iterable[Network], decisions: int) -> Effort:
    """Where a survey does most of the work, races only settle between its last few."""
    if not any(map(is_fuller, networks)):
        return USUAL_EFFORT
    survey = 560 + 10 * min(decisions, _MOST_STATIONS)
    return Effort(survey, race=250, climb=0, most=4 * survey, edge=3 * survey)


class Lengths(NamedTuple):
    """Arrivals in a standard run, in a race's replication, and in the longest confirming run.

    `warm_up` is the share of `simulate`'s warm-up that a race's replication takes.
    """

    standard: int
    replication: int
    confirming: int
    warm_up: float = 1.0

    def sample(self, network: Network, runs: range, seed: int, threads: int | None) -> Sample:
        replications = Replications(network, seed=seed, threads=threads, warm_up=self.warm_up)
        return replications.sample(runs, self.replication)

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
    replication = math.ceil(min(max(standard, warm_up), _LONGEST_REPLICATION * standard))
    confirming = math.ceil(4 * DEFAULT_ARRIVALS * min(_USUAL_EVENTS / events, 1.0))
    if not is_fuller(network):
        return Lengths(standard, replication, confirming)
    # A slow ward behind a busy door makes every replication long, and no fewer of them will do.
    whole = math.ceil(replication + _SHORT_WARM_UP * warm_up)
    return Lengths(
        min(whole, _LONGEST_STANDARD * standard), replication, confirming, _SHORT_WARM_UP
    )


def choosing_seed(seed: int, stage: int) -> int:
    """Choosing uses other random numbers than reporting, which has the user's own seed."""
    return int(np.random.SeedSequence([seed, stage]).generate_state(1)[0])


def rough_simulation(seed: int, threads: int | None) -> Callable[[Network], Performance]:
    """An evaluator for searches: short runs on common random numbers."""

    def evaluate(network: Network) -> Performance:
        runs = range(_ROUGH_REPLICATIONS)
        sample = lengths_for(network).sample(network, runs, choosing_seed(seed, 1), threads)
        return answered(network, sample.performance())

    return evaluate
