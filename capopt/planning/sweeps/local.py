"""A sweep on this machine's cores.

A search holds Python's lock for about half its time, and Ctrl-C cannot stop a thread, so the other
cores get processes. They are loky's, which neither run the caller's script again nor fork a
process that has threads. Each has an executor of its own: a death breaks the whole executor, and
this way it costs one case an attempt, and no other.

The calling process solves cases too, so a short sweep never waits for the others to start.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, wait
from dataclasses import dataclass, field
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from capopt.planning.sweeps.cases import Case
from capopt.planning.sweeps.job import Job, Outcome, described, packed
from capopt.problems.notices import Caution

Record = Callable[[Case, Outcome], None]
_T = TypeVar("_T")

FEWER_WORKERS = Caution(
    "sweep-fewer-workers",
    "A worker process could not take part, so the sweep ran on fewer cores ({reason}).",
)

_HEAD_START = 0.2  # seconds within which a sweep may end before any process is started
_ATTEMPTS = 2  # at a case whose process dies
_POLL_SECONDS = 0.05  # a wait without a timeout misses Ctrl-C on Windows


def run_locally(job: Job, cases: Sequence[Case], workers: int, record: Record) -> None:
    """Solve every case on `workers` cores, and pass each outcome to `record`."""
    shared = _Shared(deque(cases), threads=max(1, workers // len(cases)))

    def record_the_others() -> None:
        """On the caller's thread, where a progress function may raise to cancel the sweep."""
        while shared.solved:
            record(*shared.solved.popleft())

    others = _start_workers(job, min(workers, len(cases)) - 1, shared)
    try:
        while case := shared.take():
            record(case, job.solve(case, shared.threads))
            record_the_others()
        for worker in others:
            while not worker.busy.acquire(timeout=_POLL_SECONDS):
                record_the_others()
            worker.busy.release()
    finally:
        shared.stopped.set()
        for worker in others:
            worker.join()
        record_the_others()
    if shared.trouble:
        warnings.warn(FEWER_WORKERS(reason=shared.trouble), stacklevel=4)


@dataclass
class _Shared:
    """What the caller and its workers have in common."""

    pending: deque[Case]
    threads: int  # for each case's simulations
    solved: deque[tuple[Case, Outcome]] = field(default_factory=deque)  # by the workers
    stopped: threading.Event = field(default_factory=threading.Event)
    trouble: str | None = None  # why a worker could not start

    def take(self) -> Case | None:
        try:
            return self.pending.popleft()
        except IndexError:
            return None


class _StoppedError(Exception):
    """The sweep is over, or was interrupted."""


class _Worker(threading.Thread):
    """Feeds cases to one process. If that cannot start, it leaves them to the others."""

    def __init__(self, job: bytes, shared: _Shared) -> None:
        super().__init__(daemon=True)
        self.busy = threading.Lock()  # held from taking a case to solving it
        self._job, self._shared = job, shared
        self._executor: Any = None

    def run(self) -> None:
        try:
            if not self._shared.stopped.wait(_HEAD_START):
                self._ask(_load, self._job)  # no case is taken before the process is ready
                while self._solve_next():
                    pass
        except _StoppedError:
            pass
        except Exception as error:  # as when the user's evaluator cannot be imported there
            self._shared.trouble = described(error)
        finally:
            self._close()

    def _solve_next(self) -> bool:
        with self.busy:
            case = self._shared.take()
            if case is None:
                return False
            self._shared.solved.append((case, self._attempt(case)))
        return True

    def _attempt(self, case: Case) -> Outcome:
        for _ in range(_ATTEMPTS):
            try:
                return self._ask(_solve, self._job, case, self._shared.threads)
            except _StoppedError:
                raise
            except BrokenExecutor:
                self._close()
            except BaseException as error:  # a user's code can exit, or return what cannot pickle
                return described(error)
        return "its worker died, perhaps for lack of memory."

    def _ask(self, function: Callable[..., _T], *arguments: object) -> _T:
        if self._executor is None:
            self._executor = _new_executor()
        future = self._executor.submit(function, *arguments)
        while not wait([future], _POLL_SECONDS).done:
            if self._shared.stopped.is_set():
                raise _StoppedError
        answer: _T = future.result()
        return answer

    def _close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None


def _start_workers(job: Job, count: int, shared: _Shared) -> list[_Worker]:
    if not count:
        return []
    try:
        payload = packed(job)
    except Exception as error:  # pickling runs the user's own code
        shared.trouble = described(error)
        return []
    workers = [_Worker(payload, shared) for _ in range(count)]
    for worker in workers:
        worker.start()
    return workers


def _new_executor() -> Any:
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(
        max_workers=1,
        initializer=_settle_in,
        initargs=(os.getpid(),),
        env={"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"},  # a large study is no leak
    )
    if sys.platform != "win32":
        # A terminal sends Ctrl-C to every process, and one that is still starting would print a
        # traceback. It inherits this thread's mask, which starting the tracker would undo.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    return executor


def _settle_in(caller: int) -> None:
    """Make a new process silent, deaf to Ctrl-C, and no longer lived than its caller."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(os.devnull, "wb") as nowhere:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)

    def end_with_the_caller() -> None:
        parent = os.getppid()  # an orphan gets another, except on Windows
        while os.getppid() == parent and psutil.pid_exists(caller):
            time.sleep(10 * _POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=end_with_the_caller, daemon=True).start()


def _load(job: bytes) -> None:
    pickle.loads(job)


def _solve(job: bytes, case: Case, threads: int) -> Outcome:
    outcome: Outcome = pickle.loads(job).solve(case, threads)
    return outcome
