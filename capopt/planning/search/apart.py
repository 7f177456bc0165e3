"""Running one search on several problems, without their stored work meeting."""

from __future__ import annotations

from typing import TypeVar

_S = TypeVar("_S")


def kept_apart(search: _S) -> _S:
    """The search, for one problem of many. One that stores its work gives each its own place."""
    for_many = getattr(search, "_for_many_problems", None)
    return search if for_many is None else for_many()
