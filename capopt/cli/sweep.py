"""`capopt sweep`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from math import isfinite
from typing import TYPE_CHECKING, Any

import click

from capopt.cli import console, options
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.planning.sweeps.rows import Row
    from capopt.problems.network import Network

_MOST_WARNINGS = 6
_MOST_STATION_COLUMNS = 4


def _parse_numbers(text: str, parse: Callable[[str], float] = float) -> list[float]:
    """Numbers and ranges `FROM:TO:STEP`, between commas."""
    if re.search(r",0\d", text):
        raise click.BadParameter("a comma separates values. Write 12000 for 12,000, 0.05 for 0,05.")
    numbers: list[float] = []
    for part in text.split(","):
        try:
            values = [parse(piece) for piece in part.split(":")]
        except (ValueError, click.BadParameter):
            values = []
        if not 1 <= len(values) <= 3 or not all(map(isfinite, values)):
            reason = (
                f"{part!r} is not understood. Write numbers, as 10,20,30, or a range, as 10:50:5."
            )
            raise click.BadParameter(reason)
        numbers += values if len(values) == 1 else _range(*values)
    return numbers


def _range(start: float, stop: float, step: float = 1) -> list[float]:
    """Both ends and the steps between them, counted in decimals so that 0.1:0.3:0.1 has three."""
    from capopt.planning.sweeps.scenarios import MAX_SCENARIOS, too_long

    if step <= 0 or stop < start:
        raise click.BadParameter("a range runs from low to high in steps above zero, as 10:50:5.")
    first, last, stride = (Decimal(repr(number)) for number in (start, stop, step))
    if (last - first) / stride > MAX_SCENARIOS:
        raise too_long()
    steps = (float(first + i * stride) for i in range(int((last - first) / stride) + 1))
    return list(dict.fromkeys([*steps, stop]))


def _parse_stays(texts: tuple[str, ...]) -> dict[str, list[float]]:
    stays: dict[str, list[float]] = {}
    for text in texts:
        name, _, factors = text.rpartition("=")
        if not name:
            raise click.BadParameter(f"{text!r} names no station. Write Rehab=0.8,0.9,1.")
        stays.setdefault(name, []).extend(_parse_numbers(factors, options.parse_share))
    return stays


def _numbers_by(parse: Callable[[str], float]) -> Callable[[Any, Any, str | None], object]:
    return lambda _ctx, _param, text: None if text is None else _parse_numbers(text, parse)


@click.command("sweep")
@options.study
@click.option(
    "--budget",
    "budgets",
    callback=_numbers_by(float),
    metavar="10:50:5",
    help="Budgets: a list, or a range FROM:TO:STEP that includes both ends.",
)
@click.option(
    "--target",
    "targets",
    callback=_numbers_by(options.parse_target),
    metavar="5%,1%",
    help="Targets for the share turned away, in place of budgets.",
)
@click.option(
    "--demand",
    callback=_numbers_by(options.parse_share),
    default="1",
    metavar="0.9,1,1.2",
    help="Factors on all arrivals: 1.2 is 20% more.",
)
@click.option(
    "--stay",
    "stays",
    multiple=True,
    metavar="NAME=0.8,1",
    callback=lambda _ctx, _param, texts: _parse_stays(texts),
    help="Factors on one station's stays: 0.8 is 20% shorter. May be repeated.",
)
@options.searching
@click.option("--workers", type=int, metavar="N", help="Local cores to use.  [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
@click.option("-o", "--output", metavar="FILE", help="Also write a .csv, .xlsx or .json file.")
@options.as_json
def command(
    study: str,
    budgets: list[float] | None,
    targets: list[float] | None,
    demand: list[float],
    stays: dict[str, list[float]],
    workers: int | None,
    scheduler: str | None,
    output: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Find the best allocation for many budgets or targets.

    STUDY is a study file, or the name of a bundled study. Ctrl-C keeps the rows finished so far.
    """
    if (budgets is None) == (targets is None):
        raise click.UsageError("Give --budget or --target, as --budget 10:50:5 or --target 5%,1%.")
    from capopt.planning.sweeps import Sweep, files
    from capopt.planning.sweeps.job import Job
    from capopt.planning.sweeps.scenarios import scenarios_of

    if output is not None:
        files.check_output(output)
        if os.path.realpath(output) == os.path.realpath(study):
            raise click.UsageError("The output would replace the study. Give it another name.")
    network = options.read_study(study)
    scenarios = scenarios_of(network, budgets, targets, demand, stays)
    work = Sweep(Job(network, **settings), scenarios)
    try:
        work.run(workers, scheduler=scheduler, progress=console.show_progress())
    finally:
        if rows := work.rows():
            try:  # a closed pipe must not cost the file, nor a locked file the printed rows
                if as_json:
                    console.print_json(rows)
                else:
                    _print_rows(rows, network)
                _warn(rows, len(scenarios))
            finally:
                if output is not None:
                    files.save_rows(rows, network.names, output)
                    click.echo(f"Wrote {phrases.counted(len(rows), 'row')} to {output}.", err=True)
    if any(row["error"] for row in rows) or not any(row["servers"] for row in rows):
        raise click.exceptions.Exit(1)


def _print_rows(rows: Sequence[Row], network: Network) -> None:
    from capopt.planning.search.goal import turns_away

    keys, names = _varying(rows), network.names
    apart = len(names) <= _MOST_STATION_COLUMNS
    verified = any(row["verified"] for row in rows)
    figures = ["Turned away", *["95% interval"] * verified, "Gain"]
    figures = figures if turns_away(network) else ["Longest wait"]
    headers = [key[0].upper() + key[1:] for key in keys]
    headers += ["Cost", *figures, *(names if apart else ["Servers"])]
    table = [headers]
    for row in rows:
        cells = [_level(key, row[key]) for key in keys]
        if row["servers"]:
            cells += [phrases.money(row["cost"]), *map(_figures(row).__getitem__, figures)]
            cells += map(str, row["servers"]) if apart else [",".join(map(str, row["servers"]))]
        else:
            cells += [phrases.MISSING, row["status"]]
        table.append(cells + [phrases.MISSING] * (len(headers) - len(cells)))
    console.say(f"The best plan found for each {keys[0]}:", bold=True)
    console.print_table(table, left=0)
    if not apart:
        console.say(f"Servers are in the study's order: {phrases.listed(names, 12)}.")
    if "Gain" in figures:
        before = "smaller budget" if keys[0] == "budget" else "looser target"
        console.say(f"Gain is the fall in the share turned away from the next {before}, in points.")
    if not verified and (methods := sorted({row["method"] for row in rows if row["servers"]})):
        console.say(f"Not verified: the figures are by method {' or '.join(map(repr, methods))}.")


def _figures(row: Row) -> dict[str, str]:
    return {
        "Turned away": phrases.percent(row["rejection"]),
        "95% interval": phrases.span(ends) if (ends := row["rejection_ci"]) else "not simulated",
        "Gain": phrases.MISSING if row["gain"] is None else f"{100 * row['gain']:.2f}",
        "Longest wait": phrases.number(max(station["wait"] or 0 for station in row["stations"])),
    }


def _varying(rows: Sequence[Row]) -> list[str]:
    """The budget or target, and the factors that are not 1 throughout."""
    from capopt.planning.sweeps.files import scenario_keys

    level, *factors = scenario_keys(rows[0])
    return [level, *(key for key in factors if any(row[key] != 1 for row in rows))]


def _level(key: str, value: float) -> str:
    return {"budget": phrases.money, "target": _in_percent}.get(key, "x{:g}".format)(value)


def _in_percent(share: float) -> str:
    return f"{100 * share:g}%"


def _warn(rows: Sequence[Row], asked: int) -> None:
    """Each sentence once, with the rows that it is about. Rows without a plan come first."""
    keys = _varying(rows)
    labels: dict[str, list[str]] = {}
    for row in sorted(rows, key=lambda row: (not row["error"], bool(row["servers"]))):
        for sentence in [f"failed: {row['error']}"] if row["error"] else row["warnings"]:
            label = ", ".join(f"{key} {_level(key, row[key])}" for key in keys)
            labels.setdefault(sentence, []).append(label)
    lines = [
        f"{where[0]}{f' (and {len(where) - 1} more)' if len(where) > 1 else ''}: {sentence}"
        for sentence, where in labels.items()
    ]
    if rest := len(lines[_MOST_WARNINGS:]):
        lines[_MOST_WARNINGS:] = [f"{rest} more. Read them all with --json or -o FILE."]
    if len(rows) < asked:
        lines.append(f"only {len(rows):,} of {asked:,} scenarios were finished.")
    console.warn(lines)
