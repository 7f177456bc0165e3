"""The one way in which functions are compiled."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

from capopt.evaluators.numerics.kernel_cache import KernelCache
from capopt.evaluators.numerics.kernel_parts import register_part

_F = TypeVar("_F", bound=Callable[..., Any])

_stamps: dict[str, int] = {}  # by module


def kernel(function: _F) -> _F:
    """Compile on first call, cache on disk, and run without the interpreter's lock.

    Division by zero gives inf or NaN, as in numpy.
    """
    # numba names its cache after the function, and notices only changes to the function's own file.
    function.__qualname__ += f"_{_stamp(function):08x}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled._cache = KernelCache(function)
    return cast("_F", compiled)


def subkernel(function: _F) -> _F:
    """A part of a kernel: inlined into its callers, and plain Python when called from Python.

    It may not allocate. In return it counts no references to its arrays, which in a function
    this short would cost several times the work.
    """
    _stamp(function)
    register_part(function)
    return function


def _stamp(function: Callable[..., Any]) -> int:
    """A checksum of the function's module, and of all that compiling takes from other modules."""
    if function.__module__ not in _stamps:
        taken = [
            (name, _fingerprint(value))
            for name, value in function.__globals__.items()
            if not name.startswith("__")
        ]
        source = Path(function.__code__.co_filename)
        text = source.read_bytes() if source.is_file() else b""
        _stamps[function.__module__] = zlib.crc32(text + repr(taken).encode())
    return _stamps[function.__module__]


def _fingerprint(value: object) -> object:
    """A constant's value, a named tuple's fields, or the stamp of a compiled module."""
    if isinstance(value, int | float):
        return value
    if isinstance(value, tuple):
        return [_fingerprint(item) for item in value]
    if isinstance(value, type) and issubclass(value, tuple):
        return getattr(value, "_fields", None)
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return _stamps.get(module)
