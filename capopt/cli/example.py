"""`capopt example`."""

from __future__ import annotations

import warnings

import click

from capopt.cli import console
from capopt.problems.errors import InputError


@click.command("example")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write it as .toml, .json, .csv or .xlsx.")
def command(name: str | None, output: str | None) -> None:
    """List the bundled studies, or write one out."""
    from capopt.files import studies

    if name is None and output is not None:
        raise click.UsageError(f"Name the study to write: {', '.join(studies.EXAMPLES)}.")
    if name is None:
        console.say("The bundled studies:")
        console.print_table(list(studies.EXAMPLES.items()), left=2)
        console.say("Write one out to edit it: capopt example geneva -o plan.xlsx")
    elif output is None:
        click.echo(studies.dumps(studies.example(name)), nl=False)
    else:
        if _is_own_study(output):
            raise InputError(f"{output}: it holds a study of your own. Choose another name.")
        studies.save(studies.example(name), output)
        console.say(f"Wrote {output}. Edit it, then run: capopt optimize {console.quoted(output)}")


def _is_own_study(path: str) -> bool:
    """Such as a template that was filled in, which running the same command again would lose."""
    from capopt.files import studies

    try:
        with warnings.catch_warnings(action="ignore"):
            return studies.load(path) not in map(studies.example, studies.EXAMPLES)
    except InputError:
        return False
