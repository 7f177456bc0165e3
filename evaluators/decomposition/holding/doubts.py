"""What a solved model says about its own figures: that they are rough, or that there are none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from capopt.evaluators.decomposition.holding.fitted import SIGNS, WAITS
from capopt.evaluators.decomposition.holding.records import Model
from capopt.evaluators.decomposition.holding.signs import signs
from capopt.evaluators.numerics.records import Records
from capopt.evaluators.structure.rejoining import folded
from capopt.evaluators.structure.stability import Overload, bottleneck, unstable, verdict
from capopt.evaluators.structure.trust import DOUBTFUL
from capopt.problems.network import Network, derived
from capopt.problems.notices import Caution

ROUGH_REJECTION = Caution(
    "rough-rejection",
    "{cause}, so the rejection may be out by a percentage point or so. Method 'simulation' is "
    "surer.",
    "The share turned away is an estimate, and may be out by a percentage point or so.",
)
ROUGH_WAIT = Caution(
    "rough-wait",
    "A queue builds up at {station!r} while it is blocked, so its wait and its fullness are "
    "rough, and more often too low than too high. Method 'simulation' is surer.",
    "The wait at {station} is a rough estimate, and more likely too low than too high.",
)
_CAUSES = (  # in the order of `signs`
    "Stations on a loop often block one another",
    "Queues build up at stations that are blocked",
    "Stations with few servers are often blocked",
)
_CLOSE = 0.05  # how far an unlimited queue's estimated load can be from the true one


def check_keeps_up(network: Network, model: Model) -> None:
    """Raise UnstableError if the flow that reaches an unlimited queue is more than it can pass."""
    stations, routes = model.stations, model.routes
    if not derived(network, _has_buffers) or not stations["unlimited"].any():
        return
    loads = stations["unlimited"] * stations["demand"] / stations["capacity"]
    queue = int(np.argmax(loads))
    if loads[queue] < 1 and stations["p_full"][queue] < 1e-9:
        return
    if overloads := _overloads(network, stations):
        raise unstable(network, overloads)
    effort = stations["throughput"] / (stations["servers"] * stations["service_rate"])
    culprit = bottleneck(queue, routes["source"], routes["target"], routes["held"], effort)
    station, onward, names = stations[queue], folded(network).onward[queue], network.names
    place = "it" if culprit == queue else f"{names[queue]!r}, which it blocks,"
    certain = loads[queue] > 1 + _CLOSE
    evidence = (
        f"{network.words.jobs.capitalize()} reach {place} at a rate of about "
        f"{station['demand'] / onward:.3g} and it can pass "
        f"about {station['capacity'] / onward:.3g}, so an unlimited queue "
        f"{'grows' if certain else 'may grow'} for ever"
    )
    raise verdict(network, culprit, evidence, certain)


def _overloads(network: Network, stations: Records) -> list[Overload]:
    """The unlimited queues whose own servers are plainly too few, were nothing to block them."""
    loads = stations["unlimited"] * stations["demand"] / stations["service_rate"]
    flows = stations["demand"] / folded(network).onward
    plain = np.flatnonzero(loads > (1 + _CLOSE) * stations["servers"]).tolist()
    return [Overload(i, flows[i], loads[i], stations["servers"][i]) for i in plain]


def doubts(network: Network, model: Model, rejection: float) -> tuple[str, ...]:
    """Warnings for the kinds of network on which the decomposition is weak."""
    found = list(_of_the_rejection(model, rejection))
    if derived(network, _has_buffers):
        found += _of_the_waits(network, model.stations)
        found += _of_stability(network, model)
    return tuple(found)


def _has_buffers(network: Network) -> bool:
    return any(station.buffer for station in network.stations)


def _of_the_rejection(model: Model, rejection: float) -> Iterator[str]:
    found = signs(model.stations, model.routes, SIGNS)
    trouble = sum(found) / min(SIGNS.borne_at_zero + SIGNS.borne_per_rejection * rejection, 1.0)
    cause = _CAUSES[found.index(max(found))]
    if trouble > 1:
        yield DOUBTFUL(method="holding", cause=cause)
    elif trouble > SIGNS.rough:
        yield ROUGH_REJECTION(cause=cause)


def _of_the_waits(network: Network, stations: Records) -> Iterator[str]:
    room = np.minimum(stations["places"] / WAITS.long_buffer, 1.0)
    pushback = stations["pushback"] * room * (stations["waiting"] > WAITS.fewest_waiting)
    of_the_long = pushback * (stations["places"] > WAITS.short_buffer)
    if of_the_long.max() > WAITS.doubtful:
        name = network.names[int(of_the_long.argmax())]
        cause = f"A long queue builds up at {name!r} while it is blocked"
        yield DOUBTFUL(method="holding", cause=cause)
    elif pushback.max() > WAITS.rough:
        yield ROUGH_WAIT(station=network.names[int(pushback.argmax())])


def _of_stability(network: Network, model: Model) -> Iterator[str]:
    stations = model.stations
    if stations["unlimited"].all() or not len(model.routes):
        return  # the loads are exact
    loads = stations["unlimited"] * stations["demand"] / stations["capacity"]
    # So is the load of a queue that no route feeds and nothing blocks.
    loads *= (stations["end_in"] > stations["first_in"]) | (stations["pushback"] > 0)
    if loads.max() > 1 - _CLOSE:
        name = network.names[int(loads.argmax())]
        cause = f"The unlimited queue at {name!r} only just keeps up, if it does"
        yield DOUBTFUL(method="holding", cause=cause)
