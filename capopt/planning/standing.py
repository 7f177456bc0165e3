"""How an allocation stands: by the objective, against each ceiling, and in each scenario."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from capopt.evaluators.performance import Performance, finite
from capopt.planning.search.gauge import Gauge, Interval, Results, interval_under, value_under
from capopt.problems.ceilings import TARGET, Ceiling
from capopt.problems.questions import COST

# What a solution's JSON repeats from its proposal's, beyond the headline figures.
DETAILS = (
    *("throughput_ci", "abandonment", "abandonment_ci", "displacement", "displacement_ci"),
    *("lateness", "lateness_ci", "stations", "station_intervals", "classes"),
    *("blocking", "outliers"),
)


class Worth(NamedTuple):
    """An allocation by the problem's objective, and by its measure, with their 95% intervals."""

    value: float | None = None
    value_ci: Interval | None = None
    measured: float | None = None
    measured_ci: Interval | None = None

    def to_dict(self, prefix: str = "") -> dict[str, Any]:
        return {prefix + key: _plain(figure) for key, figure in self._asdict().items()}


class Held(NamedTuple):
    """An allocation against one ceiling, which `holds` if the whole `interval` is within it."""

    ceiling: Ceiling
    value: float | None
    interval: Interval | None

    @property
    def holds(self) -> bool:
        highest = self.interval[1] if self.interval else self.value
        return highest is not None and highest <= self.ceiling.most

    def to_dict(self) -> dict[str, Any]:
        figures = {"value": self.value, "interval": _plain(self.interval), "holds": self.holds}
        return self.ceiling._asdict() | figures


def worth(gauge: Gauge, results: Results) -> Worth:
    if not results:
        return Worth()
    measured = gauge.measured(results)
    if gauge.problem.objective == COST:
        return Worth(results[0].network.cost, None, *measured)
    return Worth(*measured, *measured)


def held(gauge: Gauge, results: Results) -> tuple[Held, ...]:
    if not results:
        return ()
    standings = []
    for ceiling in gauge.problem.ceilings:
        if ceiling.field == TARGET:
            standings.append(Held(ceiling, *gauge.measured(results)))
        else:
            result = gauge.result_for(ceiling, results)
            value = finite(value_under(ceiling, result))
            standings.append(Held(ceiling, value, interval_under(ceiling, result)))
    return tuple(standings)


def scenario_rows(
    gauge: Gauge, plan: Results, today: Results, alone: Mapping[str, Performance] | None
) -> list[dict[str, Any]]:
    """`alone` has the plans that were found for single scenarios; None if none was looked for."""
    rows = []
    for i, name in enumerate(gauge.problem.scenarios):
        own = worth(gauge, [plan[i]])
        low, high = own.value_ci or (None, None)
        rival = None if alone is None else _best_alone(gauge, plan[i], alone.get(name))
        rows.append(
            {
                "name": name,
                "value": own.value,
                "value_low": low,
                "value_high": high,
                "measured": own.measured,
                "rejection": finite(plan[i].rejection),
                "today": worth(gauge, today[i : i + 1]).value,
                "alone": rival and worth(gauge, [rival]).value,
                "alone_servers": rival and list(rival.network.servers),
                "alone_buffers": rival and list(rival.network.buffers),
                "regret": rival and max(_loss(gauge, plan[i]) - _loss(gauge, rival), 0.0),
            }
        )
    return rows


def document(performance: Performance | None) -> dict[str, Any] | None:
    """A performance as JSON has it, after its allocation."""
    if performance is None:
        return None
    network = performance.network
    allocation = {"servers": list(network.servers), "buffers": list(network.buffers)}
    return allocation | {"cost": network.cost} | performance.to_dict()


def _best_alone(gauge: Gauge, shared: Performance, alone: Performance | None) -> Performance | None:
    """The shared plan is a plan for this scenario too, and noise can make it seem the better."""
    target = gauge.problem.target
    # Under a target on the mean, though, it may well miss that in a hard scenario.
    if target is not None and (shared.objective(gauge.problem.measure) or 0.0) > target:
        return alone
    return alone if alone and _loss(gauge, alone) < _loss(gauge, shared) else shared


def _loss(gauge: Gauge, result: Performance) -> float:
    """The objective in one scenario, with lower better."""
    value = worth(gauge, [result]).value or 0.0
    return -value if gauge.problem.objective == "throughput" else value


def _plain(figure: float | Interval | None) -> object:
    return list(map(finite, figure)) if isinstance(figure, tuple) else finite(figure)
