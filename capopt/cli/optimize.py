"""`capopt optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import asking, console, options, tables
from capopt.wording import answers, phrases, results

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.planning.solution import Solution


@click.command("optimize")
@options.study
@asking.question
@options.as_json
def command(study: str, as_json: bool, **flags: Any) -> None:
    """Find the best allocation for a budget, a target or the study's ceilings.

    STUDY is a study file, or the name of a bundled study.
    """
    has_default_budget = (
        flags["budget"] is None and flags["target"] is None and not flags["cheapest"]
    )
    problem = asking.problem_from(options.read_study(study), flags)
    solution = capopt.optimize(problem, **flags, progress=console.show_progress())
    if as_json:
        console.print_json(answers.document(solution))
    elif solution.performance is None:
        _print_infeasible(solution)
        if has_default_budget:
            console.say("The budget was what today's allocation costs. --budget sets another.")
    else:
        _print_plan(solution, solution.performance)
    console.warn(solution.warnings if as_json else answers.later_warnings(solution))
    if solution.status == "infeasible":
        raise click.exceptions.Exit(1)


def _print_plan(solution: Solution, plan: Performance) -> None:
    console.say(answers.headline(solution), bold=True)
    for line in answers.first_lines(solution):
        console.say(line)
    if solution.today is None:
        console.say("Today's allocation has no figures to compare; `capopt evaluate` says why.")
    is_changed = answers.is_changed(solution.problem.network, plan.network)
    _print_tables(solution, plan, solution.today if is_changed else None)
    claim = "The best by this method" if solution.status == "optimal" else "The best found"
    effort = phrases.counted(solution.evaluations, "allocation")
    console.say(f"{claim}; search {solution.search!r} rated {effort} by {solution.method!r}.")


def _print_infeasible(solution: Solution) -> None:
    console.say(f"Infeasible. {solution.warnings[0]}", bold=True)
    if solution.nearest is not None:
        fares = results.fares(solution.nearest, solution.problem.measure)
        console.say(f"The nearest allocation {fares}.")
        _print_tables(solution, solution.nearest, None)


def _print_tables(solution: Solution, shown: Performance, today: Performance | None) -> None:
    tables.print_figures(answers.scenarios(solution))
    if note := answers.scenario_note(solution):
        console.say(note)
    tables.print_performance(shown, today)
    tables.print_figures(answers.ceilings(solution.ceilings, shown.network))
    console.say(answers.certainty(solution))
