"""The flags that put a question to `optimize` and `report`, and the problem that they make."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from capopt.cli import console, options
from capopt.problems import checks, questions

if TYPE_CHECKING:
    from capopt.problems.network import Network
    from capopt.problems.questions import Problem


def _parse_budget(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        reason = f"{text!r} is not understood. Write a plain number, as 1200000 or 87.5."
        raise click.BadParameter(reason) from None


def _parse_factors(text: str) -> list[float]:
    factors = [checks.amount(options.parse_share(part), "--demand") for part in text.split(",")]
    if len(set(factors)) < len(factors):
        raise click.BadParameter(f"{text!r} gives a factor twice. Keep one.")
    return factors


def scenarios_from(
    network: Network, files: Sequence[str], factors: Sequence[float] | None = None
) -> dict[str, Network] | None:
    """The scenarios of `--scenario` and `--demand`, by name: each file at each factor."""
    from capopt.files.studies import resolve

    if len(set(files)) < len(files):
        raise click.UsageError("A --scenario is given twice. Keep one.")
    names = [Path(file).stem for file in files]
    if len(set(names)) < len(names):
        names = list(files)
    studies = {
        name: resolve(file, say=console.warn_of_file)
        for name, file in zip(names, files, strict=True)
    }
    if not factors:
        return studies or None
    scenarios = {}
    for name, study in (studies or {"": network}).items():
        for factor in factors:
            label = f"{name}, demand {factor:.12g}".removeprefix(", ")
            scenarios[label] = options.with_demand(study, factor)
    return scenarios


def problem_from(network: Network, flags: dict[str, Any]) -> Problem:
    """The problem that the flags ask. It takes its own out of `flags`, and leaves `optimize`'s."""
    budget, target, is_cheapest = flags.pop("budget"), flags.pop("target"), flags.pop("cheapest")
    asked = flags.pop("objective")
    objective = options.objective_of(network, asked)
    conditions = {"limits": flags.pop("limits"), "max_changes": flags.pop("max_changes")}
    scenarios = scenarios_from(network, flags.pop("scenario_files"), flags.pop("demand"))
    over = flags.pop("over")
    if scenarios:
        conditions |= {"scenarios": scenarios, "over": over or "mean"}
    elif over:
        raise click.UsageError("--over judges several scenarios. Add --scenario or --demand.")

    if target is None and not is_cheapest:
        budget = network.cost if budget is None else budget
        return questions.for_budget(network, objective, budget, **conditions)
    if budget is not None:
        other = "--cheapest" if target is None else "--target"
        raise click.UsageError(f"Give --budget or {other}, not both.")
    if objective == "throughput":
        if asked or target is not None:
            reason = "Throughput is planned within a --budget. With --target or --cheapest, name "
            raise click.UsageError(reason + "a measure, as in --objective rejection.")
        objective = "rejection"
    return questions.MinimizeCost(network, target, objective, **conditions)


budget = click.option(
    "--budget",
    metavar="B",
    callback=options.parsed_by(_parse_budget),
    help="Do the best at this cost.  [default: what today's allocation costs]",
)
target = click.option(
    "--target",
    metavar="P",
    callback=options.parsed_by(options.parse_target),
    help="Spend the least that keeps the objective to this share: 0.01 or 1%.",
)
cheapest = click.option(
    "--cheapest", is_flag=True, help="Spend the least that meets the study's ceilings."
)
scenario_files = click.option(
    "--scenario",
    "scenario_files",
    multiple=True,
    metavar="FILE",
    help="A study of the same stations in another future. May be repeated. STUDY is a scenario "
    "only if it is listed too.",
)
demand = click.option(
    "--demand",
    metavar="0.9,1,1.2",
    callback=options.parsed_by(_parse_factors),
    help="One scenario for each of these factors on all arrivals.",
)
over = click.option(
    "--over",
    type=click.Choice(["mean", "worst"], case_sensitive=False),
    help="Judge a plan by its mean over the scenarios, or by its worst.  [default: mean]",
)
question = options.together(
    budget, target, cheapest, options.objective, scenario_files, demand, over, options.searching
)
