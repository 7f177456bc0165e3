"""The flags that say how to read a log, which `fit`, `replay` and `report` share."""

from __future__ import annotations

import os
import re
from typing import Any

import click

from capopt.cli import options


def is_file(texts: tuple[str, ...]) -> bool:
    """Whether a repeated flag holds the name of a file, and not `UNIT=VALUE` pairs."""
    return len(texts) == 1 and ("=" not in texts[0] or os.path.isfile(texts[0]))


def _groups(texts: tuple[str, ...]) -> str | dict[str, str]:
    if is_file(texts):
        return texts[0]
    groups: dict[str, str] = {}
    for text in texts:
        # A comma ends a group, but a unit's name may hold one.
        for pair in re.findall(r"(.+?=[^,]*|.+),?", text) or [""]:
            unit, _, group = (part.strip() for part in pair.rpartition("="))
            if not (unit and group) or groups.setdefault(unit, group) != group:
                reason = f"{pair!r} is not understood. Give each unit once: MICU=ICU."
                raise click.BadParameter(reason)
    return groups


def _column(*names: str, of: str) -> Any:
    return click.option(*names, metavar="COL", help=f"The column of {of}.")


# Each reaches the command as the keyword that `capopt.fit` and `capopt.replay` take.
columns = options.together(
    _column("--id", of="the admission or patient"),
    _column("--unit", of="the unit"),
    _column("--start", of="a stay's start, or two: DATE+TIME"),
    _column("--end", of="its end, empty if it is unfinished"),
    _column("--length", of="its length, in place of an end"),
    _column("--time", of="the time, in a log with one row an event"),
    _column("--ready", of="when the patient could have moved on"),
    _column("--requested", of="when the bed was asked for"),
    _column("--class", "class_", of="the kind of patient"),
    _column("--home", of="the unit to which the patient belonged"),
    click.option("--days", type=float, metavar="N", help="The days that the log really covers."),
    click.option("--day-first/--month-first", default=None, help="How to read 01/02/2024."),
    click.option("--timezone", metavar="ZONE", help="The hospital's: Europe/Zurich."),
    click.option(
        "--time-unit",
        metavar="UNIT",
        help="The study's: day (the default), hour, minute... Plain numbers count this unit.",
    ),
    click.option(
        "--groups",
        multiple=True,
        metavar="UNIT=GROUP,...|FILE",
        callback=lambda _context, _flag, texts: _groups(texts),
        help="Join units into one station: MICU=ICU,SICU=ICU.",
    ),
    click.option(
        "--pool", type=int, metavar="N", help="Join units with fewer than N stays as Other."
    ),
    click.option(
        "--max-gap",
        type=float,
        metavar="T",
        help="The longest break that is still a transfer, in the time unit.  [default: an hour]",
    ),
    click.option("--encoding", metavar="NAME", help="The log's, where it cannot be told: cp932."),
)
