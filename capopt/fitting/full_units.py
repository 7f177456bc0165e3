"""What the reader of a fitted study must be told about those who found a unit full."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from capopt.fitting.estimating.lengths import FEW
from capopt.fitting.estimating.study import Estimate, named
from capopt.problems.notices import Caution, Notice
from capopt.wording import phrases

QUEUE_INFERRED = Caution(
    "log-queue-inferred",
    "When {units} is full, stays start as soon as others end: patients wait, and are not "
    "turned away. So the study has a buffer there, in place of restored arrivals. The log does not "
    "show its size: if there is no limit, make it unlimited. Plan with a max_wait, and pass "
    "--requested if the log has when each bed was asked for.",
    "Patients appear to wait for {units} when it is full, rather than be turned away.",
)
QUEUE_LEFT_OUT = Caution(
    "log-queue-left-out",
    "When {units} is at its peak, stays start the moment that others end: patients seem to wait, "
    "where the study turns them away. Pass --beds or --requested to fit that queue.",
    "Patients appear to wait for {units} when it is full, but are taken to be turned away.",
)
QUEUE_ENDLESS = Caution(
    "log-queue-endless",
    "The queue for {units} hardly ever empties, so demand may be higher than the study's, which "
    "is the rate admitted. Its buffer is limited only so that the study can be solved. Take the "
    "arrival_rate from the referrals, if you have them.",
    "The queue for {units} hardly ever empties, so true demand may be higher than assumed.",
)
QUEUE_LOSES = Caution(
    "log-queue-loses",
    "Fewer are admitted to {unit} from the times when it is full than arrive at other times. So "
    "about {share} of its arrivals are taken to have left its queue without a row, and the study "
    "gives it a {field}. Check that against any count that you have of those who left.",
    "About {share} of those who came to {unit} are taken to have left without being admitted.",
)
WAITS_WITH_ROOM = Caution(
    "log-waits-with-room",
    "Patients wait for {units} mostly while it has free beds, which more beds would not mend. The "
    "study has them arrive when their stays start, and wait only if it is full.",
    "Most of the recorded waiting for {units} is not for want of a bed, and is left out.",
)
MANY_RESTORED = Caution(
    "log-many-restored",
    "Demand is taken to be well above admissions in {units}: those who came while it was full are "
    "not in the log, and were restored. If they waited instead, pass --requested, or give it a "
    "buffer and the rate admitted.",
    "Demand is taken to be well above admissions in {units}, allowing for those turned away.",
)
OUTLIERS_WITH_ROOM = Caution(
    "log-outliers-with-room",
    "Many patients of {units} lie elsewhere while it has free beds. In the study they overflow "
    "only when it is full, so it has fewer outliers than the log.",
    "Many patients of {units} lay elsewhere while it had free beds, which is left out.",
)

_WELL_ABOVE = 1.25  # demand over admissions


def on_full_units(estimates: Sequence[Estimate]) -> Iterator[Notice]:
    """The log has no row for most of them, so each of these rests on an inference."""
    if names := named(estimates, lambda e: e.queue and e.queue.is_inferred and e.queue.buffer):
        yield QUEUE_INFERRED(units=names)
    if names := named(estimates, lambda e: e.queue and not e.queue.buffer):
        yield QUEUE_LEFT_OUT(units=names)
    if names := named(estimates, lambda e: e.queue and e.queue.is_endless):
        yield QUEUE_ENDLESS(units=names)
    if names := named(
        estimates, lambda e: e.queue and not (e.queue.is_inferred or e.queue.waiting)
    ):
        yield WAITS_WITH_ROOM(units=names)
    restored = []
    for e in estimates:
        gated = [demand for demand in e.demands if demand.stream.gate]
        admitted = sum(demand.stream.admitted for demand in gated)
        offered = sum(demand.rate for demand in gated)
        if e.queue and e.queue.may_lose:
            share = phrases.percent(1 - admitted / offered, 1)
            field = "patience" if e.queue.patience else "limited buffer"
            yield QUEUE_LOSES(unit=e.name, share=share, field=field)
        elif e.arrivals >= FEW and offered > _WELL_ABOVE * admitted:
            restored.append(f"{e.name} (by {phrases.percent(offered / admitted - 1, 0)})")
    if restored:
        yield MANY_RESTORED(units=phrases.listed(restored))
    if names := named(estimates, _has_outliers_with_room):
        yield OUTLIERS_WITH_ROOM(units=names)


def _has_outliers_with_room(estimate: Estimate) -> bool:
    stays, census = estimate.unit.stays, estimate.unit.census
    placed_at = stays.start[(stays.host != stays.home) & (stays.start < census.closing)]
    with_room = np.count_nonzero(census.found(placed_at) < estimate.servers)
    return bool(with_room > max(FEW, len(placed_at) / 3))
