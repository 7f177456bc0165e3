"""What tests a plan from outside the model: a log of stays, and the doubt in the inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from capopt.evaluators.performance import Performance
from capopt.planning.sensitivity import Sensitivity, has_uncertainty, sensitivity
from capopt.planning.solution import Solution
from capopt.presenting.settings import Settings
from capopt.problems.errors import CapoptError, InputError
from capopt.problems.network import Network
from capopt.wording import answers

if TYPE_CHECKING:
    from capopt.fitting.history import HistoryCheck


@dataclass(frozen=True)
class Evidence:
    """Each figure is None where it was not asked for. `failure` says why one could not be had."""

    log: Any = field(default=None, repr=False)
    log_columns: Mapping[str, Any] = field(default_factory=dict)
    skips_sensitivity: bool = False
    history: HistoryCheck | None = None
    replayed_today: Performance | None = None
    replayed_plan: Performance | None = None
    sensitivity: Sensitivity | None = None
    failure: CapoptError | None = None

    def of_today(self, network: Network, settings: Settings) -> Evidence:
        """With what needs no plan, so that a bad log is noticed before the long work."""
        if self.log is None:
            if self.log_columns:
                raise InputError("the columns of a log are named, but no log is given. Add it.")
            return self
        from capopt.fitting.history import check_history

        history = check_history(self.log, network, seed=settings.seed, **self.log_columns)
        return replace(self, history=history, replayed_today=self._replayed(network))

    def of_plan(self, solution: Solution, settings: Settings) -> Evidence:
        """With the plan's replay, and the range of its result."""
        if solution.performance is None:
            return self
        today, plan = solution.problem.network, solution.performance.network
        plan = today.with_servers(plan.servers).with_buffers(plan.buffers)  # in no scenario
        evidence = self
        if self.log is not None and answers.is_changed(today, plan):
            evidence = replace(evidence, replayed_plan=self._replayed(plan))
        if self.skips_sensitivity or not has_uncertainty(today):
            return evidence
        keywords = {key: value for key, value in vars(settings).items() if key != "search"}
        changed = plan if answers.is_changed(today, plan) else None
        try:
            found = sensitivity(today, changed, measure=solution.problem.measure, **keywords)
        except CapoptError as error:  # the plan and its report stand without it
            return replace(evidence, failure=error)
        return replace(evidence, sensitivity=found)

    def to_dict(self) -> dict[str, Any]:
        replayed = None
        if self.replayed_today:
            plan = self.replayed_plan and self.replayed_plan.to_dict()
            replayed = {"today": self.replayed_today.to_dict(), "plan": plan}
        return {
            "history": self.history and self.history.to_dict(),
            "replay": replayed,
            "sensitivity": self.sensitivity and self.sensitivity.to_dict(),
        }

    def _replayed(self, network: Network) -> Performance:
        from capopt.fitting.replaying import replay

        return replay(self.log, network, **self.log_columns)
