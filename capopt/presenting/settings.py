"""How a report's figures are computed."""

from __future__ import annotations

from dataclasses import dataclass, replace

from capopt.evaluators.methods import MethodLike
from capopt.evaluators.progress import Progress
from capopt.planning.search import Search
from capopt.planning.solution import Solution
from capopt.problems.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `optimize`, which hold for every figure."""

    search: str | Search = "auto"
    method: MethodLike = "auto"
    verify: bool = True
    seed: int = 0
    threads: int | None = None
    progress: Progress = False

    def of(self, solution: Solution) -> Settings:
        """Those that gave a solution. Its own search object keeps that search's constraints."""
        if self.seed not in (0, solution.seed):
            reason = f"the solution was found with seed {solution.seed}, not {self.seed}. "
            raise InputError(reason + "Leave the seed out, or give the problem.", field="seed")
        shown = solution.performance or solution.nearest or solution.today
        is_simulated = bool(shown and shown.method == "simulation")
        settings = replace(self, seed=solution.seed, verify=is_simulated)
        if self.search == "auto":
            settings = replace(settings, search=solution.same_search)
        if self.method == "auto":
            settings = replace(settings, method=solution.same_method)
        return settings
