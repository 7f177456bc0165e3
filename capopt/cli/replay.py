"""`capopt replay`."""

from __future__ import annotations

from typing import Any

import click

import capopt
from capopt.cli import console, log_options, options, tables
from capopt.wording import results


@click.command("replay")
@click.argument("log")
@options.study
@options.servers
@options.buffers
@log_options.columns
@options.as_json
def command(
    log: str, study: str, servers: object, buffers: object, as_json: bool, **reading: Any
) -> None:
    """Send a log's own patients through a study's beds.

    LOG gives the arrivals, the paths and the lengths of stay, and is read as `capopt fit` reads it.
    STUDY gives the beds, queues, overflow, reserves, priorities and opening hours.
    """
    performance = capopt.replay(log, options.read_study(study, servers, buffers), **reading)
    if as_json:
        console.print_json(performance.to_dict(detail=True))
    else:
        console.say(results.summary(performance, performance.network.objective), bold=True)
        tables.print_performance(performance)
        console.say("Replayed: these are the log's own patients, at their own times.")
    console.warn(performance.warnings)
