"""One simulated history of a network, advanced in short calls so that it can be interrupted."""

from __future__ import annotations

import math
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import CancelledError

import numpy as np

from capopt.evaluators.numerics.arrays import NO_LIMIT, Ints
from capopt.evaluators.rules.state import Rules, Table
from capopt.evaluators.simulation.engine import jump, loop, path
from capopt.evaluators.simulation.engine.arrivals import start_arrivals
from capopt.evaluators.simulation.engine.clocks import NO_CLOCK
from capopt.evaluators.simulation.engine.core import Demand, doubled, listed_table, new_core
from capopt.evaluators.simulation.engine.ruled import Ruled, new_ruled
from capopt.evaluators.simulation.engine.totals import CountedTotals, Totals
from capopt.evaluators.simulation.engine.wards import (
    Wards,
    Watch,
    log_table,
    new_wards,
    take_totals,
)
from capopt.evaluators.simulation.engine.ways import Layout
from capopt.problems.errors import NotSolvedError

_FIRST_CALL_STEPS = 100_000
_MOST_CALL_STEPS = 1_000_000
_CALL_SECONDS = 0.05
MOST_RECORDS = 2**19  # of jobs in the network at once: about 150 MB
_SMALL_RECORDS = 2**15
_LOG_ROWS = 50_000  # that are written between two readings of the log


class CrowdedError(NotSolvedError):
    """More jobs are present than the engine keeps records for."""


class Run(ABC):
    """A history. It depends on its key, and not on how it is cut into calls."""

    def __init__(self, rules: Rules, cursor: Table) -> None:
        self.rules, self._cursor = rules, cursor
        self.now, self.steps = float(cursor["now"][0]), 0
        self._call_steps = _FIRST_CALL_STEPS

    def advance(
        self, duration: float, stop: threading.Event | None = None, most_steps: int = NO_LIMIT
    ) -> Totals:
        """Run for that long, or until `most_steps` have been taken in all."""
        self.run_to(self.now + duration, stop, most_steps)
        return self.take_totals()

    def run_to(
        self, until: float, stop: threading.Event | None = None, most_steps: int = NO_LIMIT
    ) -> None:
        while self.now < until and self.steps < most_steps:
            if stop and stop.is_set():
                raise CancelledError
            steps = min(self._call_steps, most_steps - self.steps)
            started = time.perf_counter()
            left = self._call(float(until), steps)  # a whole number would compile anew
            self.steps += steps - left
            self.now = until if left else max(self.now, float(self._cursor["now"][0]))
            if not left:
                fitting = int(steps * _CALL_SECONDS / (time.perf_counter() - started + 1e-6))
                self._call_steps = max(1, min(fitting, _MOST_CALL_STEPS))

    @property
    def is_small(self) -> bool:
        """Whether dozens like it can be kept in memory, to go on with."""
        return True

    @property
    @abstractmethod
    def jobs(self) -> Ints:
        """The jobs now at each station."""

    @abstractmethod
    def take_totals(self) -> Totals:
        """What has been recorded since the last call."""

    @abstractmethod
    def _call(self, until: float, steps: int) -> int:
        """Run to that time, or for so many steps. Return the steps left: none if cut short."""


class _OnPath(Run):
    _path: path.Path

    @property
    def jobs(self) -> Ints:
        return self._path.state[: len(self.rules.stations)].copy()

    def take_totals(self) -> Totals:
        return path.take_totals(self.rules, self._path, self.now)


class JumpRun(_OnPath):
    """On the fast path, from these job counts."""

    def __init__(self, rules: Rules, ticks: jump.Ticks, jobs: Ints, bins: Ints, key: int) -> None:
        self._path, self._chain = path.new_path(rules, jobs, bins), jump.new_chain(ticks, key)
        super().__init__(rules, self._chain.cursor)

    def _call(self, until: float, steps: int) -> int:
        return jump.advance(self.rules, self._path, self._chain, until, steps)


class _OnEngine(Run):
    wards: Wards | None = None
    _ruled: Ruled | None = None

    def __init__(
        self, rules: Rules, demand: Demand, records: int, queues: int, listed: Table, now: float
    ) -> None:
        self.demand, self.core = demand, new_core(demand, records, queues, listed, now)
        super().__init__(rules, self.core.cursor)

    def _call(self, until: float, steps: int) -> int:
        while True:
            steps = loop.advance(self.demand, self.core, self.wards, self._ruled, until, steps)
            if not self._cursor["short"][0]:
                return steps
            self._make_room()

    @property
    def is_small(self) -> bool:
        return len(self.core.jobs) <= _SMALL_RECORDS

    def _make_room(self) -> None:
        self.core = doubled(self.core)


class RuledRun(_OnPath, _OnEngine):
    """On the engine under any blocking rule, from these job counts."""

    def __init__(self, rules: Rules, demand: Demand, jobs: Ints, bins: Ints, key: int) -> None:
        self._path = path.new_path(rules, jobs, bins)
        self._ruled = new_ruled(rules, self._path)
        reserve = len(self._path.moves)  # no step needs more new records
        serving = int(np.minimum(self._path.state[: len(jobs)], rules.stations["servers"]).sum())
        queues = len(rules.links) + len(rules.stations)
        super().__init__(rules, demand, serving + reserve + 1, queues, listed_table(0), 0.0)
        self._cursor["spare_key"], self._cursor["reserve"] = ~key, reserve
        start_arrivals(demand, self.core, key, 0.0)


class WardRun(_OnEngine):
    """On the engine in the hospital as it runs. It starts at `now` with those `listed`."""

    wards: Wards

    def __init__(
        self,
        rules: Rules,
        demand: Demand,
        layout: Layout,
        bins: Ints,
        listed: Table,
        now: float,
        records: int,
    ) -> None:
        queues = len(layout.ways.lines) + len(rules.stations)
        super().__init__(rules, demand, min(records, MOST_RECORDS), queues, listed, now)
        classes = len(demand.visits) // len(rules.stations)
        self.wards = new_wards(layout, rules.stations, classes, bins, now)
        self._logged: list[Table] = []
        if (rules.stations["clock"] != NO_CLOCK).any():
            self._cursor["shift_due"] = self._cursor["chore_due"] = now

    def draw_from(self, key: int) -> None:
        """From now on, the jobs that arrive are those of this key."""
        start_arrivals(self.demand, self.core, key, self.now)

    def watch(self, watch: Watch, first: float = math.inf, every: float = 0.0) -> None:
        """Count arrivals by period in `watch`, and look at the stations at these times."""
        self.wards = self.wards._replace(watch=watch)
        self._cursor["look_due"], self._cursor["look_every"] = first, every
        self._cursor["chore_due"] = min(first, self._cursor["shift_due"][0])

    def run_out(self) -> None:
        """Go on until the last listed job has come and gone."""
        stride = self.demand.hour
        while self._cursor["present"][0] or self._cursor["listed"][0] < len(self.core.listed):
            self.run_to(self.now + stride)
            stride *= 2

    def start_log(self) -> None:
        self.wards = self.wards._replace(log=log_table(len(self.core.jobs) + _LOG_ROWS))

    def read_log(self) -> list[Table]:
        """The stays that have ended since the log was started, in parts."""
        self._logged.append(self.wards.log[: self._cursor["logged"][0]].copy())
        self._cursor["logged"] = 0
        return self._logged

    @property
    def jobs(self) -> Ints:
        jobs: Ints = self.wards.stations["busy"] + self.wards.stations["buffered"]
        return jobs

    def take_totals(self) -> CountedTotals:
        return take_totals(self.wards, len(self.rules.links), self.now)

    def _make_room(self) -> None:
        if self._cursor["present"][0] >= len(self.core.jobs):
            if len(self.core.jobs) >= MOST_RECORDS:
                raise CrowdedError(
                    f"the network comes to hold over {MOST_RECORDS:,} jobs at once, which is too "
                    "many to follow one by one. Limit its buffers, or scale it down."
                )
            super()._make_room()
        if len(self.wards.log):
            self.read_log()
            self.start_log()
