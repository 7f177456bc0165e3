"""The one way in which functions are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile on first call, cache on disk, and run without the interpreter's lock.

    Division by zero gives inf or NaN, as in numpy. The cache is keyed by the kernel's own file:
    after editing a kernel that another file calls, delete the callers' `__pycache__`.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast("_F", numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast("_F", numba.njit(**options)(function))
