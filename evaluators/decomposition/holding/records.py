"""The records that the kernels read and write."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.decomposition.holding.fitted import CORRECTIONS, Corrections
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints, arrays_of
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.numerics.records import Records, record
from capopt.evaluators.structure.rejoining import folded
from capopt.problems.network import Network

# Places of a buffer that get a level each. One level stands for all the rest.
MAX_PLACES = 256
_FIRST_TAIL = 8  # held jobs allowed for at first; each chain then finds how many it needs


STATION = record(
    "servers places hidden_places unlimited first_out end_out first_in end_in "
    "tail longest_tail "  # the jobs held for it that its chain allows for, and that there can be
    "top "  # the highest level of its chain
    "parent next_out",  # where the search for cycles came from, and where it goes next
    "service_rate arrival_rate "
    "cut "  # a probability below this is negligible
    "demand capacity "  # the rates of arrival while there is room, and of departure with a queue
    "run_ratio "  # of one hidden place's probability to that of the one before
    "unlooped "  # the share of its blocking that does not lead back to its senders
    "pushback "  # the capacity that it loses to blocking, for each unit more that it sends on
    "path_chance path_share path_weight cycle_chance cycle_share "
    "p_full p_open throughput occupancy waiting",
)
ROUTE = record(
    "source target servers first_message back",  # `back` is the route the other way, or −1
    "share "
    "swap_chance "  # that a job which finds the target full, and none of its own waiting, swaps
    "speed_up "  # the target's time between departures while it holds the source, over the usual
    "held blocked_flow",
)

# The unknowns. A route has one message for each number b of servers held on it, and one note.
MESSAGE = record(
    floats="offer "  # the rate at which the source finishes jobs for the target
    "delay"  # the time blocked on this route per job finished at the source
)
NOTE = record(
    floats="flow "
    "holding held variance "  # P(b > 0), E[b] and Var b, with all the source's servers taken
    "releases persistence "  # the rate at which b then falls, and the time that it remembers
    "pace "  # how much faster than usual the source then works
    "smoothness smooth_time "  # minus the integral of the offers' covariance density; its memory
    "full_if_held "  # the chance that the source is full, given b > 0
    "unheld "  # P(b = 0), given that the target is full
    "crowding "  # the jobs of other senders in a job's wait, for each of its own sender's
    "sway target_time "  # the slope of b on the target's level, and the time that level remembers
    "first_block "  # the chance that a job is blocked when b = 0
    "filling "  # the elasticity of that chance to the source's offers
    "clumping"  # how far the target's spells of being full come in clusters
)

# Scratch space, used by one station after another.
LEVEL = record(
    floats="offered falling "  # the rates at which jobs are accepted and leave, uncorrected
    "rising gap "  # the corrected rate up, and the corrected time for a step down to this level
    "smoothing "  # the factor that smooth arrivals put on `rising`
    "probability response m00 m01 m10 m11"
)
GROUP = record(floats="ratio rate")
# Three measures that are split together: a distribution, a moment under it, and one more.
MASS = record(floats="probability moment extra")


class Model(NamedTuple):
    """What a sweep works on. `inward` lists the routes by target, and `change` is its residual."""

    stations: Records
    routes: Records
    inward: Ints
    messages: Records
    notes: Records
    change: Floats
    levels: Records
    servers: Records
    senders: Records
    masses: Records
    window: Floats
    gains: Corrections


def build(network: Network, gains: Corrections = CORRECTIONS) -> tuple[Model, Floats]:
    """A network's model, and the vector of unknowns of which its messages and notes are views."""
    arrays, flows = arrays_of(network), folded(network)
    stations, routes = np.zeros(len(arrays.servers), STATION), np.zeros(len(flows.route_to), ROUTE)
    inward = flows.route_to.argsort(kind="stable").astype(np.int64)
    _fill_stations(
        stations, arrays.servers, arrays.buffers, flows.service_rates, arrays.arrival_rates
    )
    messages = _fill_routes(stations, routes, flows.route_from, flows.route_to, flows.route_share)
    most_out, most_in, widest, longest = _link(stations, routes)
    size = messages * MESSAGE.itemsize // 8
    unknowns = np.zeros(size + len(routes) * NOTE.itemsize // 8)
    model = Model(
        stations,
        routes,
        inward,
        messages=unknowns[:size].view(MESSAGE),
        notes=unknowns[size:].view(NOTE),
        change=np.zeros((len(routes), 3)),
        levels=np.empty(widest + MAX_PLACES + longest, LEVEL),
        servers=np.empty((2 * most_out + 1, widest), GROUP),
        senders=np.empty((2 * most_in + 1, longest), GROUP),
        masses=np.empty((2, max(widest, longest)), MASS),
        window=np.empty(max(widest, longest)),
        gains=gains,
    )
    return model, unknowns


# These loops are kernels because numpy would spend longer on its calls than a sweep takes.
@kernel
def _fill_stations(
    stations: Records, servers: Ints, buffers: Ints, service_rates: Floats, arrival_rates: Floats
) -> None:
    for i in range(len(stations)):
        station = stations[i]
        station.servers, station.places = servers[i], min(buffers[i], MAX_PLACES)
        station.hidden_places = buffers[i] - station.places
        station.unlimited = 1 if buffers[i] == NO_LIMIT else 0
        station.service_rate, station.arrival_rate = service_rates[i], arrival_rates[i]


@kernel
def _fill_routes(
    stations: Records, routes: Records, sources: Ints, targets: Ints, shares: Floats
) -> int:
    """Return the number of messages. Each station's `end_out` and `end_in` count its routes."""
    messages = 0
    for r in range(len(routes)):
        route, source, target = routes[r], stations[sources[r]], stations[targets[r]]
        route.source, route.target, route.share = sources[r], targets[r], shares[r]
        route.servers, route.first_message = source.servers, messages
        messages += source.servers
        source.end_out += 1
        target.end_in += 1
        if not target.unlimited:
            target.longest_tail += source.servers
    return messages


@kernel
def _link(stations: Records, routes: Records) -> tuple[int, int, int, int]:
    """Turn the counts of routes into ranges, and pair the routes. Return the scratch sizes."""
    most_out = most_in = widest = longest = end_out = end_in = 0
    for i in range(len(stations)):
        station = stations[i]
        most_out, most_in = max(most_out, station.end_out), max(most_in, station.end_in)
        widest, longest = max(widest, station.servers), max(longest, station.longest_tail)
        station.tail = min(station.longest_tail, _FIRST_TAIL)
        station.first_out = station.next_out = end_out
        station.first_in = end_in
        end_out = station.end_out = end_out + station.end_out
        end_in = station.end_in = end_in + station.end_in
    for r in range(len(routes)):  # sources rise, so each target's own routes are passed only once
        route = routes[r]
        target = stations[route.target]
        while target.next_out < target.end_out and routes[target.next_out].target < route.source:
            target.next_out += 1
        found = target.next_out < target.end_out and routes[target.next_out].target == route.source
        route.back = target.next_out if found else -1
    return most_out, most_in, widest + 2, longest + 2


def takes_more_steps(network: Network, limit: float) -> bool:
    """Whether one sweep would take more inner steps than this, if every station were overloaded."""
    if 2 * len(network.stations) * sum(network.servers) ** 2 <= limit:  # a bound, and far quicker
        return False
    flows = folded(network)
    sending = arrays_of(network).servers[flows.route_from]
    tails = np.bincount(flows.route_to, sending)[flows.route_to]
    return bool((sending + tails) @ np.minimum(sending, 10 * np.sqrt(sending)) > limit)
