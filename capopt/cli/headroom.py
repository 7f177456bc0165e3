"""`capopt headroom`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import click

import capopt
from capopt.cli import asking, console, options
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.planning.inverse import Headroom
    from capopt.problems.network import Network

_WHEN = {
    "found": "At that limit",
    "infeasible": "Even at next to nothing",
    "unbounded": "Even at the most that was tried",
}


@click.command("headroom")
@options.study
@click.option(
    "--target",
    metavar="P",
    callback=options.parsed_by(options.parse_share),
    help="The most that the objective may be: 0.01 or 1%. For throughput, the least.",
)
@options.objective
@click.option(
    "--ceilings", is_flag=True, help="Hold the study's ceilings, with or without a target."
)
@click.option("--stay", metavar="NAME", help="Ask about this station's stays instead of demand.")
@options.servers
@options.buffers
@asking.scenario_files
@asking.over
@options.method
@options.verify
@options.seed
@options.as_json
def command(
    study: str,
    target: float | None,
    objective: str | None,
    stay: str | None,
    servers: Any,
    buffers: Any,
    scenario_files: tuple[str, ...],
    over: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Find the most demand, or the longest stay, that meets a target.

    STUDY is a study file, or the name of a bundled study. Its servers stay as they are.
    """
    if target is None and not settings["ceilings"]:
        raise click.UsageError("Give --target, as --target 5%, or --ceilings, or both.")
    if over and not scenario_files:
        raise click.UsageError("--over judges several scenarios. Add --scenario FILE for each.")
    network = options.read_study(study, servers, buffers)
    settings |= {
        "measure": options.objective_of(network, objective),
        "scenarios": _scenarios(network, scenario_files, buffers),
        "over": over or "mean",
        "progress": console.show_progress(),
    }
    if stay is None:
        headroom = capopt.demand_headroom(network, target, **settings)
    else:
        headroom = capopt.required_stay(network, stay, target, **settings)
    if as_json:
        console.print_json(headroom.to_dict())
    else:
        console.say(_headline(headroom, network, settings["ceilings"]), bold=True)
        if settings["ceilings"] and headroom.limited_by:
            console.say(f"What binds is {headroom.limited_by}.")
        _print_figures(headroom)
        if scenario_files:
            console.say(f"The figures are the {settings['over']} of the scenarios.")
    console.warn(headroom.warnings)
    if headroom.status == "infeasible":
        raise click.exceptions.Exit(1)


def _scenarios(network: Network, files: tuple[str, ...], buffers: Any) -> dict[str, Network]:
    """A scenario takes the study's servers, but keeps any buffer that `--buffers` does not set."""
    named = network.names if isinstance(buffers, list) else buffers or ()
    given = {s.name: s.buffer for s in network.stations if s.name in named}
    scenarios = asking.scenarios_from(network, files) or {}
    return {name: scenario.with_buffers(given) for name, scenario in scenarios.items()}


def _print_figures(headroom: Headroom) -> None:
    from capopt.evaluators.performance import Performance
    from capopt.wording import results
    from capopt.wording.yardsticks import Reading, yardstick_of

    def read(performance: Performance, value: float | None, interval: Any) -> tuple[str, Reading]:
        yardstick = yardstick_of(performance.network, headroom.measure)
        reading = Reading(value, interval)
        if yardstick.name != headroom.measure:  # nobody can be lost, so it reads the waits
            reading = yardstick.read(performance)
        return yardstick.phrase(reading), reading

    if headroom.today:
        phrase, _ = read(headroom.today, headroom.today_value, headroom.today_value_ci)
        console.say(f"Today the network {phrase}.")
    if headroom.performance:
        phrase, reading = read(headroom.performance, headroom.value, headroom.value_ci)
        console.say(f"{_WHEN[headroom.status]} it {phrase}.")
        console.say(results.certainty(headroom.performance, headroom.measure, reading))
    if headroom.factor_ci:
        low, high = (f"{_in_percent(factor):+.1f}%" for factor in headroom.factor_ci)
        console.say(f"The exact limit lies between {low} and {high}; the answer is the safe end.")


def _headline(headroom: Headroom, network: Network, with_ceilings: bool) -> str:
    goals = ["the study's ceilings"] if with_ceilings else []
    if headroom.target is not None:
        spell = "{:g}".format if headroom.measure == "throughput" else phrases.exact_percent
        goals.insert(0, f"the target of {spell(headroom.target)}")
    goal = " and ".join(goals)
    is_met = f"{phrases.capital(goal)} {'are' if with_ceilings else 'is'}"
    subject = "demand" if headroom.station is None else f"the stay at {headroom.station}"
    if headroom.status == "infeasible":
        return f"No cut in {subject} is enough to meet {goal}."
    if headroom.factor is None:
        return f"{is_met} met however much {subject} grows."
    size = _change(headroom.factor, headroom.mean_stay, network.time_unit)
    if headroom.factor >= 1:
        return f"{is_met} already met, and {subject} can grow {size}."
    return f"To meet {goal}, {subject} must fall {size}."


def _change(factor: float, mean_stay: float | None, time_unit: str | None) -> str:
    change = abs(_in_percent(factor))
    size = f"by {change:,g}%"
    if factor < 1 and change >= 99:
        size = f"to {phrases.percent(factor)} of today's"
    if mean_stay:
        before, after = phrases.number(mean_stay / factor), phrases.duration(mean_stay, time_unit)
        size += f", from {before} to {after} on average"
    return size


def _in_percent(factor: float) -> float:
    """The change, rounded down, so that acting on the printed figure still meets the target."""
    return math.floor(round(1000 * (factor - 1), 4)) / 10
