"""Making Ctrl-C work where Python does not look for it: inside the compiler and the solvers."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

_STATUS = 130
_PATIENCE = 1.0  # seconds for native code to return, so that the command can stop in good order


@contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    """End the process if an interrupt goes unheard, is swallowed, or leaves threads running."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # whoever started the process chose to ignore interrupts
        return
    heard = threading.Event()
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def hear(*_: object) -> NoReturn:
        heard.set()
        raise KeyboardInterrupt

    def watch() -> None:
        while reader.recv(1) not in (bytes([signal.SIGINT]), b""):
            pass
        if writer.fileno() >= 0 and not heard.wait(_PATIENCE):
            _stop("\nStopped.\n")

    def unraisable(event: sys.UnraisableHookArgs) -> None:
        if event.exc_type is KeyboardInterrupt:
            _stop("\nStopped.\n")
        sys.__unraisablehook__(event)

    signal.signal(signal.SIGINT, hear)
    signal.set_wakeup_fd(writer.fileno())
    sys.unraisablehook = unraisable
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        if heard.is_set():
            _stop("")
        signal.set_wakeup_fd(-1)
        writer.close()


def _stop(message: str) -> NoReturn:
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.write(message)
        sys.stderr.flush()
    os._exit(_STATUS)
