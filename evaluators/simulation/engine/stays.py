"""Lengths of stay, drawn from a job's key."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Table
from capopt.evaluators.simulation.engine.draws import subkey, uniform
from capopt.problems import topology
from capopt.problems.station import Station
from capopt.problems.values import DISTRIBUTIONS

EXPONENTIAL, LOGNORMAL, GAMMA, DETERMINISTIC = range(len(DISTRIBUTIONS))
_HEAD_START = 1e-7  # of a stay: far above the clock's rounding, and below what a run can measure


def squared_variation(station: Station) -> float:
    if station.stay.sd is None:
        return float(station.stay.distribution == "exponential")
    return (station.stay.sd / station.mean_stay) ** 2


def is_fixed(station: Station) -> bool:
    return not squared_variation(station)


def stay_row(station: Station) -> tuple[int, float]:
    """A stay's `kind` and `form`: the gamma's shape, or the sd of the lognormal's logarithm."""
    kind, variation = DISTRIBUTIONS.index(station.stay.distribution), squared_variation(station)
    if kind == LOGNORMAL:
        return kind, math.sqrt(math.log1p(variation))
    return kind, 1 / (variation or 1)


def head_starts(stations: Sequence[Station]) -> list[float]:
    """Of two fixed stays that end at one instant, the one downstream ends first and makes room."""
    links = topology.destinations(stations)
    shares = [0.0] * len(stations)
    for i, station in enumerate(stations):
        if is_fixed(station):
            out_of_reach = 1 - len(topology.reachable([station.name], links)) / len(links)
            shares[i] = _HEAD_START * out_of_reach
    return shares


def squares_seen(station: Station, stays: float) -> float:
    """The share of the mean squared stay that is owed to lengths likely among so many stays."""
    if station.stay.distribution != "lognormal" or stays < 2:
        return 1.0
    normal, spread = NormalDist(), math.sqrt(math.log1p(squared_variation(station)))
    return max(normal.cdf(-normal.inv_cdf(1 / stays) - 2 * spread), 1e-12)


@subkernel
def draw_stay(stays: Table, i: int, key: int, under_way: bool) -> float:
    """A whole stay, or what is left of one that is under way at a random instant.

    The latter is a uniform part of a stay drawn in proportion to its length. Starting a run with
    these keeps equal stays from ending in waves.
    """
    stay = stays[i]
    length: float = stay.mean_stay
    if stay.kind == EXPONENTIAL:
        return -length * math.log(uniform(key, 1))
    if stay.kind == LOGNORMAL:
        length *= math.exp(stay.form * (_normal(key) + stay.form * (under_way - 0.5)))
    elif stay.kind == GAMMA:
        length *= draw_gamma(stay.form + under_way, key) / stay.form
    return length * uniform(key, 0) if under_way else length


@subkernel
def _normal(key: int) -> float:
    return math.sqrt(-2 * math.log(uniform(key, 1))) * math.cos(math.tau * uniform(key, 2))


@subkernel
def draw_gamma(shape: float, key: int) -> float:
    """Marsaglia and Tsang's rejection method, with scale 1."""
    d = shape - 1 / 3 + (shape < 1)
    shrink = math.exp(math.log(uniform(key, 4)) / shape) if shape < 1 else 1.0
    while True:
        x = _normal(key)
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(uniform(key, 3)) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v * shrink
        key = subkey(key, 5)
