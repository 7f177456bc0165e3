"""Figures that an allocation cannot get below, whatever the blocking."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints, arrays_of, loss_free_flows
from capopt.evaluators.structure import scope
from capopt.planning.search.goal import Goal
from capopt.planning.search.loads import most_visits
from capopt.problems.network import Network

# The bounds hold for the true figures. An approximation that conserves flow follows them, and is
# given this much room to fall below. No method need be monotone in the servers.
BOUNDED_METHODS = {"exact": 0.0, "pairs": 0.001, "holding": 0.003}
_TOLERANCE = 1e-6  # relative, for a figure that equals its bound


def least_figures(network: Network, goal: Goal, allocations: Ints) -> Floats:
    """For one allocation a row. No figure rises when a server is added.

    A station with outside arrivals is full at least as often as if they were all that it had,
    and no station passes more than c μ, so the visits beyond that belong to arrivals turned away.
    """
    figures = np.zeros((len(allocations), len(goal.limits)))
    if scope.not_open_bas(network):
        return figures
    arrays = arrays_of(network)
    arrivals = arrays.arrival_rates.sum()
    full = np.column_stack([_full_alone(network, i, c) for i, c in enumerate(allocations.T)])
    excess = np.maximum(loss_free_flows(network) - allocations * arrays.service_rates, 0.0)
    lost = (excess / np.maximum(most_visits(network), 1e-9)).max(axis=1)
    figures[:, 0] = np.maximum(full @ arrays.arrival_rates, lost) / arrivals
    for index, ceiling in enumerate(goal.ceilings, 1):
        if ceiling.column == "p_full":
            figures[:, index] = full[:, ceiling.station]
    return figures * (1 - _TOLERANCE)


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
