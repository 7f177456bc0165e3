"""What a plan gives up for its objective. An optimiser exploits whatever it is not told."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure.loads import by_visit
from capopt.planning.search import terms
from capopt.planning.search.gauge import interval_under, value_under
from capopt.planning.search.terms import caution, listed, term
from capopt.problems import losses
from capopt.problems.ceilings import CEILING_FIELDS, TARGET, Ceiling
from capopt.problems.measures import MEASURES
from capopt.problems.notices import Notice
from capopt.problems.questions import Problem

TRADE_OFF = caution(
    "trade-off",
    "The plan improves on today's {objective} by making something else worse: it has {prices}. "
    "To prevent this, set {remedies}.",
)

_MOST_NAMED = 3


class _Notable(NamedTuple):
    """A rise is worth a warning if it is all of these, and more than simulation's noise."""

    factor: float = 1.25
    share: float = 0.005  # one job in 200
    outliers: float = 1.0
    delay: float = 0.1  # of the stay that follows it


_NOTABLE = _Notable()


class _Rise(NamedTuple):
    size: float  # in notable amounts
    figure: Ceiling
    before: float
    after: float
    remedy: Ceiling


def trade_offs(problem: Problem, today: Performance, plan: Performance) -> Iterator[Notice]:
    """For a plan that beats today's allocation: the other figures that it makes notably worse.

    A figure under a ceiling is left out, since the study has said how far it may go.
    """
    capped = {(c.measure, c.station, c.job_class) for c in problem.ceilings}
    rises = [
        rise
        for rise in _rises(problem, today, plan)
        if (rise.remedy.measure, rise.remedy.station, rise.remedy.job_class) not in capped
    ]
    if not rises:
        return
    network = problem.network
    rises = sorted(rises, key=lambda rise: -rise.size)[:_MOST_NAMED]
    prices = [
        term(
            "{after} ({before} today)",
            after=terms.outcome(rise.figure, rise.after, network),
            before=terms.amount(rise.figure, rise.before, network),
        )
        for rise in rises
    ]
    remedies = list(dict.fromkeys(rise.remedy for rise in rises))
    yield TRADE_OFF(
        network.words,
        objective=problem.objective,
        prices=listed(prices),
        remedies=listed([terms.remedy(ceiling, network) for ceiling in remedies]),
        ceilings=remedies,
    )


def _rises(problem: Problem, today: Performance, plan: Performance) -> Iterator[_Rise]:
    network = plan.network
    measures = [name for name in MEASURES if losses.can_vary(network, name)]
    # Elsewhere waits are as the study's own buffers make them, or are what buys throughput.
    trades_waits = any(station.buffer_cost or station.patience for station in network.stations)
    for station in network.stations:
        amounts = {"outliers": _NOTABLE.outliers} if problem.measure != "displacement" else {}
        if trades_waits and problem.measure == "rejection":
            amounts["delay"] = _NOTABLE.delay * station.mean_stay
        for column, amount in amounts.items():
            yield from _rise(_unset(column, station=station.name), amount, today, plan)
    for name in measures:
        if name != problem.measure and problem.measure != "throughput":
            yield from _overall_rise(name, today, plan)
        if len(network.classes) > 1 and name == problem.measure and name in CEILING_FIELDS:
            for job_class in network.classes:
                figure = _unset(name, job_class=job_class.name)
                yield from _rise(figure, _NOTABLE.share, today, plan)


def _rise(figure: Ceiling, amount: float, today: Performance, plan: Performance) -> Iterator[_Rise]:
    before, after = value_under(figure, today), value_under(figure, plan)
    intervals = interval_under(figure, today), interval_under(figure, plan)
    if _is_notable(before, after, amount, *intervals):
        yield _Rise((after - before) / amount, figure, before, after, figure)


def _overall_rise(name: str, today: Performance, plan: Performance) -> Iterator[_Rise]:
    """A measure of the whole network is held down through the station where it grew most."""
    before, after = today.measure(name), plan.measure(name)
    if before is None or after is None:
        return
    if not _is_notable(
        before, after, _NOTABLE.share, today.measure_ci(name), plan.measure_ci(name)
    ):
        return
    # Where no station's own column grew, those who are lost gave up waiting.
    for column in (MEASURES[name].column, "delay"):
        growth = _growth(column, today, plan)
        if growth.max() > 0:
            remedy = _unset(column, station=plan.network.names[int(growth.argmax())])
            size = (after - before) / _NOTABLE.share
            yield _Rise(size, Ceiling(TARGET, name, math.inf), before, after, remedy)
            return


def _growth(column: str, today: Performance, plan: Performance) -> Floats:
    old, new = today.column(column), plan.column(column)
    if old is None or new is None:
        return np.zeros(len(plan.network.stations))
    growth: Floats = np.nan_to_num(new - old)
    if column == "p_full":  # a full station turns away only those who come from outside
        growth *= by_visit(plan.network, lambda station: station.arrival_rate).sum(axis=0)
    return growth


def _is_notable(
    before: float,
    after: float,
    amount: float,
    old: tuple[float, float] | None,
    new: tuple[float, float] | None,
) -> bool:
    is_noise = old is not None and new is not None and new[0] <= old[1]
    return after > max(_NOTABLE.factor * before, before + amount) and not is_noise


def _unset(measure: str, station: str | None = None, job_class: str | None = None) -> Ceiling:
    return Ceiling(CEILING_FIELDS[measure], measure, math.inf, station, job_class)
