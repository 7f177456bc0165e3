"""Seeded random networks of the kinds that planners bring, and of kinds that are hard to solve."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

import capopt
from capopt import Network, Station
from capopt.evaluators.numerics.arrays import Floats


def random_network(kind: str, number: int) -> Network:
    """The same network for the same kind and number."""
    return KINDS[kind](np.random.default_rng([zlib.crc32(kind.encode()), number]))


def _routing(rng: Generator, size: int, onward: tuple[float, float], loops: bool) -> Floats:
    """Up to three routes from each station, which add up to a share within `onward`."""
    shares = np.zeros((size, size))
    for i in range(size):
        others = [j for j in range(size) if j > i or (loops and j < i)]
        if others:
            chosen = rng.choice(others, min(rng.integers(1, 4), len(others)), replace=False)
            shares[i, chosen] = rng.dirichlet(np.ones(len(chosen))) * rng.uniform(*onward)
    return shares


def _general(
    rng: Generator,
    *,
    stations: tuple[int, int] = (3, 10),
    servers: tuple[int, int] = (2, 24),
    buffers: int = 0,
    loads: tuple[float, float] = (0.6, 1.0),
    onward: tuple[float, float] = (0.4, 0.9),
    loops: float = 1.0,
) -> Network:
    """`loads` bounds the load per server if nobody were lost; `loops` is their chance."""
    size = int(rng.integers(*stations, endpoint=True))
    shares = _routing(rng, size, onward, rng.random() < loops)
    arrivals = rng.uniform(0.3, 3, size) * ((rng.random(size) < 0.5) | ~shares.any(axis=0))
    arrivals[0] = rng.uniform(1, 4)
    flows = np.linalg.solve(np.eye(size) - shares.T, arrivals)
    flows = np.where(flows > 1e-9, flows, 1.0)  # a loop that nobody enters
    counts = rng.integers(*servers, size, endpoint=True)
    return Network(
        Station(
            f"s{i + 1}",
            int(counts[i]),
            service_rate=flows[i] / (counts[i] * rng.uniform(*loads)),
            arrival_rate=arrivals[i],
            buffer=int(rng.integers(buffers + 1)),
            routes={f"s{j + 1}": shares[i, j] for j in np.flatnonzero(shares[i])},
        )
        for i in range(size)
    )


def _hospital(rng: Generator, extra: tuple[int, int], demand: tuple[float, float]) -> Network:
    """Geneva with other beds and other demand."""
    return Network(
        station.replace(
            servers=max(1, station.servers + int(rng.integers(*extra, endpoint=True))),
            arrival_rate=station.arrival_rate * rng.uniform(*demand),
        )
        for station in capopt.example("geneva").stations
    )


def _emergency(rng: Generator) -> Network:
    """An unlimited queue in front of wards that block it, and that have arrivals of their own."""
    size, cubicles = int(rng.integers(1, 4)), int(rng.integers(4, 31))
    shares = rng.dirichlet(np.full(size, 2)) * rng.uniform(0.15, 0.6)
    front = Station(
        "front",
        cubicles,
        mean_stay=cubicles * rng.uniform(0.4, 0.75),
        arrival_rate=1,
        buffer="unlimited",
        routes={f"s{i + 1}": share for i, share in enumerate(shares)},
    )
    own, beds = shares * rng.uniform(0, 0.6, size), rng.integers(8, 81, size)
    stays = beds * rng.uniform(0.65, 0.92, size) / (shares + own)
    wards = [
        Station(f"s{i + 1}", int(beds[i]), mean_stay=stays[i], arrival_rate=own[i])
        for i in range(size)
    ]
    return Network([front, *wards])


def _line(
    rng: Generator, servers: tuple[int, int], loads: tuple[float, float], buffers: int = 0
) -> Network:
    size = int(rng.integers(2, 7))
    counts = rng.integers(*servers, size, endpoint=True)
    rates = 10 / (counts * rng.uniform(*loads, size))
    places = rng.integers(buffers + 1, size=size) * (rng.random() < 0.5)
    return Network.tandem(10, rates.tolist(), counts.tolist(), places.tolist())


def _waiting_lists(rng: Generator) -> Network:
    """Unlimited queues at about half the stations: behind a loss, blocked, or both."""
    network = _general(rng, stations=(2, 5), servers=(4, 40), loads=(0.55, 0.88), loops=0.3)
    queued = rng.random(len(network.stations)) < 0.5
    queued[rng.integers(len(queued))] = True
    return network.with_buffers(["unlimited" if queue else 0 for queue in queued])


def _with_shaped_stays(rng: Generator, kind: str) -> Network:
    """Lognormal or gamma stays, whose sd is from 0.3 to 1.8 times the mean, or fixed ones."""
    network, usual = KINDS[kind](rng), rng.uniform(0.4, 1.5)
    stations = []
    for station in network.stations:
        shape = str(rng.choice(["lognormal", "gamma", "deterministic"], p=[0.7, 0.25, 0.05]))
        sd = station.mean_stay * usual * rng.uniform(0.8, 1.2) * (shape != "deterministic")
        stations.append(station.replace(stay={"distribution": shape, "sd": sd}))
    return Network(stations)


KINDS: dict[str, Callable[[Generator], Network]] = {
    "feed-forward": partial(_general, loops=0),
    "loops": _general,
    "buffers": partial(_general, buffers=3),
    "overloaded": partial(_general, stations=(3, 7), loads=(0.8, 1.5)),
    "large wards": partial(_general, stations=(3, 6), servers=(40, 220), loads=(0.8, 1), loops=0.7),
    "hospital": partial(_hospital, extra=(-2, 2), demand=(0.7, 1.3)),
    "roomy hospital": partial(_hospital, extra=(-1, 4), demand=(0.7, 1.1)),
    "light": partial(_general, servers=(5, 30), loads=(0.35, 0.7), loops=0.5),
    "one to three beds": partial(_general, servers=(1, 3), buffers=1, loads=(0.3, 0.9), loops=0.5),
    "tight loops": partial(_general, stations=(2, 4), servers=(2, 15), onward=(0.7, 0.95)),
    "long buffers": partial(_general, servers=(1, 12), buffers=20, loads=(0.6, 1.05), loops=0.5),
    "unlimited queue": _emergency,
    "waiting lists": _waiting_lists,
    "shaped stays": partial(_with_shaped_stays, kind="feed-forward"),
    "shaped stays and queues": partial(_with_shaped_stays, kind="waiting lists"),
    "lines": partial(_line, servers=(1, 30), loads=(0.4, 1.5), buffers=3),
    "light lines": partial(_line, servers=(3, 30), loads=(0.4, 0.85)),
    "large lines": partial(_line, servers=(40, 220), loads=(0.75, 1.1)),
}
