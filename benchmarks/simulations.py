"""Simulations that stand for the truth, kept on disk for the next run."""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

import capopt
from capopt.evaluators.numerics.arrays import Floats
from capopt.problems.errors import NotSolvedError

CACHE = Path(tempfile.gettempdir()) / "capopt-accuracy"
# Constants and limits are set on networks numbered from the first. Never look at those from the
# second while setting one: they measure the result.
FIRST_FOR_FITTING, FIRST_FOR_MEASURING = 1000, 5000
# An emergency department passes many jobs for each that it admits to a ward, so it needs more.
_ARRIVALS = {"district": 4_000_000, "unlimited queue": 6_000_000}
_USUAL_ARRIVALS, _HOSPITAL_ARRIVALS = 1_500_000, 1_000_000


class Case(NamedTuple):
    """A network, and its simulation's `to_dict()`."""

    kind: str
    number: int
    network: capopt.Network
    truth: dict[str, Any]

    def column(self, name: str) -> Floats:
        return np.array([row[name] for row in self.truth["stations"]], dtype=float)

    def noise(self, name: str) -> Floats:
        """The half-width of each station's 95% interval."""
        rows = self.truth["station_intervals"]
        ends = np.array([[row[f"{name}_low"], row[f"{name}_high"]] for row in rows], dtype=float)
        return (ends[:, 1] - ends[:, 0]) / 2


def simulated(network: capopt.Network, arrivals: int) -> dict[str, Any]:
    key = hashlib.sha256(f"{network.to_dict()} {arrivals}".encode()).hexdigest()[:20]
    file = CACHE / f"{key}.json"
    if not file.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        # Not the default seed, so that `auto` is never compared with its own simulation.
        run = capopt.simulate(network, seed=1, arrivals=arrivals, threads=1)
        file.write_text(json.dumps(run.to_dict()))
    figures: dict[str, Any] = json.loads(file.read_text())
    return figures


def cases(
    make: Callable[[str, int], capopt.Network], kinds: Iterable[str], numbers: range
) -> Iterator[Case]:
    """The networks of these kinds and numbers that have a steady state."""
    for number, kind in tqdm(list(product(numbers, kinds)), disable=None):
        network = make(kind, number)
        with suppress(NotSolvedError):
            usual = _HOSPITAL_ARRIVALS if network.calendars else _USUAL_ARRIVALS
            truth = simulated(network, _ARRIVALS.get(kind, usual))
            yield Case(kind, number, network, truth)
