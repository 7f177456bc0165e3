"""From a study's uncertain inputs to the range of its measure, and of a plan's gain on today."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from capopt.evaluators import auto
from capopt.evaluators.methods import MethodLike, evaluate
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import Progress, progress_bar
from capopt.evaluators.simulation import replicate, simulate
from capopt.planning.sensitivity import cautions
from capopt.planning.sensitivity.inputs import Input
from capopt.planning.sensitivity.response import END, Rate, Response, draws, range_of, steepest
from capopt.planning.sensitivity.result import Sensitivity
from capopt.problems.errors import NotSolvedError, UnstableError
from capopt.problems.network import Network
from capopt.problems.notices import Notice, notices_of
from capopt.wording import results


class _Effort(NamedTuple):
    draws: int = 220  # the sixth from each end then stands exactly at 2.5%
    fewest_runs: int = 64  # short simulations, where no evaluator can guide
    short_replications: int = 4
    short_arrivals: int = 25_000  # in each
    anchor_arrivals: int = 1_000_000  # their noise is then far below a year's data's


EFFORT = _Effort()


class Settings(NamedTuple):
    measure: str
    method: MethodLike
    verify: bool
    seed: int
    threads: int | None


class Analysis:
    """One call of `sensitivity`. Today's allocation and the plan meet the same draws."""

    def __init__(
        self, today: Network, plan: Network | None, inputs: Sequence[Input], settings: Settings
    ) -> None:
        self._networks = [today] if plan is None else [plan, today]
        self._inputs, self._settings = inputs, settings
        self._advance: Callable[[int], object] = lambda steps: None

    def result(self, progress: Progress, has_scenarios: bool) -> Sensitivity:
        with progress_bar(progress, "Varying the inputs", unit="draws") as self._advance:
            try:
                result = self._by_any_means()
            except UnstableError:
                if len(self._networks) == 1:
                    raise
                result = self._without_today()
        if has_scenarios:
            return replace(result, warnings=(cautions.SCENARIOS_LEFT_OUT(), *result.warnings))
        return result

    def _by_any_means(self) -> Sensitivity:
        if self._settings.method != "auto":
            return self._by(self._settings.method)
        # One method serves the plan and today alike.
        largest = max(self._networks, key=lambda network: network.cost)
        try:
            return self._by(auto.choose(largest, [self._settings.measure]))
        except NotSolvedError:  # it did not converge, or it doubts that a queue keeps up
            return self._by("simulation")

    def _without_today(self) -> Sensitivity:
        """For when a queue cannot keep up. If that is the plan's, this fails in its turn."""
        today = self._networks.pop()
        result = self._by_any_means()
        return replace(
            result,
            beats_today=not cautions.UNSTABLE_DRAWS.among(result.warnings),
            warnings=(cautions.UNSTABLE_TODAY(today.words), *result.warnings),
        )

    def _by(self, method: MethodLike) -> Sensitivity:
        count = len(self._inputs)
        responses = [self._response(network, method) for network in self._networks]
        shown = responses[0]
        # Each input alone, at the low and then at the high end of its range.
        alone = [shown.guided(sign * END * np.eye(count)) for sign in (-1, 1)]
        direction = steepest(shown.or_worst(alone[1]) - shown.or_worst(alone[0]))
        centres = [self._anchor(response, method, direction) for response in responses]
        points = draws(direction, EFFORT.draws, self._settings.seed)
        drawn = [r.corrected(r.guided(points), points @ direction) for r in responses]

        values = [r.value_of(centre) for r, centre in zip(responses, centres, strict=True)]
        ranges = [_range(*parts) for parts in zip(responses, drawn, values, strict=True)]
        lows, highs = (
            shown.or_worst(shown.corrected(figures, sign * END * direction))
            for sign, figures in zip((-1, 1), alone, strict=True)
        )
        is_verified = all(c.method == "simulation" or results.is_exact(c) for c in centres)
        result = Sensitivity(
            network=shown.network,
            measure=shown.measure,
            value=values[0],
            range=ranges[0],
            method=method if isinstance(method, str) else "own",
            verified=is_verified,
            warnings=notices_of([*self._cautions(drawn, centres, is_verified)]),
            _inputs=_rows(shown.network, self._inputs, lows, highs),
        )
        if len(responses) == 1:
            return result
        sign = 1 if shown.is_raised else -1
        gains = sign * (shown.or_worst(drawn[0]) - shown.or_worst(drawn[1]))
        noise = np.hypot(*(response.noise.mean() for response in responses))
        gain_range = range_of(gains, sign * (values[0] - values[1]), np.full(2, noise))
        return replace(
            result,
            today_value=values[1],
            today_range=ranges[1],
            gain_range=gain_range,
            beats_today=gain_range[0] > 0,
            chance_better=float((gains > 0).mean()),
        )

    def _response(self, network: Network, method: MethodLike) -> Response:
        measure, seed = self._settings.measure, self._settings.seed
        if method != "simulation":
            evaluate(network, method)  # a refusal, or instability at the stated inputs, ends it
            rate = self._counted(partial(evaluate, method=method))
            return Response(network, self._inputs, measure, rate)
        response = Response(network, self._inputs, measure, self._counted(self._short_runs()))
        # Opposite points cancel the curvature, and share their random numbers.
        pairs = max(EFFORT.fewest_runs // 2, 2 * len(self._inputs))
        points = np.random.default_rng([seed, 1]).standard_normal((pairs, 1, len(self._inputs)))
        response.smooth((points * [[1], [-1]]).reshape(2 * pairs, -1))
        return response

    def _short_runs(self) -> Rate:
        calls = itertools.count()

        def run(network: Network) -> Performance:
            first = next(calls) // 2 * EFFORT.short_replications
            return replicate(
                network,
                range(first, first + EFFORT.short_replications),
                seed=self._settings.seed ^ 1,
                arrivals=EFFORT.short_arrivals,
                threads=self._settings.threads,
            ).performance()

        return run

    def _anchor(self, response: Response, method: MethodLike, direction: Floats) -> Performance:
        """Correct the guide where it needs it. Returns the figures at the stated inputs."""
        settings = self._settings
        if method != "simulation":
            estimate = evaluate(response.network, method)
            if results.is_exact(estimate) or not settings.verify:
                return estimate
        run = self._counted(
            partial(
                simulate,
                seed=settings.seed,
                arrivals=EFFORT.anchor_arrivals,
                threads=settings.threads,
            )
        )
        centre = run(response.network)
        response.anchor(direction, centre, run)
        return centre

    def _counted(self, rate: Rate) -> Rate:
        def counted(network: Network) -> Performance:
            self._advance(1)
            return rate(network)

        return counted

    def _cautions(
        self, drawn: list[Floats], centres: list[Performance], is_verified: bool
    ) -> Iterator[Notice]:
        words, measure = self._networks[0].words, self._settings.measure
        for whose, values in zip(["these", "today's"], drawn, strict=False):
            if (share := np.isnan(values).mean()) >= 0.005:
                yield cautions.UNSTABLE_DRAWS(
                    words, whose=whose, share=float(share), measure=measure
                )
        if not is_verified:
            yield cautions.GUIDE_UNCHECKED(method=centres[0].method)
        for warning in notices_of(centres[0].warnings):
            # Which formula applies matters only to one who asked for that method.
            if warning.code != "product-form" or self._settings.method != "auto":
                yield warning


def _range(response: Response, values: Floats, centre: float) -> tuple[float, float]:
    low, high = range_of(response.or_worst(values), centre, response.noise)
    return max(low, 0.0), high if response.is_raised else min(high, 1.0)


def _rows(
    network: Network, inputs: Sequence[Input], lows: Floats, highs: Floats
) -> tuple[dict[str, Any], ...]:
    pathways = network.pathways
    swings = np.abs(highs - lows)
    variance = (swings**2).sum() or 1.0
    rows = [
        {
            "input": one.label,
            "station": one.station,
            "class": one.job_class,
            "field": one.key,
            "value": one.value_in(pathways),
            "error": one.error,
            "input_low": one.value_in(pathways, -END),
            "input_high": one.value_in(pathways, END),
            "low": float(low),
            "high": float(high),
            "swing": float(swing),
            "share": float(swing**2 / variance),
        }
        for one, low, high, swing in zip(inputs, lows, highs, swings, strict=True)
    ]
    return tuple(rows[index] for index in np.argsort(-swings, kind="stable"))
