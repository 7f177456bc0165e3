"""Which product form a network has, or the condition that it fails (the survey's Table I).

The survey states each form for some blocking rules. It holds as well for any rule that gives the
same chain (its section 3.2), so stations are judged by what they can do in this network.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from capopt.evaluators.exact.deadlock import deadlock_reason
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats
from capopt.evaluators.rules.state import BAS, BBS_SNO, OUTSIDE, RECIRCULATE, RS_RD, STOP, Rules
from capopt.evaluators.structure import scope
from capopt.problems.network import Network

_REVERSIBLE_TO = 1e-10


class Form(NamedTuple):
    """A product form's name, what makes it hold, and which solution it takes."""

    name: str
    because: str
    solution: Literal["visits", "reversible", "holes", "one blocked", "two stations"]


def recognise(network: Network, rules: Rules) -> Form | str:
    """The form that holds, or else the end of the sentence "it does not apply because ..."."""
    if reason := scope.saturated(network) or deadlock_reason(network):
        return reason
    shape = _Shape(network, rules)
    if reason := shape.lost_places():
        return reason
    if form := _without_blocking(network, shape):
        return form
    for i in shape.blockable:
        if shape.rule[i] not in (BAS, RS_RD, STOP, RECIRCULATE) and shape.links[i] > 1:
            station = network.stations[i]
            return (
                f"{station.name!r} has the rule {station.blocking!r} and several ways out, one to "
                "a station that can be full (the survey's condition B fails)"
            )
    if any(shape.rule[i] == BAS for i in shape.blockable):
        return _after_service(network, shape)
    return _with_redrawing(network, rules, shape)


class _Shape:
    """Who can be blocked, and by whom."""

    def __init__(self, network: Network, rules: Rules) -> None:
        self.names = network.names
        self.rule, self.servers = rules.stations["rule"], rules.stations["servers"]
        self.capacity = rules.stations["capacity"]
        self.links = rules.stations["end_link"] - rules.stations["first_link"]
        self.most = network.population or rules.max_population
        self.limited = self.capacity < min(self.most, NO_LIMIT)
        inward = rules.links[rules.inward]
        self.routes = list(zip(inward["source"].tolist(), inward["target"].tolist(), strict=True))
        self.blockable = sorted({i for i, j in self.routes if self.limited[j]})

    def lost_places(self) -> str | None:
        """Why a `bbs-sno` station differs from a `bbs-so` one, if it can."""
        routes = set(self.routes)
        for i, j in self.routes:
            fewest = self.capacity[j] + self.capacity[i] - self.servers[i] + ((j, i) not in routes)
            if self.rule[i] == BBS_SNO and fewest <= min(self.most, NO_LIMIT - 1):
                return (
                    f"{self.names[i]!r} loses places under 'bbs-sno' while {self.names[j]!r} is "
                    f"full, and a product form then needs a population below {fewest}"
                )
        return None


def _without_blocking(network: Network, shape: _Shape) -> Form | None:
    bounded = network.min_population or network.max_population
    if not shape.limited.any():
        if network.population:
            name = "Gordon and Newell's"
        elif bounded:
            name = "PF8"
        else:
            name = "Jackson's"
        return Form(name, "no station can block another", "visits")
    if not bounded and not any(shape.limited[i] or shape.limited[j] for i, j in shape.routes):
        return Form("M/M/c/K", "each station with a limit stands alone", "visits")
    return None


def _after_service(network: Network, shape: _Shape) -> Form | str:
    first = next(shape.names[i] for i in shape.blockable if shape.rule[i] == BAS)
    if not network.population:
        return f"{first!r} can be blocked after service, which has no product form when open"
    if len(shape.names) == 2:
        return Form("PF1", "the network is a closed cycle of two stations", "two stations")
    if network.population > shape.capacity.min() + 1:
        return (
            f"more than one job can be blocked after service: PF7 needs a population of at most "
            f"{shape.capacity.min() + 1}, one above the smallest capacity"
        )
    for i in shape.blockable:
        if shape.rule[i] != BAS:
            return f"PF7 needs one rule, and {first!r} has 'bas' while {shape.names[i]!r} has not"
    return Form("PF7", "at most one job can be blocked at a time", "one blocked")


def _with_redrawing(network: Network, rules: Rules, shape: _Shape) -> Form | str:
    """Every blocked job is, in effect, served again and draws its route anew (`rs-rd`)."""
    flows = reversible_flows(network, rules)
    if not isinstance(flows, str):
        if network.population and len(shape.names) == 2:
            return Form("PF1", "the network is a closed cycle of two stations", "reversible")
        if (shape.rule == STOP).any():
            return Form("PF5", "the routing is reversible", "reversible")
        if network.population and set.intersection(*map(set, shape.routes)):
            return Form("PF3", "all routes lead to or from one central station", "reversible")
        return Form("PF4", "the routing is reversible", "reversible")
    if not network.population:
        return f"PF4 needs reversible routing, and {flows}"
    if (shape.capacity >= NO_LIMIT).any():
        return f"PF4 needs reversible routing, and {flows}; PF2 needs a limit on every buffer"
    fewest = int(shape.capacity.sum() - (shape.capacity - shape.servers).min() - 1)
    if network.population < fewest:
        return (
            f"PF4 needs reversible routing, and {flows}; PF2 needs a population of at least "
            f"{fewest}, so that servers are never idle (the non-empty condition)"
        )
    return Form("PF2", "so few places are free that servers are never idle", "holes")


def reversible_flows(network: Network, rules: Rules) -> Floats | str:
    """Logarithms of flows that balance on every link, or else where there can be none."""
    share = {(OUTSIDE, i): s.arrival_rate for i, s in enumerate(network.stations) if s.arrival_rate}
    for link in rules.links:
        pair = (int(link["source"]), int(link["target"]))
        share[pair] = share.get(pair, 0.0) + link["share"]
    onward: dict[int, list[int]] = {}
    for i, j in share:
        onward.setdefault(i, []).append(j)
    pending = [0 if network.population else OUTSIDE]
    logs, names = {pending[0]: 0.0}, [*map(repr, network.names), "outside"]
    for i in pending:
        for j in onward[i]:
            if (j, i) not in share:
                return f"jobs go from {names[i]} to {names[j]} but never the other way"
            flow = logs[i] + math.log(share[i, j] / share[j, i])
            if j not in logs:
                pending.append(j)
            if abs(logs.setdefault(j, flow) - flow) > _REVERSIBLE_TO:
                return f"the flows each way between {names[i]} and {names[j]} differ"
    return np.array([logs.get(i, -math.inf) for i in range(len(network.stations))])
