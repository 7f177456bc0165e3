"""Whether unlimited queues keep up."""

from __future__ import annotations

import numpy as np

from capopt.evaluators import scope
from capopt.evaluators.arrays import NO_LIMIT, Arrays, Floats, arrays_of
from capopt.problems.errors import UnstableError
from capopt.problems.network import Network

_ROUNDING = 1e-12
_SWEEPS = 10_000


def check_stable(network: Network) -> None:
    """Raise UnstableError where it can be shown that an unlimited queue grows for ever.

    In a steady state an unlimited queue admits all its outside arrivals, and every station passes
    on what it admits. If that flow alone fills some station, there is no steady state. A network
    that passes can still be unstable, through blocking or through flow from stations with limits.
    """
    if not scope.unlimited(network) or network.population or network.max_population:
        return
    if any(station.blocking in ("rs-rd", "recirculate") for station in network.stations):
        return  # jobs that find a station full go elsewhere, so the routes do not fix the flows
    arrays = arrays_of(network)
    flows = _least_flows(arrays)
    loads = flows / (arrays.servers * arrays.service_rates)
    worst = int(np.argmax(loads))
    if loads[worst] >= 1 - _ROUNDING:
        raise unstable(network, worst, flows[worst])


def unstable(network: Network, bottleneck: int, flow: float) -> UnstableError:
    """The error for a station that cannot serve the flow that reaches it."""
    station = network.stations[bottleneck]
    return UnstableError(
        f"the network is unstable: {station.name!r} is the bottleneck. Jobs reach it at a rate of "
        f"{flow:.4g} and it can serve at most {station.servers * station.service_rate:.4g}, so an "
        "unlimited queue grows for ever. Give it more servers, or limit the buffer."
    )


def _least_flows(arrays: Arrays) -> Floats:
    """The flows that follow from the outside arrivals which cannot be turned away."""
    admitted = np.where(arrays.buffers == NO_LIMIT, arrays.arrival_rates, 0.0)
    flows = admitted
    for _ in range(_SWEEPS):  # every sweep is a lower bound
        passed = flows[arrays.route_from] * arrays.route_share
        flows, before = admitted + np.bincount(arrays.route_to, passed, len(flows)), flows
        if (flows == before).all():
            break
    return flows
