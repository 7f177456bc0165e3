"""`capopt optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import capopt
from capopt.cli import console, options, tables
from capopt.wording import answers, phrases

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.planning.solution import Solution


@click.command("optimize")
@options.study
@options.budget
@options.target
@options.searching
@options.as_json
def command(
    study: str,
    budget: float | None,
    target: float | None,
    search: str,
    method: str,
    limits: dict[str, float],
    max_changes: int | None,
    verify: bool,
    seed: int,
    as_json: bool,
) -> None:
    """Find the best allocation for a budget or a target.

    STUDY is a study file, or the name of a bundled study.
    """
    problem = options.problem_from(options.read_study(study), budget, target, limits, max_changes)
    solution = capopt.optimize(
        problem,
        search=search,
        method=method,
        verify=verify,
        seed=seed,
        progress=console.show_progress(),
    )
    warnings = solution.warnings
    if as_json:
        console.print_json(solution.to_dict())
    elif solution.performance is None:
        _print_infeasible(solution)
        if budget is None and target is None:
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
