"""Two inverse questions for a fixed allocation: how much demand, and how long a stay."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Literal

from capopt.evaluators.methods import MethodLike, evaluate
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import progress_bar
from capopt.evaluators.simulation import DEFAULT_ARRIVALS, simulate
from capopt.evaluators.structure import scope
from capopt.planning.search.goal import turns_away, why_none_turned_away
from capopt.planning.sweeps.scenarios import station_named, with_demand, with_stay
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError, UnstableError
from capopt.problems.network import Network, check_network
from capopt.wording import phrases

DEMAND_SPAN = (1e-6, 1e6)
STAY_SPAN = (1e-3, 1e2)
_REJECTIONS = 30_000  # that a simulation should see at the target
_FEWEST_REJECTIONS = 200
_MOST_ARRIVALS = 12_000_000
_CONFIRMATIONS = 8
_NEAR_UNSTABLE = 0.01
_NOTABLE = 0.05  # the relative gap between evaluator and simulation that is worth a warning

# How the network performs at a factor; None if it is unstable there.
_Curve = Callable[[float], Performance | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Headroom:
    """The largest factor on demand, or on a station's stays, at which a target is met.

    - `status`: `found`; `infeasible` if the smallest factor tried misses the target too, and
      `unbounded` if the largest meets it too. `factor` is then None.
    - `factor`: above 1 there is room, and below 1 a cut is needed. When `verified`, the whole 95%
      interval of the rejection meets the target there, so it errs on the safe side.
    - `factor_ci`: when `verified`, from `factor` to where simulation shows the target missed.
    - `estimate`: the factor by the evaluator.
    - `performance`: at `factor`, or else at the smallest or largest factor tried.
    - `today`: at a factor of 1; None if the network is unstable.
    """

    status: Literal["found", "infeasible", "unbounded"]
    target: float
    station: str | None
    factor: float | None
    factor_ci: tuple[float, float] | None = None
    estimate: float | None
    verified: bool = False
    warnings: tuple[str, ...] = ()
    performance: Performance | None = field(repr=False)
    today: Performance | None = field(repr=False)

    @property
    def met_today(self) -> bool:
        return _ends(self.today)[1] <= self.target

    @property
    def mean_stay(self) -> float | None:
        """The station's mean stay at `factor`."""
        stations = self.performance.network.stations if self.factor and self.performance else ()
        return next((s.mean_stay for s in stations if s.name == self.station), None)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return vars(self) | {
            "factor_ci": self.factor_ci and list(self.factor_ci),
            "warnings": list(self.warnings),
            "met_today": self.met_today,
            "mean_stay": self.mean_stay,
            "performance": self.performance and self.performance.to_dict(),
            "today": self.today and self.today.to_dict(),
        }


def demand_headroom(
    network: Network,
    target: float,
    *,
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Headroom:
    """How far all arrivals can grow, or must fall, for at most the share `target` turned away."""
    question = _Question(check_network(network), None, target)
    return question.answer(method, verify, seed, threads, progress)


def required_stay(
    network: Network,
    station: str,
    target: float,
    *,
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Headroom:
    """The longest stays at `station` with which at most the share `target` is turned away."""
    question = _Question(network, station_named(check_network(network), station), target)
    return question.answer(method, verify, seed, threads, progress)


class _Question:
    def __init__(self, network: Network, station: str | None, target: float) -> None:
        self._network, self._station = network, station
        self._target = checks.share(target, "target")
        self._span = DEMAND_SPAN if station is None else STAY_SPAN
        if self._target == 1:
            raise InputError("target is 100%, which anything meets. For 1%, give 0.01.")
        if not turns_away(network):
            reason = f"nobody can be turned away, because {why_none_turned_away(network)}"
            raise NotApplicableError(f"{reason}, so there is no target to meet.")

    def answer(
        self, method: MethodLike, verify: bool, seed: int, threads: int | None, progress: bool
    ) -> Headroom:
        seed = checks.seed(seed)
        curve = self._curve(partial(evaluate, method=method))
        edge = self._edge(lambda factor: _ends(curve(factor))[1], 1, 0.1, 1e-9)
        estimated = self._headroom(edge, curve)
        if not verify:
            return estimated
        wanted = int(min(_REJECTIONS / self._target, _MOST_ARRIVALS))
        arrivals = wanted if wanted > DEFAULT_ARRIVALS else None
        if wanted * self._target < _FEWEST_REJECTIONS:
            warning = "The answer is not verified: simulation cannot test so small a target."
            return replace(estimated, warnings=(warning, *estimated.warnings))
        with progress_bar(progress, "Verifying", unit="runs") as advance:

            def run(network: Network, seed: int) -> Performance:
                advance(1)
                return simulate(network, seed=seed, arrivals=arrivals, threads=threads)

            # The runs that choose the factor flatter it, so other random numbers confirm it.
            choosing, fresh = (self._curve(partial(run, seed=s)) for s in (seed ^ 1 << 62, seed))
            verified = self._verified(edge, choosing, fresh)
        verified = replace(verified, estimate=estimated.factor, verified=True)
        return replace(verified, warnings=(*_doubts(verified), *verified.warnings))

    def _curve(self, rate: Callable[[Network], Performance]) -> _Curve:
        @cache
        def at(factor: float) -> Performance | None:
            try:
                if self._station is None:
                    return rate(with_demand(self._network, factor))
                return rate(with_stay(self._network, self._station, factor))
            except UnstableError:
                return None

        return at

    def _within(self, factor: float) -> float:
        return min(max(factor, self._span[0]), self._span[1])

    def _edge(
        self, rejection: Callable[[float], float], start: float, step: float, tolerance: float
    ) -> float:
        """The largest factor near `start` that meets the target; 0 or inf if beyond the span.

        It walks from `start` in doubling steps until the target is crossed, then closes in.
        """
        from scipy.optimize import brentq

        seen: dict[float, float] = {}

        def excess(factor: float) -> float:
            seen[factor] = math.log(max(rejection(factor) / self._target, 1e-3))
            return seen[factor]

        def close_in(low: float, high: float) -> None:
            # Next to an unstable queue every method is slow, so that edge is found only roughly.
            while rejection(high) == 1:
                if high < low * (1 + _NEAR_UNSTABLE):
                    return
                middle = math.sqrt(low * high)
                low, high = (middle, high) if excess(middle) <= 0 else (low, middle)
            brentq(excess, low, high, xtol=1e-300, rtol=tolerance, disp=False)

        here = self._within(start)
        meets = excess(here) <= 0
        while (there := self._within(here * math.exp(step if meets else -step))) != here:
            if (excess(there) <= 0) != meets:
                close_in(*sorted((here, there)))
                return max(factor for factor, over in seen.items() if over <= 0)
            here, step = there, min(2 * step, 2)
        return math.inf if meets else 0.0

    def _verified(self, estimate: float, choosing: _Curve, fresh: _Curve) -> Headroom:
        safe = self._edge(lambda factor: _ends(choosing(factor))[1], estimate, 0.03, 0.002)
        if safe == 0 and _ends(fresh(1))[1] > self._target:
            return self._headroom(0, fresh)
        hopeful = self._edge(lambda factor: _ends(choosing(factor))[0], safe, 0.02, 0.004)
        hopeful *= 1.004  # the edge is found from below, to that tolerance
        step = max(math.log(self._within(hopeful) / self._within(safe)) / 4, 0.001)
        for _ in range(_CONFIRMATIONS):
            if _ends(fresh(self._within(safe)))[1] <= self._target:
                break
            safe, step = self._within(safe) * math.exp(-min(step, 2)), 2 * step
        else:
            safe = 0
        if _ends(fresh(1))[1] <= self._target:
            safe = max(safe, 1)
        headroom = self._headroom(safe and max(safe, self._span[0]), fresh)
        if headroom.factor is None:
            return headroom
        return replace(headroom, factor_ci=(headroom.factor, self._within(max(hopeful, safe))))

    def _headroom(self, edge: float, curve: _Curve) -> Headroom:
        factor = edge if 0 < edge < math.inf else None
        performance = curve(self._within(edge))
        warnings = performance.warnings if performance else ()
        if factor and scope.unlimited(self._network) and _ends(performance)[1] < self._target / 2:
            limit = "The limit is not the target, but a queue that would grow for ever."
            warnings = (limit, *warnings)
        if curve(1) is None:
            warnings = ("Today the network is unstable: a queue grows for ever.", *warnings)
        return Headroom(
            status="found" if factor else "unbounded" if edge else "infeasible",
            target=self._target,
            station=self._station,
            factor=factor,
            estimate=factor,
            performance=performance,
            today=curve(1),
            warnings=warnings,
        )


def _ends(performance: Performance | None) -> tuple[float, float]:
    """The least and the most that the rejection may be. An unstable network meets no target."""
    if performance is None:
        return 1, 1
    if performance.rejection is None:
        raise NotApplicableError(f"method {performance.method!r} gave no rejection.")
    return performance.rejection_ci or (performance.rejection, performance.rejection)


def _doubts(headroom: Headroom) -> Iterator[str]:
    low, high = _ends(headroom.today)
    if low <= headroom.target < high:
        yield "Today's share turned away is too near the target to tell whether it is met."
    if headroom.status == "infeasible" and _ends(headroom.performance)[0] <= headroom.target:
        yield "The least share turned away is too near the target to tell whether it could be met."
    estimate, (least, most) = headroom.estimate, headroom.factor_ci or (0, math.inf)
    if estimate and not least * (1 - _NOTABLE) <= estimate <= most * (1 + _NOTABLE):
        yield f"Simulation overrules the evaluator, whose factor was {phrases.number(estimate)}."
