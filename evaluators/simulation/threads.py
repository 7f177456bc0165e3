"""Replications side by side."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_T = TypeVar("_T")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_threads(
    work: Callable[[int, threading.Event], _T],
    replications: range,
    threads: int,
    done: Callable[[], object] = lambda: None,
) -> list[_T]:
    """`work` on each replication. An error or Ctrl-C sets the event that tells it to stop."""
    stop, results = threading.Event(), []
    with ThreadPoolExecutor(threads) as pool:
        mapper: Callable[..., Iterator[_T]] = pool.map if threads > 1 else map
        try:
            for result in mapper(lambda replication: work(replication, stop), replications):
                results.append(result)
                done()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return results
