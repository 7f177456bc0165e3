"""The tables of docs/papers.md, one module a paper. `benchmarks/papers.py` fills the page."""

from __future__ import annotations

from collections.abc import Iterable

import capopt


def figures(values: Iterable[float], digits: int) -> str:
    """Several numbers in one cell."""
    return ", ".join(f"{value:.{digits}f}" for value in values)


def rejection(network: capopt.Network, method: str) -> float:
    value = capopt.evaluate(network, method).rejection
    assert value is not None
    return value
