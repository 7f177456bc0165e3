"""The clean table of stays that a log is read into, with the account of how."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.fitting.reading.cells import Bools
from capopt.fitting.reading.clock import Clock


class Parallel:
    """A dataclass of arrays of one length."""

    def take(self, which: Bools | Ints) -> Self:
        if which.dtype == bool:
            if which.all():
                return self
            which = np.flatnonzero(which)
        return type(self)(**{name: array.take(which) for name, array in vars(self).items()})


@dataclass
class Rows(Parallel):
    """One entry a stay. Times are on the scale of the log's `Clock`."""

    row: Ints  # the position in the log, and so in `Log.row_names`
    id: Ints
    unit: Ints  # in `Log.units`
    start: Floats
    end: Floats  # infinite for an unfinished stay
    ready: Floats  # infinite where the log gives none
    requested: Floats  # the start where the log gives none, and never after it
    job_class: Ints  # in `Log.classes`, or 0 if there are none
    home: Ints  # in `Log.units`; the unit where the log gives none


@dataclass
class Tally:
    """The account of a log, which each step adds to."""

    counts: dict[str, int] = field(default_factory=dict)
    set_aside: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def put_aside(self, reason: str, rows: Bools) -> None:
        if rows.any():
            self.set_aside[reason] = self.set_aside.get(reason, 0) + int(rows.sum())


@dataclass(frozen=True)
class Log:
    """A log's stays, in order of id and start, with each id in one place at a time."""

    source: str  # the log's name in messages
    rows: Rows
    units: list[str]
    classes: list[str]
    row_names: Ints  # each row's number as the user sees it
    clock: Clock
    columns: dict[str, str]  # the header of the column used, by role
    unused: dict[str, str]  # a likely header for each role that is never guessed
    tally: Tally
