"""Rating other allocations by the means that rated the plan, and each of them once."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple

from capopt.evaluators.methods import METHODS, evaluate
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import Progress, progress_bar
from capopt.planning.solution import Solution
from capopt.presenting import evaluation
from capopt.presenting.settings import Settings
from capopt.problems import time_units
from capopt.problems.errors import CapoptError, UnstableError
from capopt.problems.network import Network
from capopt.wording.yardsticks import Yardstick

_POLL_SECONDS = 0.1  # a wait without a timeout misses Ctrl-C on Windows
_PER_YEAR = {
    **{"second": 31_536_000, "minute": 525_600, "hour": 8_760, "day": 365},
    **{"week": 365 / 7, "month": 12, "year": 1},
}


class Outcome(NamedTuple):
    """How an allocation performs, or why that cannot be said."""

    network: Network
    performance: Performance | None
    error: CapoptError | None = None

    def fares(self, yardstick: Yardstick) -> str:
        """The rest of a sentence whose subject is the allocation."""
        if self.performance:
            return yardstick.phrase(yardstick.read(self.performance))
        return "cannot keep up" if isinstance(self.error, UnstableError) else "could not be rated"

    def to_dict(self) -> dict[str, Any]:
        figures = evaluation.document(self.performance) if self.performance else {"rejection": None}
        return {
            "servers": list(self.network.servers),
            "buffers": list(self.network.buffers),
            "cost": self.network.cost,
            **figures,
            "turned_away_per_year": self.performance and yearly(self.performance, "rejection"),
            "error": self.error and str(self.error),
        }


def yearly(performance: Performance, measure: str) -> float | None:
    """The jobs that a measure counts in a year, where the study's unit of time is a known one."""
    network, share = performance.network, performance.measure(measure)
    periods = _PER_YEAR.get(time_units.unit_named(network.time_unit) or "")
    if periods is None or share is None:
        return None
    return share * periods * sum(pathway.arrival_rate for pathway in network.pathways)


class Rater:
    """Rates allocations as the plan was rated: by simulation, or else by the search's method."""

    def __init__(self, solution: Solution, settings: Settings, simulated: bool) -> None:
        self._settings = settings
        is_named = isinstance(settings.method, str) and solution.method in METHODS
        self._quick = solution.method if is_named else settings.method
        self._method = "simulation" if simulated else self._quick
        known = (solution.today, solution.nearest, solution.performance)
        self._known = {p.network: Outcome(p.network, p) for p in known if p}

    def rate(self, network: Network) -> Outcome:
        if network not in self._known:
            self._known[network] = self._attempt(network, self._method, self._settings.progress)
        return self._known[network]

    def estimate(self, network: Network) -> Outcome:
        """By the search's own method, which is quick."""
        if self._quick == "simulation":
            return self.rate(network)
        return self._attempt(network, self._quick, False)

    @contextmanager
    def meanwhile(self, networks: Iterable[Network]) -> Iterator[None]:
        """Simulate these while the caller does other work.

        A search leaves cores idle whenever it runs Python, and simulation needs no lock.
        """
        if self._method != "simulation" or self._settings.threads == 1:
            yield
            return
        stopped = threading.Event()

        def go_on(*_: object) -> None:
            if stopped.is_set():
                raise CancelledError

        with ThreadPoolExecutor(1) as pool:
            try:
                wanted = [n for n in dict.fromkeys(networks) if n not in self._known]
                futures = [pool.submit(self._attempt, n, "simulation", go_on) for n in wanted]
                yield
                self._collect(futures)
            finally:
                stopped.set()
                pool.shutdown(cancel_futures=True)

    def _collect(self, futures: list[Future[Outcome]]) -> None:
        shown = self._settings.progress
        with progress_bar(shown, "Simulating", len(futures), "what-ifs") as advance:
            for future in futures:
                while not wait([future], _POLL_SECONDS).done:
                    advance(0)  # which lets a caller cancel
                outcome = future.result()
                self._known[outcome.network] = outcome
                advance(1)

    def _attempt(self, network: Network, method: Any, progress: Progress) -> Outcome:
        seed, threads = self._settings.seed, self._settings.threads
        try:
            performance = evaluate(network, method, seed=seed, threads=threads, progress=progress)
        except CapoptError as error:
            return Outcome(network, None, error)
        return Outcome(network, performance)
