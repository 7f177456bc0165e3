"""The records that the kernels read and write."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.arrays import NO_LIMIT, Floats, Ints, arrays_of, derived
from capopt.evaluators.rejoining import folded
from capopt.problems.network import Network

Records = NDArray[Any]
Record = Any  # one of them, whose fields a kernel reads as attributes

# Places of a buffer that get a level each. One level stands for all the rest.
MAX_PLACES = 256
_FIRST_TAIL = 8  # held jobs allowed for at first; each chain then finds how many it needs


def _record(ints: str = "", floats: str = "") -> np.dtype[Any]:
    fields = [(name, "i8") for name in ints.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields)


STATION = _record(
    "servers places hidden_places unlimited first_out end_out first_in end_in "
    "tail longest_tail "  # the jobs held for it that its chain allows for, and that there can be
    "top "  # the highest level of its chain
    "parent next_out",  # where the search for cycles came from, and where it goes next
    "service_rate arrival_rate "
    "cut "  # a probability below this is negligible
    "demand capacity "  # the rates of arrival while there is room, and of departure with a queue
    "run_ratio "  # of one hidden place's probability to that of the one before
    "unlooped "  # the share of its blocking that does not lead back to its senders
    "path_chance path_share path_weight cycle_chance cycle_share "
    "p_full p_open throughput occupancy waiting",
)
ROUTE = _record(
    "source target servers first_message back",  # `back` is the route the other way, or −1
    "share "
    "swap_chance "  # that a job which finds the target full, and none of its own waiting, swaps
    "speed_up "  # the target's time between departures while it holds the source, over the usual
    "held blocked_flow",
)

# The unknowns. A route has one message for each number b of servers held on it, and one note.
MESSAGE = _record(
    floats="offer "  # the rate at which the source finishes jobs for the target
    "delay"  # the time blocked on this route per job finished at the source
)
NOTE = _record(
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
    "clumping"  # how far the target's spells of being full come in clusters
)

# Scratch space, used by one station after another.
LEVEL = _record(
    floats="offered falling "  # the rates at which jobs are accepted and leave, uncorrected
    "rising gap "  # the corrected rate up, and the corrected time for a step down to this level
    "smoothing "  # the factor that smooth arrivals put on `rising`
    "probability response m00 m01 m10 m11"
)
GROUP = _record(floats="ratio rate")
# Three measures that are split together: a distribution, a moment under it, and one more.
MASS = _record(floats="probability moment extra")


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


def build(network: Network) -> tuple[Model, Floats]:
    """A network's model, and the vector of unknowns of which its messages and notes are views."""
    stations, routes, inward, most_out, most_in = derived(network, _fixed)
    stations, routes = _copy(stations), _copy(routes)
    counts = arrays_of(network).servers
    stations["servers"] = counts
    routes["servers"] = sending = counts[routes["source"]]
    routes["first_message"] = sending.cumsum() - sending
    size = int(sending.sum()) * MESSAGE.itemsize // 8
    unknowns = np.zeros(size + len(routes) * NOTE.itemsize // 8)
    widest = int(counts.max()) + 2
    tails = np.bincount(routes["target"], sending, len(counts)) * (1 - stations["unlimited"])
    stations["longest_tail"], stations["tail"] = tails, np.minimum(tails, _FIRST_TAIL)
    longest = int(tails.max()) + 2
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
    )
    return model, unknowns


def _copy(records: Records) -> Records:
    return records.view(np.int64).copy().view(records.dtype)  # numpy would go field by field


def _fixed(network: Network) -> tuple[Records, Records, Ints, int, int]:
    arrays, flows = arrays_of(network), folded(network)
    count = len(arrays.servers)
    incoming = np.bincount(flows.route_to, minlength=count)
    stations = np.zeros(count, STATION)
    stations["places"] = np.minimum(arrays.buffers, MAX_PLACES)
    stations["hidden_places"] = arrays.buffers - stations["places"]
    stations["unlimited"] = arrays.buffers == NO_LIMIT
    stations["first_out"], stations["end_out"] = flows.route_start[:-1], flows.route_start[1:]
    stations["end_in"] = incoming.cumsum()
    stations["first_in"] = stations["end_in"] - incoming
    stations["service_rate"], stations["arrival_rate"] = flows.service_rates, arrays.arrival_rates
    routes = np.zeros(len(flows.route_to), ROUTE)
    routes["source"], routes["target"] = flows.route_from, flows.route_to
    routes["share"] = flows.route_share
    links = list(zip(flows.route_from.tolist(), flows.route_to.tolist(), strict=True))
    numbers = {link: r for r, link in enumerate(links)}
    routes["back"] = [numbers.get((j, i), -1) for i, j in links]
    inward = np.argsort(flows.route_to, kind="stable").astype(np.int64)
    outgoing = stations["end_out"] - stations["first_out"]
    return stations, routes, inward, int(outgoing.max()), int(incoming.max())


def steps_per_sweep(network: Network) -> float:
    """Roughly the inner steps of one sweep, if every station were overloaded."""
    flows = folded(network)
    sending = arrays_of(network).servers[flows.route_from]
    tails = np.bincount(flows.route_to, sending)[flows.route_to]
    return float((sending + tails) @ np.minimum(sending, 10 * np.sqrt(sending)))
