"""What a stretch of a run measured. Each array may gain axes in front, for batches and runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from capopt.evaluators.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Totals:
    """Integrals over time by station, by link (`held`) and by bin, and two counts by link."""

    jobs: Floats
    squares: Floats
    waiting: Floats
    full: Floats
    held: Floats
    moved: Floats
    refused: Floats
    histogram: Floats


@dataclass(frozen=True, eq=False)
class CountedTotals(Totals):
    """Those of a run that follows each job."""

    # Integrals over time: of the open servers by station, and of the outliers by home and host.
    opened: Floats
    guests: Floats
    # By home: the stays begun, those of them late or placed elsewhere, and their delay; the jobs
    # that gave up in the buffer, and the time spent in it.
    begun: Floats
    late: Floats
    placed: Floats
    delay: Floats
    quit: Floats
    waited: Floats
    # By class: the arrivals, those that count in each measure, and the jobs that finished with
    # all their delay.
    arrivals: Floats
    rejection: Floats
    abandonment: Floats
    displacement: Floats
    lateness: Floats
    finished: Floats
    total_delay: Floats


_T = TypeVar("_T", bound=Totals)


def combine(function: Callable[[list[Floats]], Floats], totals: Sequence[_T]) -> _T:
    """The totals whose every array is `function` of the list of theirs."""
    names = vars(totals[0])
    return type(totals[0])(*(function([vars(part)[name] for part in totals]) for name in names))


def each(function: Callable[[Floats], Floats], totals: _T) -> _T:
    return type(totals)(*map(function, vars(totals).values()))


def stack(totals: Sequence[_T]) -> _T:
    """One row for each."""
    return combine(np.array, totals)


def add(*totals: _T) -> _T:
    return combine(lambda parts: sum(parts[1:], parts[0]), totals)
