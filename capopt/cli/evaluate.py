"""`capopt evaluate`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import click

import capopt
from capopt.cli import console, options, tables
from capopt.problems import checks
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance
    from capopt.problems.network import Network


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
@options.seed
@options.as_json
def command(
    study: str,
    method: str,
    servers: object,
    buffers: object,
    demand: float,
    seed: int,
    as_json: bool,
) -> None:
    """Show how an allocation performs.

    STUDY is a study file, or the name of a bundled study.
    """
    network = options.read_study(study, servers, buffers)
    if demand != 1:
        network = options.with_demand(network, demand)
    performance = _evaluate(network, method, checks.seed(seed))
    if as_json:
        console.print_json(performance.to_dict())
    else:
        _print(performance)
    console.warn(performance.warnings)


def _evaluate(network: Network, method: str, seed: int) -> Performance:
    why: tuple[str, ...] = ()
    if method.strip().casefold() != "simulation":
        performance = capopt.evaluate(network, method)
        if performance.method != "simulation" or seed == 0:
            return performance
        why = performance.warnings[:1]  # `auto` fell back to simulation, with seed 0
    performance = capopt.simulate(network, seed=seed, progress=console.show_progress())
    return dataclasses.replace(performance, warnings=(*why, *performance.warnings))


def _print(performance: Performance) -> None:
    network = performance.network
    servers = phrases.counted(sum(network.servers), "server")
    console.say(f"With {servers}, the network {phrases.turned_away(performance)}.", bold=True)
    tables.print_stations(performance)
    tables.print_blockers(performance, "Who blocks whom most:")
    console.say(phrases.certainty(performance))
