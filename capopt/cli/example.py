"""`capopt example`."""

from __future__ import annotations

import os

import click

from capopt.cli import console
from capopt.problems.errors import InputError


@click.command("example")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write it as .toml, .json, .csv or .xlsx.")
def command(name: str | None, output: str | None) -> None:
    """List the bundled studies, or write one out."""
    from capopt.files import studies
    from capopt.files.atomic import check_writable
    from capopt.files.studies.unchanged import is_bundled_study

    if name is None and output is not None:
        raise click.UsageError(f"Name the study to write: {', '.join(studies.EXAMPLES)}.")
    if name is None:
        console.say("The bundled studies:")
        console.print_table(list(studies.EXAMPLES.items()), left=2)
        console.say("Write one out to edit it: capopt example geneva -o plan.xlsx")
    elif output is None:
        click.echo(studies.dumps(studies.example(name)), nl=False)
    else:
        studies.check_format(output)
        check_writable(output)
        if os.path.exists(output) and os.path.getsize(output) and not is_bundled_study(output):
            reason = (
                "it holds a study of your own, or other work. Choose another name, or delete it."
            )
            raise InputError(f"{output}: {reason}")
        studies.save(studies.example(name), output)
        console.say(f"Wrote {output}. Edit it, then run: capopt optimize {console.quoted(output)}")
