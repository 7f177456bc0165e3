"""The allocations that the linear constraints allow."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.problems.decisions import Allocation as Allocation
from capopt.wording.phrases import money

Mask = NDArray[np.bool_]
Window = tuple[float, float]

PAPER_WINDOW = (0.5, 1.5)
ROUNDING = 1e-12  # relative: 0.1 + 0.2 fits 0.3


class Cap(NamedTuple):
    """`weights @ servers <= most`, under the name by which a message calls it."""

    name: str
    weights: Floats
    most: float


@dataclass(frozen=True, eq=False)
class Space:
    """Bounds, caps and `max_changes`. Its methods take one allocation, or one a row.

    An allocation has a count for each of a problem's decisions. Most are a station's servers, and
    the names here call them all so.

    Where `unbounded`, `upper` is not the user's: it lies far beyond any use for more servers.
    """

    lower: Ints
    upper: Ints
    unbounded: Mask
    costs: Floats
    today: Ints
    caps: tuple[Cap, ...]
    max_changes: int | None
    max_changes_name: str

    def with_caps(self, *caps: Cap) -> Space:
        return dataclasses.replace(self, caps=(*self.caps, *caps))

    def around(self, centre: Ints, reach: Ints) -> Space:
        """The part in which no count is further than its `reach` from the centre's."""
        lower = np.maximum(self.lower, centre - reach)
        return dataclasses.replace(self, lower=lower, upper=np.minimum(self.upper, centre + reach))

    def costing_at_most(self, cost: float) -> Space:
        return self.with_caps(Cap(f"the budget of {money(cost)}", self.costs, cost))

    @cached_property
    def weights(self) -> Floats:
        return np.array([cap.weights for cap in self.caps]).reshape(-1, len(self.lower))

    @cached_property
    def most(self) -> Floats:
        """Each cap, with room for rounding."""
        most = np.array([cap.most for cap in self.caps])
        scale = np.where(most, np.abs(most), np.abs(self.weights) @ self.upper)
        return np.asarray(most + ROUNDING * scale)

    @cached_property
    def spending(self) -> tuple[Floats, Floats]:
        """The weights and limits of the caps that every added server brings nearer."""
        rows = (self.weights >= 0).all(axis=1)
        return self.weights[rows], self.most[rows]

    def cost(self, servers: ArrayLike) -> Floats:
        """Rounded, so that equal costs compare equal however they were summed."""
        unit = self._rounding
        return np.asarray(np.rint(np.asarray(servers) @ self.costs / unit) * unit)

    @cached_property
    def _rounding(self) -> float:
        return float(10 ** (np.floor(np.log10(self.costs.min())) - 9))

    def changes(self, servers: Ints) -> Ints:
        return np.asarray(np.abs(servers - self.today).sum(axis=-1))

    def allows(self, servers: ArrayLike) -> Mask:
        counts = np.asarray(servers)
        allowed = ((counts >= self.lower) & (counts <= self.upper)).all(axis=-1)
        allowed &= (counts @ self.weights.T <= self.most).all(axis=-1)
        if self.max_changes is not None:
            allowed &= self.changes(counts) <= self.max_changes
        return np.asarray(allowed)

    def can_step(self, servers: Ints, step: int) -> Mask:
        """For each station, whether an allowed allocation stays so with `step` more there."""
        moved = servers + step
        allowed = (moved >= self.lower) & (moved <= self.upper)
        slack = self.most - servers @ self.weights.T
        for row, weights in enumerate(self.weights):
            allowed &= step * weights <= slack[..., row, None]
        if self.max_changes is not None:
            more = np.abs(moved - self.today) - np.abs(servers - self.today)
            allowed &= self.changes(servers)[..., None] + more <= self.max_changes
        return allowed

    def breaches(self, servers: Ints) -> list[str]:
        """The names of the caps that an allocation breaks, `max_changes` among them."""
        over = self.weights @ servers > self.most
        names = [cap.name for cap, broken in zip(self.caps, over, strict=True) if broken]
        if self.max_changes is not None and self.changes(servers) > self.max_changes:
            names.append(self.max_changes_name)
        return names

    @cached_property
    def reach(self) -> Ints:
        """No allowed allocation has more servers than this at any station."""
        reach = self.upper.astype(float)
        for weights, most in zip(*self.spending, strict=True):
            with np.errstate(divide="ignore", invalid="ignore"):
                reach = np.fmin(reach, self.lower + (most - weights @ self.lower) / weights)
        if self.max_changes is not None:
            reach = np.minimum(reach, self.today + self.max_changes)
        return np.asarray(np.maximum(reach, 0), dtype=np.int64)

    @cached_property
    def anchor(self) -> Ints | None:
        """Some allowed allocation, or None if there is none."""
        for servers in (self.lower, np.clip(self.today, self.lower, self.upper)):
            if self.allows(servers):
                return servers
        if (self.reach < self.lower).any():
            return None
        found = self.least()
        return found if found is not None and self.allows(found) else None

    def least(self, weights: Floats | None = None) -> Ints | None:
        """The allowed allocation that is least by `weights`, or else the nearest to today's."""
        if weights is not None and (weights >= 0).all() and self.allows(self.lower):
            return self.lower
        from capopt.planning.search import linear  # SciPy's solvers are slow to import

        bounds, caps = (self.lower, self.upper), (self.weights, self.most)
        return linear.least(bounds, caps, self.today, self.max_changes, weights)

    def near(self, wish: Floats | Ints) -> Ints:
        """An allowed allocation close to real-valued counts. The space must have an anchor."""
        assert self.anchor is not None
        wish = np.clip(wish, self.lower, self.upper).astype(np.float64)
        for weights, most in zip(*self.spending, strict=True):
            base, extra = weights @ self.lower, weights @ (wish - self.lower)
            if base + extra > most:
                wish = self.lower + (wish - self.lower) * (most - base) / extra
        servers = wish.astype(np.int64)
        if not self.allows(servers):
            servers = self.anchor.copy()
        while self._step_toward(servers, wish, 1) or self._step_toward(servers, wish, -1):
            pass
        return servers

    def filled(self, wish: Floats) -> Ints:
        """`near`, and then the servers that rounding down left room for."""
        servers = self.near(wish)
        while self._step_toward(servers, wish + 1, 1):
            pass
        return servers

    def _step_toward(self, servers: Ints, wish: Floats, step: int) -> bool:
        gaps = np.where(self.can_step(servers, step), step * (wish - servers), 0.0)
        station = gaps.argmax()
        if gaps[station] > 0.5:
            servers[station] += step
        return bool(gaps[station] > 0.5)


def as_allocation(servers: Ints) -> Allocation:
    return tuple(servers.tolist())
