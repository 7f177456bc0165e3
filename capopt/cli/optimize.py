"""`capopt optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import asking, console, options, tables
from capopt.wording import answers, phrases

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.planning.solution import Solution


@click.command("optimize")
@options.study
@asking.question
@options.as_json
def command(study: str, as_json: bool, **flags: Any) -> None:
    """Find the best allocation for a budget or a target.

    STUDY is a study file, or the name of a bundled study.
    """
    has_default_budget = flags["budget"] is flags["target"] is None and not flags["cheapest"]
    problem = asking.problem_from(options.read_study(study), flags)
    solution = capopt.optimize(problem, **flags, progress=console.show_progress())
    warnings = solution.warnings
    if as_json:
        console.print_json(solution.to_dict())
    elif solution.performance is None:
        _print_infeasible(solution)
        if has_default_budget:
            console.say("The budget was what today's allocation costs. --budget sets another.")
        warnings = warnings[1:]
    else:
        _print_plan(solution, solution.performance)
    console.warn(warnings)
    if solution.status == "infeasible":
        raise click.exceptions.Exit(1)


def _print_plan(solution: Solution, plan: Performance) -> None:
    console.say(answers.headline(solution), bold=True)
    if solution.today is None:
        console.say("Today's allocation has no figures to compare; `capopt evaluate` says why.")
    if solution.today is None or plan.network == solution.today.network:
        tables.print_stations(plan)
    else:
        tables.print_comparison(solution.today, plan)
        tables.print_setbacks(solution.today, plan)
    tables.print_blockers(plan, "Who blocks whom most, under the plan:")
    console.say(phrases.certainty(plan))
    claim = "The best by this method" if solution.status == "optimal" else "The best found"
    effort = phrases.counted(solution.evaluations, "allocation")
    console.say(f"{claim}; search {solution.search!r} rated {effort} by {solution.method!r}.")


def _print_infeasible(solution: Solution) -> None:
    console.say(f"Infeasible. {solution.warnings[0]}", bold=True)
    if solution.nearest is not None:
        console.say(f"The nearest allocation {phrases.turned_away(solution.nearest)}:")
        tables.print_stations(solution.nearest)
        console.say(phrases.certainty(solution.nearest))
