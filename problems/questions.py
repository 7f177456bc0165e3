"""The two questions: least rejection for a budget, and least cost for a target."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network
from capopt.problems.values import Amounts


@dataclass(frozen=True)
class Problem:
    """What both problems share.

    `limits` caps what the stations' `uses` add up to. `max_changes` caps the servers opened
    plus the servers closed, against the network's own counts.
    """

    network: Network
    limits: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    max_changes: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_network(self.network)
        limits = vars(self)["limits"] = Amounts().check(
            {} if self.limits is None else self.limits, "limits", None
        )
        used = sorted({name for station in self.network.stations for name in station.uses})
        for name in limits:
            if name not in used:
                advice = checks.suggestion(name, used) if used else "Add it to the stations' uses."
                raise InputError(f"no station uses {name!r}. {advice}", field="limits")
        if self.max_changes is not None:
            vars(self)["max_changes"] = checks.count(self.max_changes, "max_changes", least=0)


@dataclass(frozen=True)
class MinimizeRejection(Problem):
    """Turn the fewest arrivals away with an allocation that costs at most `budget`."""

    budget: float

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["budget"] = checks.amount(self.budget, "budget", zero=True)


@dataclass(frozen=True)
class MinimizeCost(Problem):
    """Spend the least on an allocation that turns at most the share `target` away."""

    target: float

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["target"] = checks.share(self.target, "target")
