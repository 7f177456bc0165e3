"""What must hold at the answer to an inverse question: a target, the study's ceilings, or both."""

from __future__ import annotations

import math
from collections.abc import Mapping

from capopt.planning.search.gauge import Gauge, Results, interval_under, value_under
from capopt.problems import checks, losses
from capopt.problems.ceilings import CEILING_FIELDS, TARGET, Ceiling
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.measures import OBJECTIVES
from capopt.problems.network import Network
from capopt.problems.questions import for_budget

_TINY = 1e-300


class Requirements:
    """Judges an allocation's results by their *strain*: the largest figure over its limit.

    At a strain of 1 or less, all is met. Results are one `Performance` for each future, or None
    where the network is unstable.
    """

    def __init__(
        self,
        network: Network,
        target: float | None,
        measure: str,
        with_ceilings: bool,
        scenarios: Mapping[str, Network] | None,
        over: str,
    ) -> None:
        self.measure = checks.choice(measure, OBJECTIVES, "measure")
        self.target = _checked_target(target, self.measure)
        # Nothing is bought, so the budget plays no part.
        self.problem = for_budget(network, self.measure, 0, scenarios=scenarios, over=over)
        self.gauge = Gauge(self.problem)
        holds_ceilings = with_ceilings or target is None
        self.limits = list(self.gauge.ceilings) if holds_ceilings else []
        self.left_out = [] if holds_ceilings else list(self.gauge.ceilings)
        if holds_ceilings and not self.limits:
            raise NotApplicableError(
                "the study has no ceiling that can bind. Give a target alone, or set one of: "
                f"{', '.join(CEILING_FIELDS.values())}."
            )
        if self.target is None:
            return
        if any(losses.can_vary(future, self.measure) for future in self.problem.futures.values()):
            self.limits.insert(0, Ceiling(TARGET, self.measure, self.target))
        elif not self.limits:
            raise NotApplicableError(
                f"nobody can be turned away, because {losses.why_none_turned_away(network)}, so "
                "there is no target to meet. Set max_wait and ask about the ceilings, or set a "
                "delay_limit and choose the objective lateness."
            )

    @property
    def smallest_share(self) -> float:
        """The rarest event that a simulation must count."""
        shares = [c.most for c in self.limits if c.is_share and c.measure != "throughput"]
        return min(shares, default=1.0)

    def strain(self, results: Results | None) -> tuple[float, float]:
        """The least and the most that it may be. An unstable network meets nothing."""
        if results is None:
            return math.inf, math.inf
        ends = [self._ratios(limit, results) for limit in self.limits]
        return max(low for low, _ in ends), max(high for _, high in ends)

    def are_met(self, results: Results | None) -> bool:
        return self.strain(results)[1] <= 1

    def tightest(self, results: Results) -> Ceiling:
        return max(self.limits, key=lambda limit: self._ratios(limit, results)[1])

    def worst(self, results: Results) -> int:
        """The future in which the tightest limit is nearest."""
        if len(results) == 1:
            return 0
        tightest = self.tightest(results)
        return self.gauge.worst(results) if tightest.field == TARGET else self._future(tightest)

    def broken_aside(self, results: Results) -> list[Ceiling]:
        """The study's ceilings that were not asked to hold, and do not."""
        return [c for c in self.left_out if value_under(c, results[self._future(c)]) > c.most]

    def _ratios(self, limit: Ceiling, results: Results) -> tuple[float, float]:
        if limit.field == TARGET:
            result = results[0]
            value, interval = self.gauge.measured(results)
        else:
            result = results[self._future(limit)]
            value, interval = value_under(limit, result), interval_under(limit, result)
        if value is None or math.isnan(value):
            reason = f"method {result.method!r} gave no {limit.measure}. Use method 'auto'."
            raise NotApplicableError(reason)
        low, high = interval or (value, value)
        if limit.measure == "throughput":  # the one limit that is a floor
            return limit.most / max(high, _TINY), limit.most / max(low, _TINY)
        return low / limit.most, high / limit.most

    def _future(self, ceiling: Ceiling) -> int:
        return list(self.problem.futures).index(ceiling.scenario)


def _checked_target(target: object, measure: str) -> float | None:
    if target is None:
        return None
    if measure == "throughput":
        return checks.amount(target, "target")
    share = checks.share(target, "target")
    if share == 1:
        raise InputError("target is 100%, which anything meets. For 1%, give 0.01.")
    return share
