"""On first use, compile the engine on a spare core while this process compiles its other methods.

numba compiles one function at a time in a process, so the spare core needs a process of its own.
The two share only the cache on disk. If the other fails, this one compiles the engine as usual.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

from capopt.evaluators.erlang import erlang_b
from capopt.evaluators.numerics.anderson import Mixer
from capopt.evaluators.simulation.threads import usable_cores
from capopt.problems.network import Network

_PROGRAM = "from capopt.evaluators.simulation import ahead, planned; ahead.work(planned)"
_MOST_SECONDS = 120.0  # that it is waited for
_under_way: list[subprocess.Popen[bytes]] = []


@contextmanager
def compiling_ahead(network: Network, threads: int | None) -> Iterator[None]:
    """Around work that will come to simulate this network. It costs nothing once all is cached."""
    starter = _Starter(network)
    if (threads or usable_cores()) < 2 or getattr(sys, "frozen", False):
        yield
        return
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.process:
            _under_way.remove(starter.process)
            starter.process.kill()
            starter.process.wait()


def wait_for_engine() -> None:
    """Let a compilation that is under way finish, so that it is not done twice."""
    for process in list(_under_way):
        with suppress(subprocess.TimeoutExpired):
            process.wait(_MOST_SECONDS)


def work(plan: Callable[[Network], object]) -> None:
    """In the other process: the engine, and then the small kernels that a search needs last."""
    plan(_read_task())
    erlang_b(1, 1)
    Mixer(unknowns=1, residuals=1, depth=1, far=1.0).mix(np.ones(1), np.ones(1), 1.0)


def _read_task() -> Network:
    """The network. From here on this process ends when the first one does."""
    parent = int(sys.argv[1])

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":  # on Windows Ctrl-C reaches it, and its parent may be a launcher
        threading.Thread(target=follow, daemon=True).start()
    network: Network = pickle.load(sys.stdin.buffer)
    return network


class _Starter(event.Listener):  # type: ignore[misc]
    """Starts the other process if the first kernel that has to be compiled is not the engine."""

    def __init__(self, network: Network) -> None:
        self._network, self._has_decided = network, False
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        module = dispatcher.py_func.__module__
        if self._has_decided or not module.startswith("capopt."):
            return
        self._has_decided = True
        if ".simulation." in module or dispatcher.stats.cache_path is None:
            return
        with suppress(OSError), tempfile.TemporaryFile() as task:
            pickle.dump(self._network, task)
            task.seek(0)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid())],
                stdin=task,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
            _under_way.append(self.process)

    def on_end(self, _: object) -> None:
        pass
