"""What each station's own servers do to the figures, from which any move can be predicted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints

HOPELESS = 1e30  # a figure, or the change in one, where there is none to be had
# Each further server does this share of what the one before did: at least, and at most.
STEEPEST, FLATTEST = 0.2, 0.999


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
            shares = np.clip(np.nan_to_num(-self.up / self.down, nan=1.0), STEEPEST, FLATTEST)
            return np.where(self.up * self.down < 0, shares, FLATTEST)
