"""`capopt example`."""

from __future__ import annotations

import os
from pathlib import Path

import click

from capopt.cli import console
from capopt.problems.errors import InputError

_A_YEAR = 365


@click.command("example")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write it as .toml, .json, .csv or .xlsx.")
@click.option(
    "--log",
    is_flag=True,
    help="Write an invented log of its stays instead, as .csv. NAME may be a study file.",
)
@click.option("--days", type=float, help=f"How long that log is.  [default: {_A_YEAR}]")
def command(name: str | None, output: str | None, log: bool, days: float | None) -> None:
    """List the bundled studies, or write one out."""
    from capopt.files import studies

    if days is not None and not log:
        raise click.UsageError("--days is the length of a log. Add --log.")
    if log and output is None:
        raise click.UsageError("Name the file for the log, as in -o stays.csv.")
    if name is None and output is not None:
        raise click.UsageError(f"Name the study to write: {', '.join(studies.EXAMPLES)}.")
    if name is None:
        console.say("The bundled studies:")
        console.print_table(list(studies.EXAMPLES.items()), left=2)
        console.say("Write one out to edit it: capopt example geneva -o plan.xlsx")
    elif output is None:
        click.echo(studies.dumps(studies.example(name)), nl=False)
    elif log:
        _write_log(name, output, _A_YEAR if days is None else days)
    else:
        _write_study(name, output)


def _write_study(name: str, output: str) -> None:
    from capopt.files import studies
    from capopt.files.atomic import check_writable
    from capopt.files.studies.unchanged import is_bundled_study

    network = studies.example(name)
    studies.check_format(output)
    check_writable(output)
    if _holds_something(output) and not is_bundled_study(output):
        raise _kept(output)
    studies.save(network, output)
    console.say(f"Wrote {output}. Edit it, then run: capopt optimize {console.quoted(output)}")


def _write_log(name: str, output: str, days: float) -> None:
    from capopt.files import studies
    from capopt.files.atomic import check_writable, write_atomically
    from capopt.files.tables.writing import Sheet, csv_bytes
    from capopt.fitting import invented_log

    studies.check_format(output, [".csv"])
    check_writable(output, reads=[name])
    stays = invented_log(studies.resolve(name), days)
    cells = stays.astype(str).to_numpy(object)
    cells[stays.isna().to_numpy()] = None
    content = csv_bytes(Sheet("Stays", list(stays.columns), cells.tolist()))
    if _holds_something(output) and Path(output).read_bytes() != content:
        raise _kept(output)
    write_atomically(output, content)
    console.say(
        f"Wrote {output}, with {len(stays):,} invented stays. Fit a study to it: "
        f"capopt fit {console.quoted(output)}"
    )


def _holds_something(path: str) -> bool:
    return os.path.exists(path) and os.path.getsize(path) > 0


def _kept(path: str) -> InputError:
    reason = "it holds a study of your own, or other work. Choose another name, or delete it."
    return InputError(f"{path}: {reason}")
