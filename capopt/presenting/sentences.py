"""The question and the recommendation, in the words of a board."""

from __future__ import annotations

from typing import NamedTuple

from capopt.planning.solution import Solution
from capopt.problems.decisions import allocation_of, decisions_of
from capopt.problems.network import Network
from capopt.problems.questions import COST, Problem
from capopt.wording import answers, phrases, results
from capopt.wording.yardsticks import Yardstick


class Step(NamedTuple):
    """What a plan adds to a station's `servers` or `buffer`; negative if it takes some away."""

    station: str
    field: str
    change: int


def recommendation(solution: Solution) -> tuple[str, ...]:
    """What to do, what would follow, and then anything that it costs."""
    plan, today = solution.performance, solution.problem.network
    lines = [line.board for line in answers.first_lines(solution)]
    if plan is None:
        return "No plan meets the requirements.", *lines
    action, subject = f"Keep today's allocation of {results.outlay(today)}", "It"
    if answers.is_changed(today, plan.network):
        action, subject = _action(today, plan.network), "The plan"
    yardstick = answers.yardstick_for(solution)
    if wait := results.long_wait(plan, yardstick):
        action += f"; {wait}"
    reading, aside = answers.readings(solution)[1], ""
    if reading and reading.interval and reading.interval[1] > 0:
        aside = f"95% range {yardstick.span(reading.interval)}"
    elif plan.method != "simulation" and not results.is_exact(plan):
        aside = "an estimate, not simulated"
    return f"{action}.", f"{subject} {answers.effect(solution, aside)}.", *lines


def cautions(solution: Solution) -> list[str]:
    """The warnings that the recommendation leaves out, but for why a method is exact."""
    warnings = answers.later_warnings(solution)
    return list(dict.fromkeys(w.board for w in warnings if w.code != "product-form"))


def question(problem: Problem, yardstick: Yardstick) -> str:
    """What was asked, with its side conditions."""
    network, words = problem.network, problem.network.words
    asked = "The least cost"
    if problem.objective != COST and problem.budget is not None:
        jobs = f"the {'fewest' if yardstick.sign > 0 else 'most'} {words.jobs}"
        asked = f"The plan that {yardstick.deed(jobs)} for a budget of "
        asked += phrases.money(problem.budget)
        if not results.is_priced(network):
            asked += f" {words.server if problem.budget == 1 else words.servers}"
    elif problem.target is not None and yardstick.is_share:
        share = f"at most {phrases.exact_percent(problem.target)} of {words.jobs}"
        asked += f" that {yardstick.deed(share)}"
    if len(problem.scenarios) > 1:
        how = "on average over" if problem.over == "mean" else "in the worst of"
        asked += f", {how} {len(problem.scenarios):,} scenarios"
    sides = [f"at most {phrases.money(most)} {name}" for name, most in problem.limits.items()]
    if problem.max_changes is not None:
        changes = phrases.counted(problem.max_changes, words.server, words.servers)
        sides.append(f"at most {changes} opened or closed")
    if any(ceiling.station or ceiling.job_class for ceiling in problem.ceilings):
        asked += ", within the study's ceilings"
    return f"{asked}, with {phrases.listed(sides)}" if sides else asked


def steps(today: Network, plan: Network) -> list[Step]:
    """The changes that a plan makes, largest first."""
    counts = zip(decisions_of(today), allocation_of(today), allocation_of(plan), strict=True)
    found = [Step(d.station, d.field, new - old) for d, old, new in counts if new != old]
    return sorted(found, key=lambda step: -abs(step.change))


def nouns(field: str, network: Network) -> tuple[str, str]:
    """What a decision counts, in the singular and the plural."""
    if field == "buffer":
        return "waiting place", "waiting places"
    return network.words.server, network.words.servers


def _action(today: Network, plan: Network) -> str:
    changes = steps(today, plan)
    by_field = [[step for step in changes if step.field == f] for f in ("servers", "buffer")]
    action = phrases.capital(", and ".join(_moves(some, plan) for some in by_field if some))
    if plan.cost == today.cost:
        return f"{action}, at no extra cost"
    if not results.is_priced(plan):
        return f"{action}, for {results.total_servers(plan.servers):,} in all"
    new, old = phrases.money(plan.cost), phrases.money(today.cost)
    return f"{action}, at a cost of {new} against {old} today"


def _moves(changes: list[Step], network: Network) -> str:
    """'move 3 beds from Rehab to Acute', for steps of one kind."""
    opened = [step for step in changes if step.change > 0]
    closed = [step for step in changes if step.change < 0]

    def count(side: list[Step]) -> str:
        total = sum(abs(step.change) for step in side)
        return phrases.counted(total, *nouns(changes[0].field, network))

    def where(side: list[Step]) -> str:
        return side[0].station if len(side) == 1 else f"{len(side):,} {network.words.stations}"

    if sum(step.change for step in changes):
        sides = {"open": opened, "close": closed}.items()
        return " and ".join(
            f"{verb} {count(side)} in {where(side)}" for verb, side in sides if side
        )
    if len(closed) > 1 and len(opened) > 1:
        return f"move {count(opened)} between {network.words.stations}"
    return f"move {count(opened)} from {where(closed)} to {where(opened)}"
