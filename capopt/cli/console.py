"""Printing: results on standard output, everything else on standard error."""

from __future__ import annotations

import json
import re
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import click

from capopt.problems.notices import Notice, codes_of

_FILE_WARNINGS = "capopt.file_warnings"


def say(text: str, *, bold: bool = False) -> None:
    """A paragraph, wrapped if a person is reading it on a terminal."""
    if sys.stdout.isatty():
        text = textwrap.fill(text, min(shutil.get_terminal_size().columns, 100))
    click.secho(text, bold=bold or None)


def quoted(path: str) -> str:
    """As it is typed in a command, on Windows too."""
    return f'"{path}"' if re.search(r"[\s&()']", path) else path


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def warn_of_file(notice: Notice) -> None:
    """Warn of something in a study file now, and keep it for `print_json`."""
    warn([notice])
    click.get_current_context().meta.setdefault(_FILE_WARNINGS, []).append(notice)


def print_json(document: object) -> None:
    """A result's own warnings come first, and then those about the files that were read."""
    notices = click.get_current_context().meta.get(_FILE_WARNINGS, [])
    if isinstance(document, dict) and "warning_codes" in document:
        document = document | {
            "warnings": [*document["warnings"], *notices],
            "warning_codes": [*document["warning_codes"], *codes_of(notices)],
        }
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], left: int = 1, *, follows: bool = False) -> None:
    """Aligned columns between blank lines. The first `left` are text, the rest figures.

    One that `follows` another has its blank line already.
    """
    cells = [[re.sub(r"\s", " ", cell) for cell in row] for row in rows]
    widths = [max(map(width_of, column)) for column in zip(*cells, strict=True)]
    if not follows:
        click.echo()
    for row in cells:
        padded = []
        for i, cell in enumerate(row):
            gap = " " * (widths[i] - width_of(cell))
            padded.append(cell + gap if i < left else gap + cell)
        click.echo("  ".join(padded).rstrip())
    click.echo()


def show_progress() -> bool:
    return sys.stderr.isatty()


@cache
def announce_compiling() -> None:
    """Say so, once, if numba starts to compile instead of reading its cache."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, started: Any) -> None:
            if self.has_spoken:
                return
            self.has_spoken = True
            module = started.data["dispatcher"].py_func.__module__
            part = "the simulator" if ".simulation" in module else "the quick methods"
            message = f"Compiling on first use, starting with {part}. This takes up to half a "
            click.echo(message + "minute, and later runs reuse it...", err=True)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())


def width_of(text: str) -> int:
    """Terminal cells: two for an East Asian character, none for a combining accent."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)
