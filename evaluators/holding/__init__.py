"""The holding decomposition, for any open network with blocking after service."""

from __future__ import annotations

import numpy as np

from capopt.evaluators import scope
from capopt.evaluators.arrays import arrays_of
from capopt.evaluators.holding.solver import solve
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.stability import check_stable
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network


def refusal(network: Network) -> str | None:
    return scope.not_open_bas(network)


def evaluate(network: Network) -> Performance:
    check_stable(network)
    a = arrays_of(network)
    n = len(a.servers)
    own = a.route_from == a.route_to
    onward = 1 - np.bincount(a.route_from[own], a.route_share[own], n)
    routes = np.flatnonzero(~own)
    routes = routes[np.argsort(a.route_to[routes], kind="stable")]
    src, dst = a.route_from[routes], a.route_to[routes]
    out, per_route = np.zeros((3, n)), np.zeros((2, len(routes)))
    start = np.searchsorted(dst, np.arange(n + 1))
    rates, shares = a.service_rates * onward, a.route_share[routes] / onward[src]
    gamma = a.arrival_rates
    if not solve(a.servers, a.buffers, rates, gamma, src, dst, shares, start, out, per_route):
        raise NotSolvedError("method 'holding' did not converge. Use simulation.")
    held, chance = np.zeros((2, len(own)))
    held[routes], chance[routes] = per_route[0], per_route[1] * onward[src]
    blocked = np.bincount(src, per_route[0], n).astype(float)
    columns = station_columns(
        a.servers,
        p_full=out[0],
        occupancy=out[2] / rates + blocked + out[1],
        blocked=blocked,
        waiting=out[1],
        throughput=out[2] / onward,
    )
    return Performance(
        network,
        method="holding",
        rejection=float(gamma @ out[0] / gamma.sum()),
        throughput=float(gamma @ (1 - out[0])),
        columns=columns,
        _held=held,
        _route_blocking=chance,
    )
