"""One simulated history of a network, advanced in short calls so that it can be interrupted."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from capopt.evaluators.arrays import NO_LIMIT, Ints, derived
from capopt.evaluators.rules.layout import Rules
from capopt.evaluators.simulation import events, jump
from capopt.evaluators.simulation.path import Totals, new_path, take_totals
from capopt.evaluators.simulation.stays import EXPONENTIAL, stay_table
from capopt.problems.network import Network

_FIRST_CALL_STEPS = 20_000
_MOST_CALL_STEPS = 1_000_000
_CALL_SECONDS = 0.05

_T = TypeVar("_T")
_R = TypeVar("_R")


class Run:
    """A history from given job counts. It depends on the key, not on how it is cut into calls."""

    def __init__(
        self, network: Network, rules: Rules, jobs: Ints, bins: Ints, key: int, *, ticking: bool
    ) -> None:
        self.rules, self.path = rules, new_path(rules, jobs, bins)
        self.now, self.steps = 0.0, 0
        self._call_steps = _FIRST_CALL_STEPS
        stays = derived(network, stay_table)
        if (stays["kind"] == EXPONENTIAL).all():
            chain = jump.new_chain(jump.ticks_of(network, ticking=ticking), key)
            self._advance = partial(jump.advance, rules, self.path, chain)
            self._cursor = chain.cursor
        else:
            calendar = events.new_calendar(rules, stays, key)
            self._advance = partial(events.advance, rules, self.path, calendar)
            self._cursor = calendar.cursor

    @property
    def jobs(self) -> Ints:
        return self.path.state[: len(self.rules.stations)].copy()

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
            left = self._advance(until, steps)
            self.steps += steps - left
            self.now = until if left else max(self.now, float(self._cursor["now"][0]))
            if not left:
                fitting = int(steps * _CALL_SECONDS / (time.perf_counter() - started + 1e-6))
                self._call_steps = max(1, min(fitting, _MOST_CALL_STEPS))
        return take_totals(self.rules, self.path, self.now)


def on_threads(
    work: Callable[[_T, threading.Event], _R],
    items: Sequence[_T],
    threads: int,
    done: Callable[[int], object] = lambda count: None,
) -> list[_R]:
    """`work` on each item, in order. An error or Ctrl-C sets the event that tells it to stop."""
    stop, results = threading.Event(), []
    with ThreadPoolExecutor(threads) as pool:
        mapper = pool.map if min(threads, len(items)) > 1 else map
        try:
            for result in mapper(lambda item: work(item, stop), items):
                results.append(result)
                done(1)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return results
