"""Whether unlimited queues keep up."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints, arrays_of
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.rejoining import folded
from capopt.problems.errors import UnstableError
from capopt.problems.network import Network, derived

_ROUNDING = 1e-12
_SWEEPS = 10_000


class BorderlineError(UnstableError):
    """A queue is unstable by an estimate, and by less than that estimate's error."""


def check_stable(network: Network) -> None:
    """Raise UnstableError where it can be shown that an unlimited queue grows for ever.

    In a steady state every station passes on what it admits. If the flow that is sure to be
    admitted is alone enough to fill some station, there is no steady state. A network that passes
    can still be unstable, through blocking or through flow that only a full solution can tell.
    """
    if not derived(network, _may_grow):
        return
    flows = _least_flows(network)
    capacities = arrays_of(network).servers * folded(network).service_rates
    loads = flows / capacities * [not station.saturated for station in network.stations]
    loads[_free_sources(network)] = 0.0  # they turn away what they cannot serve
    worst = int(np.argmax(loads))
    if loads[worst] >= 1 - _ROUNDING:
        raise unstable(network, worst, flows[worst] / folded(network).onward[worst])


def unstable(network: Network, station: int, flow: float) -> UnstableError:
    """The error for a station whose own servers cannot pass the flow that reaches it."""
    own = network.stations[station]
    capacity = own.servers * own.service_rate
    evidence = f"Jobs reach it at a rate of {flow:.4g} and it can pass at most {capacity:.4g}"
    return UnstableError(verdict(own.name, f"{evidence}, so an unlimited queue grows for ever"))


def verdict(culprit: str, evidence: str, certain: bool = True) -> str:
    return (
        f"the network is {'unstable' if certain else 'unstable, or close to it'}: {culprit!r} is "
        f"the bottleneck. {evidence}. Give {culprit!r} more servers, or limit the buffers."
    )


def bottleneck(queue: int, sources: Ints, targets: Ints, held: Floats, effort: Floats) -> int:
    """From a queue, follow the worst blocking downstream to the servers that work hardest.

    `held` is the servers held on each route, and `effort` each station's share of time at work.
    """
    trail = [queue]
    while (onward := held * (sources == trail[-1])).any():
        target = int(targets[onward.argmax()])
        if target in trail:
            break
        trail.append(target)
    return max(trail, key=lambda i: round(float(effort[i]), 6))  # of equals, the first


def _may_grow(network: Network) -> bool:
    if not scope.unlimited(network) or network.population or network.max_population:
        return False
    # Under these rules a job that finds a station full goes elsewhere: routes do not fix flows.
    return not any(station.blocking in ("rs-rd", "recirculate") for station in network.stations)


def _free_sources(network: Network) -> list[int]:
    """Stations with a limit that no route leads to and nothing blocks: their output is known."""
    routes, limited = folded(network), arrays_of(network).buffers != NO_LIMIT
    free = limited & (routes.by_source(limited[routes.route_to].astype(float)) == 0)
    free[routes.route_to] = False
    if network.min_population or any(s.blocking == "stop" for s in network.stations):
        return []  # a full station elsewhere may halt them
    return [
        i
        for i, s in enumerate(network.stations)
        # Erlang's formula holds for any stay only without a buffer.
        if free[i] and (s.saturated or not s.buffer or s.stay.distribution == "exponential")
    ]


def _least_flows(network: Network) -> Floats:
    """The flows that follow from the unlimited queues' own arrivals and from the free sources."""
    arrays, routes = arrays_of(network), folded(network)
    admitted = np.where(arrays.buffers == NO_LIMIT, arrays.arrival_rates, 0.0)
    for i in _free_sources(network):
        station, rate = network.stations[i], routes.service_rates[i]
        load = station.arrival_rate / rate
        p_open = finite_queue(float(station.servers), float(station.buffer), load)[1]
        admitted[i] = station.servers * rate if station.saturated else station.arrival_rate * p_open
    flows = admitted
    for _ in range(_SWEEPS):  # every sweep is a lower bound
        passed = flows[routes.route_from] * routes.route_share
        flows, before = admitted + np.bincount(routes.route_to, passed, len(flows)), flows
        if (flows == before).all():
            break
    return flows
