"""Answering an inverse question: by the evaluator, and then by simulation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from capopt.evaluators import auto
from capopt.evaluators.methods import MethodLike, evaluate
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import Progress, progress_bar
from capopt.evaluators.simulation import DEFAULT_ARRIVALS, simulate
from capopt.evaluators.structure import scope
from capopt.planning.inverse import cautions
from capopt.planning.inverse.edges import LONGEST_STEP, Span
from capopt.planning.inverse.headroom import Headroom
from capopt.planning.inverse.requirements import Requirements
from capopt.planning.search import terms
from capopt.planning.search.effort import is_fuller
from capopt.planning.search.gauge import Results
from capopt.planning.sweeps.cases import check_has_demand
from capopt.problems import checks
from capopt.problems.ceilings import TARGET, Ceiling
from capopt.problems.changes import scaled
from capopt.problems.errors import UnstableError
from capopt.problems.network import Network
from capopt.problems.notices import Notice, notices_of
from capopt.wording import phrases


class _Effort(NamedTuple):
    events: int = 30_000  # such as rejections, that a simulation should see at the target
    fewest_events: int = 200  # with fewer, it can confirm nothing
    usual_arrivals: int = DEFAULT_ARRIVALS
    fewer_arrivals: int = 1_000_000
    noise: float = 0.025  # the relative half-width beyond which a longer run is worth its time
    most_arrivals: int = 12_000_000
    confirmations: int = 8
    tolerance: float = 0.002  # of a simulated factor; its noise is seldom less
    notable: float = 0.05  # the relative gap from the evaluator's factor that is worth a warning


EFFORT = _Effort()
DEMAND_SPAN = Span(1e-6, 1e6)
STAY_SPAN = Span(1e-3, 1e2)

# How each future performs at a factor; None if one is unstable there.
_Curve = Callable[[float], Results | None]


class Question:
    """The largest factor on demand, or on the stays at `station`, that meets the requirements."""

    def __init__(self, needs: Requirements, station: str | None) -> None:
        self._needs, self._station = needs, station
        self._futures = list(needs.problem.futures.values())
        self._is_fuller = any(map(is_fuller, self._futures))
        self._field, self._span = "mean_stay", STAY_SPAN
        if station is None:
            self._field, self._span = "arrival_rate", DEMAND_SPAN
            check_has_demand(self._futures)

    def answer(
        self, method: MethodLike, verify: bool, seed: int, threads: int | None, progress: Progress
    ) -> Headroom:
        seed = checks.seed(seed)
        wanted = int(min(EFFORT.events / self._needs.smallest_share, EFFORT.most_arrivals))
        can_verify = wanted * self._needs.smallest_share >= EFFORT.fewest_events
        if not (verify and can_verify):
            estimated = self._headroom(*self._estimate(method, seed, threads))
            return _warned(estimated, [cautions.TOO_SMALL()]) if verify else estimated

        if method == "auto" and self._is_fuller:  # `auto` might simulate, only to find a start
            measures = [limit.measure for limit in self._needs.limits]
            method = auto.choose(max(self._futures, key=is_fuller), measures)
        is_guided = method != "simulation" or not self._is_fuller
        edge = self._estimate(method, seed, threads)[0] if is_guided else 1.0
        with progress_bar(progress, "Verifying", unit="runs") as advance:

            @cache
            def simulated(seed: int, arrivals: int | None) -> _Curve:
                def run(network: Network) -> Performance:
                    advance(1)
                    return simulate(network, seed=seed, arrivals=arrivals, threads=threads)

                return self._curve(run)

            # The runs that choose the factor flatter it, so other random numbers confirm it.
            other_seed = seed ^ 1 << 62
            arrivals = self._run_length(wanted, partial(simulated, other_seed), edge)
            choosing, fresh = simulated(other_seed, arrivals), simulated(seed, arrivals)
            verified = self._verified(edge, choosing, fresh)
            estimate = edge if is_guided and 0 < edge < math.inf else None
            verified = replace(verified, estimate=estimate, verified=True)
            return _warned(verified, list(self._doubts(verified, fresh)))

    def _run_length(self, wanted: int, of_length: Callable[[int], _Curve], at: float) -> int | None:
        """The arrivals in each simulation; None for the usual number.

        The fuller model's take longer, and throughput is a steady figure. So there a shorter run
        is tried first, and lengthened only if the answer would have to stay far on the safe side.
        """
        if not self._is_fuller and self._needs.measure != "throughput":
            return wanted if wanted > EFFORT.usual_arrivals else None
        arrivals = max(wanted, EFFORT.fewer_arrivals)
        low, high = self._needs.strain(of_length(arrivals)(self._span.within(at)))
        if not 0 < high < math.inf:
            return arrivals
        needed = arrivals * ((high - low) / (high + low) / EFFORT.noise) ** 2
        return max(arrivals, min(int(needed), EFFORT.usual_arrivals))

    def _estimate(self, method: MethodLike, seed: int, threads: int | None) -> tuple[float, _Curve]:
        curve = self._curve(partial(evaluate, method=method, seed=seed, threads=threads))
        is_noisy = self._is_fuller and any(r.method == "simulation" for r in curve(1) or ())
        tolerance = EFFORT.tolerance if is_noisy else 1e-9
        return self._span.edge(self._end(curve, 1), 1, 0.1, tolerance), curve

    def _curve(self, rate: Callable[[Network], Performance]) -> _Curve:
        @cache
        def at(factor: float) -> Results | None:
            try:
                return [rate(scaled(n, self._field, factor, self._station)) for n in self._futures]
            except UnstableError:
                return None

        return lambda factor: at(float(factor))

    def _end(self, curve: _Curve, end: int) -> Callable[[float], float]:
        """The low (0) or the high (1) end of the strain's interval, by factor."""
        return lambda factor: self._needs.strain(curve(factor))[end]

    def _verified(self, estimate: float, choosing: _Curve, fresh: _Curve) -> Headroom:
        span, are_met, tolerance = self._span, self._needs.are_met, EFFORT.tolerance
        safe = span.edge(self._end(choosing, 1), estimate, 0.03, tolerance)
        if safe == 0 and not are_met(fresh(1)):
            return self._headroom(0, fresh)
        hopeful = span.edge(self._end(choosing, 0), safe, 0.02, 2 * tolerance)
        hopeful *= 1 + 2 * tolerance  # the edge is found from below
        step = max(math.log(span.within(hopeful) / span.within(safe)) / 4, 0.001)
        for _ in range(EFFORT.confirmations):
            if are_met(fresh(span.within(safe))):
                break
            safe, step = span.within(safe) * math.exp(-min(step, LONGEST_STEP)), 2 * step
        else:
            safe = 0
        if are_met(fresh(1)):
            safe = max(safe, 1)
        headroom = self._headroom(safe and max(safe, span.least), fresh)
        if headroom.factor is None:
            return headroom
        return replace(headroom, factor_ci=(headroom.factor, span.within(max(hopeful, safe))))

    def _headroom(self, edge: float, curve: _Curve) -> Headroom:
        needs = self._needs
        factor = edge if 0 < edge < math.inf else None
        results, today = curve(self._span.within(edge)), curve(1)
        value, value_ci = needs.gauge.measured(results) if results else (None, None)
        today_value, today_value_ci = needs.gauge.measured(today) if today else (None, None)
        performance = results[needs.worst(results)] if results else None
        warnings: list[str] = [cautions.UNSTABLE_TODAY()] if today is None else []
        if factor and results:
            warnings += self._remarks(results)
        return Headroom(
            status="found" if factor else "unbounded" if edge else "infeasible",
            target=needs.target,
            measure=needs.measure,
            station=self._station,
            factor=factor,
            estimate=factor,
            limited_by=self._in_words(needs.tightest(results)) if results else None,
            met_today=needs.are_met(today),
            value=value,
            value_ci=value_ci,
            today_value=today_value,
            today_value_ci=today_value_ci,
            performance=performance,
            today=today[needs.worst(today)] if today else None,
            warnings=notices_of([*warnings, *(performance.warnings if performance else ())]),
        )

    def _remarks(self, results: Results) -> Iterator[Notice]:
        if any(map(scope.unlimited, self._futures)) and self._needs.strain(results)[1] < 0.5:
            yield cautions.QUEUE_LIMITS()
        if broken := self._needs.broken_aside(results):
            yield cautions.CEILINGS_BROKEN(broken=phrases.listed([*map(self._in_words, broken)], 3))

    def _doubts(self, headroom: Headroom, fresh: _Curve) -> Iterator[Notice]:
        needs, today = self._needs, fresh(1)
        low, high = needs.strain(today)
        if today and low <= 1 < high:
            yield cautions.CLOSE_TODAY(limit=self._in_words(needs.tightest(today)))
        if headroom.status == "infeasible" and needs.strain(fresh(self._span.least))[0] <= 1:
            yield cautions.CLOSE_AT_LEAST(limit=headroom.limited_by)
        least, most = headroom.factor_ci or (0, math.inf)
        least, most = least * (1 - EFFORT.notable), most * (1 + EFFORT.notable)
        if headroom.estimate and not least <= headroom.estimate <= most:
            yield cautions.OVERRULED(factor=phrases.number(headroom.estimate))

    def _in_words(self, limit: Ceiling) -> str:
        if (limit.field, limit.measure) == (TARGET, "throughput"):
            return f"the throughput of {limit.most:g}"
        return str(terms.requirement(limit, self._needs.problem.network))


def _warned(headroom: Headroom, notices: list[Notice]) -> Headroom:
    return replace(headroom, warnings=(*notices, *headroom.warnings))
