"""Each what-if against today: a quick figure first, and a thorough one after."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from capopt.app.jobs import Job
from capopt.app.questions import WhatIf
from capopt.app.session import Session
from capopt.evaluators.performance import Performance
from capopt.planning.comparing import Difference, Trial, trial
from capopt.problems.errors import CapoptError
from capopt.problems.network import Network
from capopt.wording import phrases, results
from capopt.wording.tables import Cell, FigureTable, Row, reading_cell
from capopt.wording.yardsticks import Yardstick, yardstick_of

_TODAY = "Today"


@dataclass(frozen=True)
class Comparison:
    """Any part may be missing: not yet worked out, or not to be had."""

    performance: Performance | None = None
    today: Performance | None = None
    difference: Difference | None = None
    is_rough: bool = True
    error: str | None = None


class Trials:
    """The jobs that simulate today and some what-ifs. Those of any others are dropped."""

    def __init__(self, session: Session, network: Network, what_ifs: Mapping[str, WhatIf]) -> None:
        self._objective = yardstick_of(network).name
        self._by_name: dict[str, Job[Trial] | str] = {}
        self.jobs: dict[Hashable, Job[Trial]] = {}
        for name, what_if in {_TODAY: WhatIf(), **what_ifs}.items():
            try:
                changed = what_if.applied(network)
            except CapoptError as error:
                self._by_name[name] = str(error)
            else:  # the network is the job's slot, so a what-if keeps its job when it is kept
                job = session.job(changed, changed, _quick_then_thorough)
                self._by_name[name] = self.jobs[changed] = job
        for slot in list(session.jobs):
            if isinstance(slot, Network) and slot not in self.jobs:
                session.drop(slot)

    def comparisons(self) -> dict[str, Comparison]:
        """What is known so far, with today first."""
        today = next(iter(self.jobs.values()))
        found = {}
        for name, job in self._by_name.items():
            if isinstance(job, str):
                found[name] = Comparison(error=job)
            else:
                found[name] = _comparison(job, today, self._objective)
        return found


def _quick_then_thorough(job: Job[Trial]) -> Trial:
    job.draft = trial(job.inputs, quick=True, progress=job.progress)
    return trial(job.inputs, progress=job.progress)


def _comparison(job: Job[Trial], today: Job[Trial], objective: str) -> Comparison:
    if job.error:
        return Comparison(error=job.error)
    # Runs pair up only with others of their own length.
    own, base, is_rough = job.result, today.result, False
    if own is None or (base is None and not today.error):
        own, base, is_rough = job.draft, today.draft, True
    if own is None:
        return Comparison()
    if base is None or job is today:
        return Comparison(own.performance, is_rough=is_rough)
    return Comparison(own.performance, base.performance, own.against(base, objective), is_rough)


def table_of(network: Network, comparisons: Mapping[str, Comparison]) -> FigureTable:
    yardstick = yardstick_of(network)
    rows = []
    for name, comparison in comparisons.items():
        cells = [Cell(phrases.MISSING if comparison.error else "…")] * 4
        if (shown := comparison.performance) is not None:
            cells = [
                Cell(phrases.money(shown.network.cost)),
                _figure_cell(yardstick, comparison, comparisons[_TODAY]),
                _change_cell(yardstick, comparison.difference),
                _verdict_cell(yardstick, comparison),
            ]
        rows.append(Row(name, cells, strong=name == _TODAY))
    outlay = "Cost" if results.is_priced(network) else phrases.capital(network.words.servers)
    change = "Change (points)" if yardstick.is_share else "Change"
    return FigureTable("", ["What if", outlay, yardstick.title, change, "Verdict"], rows)


def _figure_cell(yardstick: Yardstick, comparison: Comparison, today: Comparison) -> Cell:
    assert comparison.performance is not None
    if comparison.is_rough and comparison.difference and today.performance and not today.is_rough:
        # A short run knows the change far better than the figure, which would jump about.
        value = (yardstick.read(today.performance).value or 0) + comparison.difference.value
        return Cell(f"about {yardstick.figure(max(value, 0))}")
    return reading_cell(yardstick, yardstick.read(comparison.performance))


def _change_cell(yardstick: Yardstick, difference: Difference | None) -> Cell:
    if difference is None:
        return Cell("")
    scale = 100 if yardstick.is_share else 1
    figures = [scale * figure for figure in (difference.value, *difference.interval)]
    # Enough decimals to tell the interval's ends apart, and no more than the noise supports.
    width = figures[2] - figures[1]
    decimals = min(max(1 - math.floor(math.log10(2 * width)), 0), 6) if width > 0 else 0
    value, low, high = (f"{figure:+.{decimals}f}".replace("-", "−") for figure in figures)
    return Cell(value, note=f"({low} to {high})")


def _verdict_cell(yardstick: Yardstick, comparison: Comparison) -> Cell:
    note = "(first look)" if comparison.is_rough else None
    verdict = _verdict(yardstick, comparison.difference)
    return Cell(verdict, worse=verdict == "Worse", note=note)


def _verdict(yardstick: Yardstick, difference: Difference | None) -> str:
    if difference is None:
        return ""
    if not difference.is_clear:
        return "No clear change"
    return "Better" if yardstick.sign * difference.value < 0 else "Worse"


def records_of(network: Network, comparisons: Mapping[str, Comparison]) -> list[dict[str, Any]]:
    """The same figures in full, for a spreadsheet."""
    yardstick = yardstick_of(network)
    records = []
    for name, comparison in comparisons.items():
        record: dict[str, Any] = {"what_if": name}
        if (shown := comparison.performance) is not None:
            value, interval = yardstick.read(shown)
            record |= {"cost": shown.network.cost, yardstick.name: value}
            record |= dict(zip(("low", "high"), interval or (), strict=False))
        if (difference := comparison.difference) is not None:
            low, high = difference.interval
            record |= {"change": difference.value, "change_low": low, "change_high": high}
        records.append(record | {"verdict": comparison.error or _verdict(yardstick, difference)})
    return records
