"""A binary heap of records, earliest `end` first. The table's last row is scratch."""

from __future__ import annotations

from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Table


@subkernel
def lift(heap: Table, k: int) -> None:
    """Move row k up to its place among the rows before it."""
    heap[-1] = heap[k]
    while k and heap[-1].end < heap[(k - 1) >> 1].end:
        heap[k] = heap[(k - 1) >> 1]
        k = (k - 1) >> 1
    heap[k] = heap[-1]


@subkernel
def replace_first(heap: Table, size: int) -> None:
    """Drop the first row, and sink row `size` into its place in a heap of that many rows."""
    k, child = 0, 1
    while child < size:
        child += heap[child + 1].end < heap[child].end
        if heap[size].end <= heap[child].end:
            break
        heap[k] = heap[child]
        k, child = child, 2 * child + 1
    heap[k] = heap[size]
