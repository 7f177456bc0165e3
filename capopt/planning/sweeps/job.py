"""The work that is the same in every scenario, in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from capopt.evaluators.methods import METHODS, MethodLike, check_applies, method_named
from capopt.planning.optimization import optimize
from capopt.planning.search import Search, resolve
from capopt.planning.search.goal import goal_of
from capopt.planning.sweeps.scenarios import Scenario
from capopt.problems import checks
from capopt.problems.errors import CapoptError
from capopt.problems.network import Network
from capopt.problems.questions import MinimizeCost, MinimizeRejection

# A Solution's dict, or why there is none.
Outcome = dict[str, Any] | str


@dataclass(frozen=True)
class Job:
    """A network, and `optimize`'s settings."""

    network: Network
    search: str | Search = "auto"
    method: MethodLike = "auto"
    verify: bool = True
    seed: int = 0
    limits: Mapping[str, float] | None = None
    max_changes: int | None = None

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.search, str) and isinstance(self.method, str)

    def problem(self, scenario: Scenario) -> MinimizeRejection | MinimizeCost:
        kind = MinimizeRejection if scenario.kind == "budget" else MinimizeCost
        network, limits = scenario.applied_to(self.network), self.limits or {}
        return kind(network, scenario.level, limits=limits, max_changes=self.max_changes)

    def check(self) -> None:
        """Refuse once what would fail in every scenario."""
        goal_of(self.problem(Scenario("budget", 0, 1, ())))
        resolve(self.search)
        checks.seed(self.seed)
        if isinstance(self.method, str) and self.network.population is None:
            name = checks.choice(self.method, METHODS, "method")
            # A method may refuse today's allocation only for its size.
            if method_named(name).refusal(self.network.with_servers([1] * len(self.network.names))):
                check_applies(self.network, name)

    def solve(self, scenario: Scenario, threads: int) -> Outcome:
        try:
            solution = optimize(
                self.problem(scenario),
                search=self.search,
                method=self.method,
                verify=self.verify,
                seed=self.seed,
                threads=threads,
            )
        except Exception as error:  # whatever it was, the other scenarios are still wanted
            return described(error)
        return solution.to_dict()


def described(error: BaseException) -> str:
    return str(error) if isinstance(error, CapoptError) else f"{type(error).__name__}: {error}"


def packed(work: object) -> bytes:
    """Work for another process. What a script or a notebook defines travels with its code."""
    import cloudpickle

    payload: bytes = cloudpickle.dumps(work)
    return payload
