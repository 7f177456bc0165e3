"""Figures that an allocation cannot get below, whatever the blocking."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints, arrays_of, loss_free_flows
from capopt.planning.search.goal import Goal
from capopt.planning.search.loads import is_buffer, most_visits
from capopt.problems.features import features_of
from capopt.problems.network import Network
from capopt.problems.questions import Problem

# The bounds hold for the true figures. An approximation that conserves flow follows them, and is
# given this much room to fall below. No method need be monotone in the servers.
BOUNDED_METHODS = {"exact": 0.0, "product-form": 0.0, "pairs": 0.001, "holding": 0.003}
_TOLERANCE = 1e-6  # relative, for a figure that equals its bound


def is_basic(problem: Problem) -> bool:
    """Whether it places only servers, in the model that the bounds and the paper's prunings assume.

    That is one kind of job, steady Poisson arrivals and blocking after service: no feature at all.
    """
    return not is_buffer(problem).any() and not any(map(features_of, problem.futures.values()))


def least_figures(goal: Goal, allocations: Ints) -> Floats:
    """For one allocation a row; zeros where no bound is known. None rises when a server is added.

    A station with outside arrivals is full at least as often as if they were all that it had,
    and no station passes more than c μ, so the visits beyond that belong to arrivals turned away.
    """
    problem = goal.gauge.problem
    figures = np.zeros((len(allocations), len(goal.limits)))
    if not is_basic(problem):
        return figures
    full, lost = {}, []
    for name, network in problem.futures.items():
        by_station = [_full_alone(network, i, counts) for i, counts in enumerate(allocations.T)]
        full[name] = np.column_stack(by_station)
        lost.append(_least_rejection(network, allocations, full[name]))
    if problem.measure == "rejection":
        figures[:, : goal.heads] = goal.gauge.heads_of(np.column_stack(lost))
    for index, ceiling in enumerate(goal.gauge.ceilings, goal.heads):
        if ceiling.measure == "p_full":
            station = problem.network.names.index(str(ceiling.station))
            figures[:, index] = full[ceiling.scenario][:, station]
    return figures * (1 - _TOLERANCE)


def _least_rejection(network: Network, allocations: Ints, full: Floats) -> Floats:
    arrays = arrays_of(network)
    excess = np.maximum(loss_free_flows(network) - allocations * arrays.service_rates, 0.0)
    overloaded = (excess / np.maximum(most_visits(network), 1e-9)).max(axis=1)
    lost: Floats = np.maximum(full @ arrays.arrival_rates, overloaded)
    return lost / float(arrays.arrival_rates.sum())


def _full_alone(network: Network, index: int, servers: Ints) -> Floats:
    station = network.stations[index]
    places = int(arrays_of(network).buffers[index])
    # Only without a buffer is the loss the same for every distribution of the stay.
    shaped = places and station.stay.distribution != "exponential"
    if not station.arrival_rate or places == NO_LIMIT or shaped:
        return np.zeros(len(servers))
    load = station.arrival_rate * station.mean_stay
    counts, positions = np.unique(servers, return_inverse=True)
    return np.array([finite_queue(float(c), float(places), load)[0] for c in counts])[positions]
