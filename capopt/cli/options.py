"""The arguments and flags that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import Decimal, DecimalException
from typing import TYPE_CHECKING, Any

import click

from capopt.cli.console import announce_compiling, warn

if TYPE_CHECKING:
    from capopt.problems.network import Network
    from capopt.problems.questions import MinimizeCost, MinimizeRejection

_PAIR = re.compile(r"(.+?=[\d\s.eE+-]+(?=,)|.+),?", re.DOTALL)


def parse_share(text: str) -> float:
    """`0.01` or `1%`."""
    digits = text.strip().removesuffix("%")
    try:
        return float(Decimal(digits) / (100 if digits != text.strip() else 1))
    except (DecimalException, ValueError):
        raise click.BadParameter(f"{text!r} is no share. Write it as 0.01 or 1%.") from None


def parse_target(text: str) -> float:
    if text.strip() == "1":
        warn(["a target of 1 is 100%, which any plan meets. For one in a hundred, write 1%."])
    return parse_share(text)


def _parse_budget(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        reason = f"{text!r} is not understood. Write a plain number, as 1200000 or 87.5."
        raise click.BadParameter(reason) from None


def parse_pairs(texts: tuple[str, ...], example: str) -> dict[str, float]:
    """The values of a repeated flag `NAME=NUMBER,...`. A name may hold `,` and `=`."""
    pairs: dict[str, float] = {}
    for text in [pair for flag in texts for pair in _PAIR.findall(flag) or [flag]]:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in pairs:
            raise click.BadParameter(f"{name!r} is given twice. Keep one.")
        try:
            pairs[name] = float(value if name else "")
        except ValueError:
            raise click.BadParameter(f"{text!r} is not understood. Write {example}.") from None
    return pairs


def _parse_servers(text: str) -> list[int] | dict[str, float]:
    if "=" in text:
        return parse_pairs((text,), "Acute=12")
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        reason = f"{text!r} is not understood. Write whole numbers, as 6,9,15 or Acute=12."
        raise click.BadParameter(reason) from None


def read_study(study: str, servers: Any = None) -> Network:
    """The network that a command is to compute on, with the `--servers` given."""
    from capopt.files.studies import resolve

    network = resolve(study)
    network = network if servers is None else network.with_servers(servers)
    click.get_current_context().meta["study"] = study
    announce_compiling()
    return network


def problem_from(
    network: Network,
    budget: float | None,
    target: float | None,
    limits: dict[str, float],
    max_changes: int | None,
) -> MinimizeRejection | MinimizeCost:
    from capopt.problems.questions import MinimizeCost, MinimizeRejection

    if target is None:
        budget = network.cost if budget is None else budget
        return MinimizeRejection(network, budget, limits=limits, max_changes=max_changes)
    if budget is not None:
        raise click.UsageError("Give --budget or --target, not both.")
    return MinimizeCost(network, target, limits=limits, max_changes=max_changes)


study = click.argument("study")
servers = click.option(
    "--servers",
    metavar="6,9,15",
    callback=lambda _ctx, _param, text: None if text is None else _parse_servers(text),
    help="Server counts in the study's order, or some by name: Acute=12,Rehab=14.",
)
budget = click.option(
    "--budget",
    metavar="B",
    callback=lambda _ctx, _param, text: None if text is None else _parse_budget(text),
    help="Turn the fewest away at this cost.  [default: what today's allocation costs]",
)
target = click.option(
    "--target",
    metavar="P",
    callback=lambda _ctx, _param, text: None if text is None else parse_target(text),
    help="Spend the least to turn at most this share away: 0.01 or 1%.",
)
method = click.option(
    "--method",
    default="auto",
    metavar="M",
    help="auto (the default), pairs, holding, msc, ms, br, loss, osorio, lee, exact, "
    "product-form or simulation.",
)
search = click.option(
    "--search",
    default="auto",
    metavar="S",
    help="auto (the default), grid, marginal, evolutionary or milp.",
)
limits = click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="NAME=N",
    callback=lambda _ctx, _param, texts: parse_pairs(texts, "nurses=120"),
    help="Cap a resource in the stations' uses: nurses=120. May be repeated.",
)
max_changes = click.option(
    "--max-changes", type=int, metavar="N", help="Cap the servers opened plus those closed."
)
verify = click.option(
    "--verify/--no-verify", default=True, help="Check the answer by simulation (the default)."
)
seed = click.option("--seed", default=0, metavar="N", help="Seed of the random numbers.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON for a script to read.")


def searching(command: Callable[..., None]) -> Callable[..., None]:
    """The flags of every command that runs `optimize`."""
    for option in reversed((search, method, limits, max_changes, verify, seed)):
        command = option(command)
    return command
