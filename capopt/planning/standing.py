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
    gauge: Gauge, plan: Results, today: Results, alone: Mapping[str, Results]
) -> list[dict[str, Any]]:
    rows = []
    for i, name in enumerate(gauge.problem.scenarios):
        own = worth(gauge, [plan[i]])
        low, high = own.value_ci or (None, None)
        rival = _best_alone(gauge, plan[i], alone.get(name, [plan[i]])[0])
        best = worth(gauge, [rival]).value
        rows.append(
            {
                "name": name,
                "value": own.value,
                "value_low": low,
                "value_high": high,
                "measured": own.measured,
                "rejection": finite(plan[i].rejection),
                "today": worth(gauge, today[i : i + 1]).value,
                "alone": best,
                "alone_servers": list(rival.network.servers),
                "alone_buffers": list(rival.network.buffers),
                "regret": max(_sign(gauge) * ((own.value or 0.0) - (best or 0.0)), 0.0),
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


def _best_alone(gauge: Gauge, shared: Performance, alone: Performance) -> Performance:
    """The shared plan is a plan for this scenario too, and noise can make it seem the better."""
    ours, theirs = (worth(gauge, [result]).value or 0.0 for result in (shared, alone))
    sign = _sign(gauge)
    is_allowed = True
    if gauge.problem.objective == COST and gauge.problem.target is not None:
        # Under a target on the mean, the shared plan may well miss it in a hard scenario.
        is_allowed = (shared.objective(gauge.problem.measure) or 0.0) <= gauge.problem.target
    return shared if is_allowed and sign * ours <= sign * theirs else alone


def _sign(gauge: Gauge) -> int:
    """What makes a lower value the better one."""
    return -1 if gauge.problem.objective == "throughput" else 1


def _plain(figure: float | Interval | None) -> object:
    return list(map(finite, figure)) if isinstance(figure, tuple) else finite(figure)
