"""`capopt evaluate`."""

from __future__ import annotations

import click

import capopt
from capopt.cli import console, options, tables
from capopt.presenting import evaluation
from capopt.problems import checks
from capopt.problems.errors import NotApplicableError
from capopt.problems.losses import can_vary, why_constant
from capopt.wording import answers, results


@click.command("evaluate")
@options.study
@options.method
@options.servers
@options.buffers
@click.option(
    "--demand",
    default="1",
    metavar="F",
    callback=options.parsed_by(options.parse_share),
    help="Multiply all arrivals: 1.1 is 10% more.",
)
@options.objective
@options.seed
@options.as_json
def command(
    study: str,
    method: str,
    servers: object,
    buffers: object,
    demand: float,
    objective: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Show how an allocation performs.

    STUDY is a study file, or the name of a bundled study.
    """
    network = options.read_study(study, servers, buffers)
    if demand != 1:
        network = options.with_demand(network, demand)
    if objective not in (None, "rejection", "throughput") and not can_vary(network, objective):
        raise NotApplicableError(why_constant(network, objective))
    progress = console.show_progress()
    performance = capopt.evaluate(network, method, seed=checks.seed(seed), progress=progress)
    if as_json:
        console.print_json(evaluation.document(performance))
    else:
        console.say(results.summary(performance, objective), bold=True)
        tables.print_performance(performance)
        tables.print_figures(answers.ceilings(evaluation.ceilings_held(performance), network))
        console.say(results.certainty(performance, objective))
    console.warn(performance.warnings)
