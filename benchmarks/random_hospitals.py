"""Seeded random hospitals as they run: calendars, classes, overflow, reserves and patience."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import capopt
from capopt import Network
from capopt.evaluators.structure.loads import offered_loads
from capopt.problems.changes import scaled

Entry = dict[str, Any]


def random_hospital(kind: str, number: int) -> Network:
    """The same hospital for the same kind and number."""
    return KINDS[kind](np.random.default_rng([zlib.crc32(kind.encode()), number]))


def _calendars(rng: Generator, daily_sd: float) -> Entry:
    swing, weekend, winter = rng.uniform([0.2, 0.1, 0.03], [0.7, 0.6, 0.2])
    by_day = 1 - swing * np.cos((np.arange(24) - 4) * np.pi / 12)
    by_month = 1 + winter * np.cos(np.arange(12) * np.pi / 6)
    return {
        "urgent": {"hours": by_day.tolist(), "weekdays": [1] * 5 + [0.8] * 2, "daily_sd": daily_sd},
        "planned": {"hours": "8:00-17:00", "weekdays": [1] * 5 + [weekend / 2] * 2},
        "winter": {"months": by_month.tolist()},
        "rounds": {
            "hours": [0.1] * 9 + [1.5] * 10 + [0.4] * 5,
            "weekdays": [1] * 5 + [weekend] * 2,
        },
        "staffed": {"weekdays": [1] * 5 + [rng.uniform(0.65, 0.9)] * 2},
    }


def _ward(rng: Generator, i: int, size: int, loops: bool, buffers: int) -> Entry:
    stay = float(np.exp(rng.uniform(0, 2.5)))
    others = [f"s{j}" for j in range(size) if j != i]
    onward = others if loops else others[i:]
    ward: Entry = {"name": f"s{i}", "servers": 1, "mean_stay": stay}
    ward["buffer"] = int(rng.integers(buffers + 1))
    if onward:
        chosen = rng.permutation(onward[:8])[: rng.integers(1, 4)]
        shares = rng.dirichlet(np.ones(len(chosen))) * rng.uniform(0.2, 0.6 if loops else 0.9)
        ward["routes"] = dict(zip(chosen.tolist(), shares.tolist(), strict=True))
    hosts = rng.permutation(others).tolist()
    overflow = hosts[: rng.integers(1, 3)] if rng.random() < 0.6 else {hosts[0]: 0.6}
    options = {
        "stay": (0.5, {"distribution": "lognormal", "sd": stay * rng.uniform(0.5, 1.5)}),
        "overflow": (0.4, overflow),
        "discharge_calendar": (0.3, "rounds"),
        "open_calendar": (0.12, "staffed"),
        "exit_delay": (0.3, stay * 0.15),
        "patience": (0.25, stay * rng.uniform(0.2, 1)),
        "delay_limit": (0.5, stay * rng.uniform(0.02, 0.15)),
    }
    return ward | {name: value for name, (share, value) in options.items() if rng.random() < share}


def _visit(rng: Generator, ward: Entry, enters: bool, calendars: list[str]) -> Entry:
    visit: Entry = {}
    if enters:
        visit["arrival_rate"] = rng.uniform(0.3, 1)
        visit["arrival_calendar"] = str(rng.choice(calendars))
        if rng.random() < 0.2:
            visit["reserve"] = int(rng.integers(3))
    if rng.random() < 0.3:
        stay = ward["mean_stay"] * rng.uniform(0.6, 1.5)
        visit |= {"mean_stay": stay, "stay": {"distribution": "lognormal", "sd": stay}}
    return visit


def _wards(
    rng: Generator,
    *,
    stations: tuple[int, int] = (3, 7),
    load: float = 12.0,
    spare: tuple[float, float] = (0.3, 1.8),
    loops: bool = False,
    buffers: int = 0,
    daily_sd: float = 0.0,
) -> Network:
    """Each ward has its load in beds, and so many `spare` standard deviations more."""
    size = int(rng.integers(*stations, endpoint=True))
    wards = [_ward(rng, i, size, loops, buffers) for i in range(size)]
    entries = rng.random(size) < 0.5
    entries[0] = True
    calendars = _calendars(rng, daily_sd)
    classes = [
        {
            "name": f"c{k}",
            "priority": int(rng.integers(2)),
            "at": {
                ward["name"]: _visit(rng, ward, enters, list(calendars)[:3])
                for ward, enters in zip(wards, entries, strict=True)
            },
        }
        for k in range(rng.integers(1, 4))
    ]
    study = {"time_unit": "day", "calendars": calendars, "stations": wards, "classes": classes}
    network = Network.from_dict(study)
    network = scaled(network, "arrival_rate", load / offered_loads(network).mean())
    loads = offered_loads(network)
    beds = loads + rng.uniform(*spare, size) * np.sqrt(loads)
    return network.with_servers(np.maximum(beds.round(), 2).astype(int).tolist())


def _district(rng: Generator) -> Network:
    """The bundled hospital with other beds, stays and demand."""
    network = scaled(capopt.example("district"), "arrival_rate", rng.uniform(0.85, 1.05))
    for name in network.names:
        network = scaled(network, "mean_stay", rng.uniform(0.9, 1.1), name)
    beds = np.array(network.servers)
    beds = beds + rng.uniform(-0.7, 1, len(beds)) * np.sqrt(beds)
    return network.with_servers(beds.round().astype(int).tolist())


def _front_door(rng: Generator) -> Network:
    """An emergency department with an unlimited queue, blocked by one to three wards. In hours."""
    size, arrivals, stay = int(rng.integers(1, 4)), rng.uniform(2, 6), rng.uniform(2, 4)
    shares = rng.dirichlet(np.full(size, 3)) * rng.uniform(0.15, 0.35)
    front: Entry = {"name": "front", "mean_stay": stay, "buffer": "unlimited", "delay_limit": 1}
    front |= {"arrival_rate": arrivals, "arrival_calendar": "urgent"}
    front["servers"] = round(arrivals * stay / rng.uniform(0.45, 0.65))
    front["routes"] = {f"s{i}": share for i, share in enumerate(shares.tolist())}
    wards = []
    for name, share in front["routes"].items():
        beds = int(rng.integers(8, 60))
        ward_stay = beds * rng.uniform(0.7, 0.88) / (arrivals * share)
        wards.append({"name": name, "servers": beds, "mean_stay": ward_stay, "delay_limit": 4})
    calendars = {"urgent": _calendars(rng, 0.0)["urgent"]}
    study = {"time_unit": "hour", "calendars": calendars, "stations": [front, *wards]}
    return Network.from_dict(study)


KINDS: dict[str, Callable[[Generator], Network]] = {
    "wards": _wards,
    "waiting places": partial(_wards, buffers=4),
    "transfers back": partial(_wards, loops=True),
    "busy days": partial(_wards, daily_sd=0.25, load=25.0),
    "large wards": partial(_wards, load=70.0, stations=(3, 5)),
    "crowded": partial(_wards, spare=(-0.5, 0.8)),
    "front door": _front_door,
    "district": _district,
}
