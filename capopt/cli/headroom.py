"""`capopt headroom`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import console, options
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.planning.inverse import Headroom
    from capopt.problems.network import Network


@click.command("headroom")
@options.study
@click.option(
    "--target",
    required=True,
    metavar="P",
    callback=lambda _ctx, _param, text: options.parse_share(text),
    help="The most that may be turned away: 0.01 or 1%.",
)
@click.option("--stay", metavar="NAME", help="Ask about this station's stays instead of demand.")
@options.servers
@options.method
@options.verify
@options.seed
@options.as_json
def command(
    study: str, target: float, stay: str | None, servers: Any, as_json: bool, **settings: Any
) -> None:
    """Find the most demand, or the longest stay, that meets a target.

    STUDY is a study file, or the name of a bundled study. Its servers stay as they are.
    """
    network = options.read_study(study, servers)
    settings["progress"] = console.show_progress()
    if stay is None:
        headroom = capopt.demand_headroom(network, target, **settings)
    else:
        headroom = capopt.required_stay(network, stay, target, **settings)
    if as_json:
        console.print_json(headroom.to_dict())
    else:
        _print_headroom(headroom, network)
    console.warn(headroom.warnings)
    if headroom.status == "infeasible":
        raise click.exceptions.Exit(1)


def _print_headroom(headroom: Headroom, network: Network) -> None:
    console.say(_headline(headroom, network), bold=True)
    if headroom.today:
        console.say(f"Today the network {phrases.turned_away(headroom.today)}.")
    if headroom.performance:
        when = {
            "found": "At that limit",
            "infeasible": "Even at next to nothing",
            "unbounded": "Even at the most that was tried",
        }[headroom.status]
        console.say(f"{when} it {phrases.turned_away(headroom.performance)}.")
        console.say(phrases.certainty(headroom.performance))
    if headroom.factor_ci:
        low, high = (f"{100 * (factor - 1):+.1f}%" for factor in headroom.factor_ci)
        console.say(f"The exact limit lies between {low} and {high}; the answer is the safe end.")


def _headline(headroom: Headroom, network: Network) -> str:
    target, station, factor = f"{100 * headroom.target:g}%", headroom.station, headroom.factor
    subject = "demand" if station is None else f"the stay at {station}"
    if headroom.status == "infeasible":
        return f"No cut in {subject} is enough to meet the target of {target}."
    if factor is None:
        return f"The target of {target} is met however much {subject} grows."
    # Rounded down, so that acting on the printed figure still meets the target.
    change = abs(math.floor(round(1000 * (factor - 1), 4))) / 10
    size = (
        f"by {change:,g}%"
        if change < 99 or factor > 1
        else f"to {phrases.percent(factor)} of today's"
    )
    if headroom.mean_stay:
        before = phrases.number(headroom.mean_stay / factor)
        after = phrases.duration(headroom.mean_stay, network.time_unit)
        size += f", from {before} to {after} on average"
    if factor >= 1:
        return f"The target of {target} is already met, and {subject} can grow {size}."
    return f"To meet the target of {target}, {subject} must fall {size}."
