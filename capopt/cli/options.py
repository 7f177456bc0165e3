"""The arguments and flags that several commands share."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal, DecimalException
from typing import TYPE_CHECKING, Any

import click

from capopt.cli.console import announce_compiling, warn, warn_of_file
from capopt.problems import checks
from capopt.problems.changes import scaled
from capopt.problems.decisions import with_counts
from capopt.problems.errors import NotApplicableError
from capopt.problems.measures import OBJECTIVES
from capopt.problems.values import UNLIMITED

if TYPE_CHECKING:
    from capopt.problems.network import Network

Counts = Sequence[float | str] | Mapping[str, float | str]

# A comma ends a pair only after a number, since a name may hold commas too.
_PAIR = re.compile(r"(.+?=(?:[\d\s.eE+-]+|\s*unlimited\s*)(?=,)|.+),?", re.DOTALL | re.IGNORECASE)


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


def parse_pairs(
    texts: tuple[str, ...], example: str, parse: Callable[[str], Any] = float
) -> dict[str, Any]:
    """The values of a repeated flag `NAME=NUMBER,...`. A name may hold `,` and `=`."""
    pairs: dict[str, Any] = {}
    for text in [pair for flag in texts for pair in _PAIR.findall(flag) or [flag]]:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in pairs:
            raise click.BadParameter(f"{name!r} is given twice. Keep one.")
        try:
            pairs[name] = parse(value if name else "")
        except ValueError:
            raise click.BadParameter(f"{text!r} is not understood. Write {example}.") from None
    return pairs


def _parse_count(text: str) -> float | str:
    return UNLIMITED if text.strip().casefold() == UNLIMITED else float(text)


def _parse_counts(text: str) -> Counts:
    if "=" in text:
        return parse_pairs((text,), "Acute=12", _parse_count)
    try:
        return [_parse_count(part) for part in text.split(",")]
    except ValueError:
        reason = f"{text!r} is not understood. Write whole numbers, as 6,9,15 or Acute=12."
        raise click.BadParameter(reason) from None


def parsed_by(parse: Callable[[str], object]) -> Callable[..., object]:
    """A click callback that parses a flag's text, if the flag was given."""
    return lambda _context, _flag, text: None if text is None else parse(text)


def read_study(study: str, servers: Any = None, buffers: Any = None) -> Network:
    """The network that a command is to compute on, with the `--servers` and `--buffers` given."""
    from capopt.files.studies import resolve

    network = resolve(study, say=warn_of_file)
    if servers is not None or buffers is not None:
        network = with_counts(network, servers or {}, buffers or {})
    click.get_current_context().meta["study"] = study
    announce_compiling()
    return network


def with_demand(network: Network, factor: float) -> Network:
    """The network with all its arrivals multiplied by a `--demand`."""
    if not any(pathway.arrival_rate for pathway in network.pathways):
        raise NotApplicableError("nothing arrives from outside, so demand cannot change.")
    return scaled(network, "arrival_rate", checks.amount(factor, "demand"))


def objective_of(network: Network, objective: str | None) -> str:
    """The `--objective` given, or else the study's own, or else `rejection`."""
    return objective or network.objective or "rejection"


study = click.argument("study")
servers = click.option(
    "--servers",
    metavar="6,9,15",
    callback=parsed_by(_parse_counts),
    help="Beds or other servers, in the study's order, or some by name: Acute=12,Home=unlimited.",
)
buffers = click.option(
    "--buffers",
    metavar="0,2,2",
    callback=parsed_by(_parse_counts),
    help="Waiting places, in the study's order, or some by name: Acute=4,Rehab=unlimited.",
)
objective = click.option(
    "--objective",
    metavar="M",
    callback=parsed_by(lambda text: checks.choice(text, OBJECTIVES, "--objective")),
    help=f"What to judge by: {', '.join(OBJECTIVES)}.  [default: the study's own, or rejection]",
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


def together(*flags: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator for several flags, which `--help` lists in this order."""

    def decorate(command: Any) -> Any:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


# The flags of every command that runs `optimize`.
searching = together(search, method, limits, max_changes, verify, seed)
