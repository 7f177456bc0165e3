"""What `optimize` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from capopt.evaluators.performance import Performance, finite
from capopt.problems.questions import MinimizeCost, MinimizeRejection

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "best_found", "infeasible"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The answer to a problem.

    - `status`: `optimal` when an exhaustive search proved it best for the evaluator used,
      `best_found`, or `infeasible`, in which case `warnings[0]` says which constraint binds.
    - `performance`: of the proposal; simulated when `verified`, else the evaluator's.
    - `estimate`: the evaluator's rejection for the proposal.
    - `today`: of the network's own allocation, by the same means, if it can be had.
    - `nearest`: when infeasible, of the nearest allocation that can be had, if there is one.
    - `evaluations`: the allocations given to the evaluator, each once.
    """

    problem: MinimizeRejection | MinimizeCost
    status: Status
    search: str
    method: str
    evaluations: int
    seed: int = 0
    verified: bool = False
    estimate: float | None = None
    warnings: tuple[str, ...] = ()
    performance: Performance | None = None
    today: Performance | None = None
    nearest: Performance | None = None

    @property
    def servers(self) -> tuple[int, ...] | None:
        """The proposal, in the study's order."""
        return self.performance.network.servers if self.performance else None

    @property
    def cost(self) -> float | None:
        return self.performance.network.cost if self.performance else None

    @property
    def rejection(self) -> float | None:
        return finite(self.performance.rejection) if self.performance else None

    @property
    def rejection_ci(self) -> tuple[float, float] | None:
        return self.performance.rejection_ci if self.performance else None

    @property
    def stations(self) -> pd.DataFrame | None:
        """The proposal's figures, one row a station."""
        return self.performance.stations if self.performance else None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        proposal = _with_allocation(self.performance) or {}
        figures = ("servers", "cost", "rejection", "rejection_ci", "throughput")
        return {
            "status": self.status,
            **{key: proposal.get(key) for key in figures},
            "verified": self.verified,
            "estimate": finite(self.estimate),
            "search": self.search,
            "method": self.method,
            "evaluations": self.evaluations,
            "seed": self.seed,
            "warnings": list(self.warnings),
            "stations": proposal.get("stations"),
            "blocking": proposal.get("blocking"),
            "today": _with_allocation(self.today),
            "nearest": _with_allocation(self.nearest),
        }

    def __repr__(self) -> str:
        fields = {"status": repr(self.status)}
        if self.performance:
            fields |= {"servers": repr(self.servers), "cost": f"{self.cost:.13g}"}
            if self.rejection is not None:
                fields["rejection"] = f"{self.rejection:.4g}"
            if self.rejection_ci:
                fields["rejection_ci"] = "({:.4g}, {:.4g})".format(*self.rejection_ci)
        elif self.nearest:
            fields["nearest"] = repr(self.nearest.network.servers)
        for key in ("verified", "search", "method", "evaluations"):
            fields[key] = repr(getattr(self, key))
        if self.warnings:
            fields["warnings"] = (
                "(\n" + "".join(f"        {w!r},\n" for w in self.warnings) + "    )"
            )
        return "Solution(\n" + "".join(f"    {k}={v},\n" for k, v in fields.items()) + ")"

    def _repr_html_(self) -> str:
        from capopt.presenting.display import solution_html

        return solution_html(self)


def _with_allocation(performance: Performance | None) -> dict[str, Any] | None:
    if performance is None:
        return None
    network = performance.network
    return {"servers": list(network.servers), "cost": network.cost} | performance.to_dict()
