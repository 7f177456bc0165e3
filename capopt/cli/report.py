"""`capopt report`."""

from __future__ import annotations

from typing import Any

import click

from capopt.cli import asking, console, log_options, options
from capopt.wording import answers, phrases

_SETTINGS = ("search", "method", "verify", "seed", "sensitivity", "log")


@click.command("report")
@options.study
@click.option("-o", "--output", required=True, metavar="FILE.html", help="The file to write.")
@asking.question
@click.option(
    "--curve/--no-curve",
    default=True,
    help="Plan for other budgets too (the default). That takes most of the time.",
)
@click.option(
    "--sensitivity/--no-sensitivity",
    default=True,
    help="Give the result's range, if the inputs have an uncertainty (the default).",
)
@click.option(
    "--log",
    metavar="FILE",
    help="A log of stays, to check the study against and to replay through the plan. "
    "The flags below say how to read it, as for fit.",
)
@log_options.columns
@options.as_json
def command(study: str, output: str, as_json: bool, **flags: Any) -> None:
    """Write the plan as one web page that a board can read.

    STUDY is a study file, or the name of a bundled study.
    """
    from capopt.files.atomic import write_atomically
    from capopt.presenting import build_report, check_path

    check_path(output, reads=[study, flags["log"], *flags["scenario_files"]])
    problem = asking.problem_from(options.read_study(study), flags)
    settings = {key: flags.pop(key) for key in _SETTINGS}
    if not flags.pop("curve"):
        settings["budgets"] = []
    # What is left says how to read the log.
    settings["log_columns"] = {key: v for key, v in flags.items() if v is not None and v != {}}
    html, figures, solution = build_report(problem, **settings, progress=console.show_progress())
    write_atomically(output, html.encode())
    if as_json:
        console.print_json(figures)
    else:
        console.say(figures["recommendation"], bold=True)
        if solution.verified:
            console.say(phrases.INPUTS_LEFT_OUT)
        console.say(f"Wrote {output}. Open it in a browser.")
    console.warn(solution.warnings if as_json else answers.later_warnings(solution))
    if figures["history"]:
        console.warn(figures["history"]["warnings"])
    console.warn(f"The report has no {part}: {why}" for part, why in figures["not_found"].items())
    if solution.status == "infeasible":
        raise click.exceptions.Exit(1)
