"""Finding the factor at which a rising strain passes 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

_NEAR_UNSTABLE = 0.01  # next to an unstable queue every method is slow, so that edge is rough
_LEAST_STRAIN, _MOST_STRAIN = 1e-3, 1e12  # beyond these, a logarithm only misleads the root finder
LONGEST_STEP = 2.0


class Span(NamedTuple):
    """The factors that are tried."""

    least: float
    most: float

    def within(self, factor: float) -> float:
        return min(max(factor, self.least), self.most)

    def edge(
        self, strain: Callable[[float], float], start: float, step: float, tolerance: float
    ) -> float:
        """The largest factor near `start` whose strain is at most 1; 0 or inf if beyond the span.

        It walks from `start` in doubling steps of the factor's logarithm until the strain crosses
        1, then closes in to the relative `tolerance`. The strain is infinite where unstable.
        """
        from scipy.optimize import brentq

        seen: dict[float, float] = {}

        def excess(factor: float) -> float:
            seen[factor] = math.log(min(max(strain(factor), _LEAST_STRAIN), _MOST_STRAIN))
            return seen[factor]

        def close_in(low: float, high: float) -> None:
            while strain(high) == math.inf:
                if high < low * (1 + _NEAR_UNSTABLE):
                    return
                middle = math.sqrt(low * high)
                if excess(middle) <= 0:
                    low = middle
                else:
                    high = middle
            brentq(excess, low, high, xtol=1e-300, rtol=tolerance, disp=False)

        here = self.within(start)
        meets = excess(here) <= 0
        direction = 1 if meets else -1
        while (there := self.within(here * math.exp(direction * step))) != here:
            if (excess(there) <= 0) != meets:
                close_in(*sorted((here, there)))
                return max(factor for factor, over in seen.items() if over <= 0)
            here, step = there, min(2 * step, LONGEST_STEP)
        return math.inf if meets else 0.0
