"""What each station's own servers do to the figures, from which any move can be predicted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints

HOPELESS = 1e30  # a figure, or the change in one, where there is none to be had
# Each further server does this share of what the one before did: at least, and at most.
_STEEPEST, _FLATTEST = 0.2, 0.999


class _Decay(NamedTuple):
    """By how many powers of e a server's effect falls over √c more of them, at a station of c.

    In Erlang's loss formula that is about 0.3 in overload, 1 at a loss of a few percent, and 2.5
    at one in a thousand.
    """

    least: float = 0.2
    usual: float = 1.0
    most: float = 2.5


_DECAY = _Decay()


class Responses(NamedTuple):
    """An allocation's figures, and their change with one server more and one fewer: a row each."""

    base: Floats
    up: Floats
    down: Floats

    def effects(self, moves: Ints) -> Floats:
        """The change in the figures for each move: its stations' effects alone, added up."""
        with np.errstate(all="ignore"):
            rows, stations = np.nonzero(moves)
            steps = moves[rows, stations][:, None]
            share = self._shares()[stations]
            first = np.where(steps > 0, self.up[stations], self.down[stations])
            growth = np.where(steps > 0, share, 1 / share)
            parts = first * np.minimum((growth ** np.abs(steps) - 1) / (growth - 1), HOPELESS)
        return np.column_stack([np.bincount(rows, part, len(moves)) for part in parts.T])

    def moved(self, move: Ints) -> Responses:
        """The responses that these predict at the end of a move."""
        base = np.maximum(self.base + self.effects(move[None])[0], self.base / 1000)
        share, steps = self._shares(), move[:, None]
        with np.errstate(all="ignore"):
            last_added, last_taken = (
                self.up * share ** (steps - 1),
                self.down * share ** (steps + 1),
            )
            up = np.select([steps > 0, steps < 0], [last_added * share, -last_taken], self.up)
            down = np.select([steps > 0, steps < 0], [-last_added, last_taken / share], self.down)
        return Responses(base, *(part.clip(-HOPELESS, HOPELESS) for part in (up, down)))

    def scaled_to(self, measured: Floats) -> Responses:
        """The same responses in proportion to better figures for the allocation, if it has any."""
        if not np.isfinite(measured).all():
            return self
        scale = np.divide(measured, self.base, out=np.zeros(len(measured)), where=self.base > 0)
        return Responses(measured, self.up * scale, self.down * scale)

    def _shares(self) -> Floats:
        with np.errstate(all="ignore"):
            shares = np.clip(np.nan_to_num(-self.up / self.down, nan=1.0), _STEEPEST, _FLATTEST)
            return np.where(self.up * self.down < 0, shares, _FLATTEST)


class Probe(NamedTuple):
    """The figures with so many servers more, or fewer, at one station.

    With no step, they are infinite if one server would be too much to take, and otherwise NaN.
    """

    step: int
    figures: Floats


def fitted(base: Floats, servers: Ints, probes: Sequence[tuple[Probe, Probe]]) -> Responses:
    """From a probe above and one below for each station, which may be several servers away.

    A figure is taken to move as A sᵏ with k more servers. The rise from one probe to the other
    gives A, and is what noise disturbs least. The slopes on either side give s, within reason.
    """
    up, down = np.zeros((2, len(servers), len(base)))
    for i, (above, below) in enumerate(probes):
        if above.step or below.step:
            high = above.figures if above.step else base
            low = below.figures if below.step else base
            share = _share(base, max(int(servers[i]), 1), above, below)
            size = (high - low) / (share**above.step - share**-below.step)
            up[i], down[i] = size * (share - 1), size * (1 / share - 1)
        for changes, probe in ((up, above), (down, below)):
            if np.isinf(probe.figures[0]):
                changes[i] = HOPELESS
    return Responses(base, up, down)


def _share(base: Floats, servers: int, above: Probe, below: Probe) -> Floats:
    """What each further server does, over what the one before did."""
    decay = np.full(len(base), _DECAY.usual)
    if above.step and below.step:
        after, before = (above.figures - base) / above.step, (base - below.figures) / below.step
        ratio = np.divide(after, before, out=np.ones(len(base)), where=before != 0)
        between = (above.step + below.step) / 2 / math.sqrt(servers)
        decay = np.clip(-np.log(np.maximum(ratio, 1e-9)) / between, _DECAY.least, _DECAY.most)
    shares: Floats = np.clip(np.exp(-decay / math.sqrt(servers)), _STEEPEST, _FLATTEST)
    return shares
