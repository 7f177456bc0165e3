"""The answer to a problem: its first lines, its ceilings and its scenarios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from capopt.problems.notices import Notice, notices_of
from capopt.wording import phrases, results
from capopt.wording.columns import COLUMNS, heading
from capopt.wording.tables import Cell, FigureTable, Row, reading_cell
from capopt.wording.yardsticks import Reading, Yardstick, yardstick_of

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.problems.ceilings import Ceiling
    from capopt.problems.network import Network
    from capopt.problems.questions import Problem

_TRADE_OFF = "trade-off"  # the code of the warning that belongs with the answer itself


class HeldCeiling(Protocol):
    """A ceiling beside the figure that it caps."""

    @property
    def ceiling(self) -> Ceiling: ...
    @property
    def value(self) -> float | None: ...
    @property
    def interval(self) -> Sequence[float] | None: ...
    @property
    def holds(self) -> bool: ...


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
    def warnings(self) -> Sequence[str]: ...
    @property
    def ceilings(self) -> Sequence[HeldCeiling]: ...
    @property
    def scenario_performances(self) -> Mapping[str, Performance]: ...
    @property
    def worst_scenario(self) -> str | None: ...
    def to_dict(self) -> dict[str, Any]: ...


def yardstick_for(solution: Answer) -> Yardstick:
    shown = solution.performance or solution.nearest or solution.problem
    return yardstick_of(shown.network, solution.problem.measure)


def readings(solution: Answer) -> tuple[Reading | None, Reading | None]:
    """Today's figure and the plan's, each over all the scenarios. None where there is none."""
    yardstick, figures = yardstick_for(solution), solution.to_dict()

    def reading(performance: Performance | None, key: str) -> Reading | None:
        if performance is None:
            return None
        if yardstick.name != solution.problem.measure:
            return yardstick.read(performance)
        return None if figures[key] is None else Reading(figures[key], figures[f"{key}_ci"])

    return reading(solution.today, "today_measured"), reading(solution.performance, "measured")


def document(solution: Answer) -> dict[str, Any]:
    """What `--json` prints: the solution, and when its plan is full."""
    detail = solution.performance.to_dict(detail=True) if solution.performance else {}
    return solution.to_dict() | {key: detail.get(key) for key in ("percentiles", "profile")}


def is_changed(today: Network, plan: Network) -> bool:
    return (today.servers, today.buffers) != (plan.servers, plan.buffers)


def headline(solution: Answer) -> str:
    """The answer in one sentence: what the plan costs and does, against today.

    >>> import capopt
    >>> problem = capopt.MinimizeRejection(capopt.Network.tandem(1, [1], [1]), budget=2)
    >>> headline(capopt.optimize(problem, verify=False))
    'With 2 beds, the plan turns away 20 patients in 100 (20.0%), down from 50.0% today.'
    """
    plan = solution.performance
    if plan is None:
        return "No allocation meets the requirements."
    outlay, does = results.outlay(plan.network), effect(solution)
    if wait := results.long_wait(plan, yardstick_for(solution)):
        does += f", but {wait}"
    if is_changed(solution.problem.network, plan.network):
        return f"With {outlay}, the plan {does}."
    return f"Keep today's allocation of {outlay}: it {does}."


def effect(solution: Answer, aside: str = "") -> str:
    """What the plan does against today, as the rest of a sentence whose subject it is."""
    problem, yardstick = solution.problem, yardstick_for(solution)
    before, after = readings(solution)
    assert solution.performance is not None
    does = yardstick.phrase(after or Reading(None), aside)
    if len(problem.scenarios) > 1 and problem.over == "mean" and yardstick.name == problem.measure:
        does += f" on average over {len(problem.scenarios):,} scenarios"
    elif problem.scenarios:
        which = "the worst scenario" if len(problem.scenarios) > 1 else "the scenario"
        does += f" in {which} ({solution.worst_scenario})"
    is_news = is_changed(problem.network, solution.performance.network)
    if is_news and before and after and (before.value or after.value):
        does += f", {yardstick.against(before, after)}"
    return does


def first_lines(solution: Answer) -> list[Notice]:
    """The warnings to give straight after the headline: why there is no plan, or its price."""
    warnings = notices_of(solution.warnings)
    if solution.performance is None:
        return list(warnings[:1])
    return [warning for warning in warnings if warning.code == _TRADE_OFF]


def later_warnings(solution: Answer) -> list[Notice]:
    """The warnings that are not among the `first_lines`."""
    said = first_lines(solution)
    return [warning for warning in notices_of(solution.warnings) if warning not in said]


def certainty(solution: Answer) -> str:
    """Where the figures of the plan, or else of the nearest allocation, come from."""
    shown = solution.performance or solution.nearest
    if shown is None:
        return ""
    return results.certainty(shown, solution.problem.measure, readings(solution)[1])


def scenario_note(solution: Answer) -> str | None:
    """Which scenario the tables of stations describe."""
    if len(solution.problem.scenarios) < 2 or solution.worst_scenario is None:
        return None
    station = solution.problem.network.words.station
    return f"The figures by {station} are for the worst scenario, {solution.worst_scenario}."


def scenarios(solution: Answer) -> FigureTable | None:
    """How the plan does in each scenario, and what it gives up against a plan for that one."""
    if len(solution.problem.scenarios) < 2 or solution.performance is None:
        return None
    yardstick, is_cost = yardstick_for(solution), solution.problem.objective == "cost"

    def written(value: float | None) -> str:
        return phrases.money(value) if is_cost and value is not None else yardstick.figure(value)

    def regret(value: float | None) -> str:
        if is_cost or value is None or not yardstick.is_share:
            return written(value)
        return f"{100 * value:.2f} points"

    # Under the objective cost, a row's `today` is a cost too.
    is_compared = not is_cost and is_changed(solution.problem.network, solution.performance.network)
    rows = []
    for row in solution.to_dict()["scenarios"]:
        reading = yardstick.read(solution.scenario_performances[row["name"]])
        before = Reading(row["today"]) if is_compared and row["today"] is not None else None
        cells = [reading_cell(yardstick, reading, before)]
        cells += [Cell(written(row["alone"])), Cell(regret(row["regret"]))]
        rows.append(Row(row["name"], cells, strong=row["name"] == solution.worst_scenario))
    alone = ["Cost of its own plan", "Extra cost"] if is_cost else ["Its own plan", "Given up"]
    caption = "Each scenario, beside a plan made for it alone"
    return FigureTable(caption, ["Scenario", yardstick.title, *alone], rows)


def ceilings(held: Sequence[HeldCeiling], network: Network) -> FigureTable | None:
    """Each ceiling beside its figure, in the scenario that comes closest to breaking it."""
    closest: dict[Ceiling, HeldCeiling] = {}
    for one in sorted(held, key=lambda one: (not one.holds, one.value or 0)):
        closest[one.ceiling._replace(scenario=None)] = one
    order = dict.fromkeys(one.ceiling._replace(scenario=None) for one in held)
    rows = [_ceiling_row(closest[ceiling], network) for ceiling in order]
    # A target alone needs no table: the first sentence has its figure.
    if not any(ceiling.station or ceiling.job_class for ceiling in order):
        return None
    return FigureTable("The ceilings", ["Ceiling", "At most", "Figure", "Holds"], rows)


def _ceiling_row(held: HeldCeiling, network: Network) -> Row:
    ceiling = held.ceiling
    if ceiling.measure in COLUMNS:
        what = heading(ceiling.measure, network)
    else:
        what = Yardstick(network, ceiling.measure).title
    name = f"{ceiling.station or ceiling.job_class or 'Target'}: {what[:1].lower()}{what[1:]}"
    if ceiling.scenario:
        name += f", in {ceiling.scenario}"
    if ceiling.is_share:
        most, figure = phrases.exact_percent(ceiling.most), phrases.percent(held.value)
        note = held.interval and phrases.span(held.interval)
    else:
        most, figure = f"{ceiling.most:,.6g}", phrases.number(held.value)
        note = held.interval and phrases.number_span(held.interval)
    verdict = "yes" if held.holds else "no"
    if held.value is None:
        verdict = "unknown"
    elif held.interval and held.interval[0] <= ceiling.most < held.interval[1]:
        verdict = "too close to tell"
    cells = [Cell(most), Cell(figure, note=f"({note})" if note else None), Cell(verdict)]
    return Row(name, cells, strong=verdict != "yes")
