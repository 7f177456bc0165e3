"""`capopt evaluate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import capopt
from capopt import phrases
from capopt.cli import console, options, tables
from capopt.problems import checks

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance


@click.command("evaluate")
@options.study
@options.method
@options.servers
@click.option("--demand", default=1.0, metavar="F", help="Multiply all arrivals: 1.1 is 10% more.")
@options.seed
@options.as_json
def command(
    study: str, method: str, servers: object, demand: float, seed: int, as_json: bool
) -> None:
    """Show how an allocation performs.

    STUDY is a study file, or the name of a bundled study.
    """
    network = options.read_study(study, servers)
    if demand != 1:
        from capopt.sweeps.scenarios import with_demand

        network = with_demand(network, checks.amount(demand, "demand"))
    if method.strip().casefold() == "simulation":
        performance = capopt.simulate(network, seed=seed, progress=console.show_progress())
    else:
        performance = capopt.evaluate(network, method)
    if as_json:
        console.print_json(performance.to_dict())
    else:
        _print(performance)
    console.warn(performance.warnings)


def _print(performance: Performance) -> None:
    network = performance.network
    servers = phrases.counted(sum(network.servers), "server")
    console.say(f"With {servers}, the network {phrases.turned_away(performance)}.", bold=True)
    tables.print_stations(performance)
    tables.print_blockers(performance, "Who blocks whom most:")
    console.say(phrases.certainty(performance))
