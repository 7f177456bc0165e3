"""Algorithms 1 and 2, which solve equations 5 and 7 by sweeping over the stations."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.papers.lee.streams import Nodes
from capopt.evaluators.papers.lee.subsystem import analyse
from capopt.problems.errors import NotSolvedError

_TOLERANCE = 1e-11
# In steps of the subsystems' inner loops, of which a core does about ten million a second.
_WORK_PER_CALL, _MOST_WORK, _MOST_SWEEPS = 1e6, 5e7, 200_000
_SWEEPS_PER_CALL = 500
# No sound network has a longer stay: it is far beyond the slowest rate that a study may hold.
_GRIDLOCK = 1e60
_LEAST_OFFER = 1e-250  # at the end of a long chain of rare routes, an offer would underflow


class State(NamedTuple):
    """The unknowns and what the subsystems make of them.

    By station: `stays` is 1/μ_d, `idle` is P_s/μ*, the time starved for each job, and `loads` is
    μ*/μ_d. By route: `offers` is μ_u, `chances` is the probability that a job which takes the
    route is blocked, and `delays` is its mean time blocked.
    """

    stays: Floats
    idle: Floats
    loads: Floats
    full: Floats
    free: Floats
    waiting: Floats
    offers: Floats
    chances: Floats
    delays: Floats


def solve(nodes: Nodes) -> State:
    rates, shares = nodes.service_rates, nodes.route_share
    idle, loads, full, free, waiting = np.zeros((5, len(rates)))
    chances, delays = np.zeros((2, len(shares)))
    offers = np.repeat(rates, np.diff(nodes.route_start)) * shares
    state = State(1 / rates, idle, loads, full, free, waiting, offers, chances, delays)
    work = 10 * len(rates) + int((np.diff(nodes.inward_start) ** 2).sum())
    sweeps = min(math.ceil(_WORK_PER_CALL / work), _SWEEPS_PER_CALL)
    step, previous = 1.0, math.inf
    for _ in range(0, min(int(_MOST_WORK / work), _MOST_SWEEPS), sweeps):
        change = _sweep(nodes, state, sweeps, step)
        if change < _TOLERANCE:
            return state
        if change == math.inf:
            raise NotSolvedError(
                "method 'lee' runs into gridlock, because it knows nothing of the swaps that free "
                "an overloaded loop. Use method 'auto'."
            )
        if change > 0.999 * previous:  # the paper's sweeps now and then oscillate
            step = 0.5
        previous = change
    raise NotSolvedError("method 'lee' did not converge on this network. Use method 'auto'.")


@kernel
def _sweep(nodes: Nodes, state: State, sweeps: int, step: float) -> float:
    """The largest relative change in an unknown during the last sweep; infinite in gridlock."""
    order, change = nodes.order, 0.0
    for _ in range(sweeps):
        change = 0.0
        for j in order:
            if nodes.loops:
                change = max(change, _update_stay(nodes, state, j, step))
                if not state.stays[j] < _GRIDLOCK:
                    return math.inf
            _analyse(nodes, state, j)
            change = max(change, _update_offers(nodes, state, j))
        if not nodes.loops:  # Algorithm 2 leaves the stays to a backward pass
            for place in range(len(order) - 1, -1, -1):
                change = max(change, _update_stay(nodes, state, order[place], step))
                _analyse(nodes, state, order[place])
        if change < _TOLERANCE:
            break
    return change


@kernel
def _update_stay(nodes: Nodes, state: State, j: int, step: float) -> float:
    """Equation 5. The stay moves this `step` of the way to its new value, on a log scale."""
    stay = 1 / nodes.service_rates[j]
    for route in range(nodes.route_start[j], nodes.route_start[j + 1]):
        stay += nodes.route_share[route] * state.delays[route]
    change = abs(state.stays[j] - stay) / stay
    state.stays[j] *= (stay / state.stays[j]) ** step
    return float(change)


@kernel
def _update_offers(nodes: Nodes, state: State, j: int) -> float:
    """Equation 7. Adding the other routes' delays is safer than taking this one's from 1/μ_d."""
    change, first, end = 0.0, nodes.route_start[j], nodes.route_start[j + 1]
    for route in range(first, end):
        cycle = state.idle[j] + 1 / nodes.service_rates[j]
        for other in range(first, end):
            if other != route:
                cycle += nodes.route_share[other] * state.delays[other]
        offer = max(nodes.route_share[route] / cycle, _LEAST_OFFER)
        change = max(change, abs(state.offers[route] - offer) / offer)
        state.offers[route] = offer
    return change


@kernel
def _analyse(nodes: Nodes, state: State, j: int) -> None:
    if not nodes.capacities[j]:
        return
    stay, first = state.stays[j], nodes.inward_start[j]
    count = nodes.inward_start[j + 1] - first
    x, chances, delays = np.zeros(count), np.zeros(count), np.zeros(count)
    for i in range(count):
        x[i] = state.offers[nodes.inward[first + i]] * stay
    state.loads[j], state.full[j], state.free[j], idle, state.waiting[j] = analyse(
        nodes.capacities[j], nodes.poisson_rates[j] * stay, x, chances, delays
    )
    state.idle[j] = idle * stay
    for i in range(count):
        route = nodes.inward[first + i]
        state.chances[route], state.delays[route] = chances[i], delays[i] * stay
