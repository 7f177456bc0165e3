"""States of `evaluators.rules` packed into a few words each, and a hash table of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import kernel, subkernel
from capopt.evaluators.rules.state import BAS, Rules, Table, state_size, table

Indices = NDArray[np.int32]

_WORD = 63  # bits, so that words stay positive


class Packing(NamedTuple):
    """Entry `at` of a state lies in `word`, from bit `shift`. The others are as in `blank`."""

    fields: Table
    blank: Ints
    words: int


def most_jobs(rules: Rules, population: int | None) -> Ints:
    """The most jobs that each station can come to hold."""
    capacity = rules.stations["capacity"]
    bounded = np.minimum(capacity, population or rules.max_population)
    return np.where(rules.stations["saturated"], capacity, bounded)


def packing_of(rules: Rules, jobs: Ints) -> Packing:
    """A packing of the states in which the stations hold at most `jobs`."""
    stations, links = rules.stations, rules.links
    largest, blank = np.zeros((2, state_size(rules)), np.int64)
    waits = stations["rule"] == BAS
    tied = np.minimum(stations["servers"], jobs) * (waits | (stations["declares"] == 1))
    largest[: len(jobs)], largest[-1] = jobs, jobs.sum()
    largest[stations["committed_at"]], largest[links["tied_at"]] = tied, tied[links["source"]]
    waiting = rules.inward[waits[links["source"][rules.inward]]]
    targets = links["target"][waiting]
    for j in set(targets.tolist()):
        feeders, at = waiting[targets == j], stations["queue_at"][j]
        largest[at] = min(stations["queue_places"][j], tied[links["source"][feeders]].sum())
        # A queue that one link feeds is told by its length alone.
        (largest if len(feeders) > 1 else blank)[at + 1 : at + 1 + largest[at]] = feeders.max()
    rows, word, shift = [], 0, 0
    for at in np.flatnonzero(largest).tolist():
        bits = int(largest[at]).bit_length()
        if shift + bits > _WORD:
            word, shift = word + 1, 0
        rows.append((at, word, shift, (1 << bits) - 1))
        shift += bits
    fields = table(len(rows), "at word shift mask")
    fields[:] = rows
    return Packing(fields, blank, word + 1)


@subkernel
def pack(packing: Packing, state: Ints, codes: Ints, s: int) -> None:
    for word in range(packing.words):
        codes[s, word] = 0
    for k in range(len(packing.fields)):
        field = packing.fields[k]
        codes[s, field.word] |= state[field.at] << field.shift


@subkernel
def unpack(packing: Packing, codes: Ints, s: int, state: Ints) -> None:
    copy(packing.blank, state)
    for k in range(len(packing.fields)):
        field = packing.fields[k]
        state[field.at] = (codes[s, field.word] >> field.shift) & field.mask


@subkernel
def copy(state: Ints, twin: Ints) -> None:
    for at in range(len(state)):
        twin[at] = state[at]


@subkernel
def enter(slots: Indices, codes: Ints, s: int) -> int:
    """The first state whose code equals that of s. If there is none, s joins the table.

    `slots` has a power of two of entries, and -1 in those that are free.
    """
    mixed = 0
    for word in range(codes.shape[1]):
        mixed = (mixed ^ codes[s, word]) * 0x2545F4914F6CDD1D
        mixed = (mixed ^ (mixed >> 32)) * 0x2545F4914F6CDD1D
    slot = (mixed >> 32) & (len(slots) - 1)
    while slots[slot] >= 0:
        word = 0
        while word < codes.shape[1] and codes[slots[slot], word] == codes[s, word]:
            word += 1
        if word == codes.shape[1]:
            return int(slots[slot])
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = s
    return s


@kernel
def enter_all(slots: Indices, codes: Ints, states: int) -> None:
    for s in range(states):
        enter(slots, codes, s)


def entry(packing: Packing, codes: Ints, at: int) -> Ints:
    """Entry `at` of every state."""
    found = np.flatnonzero(packing.fields["at"] == at)
    if not len(found):
        return np.full(len(codes), packing.blank[at])
    _, word, shift, mask = packing.fields[found[0]].item()
    values: Ints = (codes[:, word] >> shift) & mask
    return values
