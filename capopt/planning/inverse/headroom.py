"""What the inverse questions return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from capopt.evaluators.performance import Performance
from capopt.problems.notices import codes_of

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Headroom:
    """The largest factor on demand, or on a station's stays, at which a target is met.

    Attributes
    ----------
    status
        `found`; `infeasible` if the smallest factor tried misses the target too, and `unbounded`
        if the largest meets it too. `factor` is then None.
    factor
        Above 1 there is room, and below 1 a cut is needed. When `verified`, the whole 95% interval
        of each figure meets its limit there, so it errs on the safe side.
    factor_ci
        When `verified`, from `factor` to where simulation shows a limit missed.
    estimate
        The factor by the evaluator.
    limited_by
        In words, the target or the ceiling that is nearest to its limit, or furthest past it.
    met_today
        Whether all is met at a factor of 1.
    performance, value, value_ci
        At `factor`, or else at the smallest or largest factor tried: the figures, and the `measure`
        as the target judges it. Under scenarios, `performance` is the worst one's.
    today, today_value, today_value_ci
        The same at a factor of 1; None if the network is unstable.
    """

    status: Literal["found", "infeasible", "unbounded"]
    target: float | None
    station: str | None
    factor: float | None
    factor_ci: Interval | None = None
    estimate: float | None
    verified: bool = False
    measure: str = "rejection"
    limited_by: str | None = None
    met_today: bool = False
    value: float | None = None
    value_ci: Interval | None = field(default=None, repr=False)
    today_value: float | None = field(default=None, repr=False)
    today_value_ci: Interval | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    performance: Performance | None = field(repr=False)
    today: Performance | None = field(repr=False)

    @property
    def mean_stay(self) -> float | None:
        """The station's mean stay at `factor`. None if classes stay there for different times."""
        if not (self.factor and self.performance and self.station):
            return None
        network = self.performance.network
        position = network.names.index(self.station)
        stays = {pathway.stations[position].mean_stay for pathway in network.pathways}
        return stays.pop() if len(stays) == 1 else None

    @property
    def warning_codes(self) -> list[str]:
        return codes_of(self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        document = {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}
        return document | {
            "warning_codes": self.warning_codes,
            "mean_stay": self.mean_stay,
            "performance": self.performance and self.performance.to_dict(),
            "today": self.today and self.today.to_dict(),
        }
