"""Random numbers that are pure functions of a key and an index.

No draw depends on how many came before it, so two allocations that take different turns still
meet the same numbers afterwards, and no thread can disturb another.
"""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Rules, Table

_PICK_BITS = 40


@subkernel
def subkey(key: int, index: int) -> int:
    """Output number `index` of the SplitMix64 generator that starts at `key`."""
    z = np.uint64(key) + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(z ^ (z >> np.uint64(31))))


@subkernel
def uniform(key: int, index: int) -> float:
    """A number strictly between 0 and 1."""
    return ((subkey(key, index) & (2**52 - 1)) + 0.5) * 2.0**-52


def alias_table(weights: Floats) -> tuple[Ints, Ints]:
    """Walker's table: for each row, the threshold that `pick` reads and the index that it means."""
    keep = (weights * (len(weights) / (weights.sum() or 1.0))).tolist()
    alias = [int(np.argmax(weights))] * len(keep)
    small = [k for k, part in enumerate(keep) if part < 1]
    large = [k for k, part in enumerate(keep) if part >= 1]
    while small and large:
        k = small.pop()
        alias[k] = large[-1]
        keep[large[-1]] -= 1 - keep[k]
        if keep[large[-1]] < 1:
            small.append(large.pop())
    thresholds = (np.minimum(keep, 1) * 2.0**_PICK_BITS).astype(np.int64)
    return np.repeat(thresholds, 2), np.column_stack([np.arange(len(keep)), alias]).ravel()


@subkernel
def pick(thresholds: Ints, bits: int) -> int:
    """A row of the table, in constant time and with no branch. The low 24 bits are not used."""
    position = ((bits >> 24) & (2**_PICK_BITS - 1)) * (len(thresholds) >> 1)
    row = 2 * as_index(position >> _PICK_BITS)
    return row + int((position & (2**_PICK_BITS - 1)) >= thresholds[row])


@subkernel
def as_index(number: int) -> int:
    """The same number, shown not to be negative, so that indexing skips the test for it."""
    return number & (2**31 - 1)


@subkernel
def draw_link(rules: Rules, i: int, u: float) -> int:
    """One of station i's links, by their shares."""
    r: int = rules.stations[i].first_link
    while r + 1 < rules.stations[i].end_link and u >= rules.links[r].share:
        u -= rules.links[r].share
        r += 1
    return r


@subkernel
def draw_option(options: Table, first: int, end: int, key: int, purpose: int) -> int:
    """The `outcome` of one of these rows, by their shares."""
    row = as_index(first)
    if row + 1 < end:
        u = uniform(key, purpose)
        while row + 1 < end and u >= options[row].share:
            u -= options[row].share
            row += 1
    return int(options[row].outcome)
