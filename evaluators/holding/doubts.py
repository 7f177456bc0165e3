"""What a solved model says about its own figures: that they are rough, or that there are none."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.holding.layout import Model
from capopt.evaluators.rejoining import folded
from capopt.evaluators.stability import unstable
from capopt.problems.network import Network

DOUBTFUL = (
    "Stations on a loop block one another for much of the time. Method 'holding' can then be far "
    "out: use method 'simulation'."
)
_LOOPS = (
    "Stations on a loop often block one another, so the rejection may be out by a percentage point "
    "or two. Method 'simulation' is surer."
)
_BUFFERS = (
    "A queue builds up at {name!r} while it is blocked, so its wait and its fullness are "
    "rough, and more often too low than too high. Method 'simulation' is surer."
)
_IMBALANCE = 1e-4
# The limits below are where the errors of docs/accuracy.md begin to pass 0.01 and 0.02.
_ROUGH_STRAIN = 0.4
_SWAP_FLOW, _SWAP_SERVERS = 0.03, 0.02
_BLOCKED_QUEUE = 0.2  # jobs waiting, times the share of its capacity that blocking takes


def check_keeps_up(network: Network, model: Model) -> None:
    """Raise UnstableError if the flow that reaches an unlimited queue is more than it can pass."""
    stations, routes = model.stations, model.routes
    if not stations["unlimited"].any():
        return
    loads = stations["unlimited"] * stations["demand"] / stations["capacity"]
    queue = bottleneck = int(np.argmax(loads))
    if loads[queue] < 1 and stations["p_full"][queue] < 1e-9:
        return
    working = stations["throughput"] / stations["service_rate"]
    for _ in stations:  # follow the blocking while it takes up more servers than work does
        onward = routes[stations["first_out"][bottleneck] : stations["end_out"][bottleneck]]
        if onward["held"].sum() <= working[bottleneck]:
            break
        bottleneck = int(onward["target"][np.argmax(onward["held"])])
    station, onward_share = stations[queue], folded(network).onward[queue]
    flow, capacity = station["demand"] / onward_share, station["capacity"] / onward_share
    raise unstable(network, queue, flow, (bottleneck, capacity))


def conserves_flow(model: Model) -> bool:
    """Under extreme overload the messages can settle although some chain did not balance."""
    stations, routes = model.stations, model.routes
    served = stations["throughput"]
    passed = np.bincount(routes["target"], served[routes["source"]] * routes["share"], len(served))
    accepted = stations["arrival_rate"] * stations["p_open"] + passed
    return bool((np.abs(accepted - served) <= _IMBALANCE * accepted).all())


def doubts(network: Network, model: Model) -> tuple[str, ...]:
    """Warnings for the kinds of network on which the decomposition is weak."""
    stations, strain = model.stations, _loop_strain(model)
    found = [DOUBTFUL if strain > 1 else _LOOPS] if strain > _ROUGH_STRAIN else []
    lost = 1 - stations["capacity"] / (stations["servers"] * stations["service_rate"])
    queues = stations["waiting"] * lost
    if queues.max() > _BLOCKED_QUEUE:
        found.append(_BUFFERS.format(name=network.names[int(queues.argmax())]))
    return tuple(found)


def _loop_strain(model: Model) -> float:
    """How much the figures rest on the model of swaps. Above 1 they cannot be trusted."""
    stations, routes = model.stations, model.routes
    flow = routes["blocked_flow"] @ (1 - routes["speed_up"]) / stations["throughput"].sum()
    servers = routes["held"] @ routes["swap_chance"] / stations["servers"].sum()
    return float(max(flow / _SWAP_FLOW, servers / _SWAP_SERVERS))
