"""The `capopt` command. A subcommand is one module, which imports what is heavy only when run."""

from __future__ import annotations

import gc
import io
import sys
import warnings
from importlib import import_module
from typing import Any

import click

import capopt
from capopt.cli import console
from capopt.cli.interrupts import stopping_on_interrupt
from capopt.problems.errors import CapoptError, InputError, NotApplicableError

_COMMANDS = (
    *("example", "evaluate", "optimize", "sweep", "headroom", "sensitivity"),
    *("fit", "replay", "report", "app"),
)


class _BadInput(click.ClickException):
    exit_code = 2


def _located(error: CapoptError, study: str | None) -> str:
    """The message, after the name of the loaded study unless a flag or an output is at fault."""
    is_about_study = (
        not isinstance(error, InputError)
        or isinstance(error, NotApplicableError)
        or error.field == "blocking"
    )
    return f"{study}: {error}" if study and is_about_study else str(error)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        cmd_name = "optimize" if cmd_name == "optimise" else cmd_name
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"capopt.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: console.warn([str(message)])
                return super().invoke(ctx)
        except CapoptError as error:
            failure = _BadInput if isinstance(error, InputError) else click.ClickException
            raise failure(_located(error, ctx.meta.get("study"))) from error
        except MemoryError as error:
            reason = "out of memory. Try a smaller study or another method."
            raise click.ClickException(reason) from error
        except KeyboardInterrupt:
            click.echo("\nStopped.", err=True)
            ctx.exit(130)


@click.group("capopt", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(capopt.__version__, prog_name="capopt")
def cli() -> None:
    """Find where capacity should go in a network of units that block one another.

    Start with `capopt optimize geneva`, or write a template to fill in with
    `capopt example geneva -o plan.xlsx`.

    Exit status: 0 done, 1 infeasible or not solved, 2 bad input.
    """


def main() -> None:
    # Importing and compiling make millions of lasting objects. At Python's own threshold, looking
    # for garbage among them takes a tenth of a first run.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a station's name may not fit the code page
            stream.reconfigure(errors="backslashreplace")
    with stopping_on_interrupt():
        cli(prog_name="capopt")
