"""A sweep on this machine's cores.

A search holds Python's lock for about half its time, and Ctrl-C cannot stop a thread, so the other
cores get processes. They are not multiprocessing's, which would run the caller's script again or
fork a process that has threads.

The calling process solves scenarios too, so a short sweep never waits for the others to start.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from capopt.planning.sweeps.job import Job, Outcome
from capopt.planning.sweeps.scenarios import Scenario

Record = Callable[[Scenario, Outcome], None]

_HEAD_START = 0.2  # seconds within which a sweep may end before any process is started
_ATTEMPTS = 2  # at a scenario whose process dies
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_LOST = (OSError, EOFError, ValueError, pickle.UnpicklingError)


def run_locally(job: Job, scenarios: Sequence[Scenario], workers: int, record: Record) -> None:
    threads = max(1, workers // len(scenarios))
    pending, stopped = deque(scenarios), threading.Event()
    others = range(min(workers, len(scenarios)) - 1)
    workforce = [_Worker(job, threads, pending, record, stopped) for _ in others]
    try:
        for worker in workforce:
            worker.start()
        while scenario := _take(pending):
            record(scenario, job.solve(scenario, threads))
        for worker in workforce:
            while not worker.busy.acquire(timeout=0.1):  # without a timeout, Windows misses Ctrl-C
                pass
            worker.busy.release()
    finally:
        stopped.set()
        for worker in workforce:
            worker.kill()


def _take(pending: deque[Scenario]) -> Scenario | None:
    try:
        return pending.popleft()
    except IndexError:
        return None


class _Worker(threading.Thread):
    """Feeds scenarios to one process. If that cannot start, it leaves them to the others."""

    def __init__(
        self,
        job: Job,
        threads: int,
        pending: deque[Scenario],
        record: Record,
        stopped: threading.Event,
    ) -> None:
        super().__init__(daemon=True)
        self.busy = threading.Lock()
        self._job, self._threads = job, threads
        self._pending, self._record, self._stopped = pending, record, stopped
        self._process: Any = None

    def run(self) -> None:
        try:
            if not self._stopped.wait(_HEAD_START) and self._launch():
                while self._solve_next():
                    pass
        finally:
            self._close()

    def kill(self) -> None:
        if self._process:
            self._process.kill()

    def _solve_next(self) -> bool:
        with self.busy:
            if self._stopped.is_set() or not (scenario := _take(self._pending)):
                return False
            for _ in range(_ATTEMPTS):
                with suppress(*_LOST):
                    self._record(scenario, self._ask(scenario))
                    return True
                if not (running := self._launch()):
                    break
            if not self._stopped.is_set():
                self._record(scenario, "its worker died, perhaps for lack of memory.")
            return running

    def _launch(self) -> bool:
        self._close()
        if self._stopped.is_set():
            return False
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the caller alone, who ends the process
            )
            self._ask((self._job, self._threads))
        except Exception:  # as when a user's evaluator cannot be pickled or imported
            return False
        return True

    def _ask(self, message: object) -> Any:
        self._process.stdin.write(pickle.dumps(message))
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def _close(self) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self.kill()


def serve() -> None:
    """A worker process: read a job, then answer each scenario until the input ends."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what an evaluator or a solver prints must not get among the answers
    job, threads = pickle.load(sys.stdin.buffer)
    scenarios: SimpleQueue[Scenario] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                scenarios.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the caller has gone, so stop even in the middle of a scenario

    threading.Thread(target=listen, daemon=True).start()
    answer: Outcome = "ready"
    try:
        while True:
            answers.write(pickle.dumps(answer))
            answers.flush()
            answer = job.solve(scenarios.get(), threads)
    finally:
        os._exit(1)
