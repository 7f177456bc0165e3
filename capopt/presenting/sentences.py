"""The report's sentences, in the words of a hospital board."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from capopt.evaluators.performance import Performance
from capopt.planning.search.goal import turns_away
from capopt.planning.solution import Solution
from capopt.presenting.findings import OCCUPANCY, Demand, Outcome, yearly_losses
from capopt.presenting.glossary import plain
from capopt.problems.network import Network
from capopt.problems.questions import MinimizeCost
from capopt.wording import phrases
from capopt.wording.columns import NEGLIGIBLE, mean_count


def recommendation(solution: Solution) -> tuple[str, str]:
    """What to do, and what would follow."""
    plan, today = solution.performance, solution.problem.network
    if plan is None:
        return "No plan meets the requirements.", plain(solution.warnings[0], today)
    if plan.network.servers == today.servers:
        return f"Keep today's allocation of {outlay(today)}.", f"It {_effect(plan)}."
    effect = f"The plan {_effect(plan)}{_against(solution.today, plan)}."
    return _action(today, plan.network), effect


def cautions(solution: Solution) -> list[str]:
    """The warnings that the recommendation leaves out. An exact method's only say why it is so."""
    plan, network = solution.performance, solution.problem.network
    known = solution.warnings[:1] if plan is None else plan.warnings * phrases.is_exact(plan)
    return [plain(warning, network) for warning in solution.warnings if warning not in known]


def outlay(network: Network) -> str:
    beds = phrases.counted(sum(network.servers), "bed")
    return f"{beds} (cost {phrases.money(network.cost)})" if is_priced(network) else beds


def is_priced(network: Network) -> bool:
    """Whether cost says anything that the number of beds does not."""
    return any(station.cost != 1 for station in network.stations)


def changes(today: Network, proposal: Network) -> list[tuple[str, int]]:
    """The beds that each unit gains or loses, largest first."""
    steps = zip(today.names, today.servers, proposal.servers, strict=True)
    return sorted([(n, new - old) for n, old, new in steps if new != old], key=lambda c: -abs(c[1]))


def _action(today: Network, plan: Network) -> str:
    steps = changes(today, plan)
    opened = [(name, step) for name, step in steps if step > 0]
    closed = [(name, -step) for name, step in steps if step < 0]
    more, fewer = (sum(step for _, step in side) for side in (opened, closed))
    if more == fewer:
        action = f"Move {phrases.counted(more, 'bed')} from {_where(closed)} to {_where(opened)}"
        if len(closed) > 1 and len(opened) > 1:
            action = f"Move {phrases.counted(more, 'bed')} between units"
    else:
        parts = [
            f"{verb} {phrases.counted(count, 'bed')} in {_where(side)}"
            for verb, count, side in (("open", more, opened), ("close", fewer, closed))
            if count
        ]
        action = " and ".join(parts)
        action = action[0].upper() + action[1:]
    if plan.cost == today.cost:
        return f"{action}, at no extra cost."
    if not is_priced(plan):
        return f"{action}, for {sum(plan.servers):,} in all."
    new, old = phrases.money(plan.cost), phrases.money(today.cost)
    return f"{action}, at a cost of {new} against {old} today."


def _where(steps: list[tuple[str, int]]) -> str:
    return steps[0][0] if len(steps) == 1 else f"{len(steps)} units"


def _effect(plan: Performance) -> str:
    share, sure = plan.rejection, interval(plan)
    doubt = "" if phrases.is_exact(plan) else "; an estimate, not simulated"
    if not turns_away(plan.network) or share is None:
        waits = [row["wait"] or 0 for row in plan.to_dict()["stations"]]
        longest = waits.index(max(waits))
        if "wait" in plan.intervals:
            ends = plan.intervals["wait"][longest]
            doubt = f", with a 95% range of {' to '.join(map(phrases.number, ends))}"
        where = f", in {plan.network.names[longest]}," if len(waits) > 1 else ""
        return f"turns nobody away, and the longest mean wait{where} is {wait(plan)}{doubt}"
    if share == 0 and sure:
        return f"{phrases.turned_away(plan)}, with 95% confidence"
    doubt = f", with a 95% range of {sure}" if sure else doubt
    return f"turns away {phrases.one_in(share, 'arrival')} ({phrases.percent(share)}{doubt})"


def _against(today: Performance | None, plan: Performance) -> str:
    if today is None:
        return ""
    if not turns_away(plan.network):
        return f", against {wait(today)} today"
    return f", {phrases.against(today, plan)}"


def interval(performance: Performance) -> str | None:
    ends = performance.rejection_ci
    return phrases.span(ends) if ends else None


def wait(performance: Performance) -> str:
    return phrases.duration(phrases.longest_wait(performance), performance.network.time_unit)


def about(count: float, word: str = "about ") -> str:
    """A number of patients, to the two digits that it is good for."""
    return "under 1" if count < 1 else f"{word}{float(f'{count:.2g}'):,.0f}"


def question(solution: Solution) -> str:
    """What was asked, with its side conditions."""
    problem = solution.problem
    if not turns_away(problem.network):
        asked = "The least cost"
    elif isinstance(problem, MinimizeCost):
        asked = f"The least cost that turns away at most {100 * problem.target:.6g}% of arrivals"
    else:
        asked = f"The fewest arrivals turned away for a budget of {phrases.money(problem.budget)}"
        asked += "" if is_priced(problem.network) or problem.budget == 1 else " beds"
    sides = [f"at most {phrases.money(most)} {name}" for name, most in problem.limits.items()]
    if problem.max_changes is not None:
        sides.append(f"at most {phrases.counted(problem.max_changes, 'bed')} opened or closed")
    if any(s.max_full or s.max_wait for s in problem.network.stations):
        sides.append("time full and waits within the study's ceilings")
    return f"{asked}, with {phrases.listed(sides)}" if sides else asked


def worst_blocker(performance: Performance, when: str) -> str:
    if "blocked" not in performance.columns or performance._held is None:
        return "The method used cannot tell who blocks whom."
    held: dict[str, float] = {}
    for row in performance.to_dict()["blocking"]:
        held[row["blocked_by"]] = held.get(row["blocked_by"], 0) + (row["blocked"] or 0)
    name = max(held, key=lambda name: held[name], default="")
    if held.get(name, 0) < NEGLIGIBLE:
        return f"{when}, no unit holds up another to any real degree."
    return (
        f"{when}, {name} holds up other units most: patients waiting for it take up "
        f"{mean_count(held[name])} of their beds on average."
    )


def next_bed(plan: Performance, next_beds: Sequence[tuple[str, Performance]]) -> str:
    if not next_beds:
        return "No further bed could be rated: the study's bounds may allow none."
    name, best = next_beds[0]
    if not phrases.differ(plan, best) or (best.rejection or 0) >= (plan.rejection or 0):
        return "One more bed, wherever it goes, buys too little to measure."
    before, after = yearly_losses(plan), yearly_losses(best)
    saved = "" if before is None or after is None else f", or {about(before - after)} fewer a year"
    costs = {station.name: station.cost for station in plan.network.stations}
    level = [n for n, p in next_beds[1:] if costs[n] == costs[name] and not phrases.differ(best, p)]
    return (
        f"The next bed {'buys most for its cost' if is_priced(plan.network) else 'does most good'} "
        f"in {name}. It brings the share turned away from {phrases.percent(plan.rejection)} to "
        f"{phrases.percent(best.rejection)}{saved}."
        + (f" It would do about as well in {' or '.join(level)}." if level else "")
    )


def demand(levels: Mapping[float, Demand], subject: str, target: float | None) -> str:
    quieter, (today, busier) = levels[min(levels)].shown, levels[max(levels)]
    sentence = f"With 10% more demand, {subject} {fares(busier)}"
    if today is not None:
        sentence += f", where today's allocation {fares(today)}"
    sentence += "."
    if target is not None and busier.performance and (busier.performance.rejection or 0) > target:
        sentence += " The target is then missed."
    return f"{sentence} With 10% less, {subject} {fares(quieter)}."


def rule(usual: Outcome, shown: Outcome, subject: str) -> str:
    sentence = (
        f"Sizing every unit for {OCCUPANCY:.0%} occupancy takes {outlay(usual.network)} and "
        f"{fares(usual)}. With {outlay(shown.network)}, {subject} {fares(shown)}."
    )
    outside = [
        s.name
        for s in usual.network.stations
        if not s.min_servers <= s.servers <= (s.max_servers or s.servers)
    ]
    if outside:
        sentence += f" The rule ignores the study's bounds on {phrases.listed(outside, 3)}."
    return sentence


def fares(outcome: Outcome) -> str:
    performance = outcome.performance
    if performance is None:
        return "cannot keep up" if outcome.is_unstable else "could not be rated"
    if not turns_away(outcome.network):
        return f"has mean waits of up to {wait(performance)}"
    return phrases.turned_away(performance)
