"""The period that a log covers, which an export rarely states."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading import Clock, Tally
from capopt.fitting.reading.cells import Bools
from capopt.fitting.stays import LEAVES, UNKNOWN, Stays
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution, Notice
from capopt.wording import phrases

SHIFTED = Caution(
    "log-dates-shifted",
    "The log runs {dates}, far longer than --days, so its dates are taken to be shifted. Peak "
    "occupancy is that of the stays laid over the days given, and no rate is corrected for time "
    "full.",
    "The records' dates were shifted, so they do not show who was present at the same time.",
)
OTHER_DAYS = Caution(
    "log-other-days",
    "The log runs {dates}, which is {days} days, but rates are taken over the {stated:,.6g} of "
    "--days. Check that number.",
    "The records span {days} days, but were taken to cover {stated:,.6g}.",
)
LONG_SPAN = Caution(
    "log-long-span",
    "The log spans {years:,.0f} years, {dates}. If its dates were shifted to hide identities, the "
    "arrival rates and peak occupancies taken from that span are nonsense: do not plan on them. "
    "Pass --days with the number of days that the log really covers.",
    "The records span {years:,.0f} years. If their dates were shifted, these figures are wrong.",
)
GAP = Caution(
    "log-gap",
    "Nobody arrives from {before} to {after}, which lowers every arrival rate. If a date is "
    "mistyped, mend it; if part of the period is missing, pass --days with the rest.",
    "The records show no arrival from {before} to {after}, so demand may be understated.",
)
BY_DISCHARGE = Caution(
    "log-chosen-by-discharge",
    "The log holds the stays that ended {dates}, and none that was still going on. Arrivals near "
    "its end are therefore missing, so rates were taken from the stays that ended.",
    "The records hold only the stays that had ended, and demand was counted from those.",
)
ONLY_FINISHED = Caution(
    "log-only-finished",
    "The log seems to hold only stays that both began and ended within it. That leaves out the "
    "long ones, and lowers arrivals and mean stays by about {share} or more. Export it again with "
    "the unfinished stays, or with every stay that ended in the period.",
    "The records lack the stays that were still going on, so demand is about {share} too low.",
)

_NOTICEABLE = 0.02  # share of the arrivals
_SIGNIFICANCE = 0.01
_ENOUGH = 60  # arrivals, before a gap among them shows anything
_LONGEST_YEARS = 20
_MISSING = 0.1  # patients, on average: even one more hides that a unit was full
_SHIFTED = 3  # times the stated period, past which the dates cannot be the real ones


@dataclass(frozen=True)
class Period:
    """The log shows every arrival from `opening` to `closing`. Rates are taken over `length`."""

    opening: float
    closing: float
    length: float
    cut: bool  # the stays under way at the opening were given it as their start
    by_discharge: bool  # it shows every departure instead, and so lacks the last arrivals
    by_stay: bool  # and chose each stay by its own end, so that it cuts journeys at both edges

    def under_way(self, stays: Stays) -> Bools:
        """The stays that began before the log did."""
        return stays.start <= self.opening if self.cut else stays.start < self.opening

    @property
    def shifted(self) -> bool:
        """Whether the dates were scattered, so that they do not show who was there together."""
        return self.closing - self.opening > _SHIFTED * self.length

    def complete_until(self, stays: Stays) -> float:
        """Until when the log shows nearly all of those present, in a unit with these stays."""
        if not (self.by_discharge and len(stays)):
            return self.closing
        # At a time t before the closing, those are missing who had longer than t still to stay.
        span = self.closing - self.opening
        longest_first = np.sort(stays.end - stays.start)[::-1]
        time_beyond = np.cumsum(longest_first) - longest_first * np.arange(1, len(stays) + 1)
        margin = float(np.interp(_MISSING * span, time_beyond, longest_first))
        return self.closing - min(margin, span / 2)


def find_period(stays: Stays, days: float | None, clock: Clock, tally: Tally) -> Period:
    """The period, from how the arrivals and the departures begin and end. `days` is the user's."""
    stated = None if days is None else days * clock.day
    if stated is not None and (stays.end - stays.start).sum() > checks.MAX_COUNT * stated:
        reason = f"--days is too short: the stays would fill over {checks.MAX_COUNT:,} beds."
        raise InputError(f"{reason} Give the number of days that the log covers.")
    arrivals = np.sort(stays.start[stays.arrival])
    closing = float(stays.end.max())
    opening, cut = _opening(stays, arrivals, None if stated is None else closing - stated)
    is_finished = _stops_at_a_discharge(stays, opening, arrivals[-1])
    # A quiet first morning also makes the first arrivals sparse, but not for days.
    by_discharge = is_finished and opening - float(arrivals[0]) > clock.day
    arrivals = arrivals[np.searchsorted(arrivals, opening, "right" if cut else "left") :]
    # An export that follows its last patients to their discharge has no arrivals at its end.
    if not by_discharge and _too_few(0, len(arrivals), opening, arrivals[-1], closing):
        closing = float(np.clip(opening + (stated or 0), arrivals[-1], closing))
    length = closing - opening
    if by_discharge and clock.real_dates and not clock.times_of_day:
        length += clock.day  # the last date is a whole day too
    by_stay = by_discharge and _cuts_journeys(stays, opening, closing)
    period = Period(opening, closing, stated or length, cut, by_discharge, by_stay)
    if period.shifted and clock.time_unit is None:
        raise InputError(
            f"the times are plain numbers that span {closing - opening:,.6g}, far more than "
            "--days. Say what they count with --time-unit, as in --time-unit hour."
        )
    if doubt := _doubt(period, arrivals, stated is not None, clock):
        tally.warnings.insert(0, doubt)
    if by_discharge:
        tally.warnings.append(BY_DISCHARGE(dates=_dates(period, clock)))
    elif is_finished and (share := _share_cut_off(stays, period, arrivals)) > _NOTICEABLE:
        tally.warnings.append(ONLY_FINISHED(share=phrases.percent(share, 0)))
    return period


def _opening(stays: Stays, arrivals: Floats, stated: float | None) -> tuple[float, bool]:
    """When the log opens, and whether the stays under way by then were cut there.

    An export gives those stays either its own first moment as their start, which crowds that
    moment, or their true start. In the second case nobody leaves before the opening, and the
    arrivals until then are too few, since only those of long stays are shown.
    """
    first = float(arrivals[0])
    if (crowd := np.searchsorted(arrivals, first, "right")) > 1:
        _, others = np.unique(arrivals[crowd:], return_counts=True)
        if len(others) and crowd > others.max():
            return first, True
    first_exit = float(stays.end[stays.next_home == LEAVES].min(initial=np.inf))
    if first_exit < arrivals[-1]:
        early = int(np.searchsorted(arrivals, first_exit))
        sparse = _too_few(early, len(arrivals), arrivals[-1], first_exit, first)
        # Unfinished stays show that the log's last time is when it was exported.
        exported = bool((stays.next_home == UNKNOWN).any())
        if stated is not None and first < stated <= first_exit and (sparse or exported):
            return stated, False
        if sparse:
            return first_exit, False
    return first, False


def _stops_at_a_discharge(stays: Stays, opening: float, last_arrival: float) -> bool:
    """Whether departures go on at their usual rate to the log's very end, and nobody remains."""
    if (stays.next_home == UNKNOWN).any():
        return False
    exits = stays.end[stays.next_home == LEAVES]
    late = int(np.count_nonzero(exits > last_arrival))
    return not _too_few(late, len(exits), opening, last_arrival, float(exits.max()))


def _share_cut_off(stays: Stays, period: Period, arrivals: Floats) -> float:
    """That of the arrivals, if the log drops those who were still there at its end."""
    if len(arrivals) < _ENOUGH:
        return 0.0
    present = float((stays.end - stays.start).sum()) / (period.closing - period.opening)
    remaining = np.count_nonzero(stays.end > arrivals[-1])
    return present / len(arrivals) if remaining < present / 2 else 0.0


def _cuts_journeys(stays: Stays, opening: float, closing: float) -> bool:
    """Whether no stay ends long before the first exit, as those of earlier wards would."""
    first_end = float(stays.end.min())
    early = int(np.count_nonzero(stays.end < opening))
    return not _too_few(early, len(stays), closing, opening, first_end)


def _dates(period: Period, clock: Clock) -> str:
    return f"from {clock.moment(period.opening)} to {clock.moment(period.closing)}"


def _too_few(seen: int, total: int, far: float, edge: float, end: float) -> bool:
    """Whether a steady flow of `total` from `far` to `end` would put more past `edge`."""
    return far != edge and bool(bdtr(seen, total, (end - edge) / (end - far)) < _SIGNIFICANCE)


def _doubt(period: Period, arrivals: Floats, stated: bool, clock: Clock) -> Notice | None:
    """A warning, if the period may be the wrong one to take rates over."""
    span = period.closing - period.opening
    dates = _dates(period, clock)
    if period.shifted:
        return SHIFTED(dates=dates)
    if stated:
        if 2 / 3 < span / period.length < 3 / 2:
            return None
        days = phrases.number(span / clock.day)
        return OTHER_DAYS(dates=dates, days=days, stated=period.length / clock.day)
    years = span / clock.day / 365.25
    if clock.dated and years > _LONGEST_YEARS:
        return LONG_SPAN(dates=dates, years=years)
    gaps = np.diff(arrivals)
    if len(gaps) >= _ENOUGH and gaps.max() > span / 5:
        before, after = map(clock.moment, arrivals[gaps.argmax() :][:2])
        return GAP(before=before, after=after)
    return None
