"""`holding`: any open network with blocking after service, one station at a time.

Each station is a birth-death chain, extended beyond "full" by the upstream servers that are held
waiting for it (`chain`). Neighbours exchange rates that depend on how many servers are held between
them (`messages`), corrected for swaps (`swaps`), for flows that are not Poisson (`variability`) and
for long queues (`backlog`). `signs` and `doubts` judge the result.
docs/accuracy.md describes the model and its errors.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from capopt.evaluators.decomposition.holding.distributions import distributions
from capopt.evaluators.decomposition.holding.doubts import check_keeps_up, doubts
from capopt.evaluators.decomposition.holding.fitted import CORRECTIONS, Corrections
from capopt.evaluators.decomposition.holding.records import Model, build, takes_more_steps
from capopt.evaluators.decomposition.holding.signs import conserves_flow
from capopt.evaluators.decomposition.holding.solver import solve
from capopt.evaluators.numerics.arrays import Floats, arrays_of
from capopt.evaluators.performance import Performance, station_columns
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.rejoining import folded
from capopt.evaluators.structure.stability import check_stable
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network, derived

_MAX_STEPS = 5e8


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    reason = derived(network, scope.not_open_bas)
    if reason is None and takes_more_steps(network, _MAX_STEPS):
        return "its stations have so many servers and routes that it would take minutes"
    return reason


def evaluate(network: Network, gains: Corrections = CORRECTIONS) -> Performance:
    """The long-run figures. `gains` is there to be fitted again."""
    check_stable(network)
    model, unknowns = build(network, gains)
    if solve(model, unknowns):
        check_keeps_up(network, model)
        if conserves_flow(model.stations, model.routes, model.inward):
            return _performance(network, model, unknowns)
    raise NotSolvedError(
        "method 'holding' did not converge, as can happen where stations are nearly always full. "
        "Use method 'simulation'."
    )


def _performance(network: Network, model: Model, unknowns: Floats) -> Performance:
    stations, routes = model.stations, model.routes
    arrays, flows = arrays_of(network), folded(network)
    p_full = np.where(stations["unlimited"], 0.0, np.minimum(stations["p_full"], 1.0))
    throughput = stations["throughput"] / flows.onward
    finished = np.where(throughput > 0, throughput, np.inf)[flows.route_from]
    rejection = min(float(arrays.arrival_rates @ p_full / arrays.arrival_rates.sum()), 1.0)
    return Performance(
        network,
        method="holding",
        rejection=rejection,
        throughput=float(arrays.arrival_rates @ stations["p_open"]),
        warnings=doubts(network, model, rejection),
        columns=station_columns(
            arrays.servers,
            p_full=p_full,
            occupancy=stations["occupancy"].copy(),
            blocked=flows.by_source(routes["held"]),
            waiting=stations["waiting"],
            throughput=throughput,
        ),
        _held=flows.on_all_routes(routes["held"]),
        _route_blocking=flows.on_all_routes(routes["blocked_flow"] / finished),
        _distributions={
            "occupancy": partial(distributions, network, unknowns, arriving=False),
            "arrival": partial(distributions, network, unknowns, arriving=True),
        },
    )
