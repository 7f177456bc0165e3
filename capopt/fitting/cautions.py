"""What the reader of a fitted study must be told about its figures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from capopt.fitting.estimates import Estimate
from capopt.fitting.lengths import FEW
from capopt.fitting.period import Period
from capopt.fitting.reading.columns import usual_columns
from capopt.fitting.reading.rows import Log
from capopt.fitting.reading.table import Table
from capopt.fitting.stays import LEAVES
from capopt.wording import phrases

_NOTICEABLE = 0.01  # share of a unit's time, or of its bed time
_SURELY_SOME = 7  # expected arrivals, of which the chance of none is under 1 in 1,000
_SETTLED = 5  # mean stays, which a log must outlast to show a unit in its steady state


def cautions(
    estimates: Sequence[Estimate], table: Table, log: Log, period: Period, counts: Mapping[str, int]
) -> list[str]:
    return [
        *_on_routes(estimates, table, counts),
        *_on_beds(estimates, period),
        *_on_blocking(estimates, table, period),
        *_on_samples(estimates, period),
        *filter(None, (_on_long_stays(estimate, log) for estimate in estimates)),
    ]


def _named(estimates: Sequence[Estimate], test: Callable[[Estimate], object]) -> str:
    return phrases.listed([estimate.name for estimate in estimates if test(estimate)])


def _on_routes(
    estimates: Sequence[Estimate], table: Table, counts: Mapping[str, int]
) -> Iterator[str]:
    transfers = sum(np.count_nonzero(~e.stays.arrival) for e in estimates)
    if len(estimates) > 1 and not (transfers or counts["returns"] or counts["moves_merged"]):
        yield (
            f"No id in column {table.column_name('id')!r} has two stays, so the study has no "
            "routes. If patients do move between units, name their column with --id."
        )
    if (quick := counts["returns_within_a_day"]) > max(FEW, transfers / 10):
        yield (
            f"{quick:,} stays begin within a day of the same id's last, yet count as new arrivals. "
            "If they are transfers, allow for the break with --max-gap."
        )


def _on_beds(estimates: Sequence[Estimate], period: Period) -> Iterator[str]:
    if names := _named(estimates, lambda e: e.beds is None):
        which = f" for {names}" if any(e.beds for e in estimates) else ""
        yield (
            f"No real beds are given{which}, so the peak occupancy seen stands for them, "
            "and arrival rates leave out anyone turned away. Pass --beds to correct both."
        )
    if period.shifted:
        return
    ceilings = [
        f"{e.name} ({phrases.percent(share, 0)} of the time at {e.servers})"
        for e in estimates
        if e.beds is None
        and (share := e.census.share_full(e.servers)) > _NOTICEABLE
        and e.arrivals * share > _SURELY_SOME * (1 - share)
    ]
    if ceilings:
        yield (
            f"Occupancy meets a ceiling in {phrases.listed(ceilings)}. If that is full, the true "
            "arrivals are higher than the study's, and a plan made without --beds falls short."
        )
    excesses = [
        f"{e.name} ({e.census.peak} in {e.beds})"
        for e in estimates
        if e.beds and e.census.share_full(e.beds + 1) > 0
    ]
    if excesses:
        yield (
            f"At times the log has more patients than beds in {phrases.listed(excesses)}. Check "
            "--beds: too low a count overstates the time full."
        )


def _on_blocking(estimates: Sequence[Estimate], table: Table, period: Period) -> Iterator[str]:
    if "ready" not in table.roles:
        likely = [table.headers[i] for i in usual_columns(table.headers, "ready")]
        yield (
            "Recorded stays include any time spent blocked, waiting for a bed elsewhere. The model "
            "adds blocking of its own, and so may count it twice. Pass --ready with the column "
            "of when each patient was ready to move on"
            f"{f' (it may be {likely[0]!r})' if likely else ''}."
        )
        return
    if not any(e.stays.blocked.any() for e in estimates):
        yield f"No time in column {table.column_name('ready')!r} is before its stay's end."
    delays = [
        f"{e.name} ({phrases.number(beds, 2)})"
        for e in estimates
        if (beds := e.stays.blocked[e.stays.next_unit == LEAVES].sum() / period.length)
        > _NOTICEABLE * e.census.mean
    ]
    if delays:
        yield (
            f"Patients who wait to leave altogether hold beds in {phrases.listed(delays)}, on "
            "average. Nothing in the study blocks them, so it needs that many fewer than the real "
            "unit. To keep that time in the stay, empty the ready time of those who leave."
        )


def _on_samples(estimates: Sequence[Estimate], period: Period) -> Iterator[str]:
    if names := _named(estimates, lambda e: not e.finished):
        yield (
            f"No stay in {names} has finished, so the mean stay there is only a lower bound. If "
            "that is where patients go on leaving, such as home, remove its rows."
        )
    if names := _named(estimates, lambda e: e.finished and not e.stays.length.any()):
        yield f"Every stay in {names} has no length, so it is given half the log's shortest."
    if names := _named(estimates, lambda e: 0 < e.finished < FEW):
        yield (
            f"The figures of {names} rest on fewer than {FEW} finished stays each. Join small "
            f"units with --groups, or with --pool {FEW}."
        )
    if names := _named(
        estimates, lambda e: e.finished and _SETTLED * e.length.mean > period.length
    ):
        yield f"The period is short beside the stays in {names}. A longer log would be safer."


def _on_long_stays(estimate: Estimate, log: Log) -> str | None:
    """A mistyped year or a forgotten end can outweigh all the other stays."""
    if estimate.finished < 3 * FEW:
        return None
    stays, lengths = estimate.stays, estimate.stays.length
    long = lengths > 10 * np.quantile(
        lengths[~stays.censored][:: 1 + estimate.finished // 10_000], 0.9
    )
    if lengths[long].sum() <= lengths.sum() / 5:
        return None
    longest = lengths.argmax()
    return (
        f"{phrases.percent(lengths[long].sum() / lengths.sum(), 0)} of the time in {estimate.name} "
        f"comes from {phrases.counted(int(long.sum()), 'very long stay')}. Check row "
        f"{log.row_names[stays.row[longest]]}, of {log.clock.length(lengths[longest])}, for a "
        f"{'missing end' if stays.censored[longest] else 'mistyped date'}."
    )
