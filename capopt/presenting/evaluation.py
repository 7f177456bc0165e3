"""One allocation's figures as `evaluate --json` gives them, which a report's what-ifs repeat."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from capopt.problems.ceilings import ceilings_of
from capopt.problems.questions import MinimizeCost

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.planning.standing import Held


def ceilings_held(performance: Performance) -> tuple[Held, ...]:
    """How the allocation stands against its study's ceilings."""
    if not ceilings_of(performance.network):
        return ()
    # Most studies have none, and then `evaluate` need not wait for the planning folder.
    from capopt.planning.search.gauge import Gauge
    from capopt.planning.standing import held

    return held(Gauge(MinimizeCost(performance.network)), [performance])


def document(performance: Performance) -> dict[str, Any]:
    ceilings = [held.to_dict() for held in ceilings_held(performance)]
    return performance.to_dict(detail=True) | {"ceilings": ceilings}
