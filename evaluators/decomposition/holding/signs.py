"""Signs, in a solved model, that its figures are wrong or rest on its weakest parts."""

from __future__ import annotations

import math

from capopt.evaluators.decomposition.holding.fitted import Signs
from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.numerics.records import Records

_IMBALANCE = 1e-4


@kernel
def conserves_flow(stations: Records, routes: Records, inward: Ints) -> bool:
    """Under extreme overload the messages can settle although some chain did not balance."""
    for j in range(len(stations)):
        station = stations[j]
        accepted = station.arrival_rate * station.p_open
        for q in range(station.first_in, station.end_in):
            route = routes[inward[q]]
            accepted += stations[route.source].throughput * route.share
        if not abs(accepted - station.throughput) <= _IMBALANCE * accepted:
            return False
    return True


@kernel
def signs(stations: Records, routes: Records, sizes: Signs) -> tuple[float, float, float]:
    """The signs of trouble from loops, from long queues and from stations with few servers.

    Loops: the share of the flow, or of the servers, whose blocking the model of swaps changes.
    Queues: the `pushback` on loops, and where jobs are turned away. Few servers: the rejection
    at blocked stations, where one held server is a large part of the station.
    """
    swap_flow = swap_servers = 0.0
    for route in routes:
        swap_flow += route.blocked_flow * (1 - route.speed_up)
        swap_servers += route.held * route.swap_chance
    flow = servers = arrivals = looped = entry = few = 0.0
    for station in stations:
        flow += station.throughput
        servers += station.servers
        arrivals += station.arrival_rate
        looped += station.throughput * station.pushback * (1 - station.unlooped)
        if not station.unlimited:
            lost = 1 - station.capacity / (station.servers * station.service_rate)
            entry += station.arrival_rate * station.pushback * math.sqrt(station.p_full)
            in_doubt = station.p_full * station.p_open**2  # nearly always full, it leaves little
            few += station.arrival_rate * in_doubt * lost / station.servers
    return (
        max(swap_flow / flow / sizes.swap_flow, swap_servers / servers / sizes.swap_servers),
        (looped / flow + entry / arrivals) / sizes.pushback,
        few / arrivals / sizes.server_lost,
    )
