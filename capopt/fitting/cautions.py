"""What the reader of a fitted study must be told about its figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from capopt.fitting.estimating.lengths import FEW
from capopt.fitting.estimating.study import Estimate, named
from capopt.fitting.full_units import on_full_units
from capopt.fitting.journeys import Journeys
from capopt.fitting.period import Period
from capopt.fitting.reading import Log
from capopt.fitting.stays import LEAVES
from capopt.problems.notices import Caution, Notice
from capopt.wording import phrases

STEADY = Caution(
    "log-steady",
    "A steady study has no classes or overflow, so --class and --home were not used.",
    "All patients are treated as one kind, and as belonging where they lay.",
)
NO_ROUTES = Caution(
    "log-no-routes",
    "No id in column {column!r} has two stays, so the study has no routes. If patients do move "
    "between units, name their column with --id.",
    "The records show no patient moving from one unit to another.",
)
QUICK_RETURNS = Caution(
    "log-quick-returns",
    "{count:,} stays begin within a day of the same id's last, yet count as new arrivals. If they "
    "are transfers, allow for the break with --max-gap.",
    "{count:,} patients who came back within a day were counted as new arrivals.",
)
NO_BEDS = Caution(
    "log-no-beds",
    "No real beds are given{which}, so the peak occupancy seen stands for them, and arrival rates "
    "leave out anyone turned away. Give the real beds (--beds) to correct both.",
    "The most patients ever present stands for today's beds{which}.",
)
CEILING = Caution(
    "log-ceiling",
    "Occupancy meets a ceiling in {units}. If that is full, the true arrivals are higher than the "
    "study's, and a plan made without --beds falls short.",
    "True demand may be higher than the records show in {units}.",
)
OVER_BEDS = Caution(
    "log-over-beds",
    "At times the log has more patients than beds in {units}. Check --beds: too low a count "
    "overstates the time full.",
    "At times the records show more patients than beds in {units}.",
)
NO_READY = Caution(
    "log-no-ready",
    "Recorded stays include any time spent blocked, waiting for a bed elsewhere. The model adds "
    "blocking of its own, and so may count it twice. Pass --ready with the column of when each "
    "patient was ready to move on{hint}.",
    "The records do not tell care from waiting for a bed elsewhere, so waiting may count twice.",
)
NEVER_READY = Caution(
    "log-never-ready",
    "No time in column {column!r} is before its stay's end.",
    "The records show no patient waiting to move on.",
)
EXIT_DELAYS_LEFT_OUT = Caution(
    "log-exit-delays-left-out",
    "Patients who wait to leave altogether hold beds in {units}, on average. A steady study "
    "has no exit delays, so it needs that many fewer than the real unit. To keep that time, leave "
    "out --steady, or empty the ready time of those who leave.",
    "Beds held by delayed discharges are left out: on average, in {units}.",
)
NONE_FINISHED = Caution(
    "log-none-finished",
    "No stay in {units} has finished, so the mean stay there is only a lower bound. If that is "
    "where patients go on leaving, such as home, remove its rows.",
    "No recorded stay in {units} has finished, so stays there are longer than assumed.",
)
NO_LENGTH = Caution(
    "log-no-length", "Every stay in {units} has no length, so it is given half the log's shortest."
)
FEW_STAYS = Caution(
    "log-few-stays",
    "The figures of {units} rest on fewer than {least} finished stays each. Join small units with "
    "--groups, or with --pool {least}.",
    "The figures of {units} rest on fewer than {least} stays each.",
)
SHORT_PERIOD = Caution(
    "log-short-period",
    "The period is short beside the stays in {units}. A longer log would be safer.",
)
LONG_STAYS = Caution(
    "log-long-stays",
    "{share} of the time in {unit} comes from {stays}. Check row {row}, of {length}, for a {slip}.",
    "{share} of the time in {unit} comes from {stays}, which may be wrongly recorded.",
)

_NOTICEABLE = 0.01  # share of a unit's time, or of its bed time
_SURELY_SOME = 7  # expected arrivals, of which the chance of none is under 1 in 1,000
_SETTLED = 5  # mean stays, which a log must outlast to show a unit in its steady state


def cautions(estimates: Sequence[Estimate], journeys: Journeys, *, steady: bool) -> list[Notice]:
    """Where the estimates rest on an assumption, on little, or on what may be a slip."""
    log, period = journeys.log, journeys.period
    homes = [estimate for estimate in estimates if len(estimate.unit.stays)]
    return [
        *_on_routes(journeys),
        *_on_beds(estimates, period),
        *on_full_units(homes),
        *_on_blocking(homes, log),
        *(_on_exit_delays(homes, period) if steady else ()),
        *_on_samples(homes, period),
        *filter(None, (_on_long_stays(estimate, log) for estimate in homes)),
    ]


def _on_routes(journeys: Journeys) -> Iterator[Notice]:
    counts, columns = journeys.log.tally.counts, journeys.log.columns
    transfers = np.count_nonzero(~journeys.stays.arrival)
    has_links = transfers or counts["returns"] or counts["moves_merged"]
    if len(journeys.grouping.names) > 1 and "id" in columns and not has_links:
        yield NO_ROUTES(column=columns["id"])
    if counts["returns_within_a_day"] > max(FEW, transfers / 10):
        yield QUICK_RETURNS(count=counts["returns_within_a_day"])


def _on_beds(estimates: Sequence[Estimate], period: Period) -> Iterator[Notice]:
    if names := named(estimates, lambda e: e.beds is None):
        yield NO_BEDS(which=f" for {names}" if any(e.beds for e in estimates) else "")
    if period.shifted:
        return
    ceilings, excesses = [], []
    for e in estimates:
        census = e.unit.census
        full = census.share_full(e.servers)
        loses_some = e.queue is None and e.arrivals * full > _SURELY_SOME * (1 - full)
        if e.beds is None and full > _NOTICEABLE and loses_some:
            ceilings.append(f"{e.name} ({phrases.percent(full, 0)} of the time at {e.servers})")
        if e.beds and census.share_full(e.beds + 1) > 0:
            excesses.append(f"{e.name} ({census.peak} in {e.beds})")
    if ceilings:
        yield CEILING(units=phrases.listed(ceilings))
    if excesses:
        yield OVER_BEDS(units=phrases.listed(excesses))


def _on_blocking(estimates: Sequence[Estimate], log: Log) -> Iterator[Notice]:
    if any(e.unit.stays.blocked.any() for e in estimates):
        return
    if "ready" in log.columns:
        yield NEVER_READY(column=log.columns["ready"])
    elif "unit" in log.columns:
        likely = log.unused.get("ready")
        yield NO_READY(hint=f" (it may be {likely!r})" if likely else "")


def _on_exit_delays(estimates: Sequence[Estimate], period: Period) -> Iterator[Notice]:
    delays = []
    for e in estimates:
        stays = e.unit.stays
        beds_held = stays.blocked[stays.next_home == LEAVES].sum() / period.length
        if beds_held > _NOTICEABLE * e.unit.census.mean:
            delays.append(f"{e.name} ({phrases.number(beds_held, 2)})")
    if delays:
        yield EXIT_DELAYS_LEFT_OUT(units=phrases.listed(delays))


def _on_samples(estimates: Sequence[Estimate], period: Period) -> Iterator[Notice]:
    if names := named(estimates, lambda e: not e.finished):
        yield NONE_FINISHED(units=names)
    if names := named(estimates, lambda e: e.finished and not e.unit.stays.length.any()):
        yield NO_LENGTH(units=names)
    if names := named(estimates, lambda e: 0 < e.finished < FEW):
        yield FEW_STAYS(units=names, least=FEW)
    longest_settled = period.length / _SETTLED
    if names := named(estimates, lambda e: e.finished and e.length.mean > longest_settled):
        yield SHORT_PERIOD(units=names)


def _on_long_stays(estimate: Estimate, log: Log) -> Notice | None:
    """A mistyped year or a forgotten end can outweigh all the other stays."""
    if estimate.finished < 3 * FEW:
        return None
    stays = estimate.unit.stays
    lengths = stays.length
    sample = lengths[~stays.censored][:: 1 + estimate.finished // 10_000]
    very_long = lengths > 10 * np.quantile(sample, 0.9)
    if lengths[very_long].sum() <= lengths.sum() / 5:
        return None
    longest = lengths.argmax()
    return LONG_STAYS(
        share=phrases.percent(lengths[very_long].sum() / lengths.sum(), 0),
        unit=estimate.name,
        stays=phrases.counted(int(very_long.sum()), "very long stay"),
        row=int(log.row_names[stays.row[longest]]),
        length=log.clock.length(lengths[longest]),
        slip="missing end" if stays.censored[longest] else "mistyped date",
    )
