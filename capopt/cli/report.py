"""`capopt report`."""

from __future__ import annotations

from typing import Any

import click

from capopt.cli import asking, console, options
from capopt.wording import answers, phrases


@click.command("report")
@options.study
@click.option("-o", "--output", required=True, metavar="FILE.html", help="The file to write.")
@asking.question
@click.option(
    "--sensitivity/--no-sensitivity",
    default=True,
    help="Give the result's range, if the inputs have an uncertainty (the default).",
)
@options.as_json
def command(study: str, output: str, as_json: bool, **flags: Any) -> None:
    """Write the plan as one web page that a board can read.

    STUDY is a study file, or the name of a bundled study.
    """
    from capopt.files.atomic import write_atomically
    from capopt.presenting import build_report, check_path

    check_path(output, reads=[study, *flags["scenario_files"]])
    problem = asking.problem_from(options.read_study(study), flags)
    html, figures, solution = build_report(problem, **flags, progress=console.show_progress())
    write_atomically(output, html.encode())
    if as_json:
        console.print_json(figures)
    else:
        console.say(figures["recommendation"], bold=True)
        if solution.verified:
            console.say(phrases.INPUTS_LEFT_OUT)
        console.say(f"Wrote {output}. Open it in a browser.")
    console.warn(solution.warnings if as_json else answers.later_warnings(solution))
    if solution.status == "infeasible":
        raise click.exceptions.Exit(1)
