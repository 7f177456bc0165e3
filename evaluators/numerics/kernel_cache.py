"""numba's cache on disk, made so that damage costs a recompilation and never a crash.

numba raises on a file that it cannot read, runs whatever machine code a readable one holds, and
lets two processes that compile different signatures at once take each other's file.
"""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class _Sealed:
    """Wraps numba's files. Each entry carries a checksum, and the key that it was saved under."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: object, data: object) -> None:
        payload = dumps((key, data))
        self._files.save(key, (zlib.crc32(payload), payload))

    def load(self, key: object) -> object:
        checksum, payload = self._files.load(key) or (None, b"")
        if checksum != zlib.crc32(payload):
            return None
        saved_key, data = pickle.loads(payload)
        return data if saved_key == key else None


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if no folder for it can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Sealed(self._cache_file)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # damaged bytes can raise anything as they are unpickled
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(signature, compiled)
