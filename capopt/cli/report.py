"""`capopt report`."""

from __future__ import annotations

from typing import Any

import click

import capopt
from capopt.cli import asking, console, options


@click.command("report")
@options.study
@click.option("-o", "--output", required=True, metavar="FILE.html", help="The file to write.")
@asking.question
@options.as_json
def command(study: str, output: str, as_json: bool, **flags: Any) -> None:
    """Write the plan as one web page that a board can read.

    STUDY is a study file, or the name of a bundled study.
    """
    problem = asking.problem_from(options.read_study(study), flags)
    figures = capopt.report(problem, output, **flags, progress=console.show_progress())
    if as_json:
        console.print_json(figures)
    else:
        console.say(figures["recommendation"], bold=True)
        console.say(f"Wrote {output}. Open it in a browser.")
    is_infeasible = figures["status"] == "infeasible"
    console.warn(figures["warnings"][1:] if is_infeasible and not as_json else figures["warnings"])
    if is_infeasible:
        raise click.exceptions.Exit(1)
