"""The work that is the same in every case, in a form that can be sent to a worker."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from capopt.evaluators.methods import METHODS, MethodLike, check_applies, method_named
from capopt.planning.optimization import optimize
from capopt.planning.search import Search, resolve
from capopt.planning.search.apart import kept_apart
from capopt.planning.solution import Solution
from capopt.planning.sweeps.cases import Case
from capopt.problems import checks
from capopt.problems.errors import CapoptError
from capopt.problems.questions import Problem

# A Solution's dict, or why there is none.
Outcome = dict[str, Any] | str


@dataclass
class Job:
    """A problem whose budget or target each case replaces, and `optimize`'s settings."""

    problem: Problem
    search: str | Search = "auto"
    method: MethodLike = "auto"
    verify: bool = True
    seed: int = 0
    solver: Callable[..., Solution] = optimize

    def __post_init__(self) -> None:
        resolve(self.search)
        checks.seed(self.seed)
        self.search = kept_apart(self.search)

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.search, str) and isinstance(self.method, str)

    def check(self, case: Case) -> None:
        """Refuse once what would fail in this case, and in every other."""
        problem = case.applied_to(self.problem)
        problem.check()
        if not isinstance(self.method, str):
            return
        name = checks.choice(self.method, METHODS, "method")
        if problem.network.population is None:
            # A method may refuse today's allocation only for its size.
            smallest = problem.apply([1] * len(problem.decisions))
            for small, future in zip(smallest, problem.futures.values(), strict=True):
                if method_named(name).refusal(small):
                    check_applies(future, name)

    def solve(self, case: Case, threads: int) -> Outcome:
        try:
            solution = self.solver(
                case.applied_to(self.problem),
                search=self.search,
                method=self.method,
                verify=self.verify,
                seed=self.seed,
                threads=threads,
            )
        except Exception as error:  # whatever it was, the other cases are still wanted
            return described(error)
        return solution.to_dict()


def described(error: BaseException) -> str:
    return str(error) if isinstance(error, CapoptError) else f"{type(error).__name__}: {error}"


def packed(work: object) -> bytes:
    """Work for another process. What a script or a notebook defines travels with its code."""
    import cloudpickle

    payload: bytes = cloudpickle.dumps(work)
    return payload
