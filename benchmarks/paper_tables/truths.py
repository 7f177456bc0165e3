"""The true rejection of many lines, each found as cheaply as it can be and kept for next time."""

from __future__ import annotations

import json
import math
import zlib
from pathlib import Path
from typing import NamedTuple

import capopt
from capopt.evaluators.exact.markov import estimate_states
from paper_tables import rejection

MOST_EXACT_STATES = 2_500


class Truth(NamedTuple):
    """`margin` is half the 95% interval. An exact figure has none, and infinite `arrivals`."""

    rejection: float
    margin: float
    arrivals: float


class Truths:
    """A file with one line for each truth, added as soon as it is known."""

    def __init__(self, file: Path) -> None:
        self._file = file
        lines = file.read_text().splitlines() if file.exists() else []
        entries = [json.loads(line) for line in lines if line.endswith("]")]
        self._known = {key: Truth(*figures) for key, *figures in entries}

    def of(self, line: capopt.Network, arrivals: int) -> Truth:
        """From the exact chain if it is small, and else from a simulation of `arrivals`."""
        rates = [station.service_rate for station in line.stations]
        key = f"{line.stations[0].arrival_rate} {rates} {line.servers} {arrivals}"
        if key not in self._known:
            self._known[key] = _compute(line, arrivals, seed=zlib.crc32(key.encode()))
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._file.open("a") as file:
                file.write(f"\n{json.dumps([key, *self._known[key]])}")
        return self._known[key]


def _compute(line: capopt.Network, arrivals: int, seed: int) -> Truth:
    if estimate_states(line, MOST_EXACT_STATES) <= MOST_EXACT_STATES:
        return Truth(rejection(line, "exact"), 0.0, math.inf)
    run = capopt.simulate(line, arrivals=arrivals, seed=seed, threads=1)
    assert run.rejection is not None
    assert run.rejection_ci is not None
    low, high = run.rejection_ci
    return Truth(run.rejection, (high - low) / 2, arrivals)
