"""The answer to a problem, in one sentence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.problems.questions import Problem


class Answer(Protocol):
    """What the words need of a `Solution`, which lives in a folder that this one may not import."""

    @property
    def problem(self) -> Problem: ...
    @property
    def performance(self) -> Performance | None: ...
    @property
    def today(self) -> Performance | None: ...
    @property
    def nearest(self) -> Performance | None: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...


def headline(solution: Answer) -> str:
    """The answer in one sentence: what the plan costs and turns away, against today."""
    plan, today = solution.performance, solution.today
    if plan is None:
        return "No allocation meets the requirements."
    servers, before = plan.network.servers, solution.problem.network
    outlay = phrases.counted(sum(servers), "server")
    if plan.network.cost != sum(servers):
        outlay += f" at a cost of {phrases.money(plan.network.cost)}"
    if servers == before.servers:
        return f"Keep today's allocation of {outlay}. It {phrases.turned_away(plan)}."
    sentence = f"With {outlay}, the plan {phrases.turned_away(plan)}"
    if today is None or not (today.rejection or plan.rejection):
        return f"{sentence}."
    return f"{sentence}, {phrases.against(today, plan)}."
