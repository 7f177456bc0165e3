"""One simulated history of a network, advanced in short calls so that it can be interrupted."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial

from capopt.evaluators.numerics.arrays import NO_LIMIT, Ints
from capopt.evaluators.rules.state import Rules, Table
from capopt.evaluators.simulation import events, jump
from capopt.evaluators.simulation.path import Path, Totals, new_path, take_totals
from capopt.evaluators.simulation.stays import stay_table
from capopt.problems.network import Network, derived

_FIRST_CALL_STEPS = 100_000
_MOST_CALL_STEPS = 1_000_000
_CALL_SECONDS = 0.05


class Run:
    """A history. It depends on its key, and not on how it is cut into calls."""

    def __init__(
        self, rules: Rules, path: Path, engine: Callable[[float, int], int], cursor: Table
    ) -> None:
        self.rules, self._path, self._engine, self._cursor = rules, path, engine, cursor
        self.now, self.steps = 0.0, 0
        self._call_steps = _FIRST_CALL_STEPS

    @property
    def jobs(self) -> Ints:
        return self._path.state[: len(self.rules.stations)].copy()

    def advance(
        self, duration: float, stop: threading.Event | None = None, most_steps: int = NO_LIMIT
    ) -> Totals:
        """Run for that long, or until `most_steps` have been taken in all."""
        until = self.now + duration
        while self.now < until and self.steps < most_steps:
            if stop and stop.is_set():
                raise CancelledError
            steps = min(self._call_steps, most_steps - self.steps)
            started = time.perf_counter()
            left = self._engine(until, steps)
            self.steps += steps - left
            self.now = until if left else max(self.now, float(self._cursor["now"][0]))
            if not left:
                fitting = int(steps * _CALL_SECONDS / (time.perf_counter() - started + 1e-6))
                self._call_steps = max(1, min(fitting, _MOST_CALL_STEPS))
        return take_totals(self.rules, self._path, self.now)


def new_run(
    network: Network, rules: Rules, jobs: Ints, bins: Ints, key: int, *, ticking: bool
) -> Run:
    """A run from these job counts, on the engine that the network's stays call for."""
    path = new_path(rules, jobs, bins)
    if derived(network, _all_exponential):
        chain = jump.new_chain(jump.ticks_of(network, ticking=ticking), key)
        return Run(rules, path, partial(jump.advance, rules, path, chain), chain.cursor)
    calendar = events.new_calendar(rules, derived(network, stay_table), key)
    return Run(rules, path, partial(events.advance, rules, path, calendar), calendar.cursor)


def _all_exponential(network: Network) -> bool:
    return all(station.stay.distribution == "exponential" for station in network.stations)
