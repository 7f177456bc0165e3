"""How a measure responds to the inputs: a quick guide everywhere, and simulation at three points.

A *point* gives each input a number of standard errors. Most of the response lies along one
direction, that of the steepest rise. The draws are spread evenly along it, so that few are needed,
and simulation corrects the guide at its middle and at both its ends, which mends the guide's slope
as well as its level.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np
from scipy.special import ndtri

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.planning.sensitivity.inputs import Input, moved
from capopt.problems.errors import NotApplicableError, UnstableError
from capopt.problems.network import Network

Rate = Callable[[Network], Performance]

END = NormalDist().inv_cdf(0.975)  # standard errors to either end of a 95% range
_ANCHORS = np.array([-END, 0.0, END])
# Short runs cannot tell smaller shares from none, so those are corrected by a difference.
_SMALL = 1e-4


class Response:
    """One allocation's measure at any point, with `rate` as the guide."""

    def __init__(self, network: Network, inputs: Sequence[Input], measure: str, rate: Rate) -> None:
        self.network, self.inputs, self.measure = network, inputs, measure
        self.is_raised = measure == "throughput"  # more is better; the others are all shares
        self._rate = rate
        self._plane: Floats | None = None  # see `smooth`
        # At each of the anchors: the correction, the simulation's half-width, and its verdict.
        self._corrections, self._half_widths = np.zeros(3), np.zeros(3)
        self._is_unstable = np.zeros(3, dtype=bool)

    def guided(self, points: Floats) -> Floats:
        """The guide's figure at each point. NaN where a queue would grow for ever."""
        if self._plane is not None:
            return self._unscaled(self._plane[0] + points @ self._plane[1:])
        values = np.full(len(points), np.nan)
        for index, point in enumerate(points):
            if performance := self._at(point, self._rate):
                values[index] = self.value_of(performance)
        return values

    def smooth(self, points: Floats) -> None:
        """Replace a noisy guide by the plane that best fits its figures at these points.

        Every run then informs every slope, where runs that move one input at a time would drown
        the small ones in noise.
        """
        values = self.guided(points)
        stable = ~np.isnan(values)
        if stable.sum() <= 1 + len(self.inputs):
            raise UnstableError("a queue grows for ever over most of the inputs' range.")
        terms = np.column_stack([np.ones(len(points)), points])
        self._plane = np.linalg.lstsq(terms[stable], self._scaled(values[stable]))[0]

    def anchor(self, direction: Floats, centre: Performance, simulate: Rate) -> None:
        """Learn the guide's error, from `centre` and a simulation at either end of `direction`."""
        points = np.outer(_ANCHORS, direction)
        runs = [self._at(points[0], simulate), centre, self._at(points[2], simulate)]
        guided = self.guided(points)
        for index in (1, 0, 2):  # an end without figures takes the centre's
            run = runs[index]
            self._is_unstable[index] = run is None
            if run is None or np.isnan(guided[index]):
                self._corrections[index] = self._corrections[1]
                self._half_widths[index] = self._half_widths[1]
                continue
            value = self.value_of(run)
            low, high = run.objective_ci(self.measure) or (value, value)
            self._corrections[index] = self._scaled(value) - self._scaled(guided[index])
            self._half_widths[index] = max(value - low, high - value)

    def corrected(self, values: Floats, along: Floats) -> Floats:
        """The guide's figures, at points that lie `along` the direction, as simulation has them."""
        if self._corrections.any():
            corrections = np.interp(along, _ANCHORS, self._corrections)
            values = self._unscaled(self._scaled(values) + corrections)
        is_past_an_unstable_end = np.interp(along, _ANCHORS, self._is_unstable) > 0.999
        return np.where(is_past_an_unstable_end, np.nan, values)

    def or_worst(self, values: Floats) -> Floats:
        """An unstable network counts as the worst that the measure can be."""
        return np.nan_to_num(values, nan=0.0 if self.is_raised else 1.0)

    @property
    def noise(self) -> Floats:
        """The simulation's own 95% half-width, at the low and at the high end."""
        return self._half_widths[[0, 2]]

    def value_of(self, performance: Performance) -> float:
        value = performance.objective(self.measure)
        if value is None:
            reason = f"method {performance.method!r} gives no {self.measure} here. Use 'auto'."
            raise NotApplicableError(reason, field="method")
        return float(value)

    def _at(self, point: Floats, rate: Rate) -> Performance | None:
        try:
            return rate(moved(self.network, self.inputs, point.tolist()))
        except UnstableError:
            return None

    def _scaled(self, values: Floats | float) -> Floats:
        """On the scale where an evaluator's error is most nearly constant: log odds, or logs."""
        figures = np.asarray(values)
        if self.is_raised:
            return np.asarray(np.log(np.maximum(figures, 1e-300)))
        return np.asarray(np.log((figures + _SMALL) / (1 - figures + _SMALL)))

    def _unscaled(self, scaled: Floats) -> Floats:
        ratio = np.exp(scaled)
        if self.is_raised:
            return np.asarray(ratio)
        return np.asarray(np.clip((ratio * (1 + _SMALL) - _SMALL) / (1 + ratio), 0, 1))


def steepest(swings: Floats) -> Floats:
    """The direction in which the measure rises fastest, from each input's high minus its low."""
    if not swings.any():
        swings = np.ones(len(swings))
    return np.asarray(swings / np.linalg.norm(swings))


def draws(direction: Floats, count: int, seed: int) -> Floats:
    """Standard normal points, one in each of `count` equally likely slices along `direction`."""
    across = np.random.default_rng(seed).standard_normal((count, len(direction)))
    across -= np.outer(across @ direction, direction)
    along = ndtri((np.arange(count) + 0.5) / count)
    return np.asarray(across + np.outer(along, direction))


def range_of(values: Floats, centre: float, noise: Floats) -> tuple[float, float]:
    """The middle 95% of the values, widened for a fit's bias and by independent noise at each end.

    Errors that would cancel in a straight line do not in a curved one: an overloaded ward loses
    more than an underloaded one saves. So the draws drift from the centre. But a study that was
    fitted is itself one such draw, and has drifted as far from the truth, which may therefore lie
    twice the drift behind the draws.
    """
    low, middle, high = np.quantile(values, [0.025, 0.5, 0.975], method="hazen")
    drift = middle - centre
    below = centre - low + 2 * max(drift, 0)
    above = high - centre + 2 * max(-drift, 0)
    below, above = np.hypot(np.maximum([below, above], 0), noise)
    return centre - float(below), centre + float(above)
