"""`capopt evaluate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import capopt
from capopt.cli import console, options, tables
from capopt.problems import checks
from capopt.problems.ceilings import ceilings_of
from capopt.problems.errors import NotApplicableError
from capopt.problems.losses import can_vary, why_constant
from capopt.wording import answers, results

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.planning.standing import Held

if TYPE_CHECKING:
    pass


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
    if method.strip().casefold() == "simulation":
        progress = console.show_progress()
        performance = capopt.simulate(network, seed=checks.seed(seed), progress=progress)
    else:
        performance = capopt.evaluate(network, method, seed=checks.seed(seed))
    held = _ceilings(performance)
    if as_json:
        ceilings = [one.to_dict() for one in held]
        console.print_json(performance.to_dict(detail=True) | {"ceilings": ceilings})
    else:
        console.say(results.summary(performance, objective), bold=True)
        tables.print_performance(performance)
        tables.print_figures(answers.ceilings(held, network))
        console.say(results.certainty(performance, objective))
    console.warn(performance.warnings)


def _ceilings(performance: Performance) -> tuple[Held, ...]:
    """How the allocation stands against the study's ceilings."""
    if not ceilings_of(performance.network):
        return ()
    from capopt.planning.search.gauge import Gauge
    from capopt.planning.standing import held

    return held(Gauge(capopt.MinimizeCost(performance.network)), [performance])
