"""What tests a plan from outside the model: a log of stays, and the doubt in the inputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from capopt.evaluators.performance import Performance
from capopt.planning.sensitivity import Sensitivity, has_uncertainty, sensitivity
from capopt.planning.solution import Solution
from capopt.presenting.settings import Settings
from capopt.problems.decisions import with_counts
from capopt.problems.errors import CapoptError, InputError
from capopt.problems.network import Network
from capopt.wording import answers

if TYPE_CHECKING:
    from capopt.fitting.history import HistoryCheck
    from capopt.fitting.journeys import Journeys


class Evidence:
    """Each finding is None unless it was asked for and could be had.

    `failures` says, by section, why one could not: the plan and its report stand without it.
    """

    def __init__(self, settings: Settings, wants_sensitivity: bool) -> None:
        self.history: HistoryCheck | None = None
        self.replayed_today: Performance | None = None
        self.replayed_plan: Performance | None = None
        self.sensitivity: Sensitivity | None = None
        self.failures: dict[str, CapoptError] = {}
        self.wants_sensitivity = wants_sensitivity
        self._settings = settings
        self._journeys: Journeys | None = None

    @property
    def log_warnings(self) -> list[str]:
        """What was set aside or assumed in reading the log."""
        return list(self._journeys.log.tally.warnings) if self._journeys else []

    def read(self, network: Network, log: Any, columns: Mapping[str, Any]) -> None:
        """Take the log that is given, or else that of a fitted study. A bad one is refused."""
        self._journeys = getattr(network if log is None else log, "_journeys", None)
        is_unread = log is not None and self._journeys is None
        if columns and not is_unread:
            raise InputError("the columns of a log are named, but there is no log to read. Add it.")
        if is_unread:
            from capopt.fitting.matching import onto, read_journeys

            self._journeys = read_journeys(log, network, **columns)
            onto(self._journeys, network)  # which refuses a log of other stations

    def gather(self, solution: Solution) -> None:
        today = solution.problem.network
        plan = None
        if solution.servers and solution.buffers:
            planned = with_counts(today, solution.servers, solution.buffers)
            if answers.is_changed(today, planned):
                plan = planned
        if self._journeys is not None:
            self._test_on_log(self._journeys, today, plan)
        if self.wants_sensitivity and solution.performance and has_uncertainty(today):
            keywords = {key: v for key, v in vars(self._settings).items() if key != "search"}
            with self._noting_failure("sensitivity"):
                self.sensitivity = sensitivity(today, plan, measure=solution.measure, **keywords)

    def to_dict(self) -> dict[str, Any]:
        replayed = None
        if self.replayed_today:
            plan = self.replayed_plan and self.replayed_plan.to_dict()
            replayed = {"today": self.replayed_today.to_dict(), "plan": plan}
        return {
            "history": self.history and self.history.to_dict(),
            "replay": replayed,
            "sensitivity": self.sensitivity and self.sensitivity.to_dict(),
            "not_found": {section: str(error) for section, error in self.failures.items()},
        }

    def _test_on_log(self, journeys: Journeys, today: Network, plan: Network | None) -> None:
        from capopt.fitting.history import check_journeys
        from capopt.fitting.replaying import replay_journeys

        with self._noting_failure("history"):
            self.history = check_journeys(journeys, today, self._settings.seed)
        with self._noting_failure("replay"):
            self.replayed_today = replay_journeys(journeys, today)
            if plan is not None:
                self.replayed_plan = replay_journeys(journeys, plan)

    @contextmanager
    def _noting_failure(self, section: str) -> Iterator[None]:
        try:
            yield
        except CapoptError as error:
            self.failures[section] = error
