"""What a solved model says about its own figures: that they are rough, or that there are none."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.holding.layout import Model
from capopt.evaluators.rejoining import folded
from capopt.evaluators.stability import unstable
from capopt.problems.network import Network

DOUBTFUL = "x"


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


def doubts(network: Network, model: Model) -> tuple[str, ...]:
    return ()
