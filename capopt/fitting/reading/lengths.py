"""A column of lengths of stay, in place of one of ends."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading.cells import Bools, Cells, labels
from capopt.fitting.reading.clock import Clock
from capopt.fitting.reading.headers import unit_in
from capopt.fitting.reading.readings import Kind, Readings, read_typed
from capopt.fitting.reading.table import Table
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution
from capopt.problems.time_units import SECONDS

_SPELT = re.compile(r"[\d.]+ ?[a-z].*|\d+:\d\d:\d\d(\.\d+)?|P[\dT].*", re.IGNORECASE)

UNIT_ASSUMED = Caution(
    "length-unit-assumed",
    "Column {column!r} does not say what it counts, and was read as days. If it is not, pass "
    "--time-unit, or put the unit in its header: '{column} (hours)'.",
    "The records do not say in what unit stays are measured, and days were assumed.",
)


def read_lengths(
    table: Table, reading: Readings, clock: Clock, unit: str | None
) -> tuple[Floats, list[str]]:
    """Each length on the clock's scale, or NaN, and the warnings. `unit` is the one asked for.

    A cell may name its unit, as "3 days" and "26:30" do. Otherwise the header does.
    """
    column = table.column_name("length")
    numeric = reading.kind == Kind.NUMBER
    spelt: Bools = (reading.kind != Kind.BLANK) & ~numeric
    lengths = np.where(numeric, reading.day_first, np.nan)
    own_unit = unit_in(column)
    if not (clock.dated or own_unit or spelt.mean() > 0.5):
        return lengths, []  # numbers on the scale of the starts, whatever that is
    if clock.time_unit is None:
        raise InputError(
            f"{table.source}: column {column!r} has a unit of time, but the starts are plain "
            "numbers. Say what they count with --time-unit, as in --time-unit hour."
        )
    with np.errstate(over="ignore"):
        seconds = lengths * SECONDS[own_unit or clock.time_unit]
    seconds[spelt] = _spelt_seconds(table.column("length")[spelt])
    assumed = numeric.any() and not (own_unit or unit)
    warnings: list[str] = [UNIT_ASSUMED(column=column)] if assumed else []
    if clock.dated:
        return np.round(seconds, 3), warnings
    return seconds / SECONDS[clock.time_unit], warnings


def _spelt_seconds(cells: Cells) -> Floats:
    if cells.dtype.kind == "m":
        return read_typed(pd.Series(cells)).day_first
    codes, texts = labels(cells)
    return np.array([*map(_seconds, texts), np.nan])[codes]


def _seconds(text: str) -> float:
    if re.fullmatch(r"\d+:\d\d", text):
        text += ":00"
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if not _SPELT.fullmatch(text):
        return np.nan
    if not text.startswith("P"):
        text = re.sub(r"(?<![a-z])(d|nights?)\b", "days", text.casefold())
        text = re.sub(r"(?<![a-z])(hr|min|sec)s\b", r"\1", text)
    try:
        return pd.Timedelta(text).total_seconds()
    except (ValueError, OverflowError):
        return np.nan
