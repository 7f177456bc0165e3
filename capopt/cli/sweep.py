"""`capopt sweep`."""

from __future__ import annotations

import re
from collections.abc import Callable
from decimal import Decimal
from math import isfinite
from typing import Any

import click

from capopt.cli import asking, console, options
from capopt.wording import phrases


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
    from capopt.planning.sweeps.cases import MAX_CASES, too_long

    if step <= 0 or stop < start:
        raise click.BadParameter("a range runs from low to high in steps above zero, as 10:50:5.")
    first, last, stride = (Decimal(repr(number)) for number in (start, stop, step))
    if (last - first) / stride > MAX_CASES:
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


def _numbers_by(parse: Callable[[str], float]) -> Callable[..., object]:
    return options.parsed_by(lambda text: _parse_numbers(text, parse))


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
    help="Targets for the objective, in place of budgets.",
)
@options.objective
@click.option(
    "--demand",
    callback=_numbers_by(options.parse_share),
    default="1",
    metavar="0.9,1,1.2",
    help="Factors on all arrivals, each with a plan of its own: 1.2 is 20% more.",
)
@click.option(
    "--stay",
    "stays",
    multiple=True,
    metavar="NAME=0.8,1",
    callback=lambda _ctx, _param, texts: _parse_stays(texts),
    help="Factors on one station's stays: 0.8 is 20% shorter. May be repeated.",
)
@asking.scenario_files
@asking.over
@options.searching
@click.option("--workers", type=int, metavar="N", help="Local cores to use.  [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
@click.option("-o", "--output", metavar="FILE", help="Also write a .csv, .xlsx or .json file.")
@options.as_json
def command(
    study: str,
    budgets: list[float] | None,
    targets: list[float] | None,
    objective: str | None,
    demand: list[float],
    stays: dict[str, list[float]],
    scenario_files: tuple[str, ...],
    over: str | None,
    limits: dict[str, float],
    max_changes: int | None,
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
    if over and not scenario_files:
        raise click.UsageError("--over judges several scenarios. Add --scenario FILE for each.")
    from capopt.cli import sweep_table
    from capopt.planning.sweeps import files
    from capopt.planning.sweeps.cases import cases_of
    from capopt.planning.sweeps.job import Job
    from capopt.planning.sweeps.work import Sweep
    from capopt.problems.questions import for_budget

    if output is not None:
        files.check_output(output, reads=[study, *scenario_files])
    network = options.read_study(study)
    objective = options.objective_of(network, objective)
    if targets and objective == "throughput":
        reason = "Throughput is planned within a --budget. With --target, name a measure, as in "
        raise click.UsageError(reason + "--objective rejection.")
    problem = for_budget(
        network,
        objective,
        0,
        limits=limits,
        max_changes=max_changes,
        scenarios=asking.scenarios_from(network, scenario_files),
        over=over or "mean",
    )
    cases = cases_of(problem, budgets, targets, demand, stays)
    work = Sweep(Job(problem, **settings), cases)
    try:
        work.run(workers, scheduler=scheduler, progress=console.show_progress())
    finally:
        if rows := work.rows():
            try:  # a closed pipe must not cost the file, nor a locked file the printed rows
                if as_json:
                    console.print_json(rows)
                else:
                    sweep_table.print_rows(rows, problem)
                sweep_table.warn(rows, len(cases))
            finally:
                if output is not None:
                    files.save_rows(rows, network, output)
                    click.echo(f"Wrote {phrases.counted(len(rows), 'row')} to {output}.", err=True)
    if any(row["error"] for row in rows) or not any(row["servers"] for row in rows):
        raise click.exceptions.Exit(1)
