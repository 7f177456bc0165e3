"""Long work, on a thread of its own, so that the page stays alive and the work can be cancelled."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from capopt.problems.errors import CapoptError

_T = TypeVar("_T")


class _Cancelled(BaseException):
    """Not an `Exception`, so that no search takes it for one allocation's failure."""


class Job(Generic[_T]):
    """`work(job)` gives the result. It calls `job.progress`, and may set a `draft` on the way.

    `inputs` is everything that the result depends on.

    >>> job = Job(inputs=6, work=lambda job: job.inputs * 7)
    >>> job.wait(10), job.result
    (True, 42)
    """

    def __init__(self, inputs: Any, work: Callable[[Job[_T]], _T]) -> None:
        self.inputs, self.work = inputs, work
        self.draft: _T | None = None
        self.result: _T | None = None
        self.error: str | None = None
        self.cancelled = False
        self.started = time.monotonic()
        self.label = ""
        self.share: float | None = None
        self._ended = threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def running(self) -> bool:
        return not (self._ended.is_set() or self.cancelled)

    @property
    def best(self) -> _T | None:
        """The result, or until there is one the draft."""
        return self.draft if self.result is None else self.result

    def progress(self, label: str, done: float = 0, total: float | None = None) -> None:
        """What capopt's functions take as `progress`."""
        if self.cancelled:
            raise _Cancelled
        self.label, self.share = label, min(done / total, 1) if total else None

    def cancel(self) -> None:
        """The work stops when it next tells its progress."""
        self.cancelled = self.cancelled or self.running

    def wait(self, seconds: float) -> bool:
        return self._ended.wait(seconds)

    def _run(self) -> None:
        try:
            result = self.work(self)
            self.result = None if self.cancelled else result
        except _Cancelled:
            pass
        except Exception as error:
            self.error = explained(error)
        finally:
            self._ended.set()


def explained(error: Exception) -> str:
    """An error as the user reads it. The trace of an unforeseen one goes to the terminal."""
    if isinstance(error, CapoptError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This computer ran out of memory. Try a smaller study or a shorter log."
    logging.getLogger("capopt").error("The app met an unforeseen error.", exc_info=error)
    return "capopt met an error of its own. Your study is safe. The terminal has the details."
