"""The one figure by which a result is judged, and the words for it.

Whatever shows a result asks its yardstick, and so never asks which objective it has.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from capopt.problems.features import features_of
from capopt.problems.losses import can_vary, turns_away
from capopt.wording import phrases

if TYPE_CHECKING:
    from capopt.evaluators.numerics.arrays import Floats
    from capopt.evaluators.performance import Performance
    from capopt.problems.network import Network


class Reading(NamedTuple):
    """A figure, and its 95% interval if it was simulated."""

    value: float | None
    interval: Sequence[float] | None = None

    def differs_from(self, other: Reading) -> bool:
        """Whether chance cannot explain the gap. Without intervals, any gap counts."""
        if self.interval and other.interval:
            return self.interval[1] < other.interval[0] or other.interval[1] < self.interval[0]
        return self.value != other.value


class _Fate(NamedTuple):
    """What a measure counts: as a heading, and as what a network does to some `{jobs}`."""

    title: str
    deed: str


_FATES = {
    "rejection": _Fate("Turned away", "turns away {jobs}"),
    "abandonment": _Fate("Gave up waiting", "sees {jobs} give up waiting"),
    "displacement": _Fate("Lost or displaced", "leaves {jobs} lost or displaced"),
    "lateness": _Fate("Lost or late", "leaves {jobs} lost or late"),
}
# Where jobs give up waiting, the rejection counts more than those who were turned away.
_LOST = _Fate("Lost", "loses {jobs}")


@dataclass(frozen=True)
class Yardstick:
    """A measure: a share of the outside arrivals, weighted by class. Less is better."""

    network: Network
    name: str
    is_share: ClassVar[bool] = True
    sign: ClassVar[int] = 1  # times the value, this is what a plan makes small

    @property
    def title(self) -> str:
        """The heading of a column or an axis."""
        return self._fate.title

    @property
    def subject(self) -> str:
        """The figure as the subject of a sentence."""
        weighted = "weighted " if self.is_weighted else ""
        return f"the {weighted}share {self._fate.title.lower().replace('gave', 'who give')}"

    @property
    def is_weighted(self) -> bool:
        return self.is_share and len({kind.weight for kind in self.network.classes}) > 1

    def read(self, performance: Performance) -> Reading:
        return Reading(performance.objective(self.name), performance.objective_ci(self.name))

    def figure(self, value: float | None) -> str:
        return phrases.percent(value)

    def amount(self, value: float | None) -> str:
        """The figure with its unit."""
        return self.figure(value)

    def span(self, ends: Sequence[float]) -> str:
        return phrases.span(ends) if self.is_share else phrases.number_span(ends)

    def deed(self, jobs: str) -> str:
        """What a network does to these jobs: 'turns away the fewest patients'."""
        return self._fate.deed.format(jobs=jobs)

    def phrase(self, reading: Reading, aside: str = "") -> str:
        """The rest of a sentence whose subject is an allocation. `aside` says how sure it is."""
        (share, interval), words = reading, self.network.words
        if share is None:
            return f"has no figure for {self.subject}"
        if share == 0 and interval and interval[1] > 0:
            return self.deed(f"at most {phrases.one_in(interval[1], words.job, words.jobs)}")
        if self.is_weighted:
            deed = self.deed(f"{self.figure(share)} of {words.jobs}")
            return f"{deed} ({_joined('weighted by class', aside)})"
        jobs = phrases.one_in(share, words.job, words.jobs)
        return self.deed(f"{jobs} ({_joined(self.figure(share), aside)})")

    def differ(self, first: Reading, second: Reading) -> bool:
        """Whether two figures can be told apart, by a reader and by the simulation."""
        if first.interval and second.interval:
            return first.differs_from(second)
        return self.figure(first.value) != self.figure(second.value)

    def against(self, today: Reading, plan: Reading) -> str:
        """'down from 1 in 30 (3.38%) today'."""
        before, after = today.value or 0, plan.value or 0
        change = "down from" if after < before else "up from"
        if not self.differ(today, plan):
            change = "much the same as"
        was = self.amount(before)
        # "1 in 11, down from 14 in 100" cannot be compared at a glance.
        is_rare = before >= 1e-6 and max(before, after) < phrases.COMMON
        if self.is_share and is_rare and not self.is_weighted:
            was = f"{phrases.one_in(before)} ({was})"
        return f"{change} {was} today"

    @property
    def _fate(self) -> _Fate:
        if self.name == "rejection" and "patience" in features_of(self.network):
            return _LOST
        return _FATES[self.name]


class _Throughput(Yardstick):
    is_share = False
    sign = -1

    @property
    def title(self) -> str:
        return "Throughput"

    @property
    def subject(self) -> str:
        return "the throughput"

    def figure(self, value: float | None) -> str:
        return phrases.number(value, 4)  # a buffer place often gains under one part in a hundred

    def span(self, ends: Sequence[float]) -> str:
        return phrases.number_span(ends, 4)

    def deed(self, jobs: str) -> str:
        return f"passes {jobs}"

    def phrase(self, reading: Reading, aside: str = "") -> str:
        per = phrases.singular(self.network.time_unit or "unit of time")
        deed = self.deed(f"{self.figure(reading.value)} {self.network.words.jobs} per {per}")
        return f"{deed} ({aside})" if aside else deed


class _LongestWait(Yardstick):
    """What is left to judge by where nobody can be lost."""

    is_share = False

    @property
    def title(self) -> str:
        unit = self.network.time_unit
        return f"Longest mean wait ({phrases.plural(unit)})" if unit else "Longest mean wait"

    @property
    def subject(self) -> str:
        return "the longest mean wait"

    def read(self, performance: Performance) -> Reading:
        station = longest_waiting(performance)
        return Reading(None) if station is None else reading_of(performance, "wait", station)

    def figure(self, value: float | None) -> str:
        return phrases.number(value)

    def amount(self, value: float | None) -> str:
        return phrases.duration(value, self.network.time_unit)

    def phrase(self, reading: Reading, aside: str = "") -> str:
        if not reading.value:
            return "turns nobody away"
        deed = f"turns nobody away, and has mean waits of up to {self.amount(reading.value)}"
        return f"{deed} ({aside})" if aside else deed


def yardstick_of(network: Network, objective: str | None = None) -> Yardstick:
    """The yardstick of an objective; by default, of the study's own.

    >>> from capopt import Network
    >>> yardstick_of(Network.tandem(1, [1], [1])).phrase(Reading(0.0172))
    'turns away 1 patient in 58 (1.72%)'
    """
    has_arrivals = any(pathway.arrival_rate for pathway in network.pathways)
    objective = objective or network.objective or ("rejection" if has_arrivals else "throughput")
    if objective == "throughput":
        return _Throughput(network, objective)
    if turns_away(network) or can_vary(network, objective):
        return Yardstick(network, objective)
    if any(network.buffers):
        return _LongestWait(network, "wait")
    return Yardstick(network, objective) if has_arrivals else _Throughput(network, "throughput")


def title_of(objective: str) -> str:
    """An objective's title, where the study is not at hand."""
    return _FATES[objective].title if objective in _FATES else phrases.capital(objective)


def reading_of(performance: Performance, column: str, station: int) -> Reading:
    """One station's figure in a column of `Performance.stations`."""
    return _reading(performance.column(column), performance.intervals.get(column), station)


def class_reading(performance: Performance, column: str, job_class: int) -> Reading:
    """One class's figure in a column of `Performance.classes`."""
    intervals = performance.class_intervals.get(column)
    return _reading(performance.class_column(column), intervals, job_class)


def _reading(values: Floats | None, intervals: Floats | None, index: int) -> Reading:
    if values is None or not math.isfinite(values[index]):
        return Reading(None)
    ends = None if intervals is None else [float(end) for end in intervals[index]]
    return Reading(float(values[index]), ends)


def longest_waiting(performance: Performance) -> int | None:
    """The station whose mean wait is longest. None if the method gives no waits."""
    stations = range(len(performance.network.stations))
    if performance.column("wait") is None:
        return None
    return max(stations, key=lambda i: reading_of(performance, "wait", i).value or 0)


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))
