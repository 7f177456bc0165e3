"""What a fit found beyond rates, stays and routes, and what it did about holidays and trends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from capopt.fitting.estimating.demand import Demand
from capopt.fitting.estimating.study import Study, stream_names
from capopt.fitting.journeys import Journeys
from capopt.fitting.timetable import Timetable
from capopt.problems.calendars import Calendar
from capopt.problems.network import Network
from capopt.problems.notices import Caution, Notice
from capopt.problems.values import UNLIMITED
from capopt.wording import phrases

HOLIDAYS = Caution(
    "log-holidays",
    "Far fewer arrived than usual on {count}, taken to be holidays or closures ({who}): {days}. "
    "They were left out of the arrival rates and of the day-to-day variability, so the study is "
    "of ordinary days.",
    "The plan is for ordinary days: {count} with far fewer arrivals were taken to be holidays.",
)
TREND = Caution(
    "log-trend",
    "Arrivals follow a trend ({who}): they {move} from {first:.0%} of their average to {last:.0%} "
    "over the log. That was kept out of the day-to-day variability. The study has the average: to "
    "plan for the latest level, multiply that arrival_rate by {last:.2f}.",
    "Arrivals ({who}) {move} during the records, to {last:.0%} of the average that is planned for.",
)
LEVEL_MOVES = Caution(
    "log-level-moves",
    "The level of arrivals moves from month to month ({who}), between {first:.0%} and {last:.0%} "
    "of the average, by a trend or a season that this log cannot pin down. That was kept out of "
    "the day-to-day variability, and the study has the average. Try its busiest month with "
    "--demand {last:.2f}.",
    "In the busiest month, arrivals ({who}) were {last:.0%} of the average that is planned for.",
)
SEASON_SEEN_ONCE = Caution(
    "log-season-seen-once",
    "Arrivals differ by month ({who}), which was taken for a season. Under two years cannot tell "
    "that from a trend or a single event: if it will not recur, remove the calendar's months.",
    "The busy months in the records ({who}) are assumed to recur each year.",
)

_PARTS = {"hours": "hour", "weekdays": "weekday", "months": "month"}
_UNASKED = {
    "class": "the kind of patient",
    "home": "the unit to which a patient belonged",
    "requested": "when a bed was asked for",
}


def changes_in_demand(study: Study, journeys: Journeys) -> Iterator[Notice]:
    """The holidays, trends and seasons that were found."""
    if study.timetable is None:
        return
    sharing: dict[object, list[Demand]] = {}
    for demand in study.demands:
        sharing.setdefault(demand.pattern, []).append(demand)
    holidays = np.zeros(study.timetable.days, bool)
    on_holiday: list[Demand] = []

    def who(demands: Sequence[Demand]) -> str:
        return phrases.listed(stream_names(demands, study.demands, journeys))

    for demands in sharing.values():
        if demands[0].pattern is None:
            continue
        days = demands[0].pattern.days
        if days.holidays.any():
            holidays |= days.holidays
            on_holiday += demands
        if days.season_seen_once:
            yield SEASON_SEEN_ONCE(who=who(demands))
        if days.drift is None:
            continue
        is_trend, first, last = days.drift
        if is_trend:
            move = "rise" if last > first else "fall"
            yield TREND(who=who(demands), move=move, first=first, last=last)
        else:
            yield LEVEL_MOVES(who=who(demands), first=first, last=last)
    if on_holiday:
        days_off = _day_names(np.flatnonzero(holidays).tolist(), study.timetable)
        count = phrases.counted(len(days_off), "day")
        yield HOLIDAYS(who=who(on_holiday), count=count, days=phrases.listed(days_off, most=12))


def _day_names(days: list[int], timetable: Timetable) -> list[str]:
    if timetable.clock.real_dates:
        return [str(date) for date in timetable.dates[days]]
    return [f"day {timetable.first_day + day}" for day in days]


def findings(network: Network, unused: Mapping[str, str]) -> list[str]:
    """A line for each thing in a fitted study that its table of stations does not show."""
    lines = [f"Calendar {name!r}: {_shape(c)}." for name, c in network.calendars.items()]
    for station in network.stations:
        if station.buffer:
            places = "" if station.buffer == UNLIMITED else f" of up to {station.buffer}"
            if station.patience:
                patience = phrases.duration(station.patience, network.time_unit)
                places += f", from which patients give up after {patience} on average"
            lines.append(f"{station.name} has a queue{places}.")
        if isinstance(station.overflow, Mapping):
            shares = [f"{name} ({share:.0%})" for name, share in station.overflow.items()]
            lines.append(f"{station.name} overflows to {phrases.listed(shares)}.")
        elif station.overflow:
            lines.append(f"{station.name} overflows to {', then '.join(station.overflow)}.")
    for job_class, stations in network.pathways if network.classes else ():
        rate = phrases.number(sum(station.arrival_rate for station in stations))
        parts = [f"{rate} arrivals per {network.time_unit or 'time unit'}"]
        if job_class.priority:
            parts.append(f"priority {job_class.priority}")
        for field, noun in {
            "mean_stay": "stay",
            "routes": "routes",
            "exit_delay": "exit delay",
        }.items():
            if names := [name for name, own in job_class.at.items() if field in own]:
                parts.append(f"its own {noun} at {phrases.listed(names)}")
        for station in stations:
            if station.reserve is not None:
                free = f"more than {station.reserve} beds are" if station.reserve else "a bed is"
                parts.append(f"admitted to {station.name} only if {free} free")
        lines.append(f"Class {job_class.name!r}: {'; '.join(parts)}.")
    for role, meaning in _UNASKED.items():
        if role in unused:
            lines.append(f"Not used: column {unused[role]!r}. If it is {meaning}, pass --{role}.")
    return lines


def _shape(calendar: Calendar) -> str:
    periods = [period for part, period in _PARTS.items() if calendar.varies(part)]
    parts = [f"by {phrases.listed(periods)}"] if periods else []
    if calendar.daily_sd:
        parts.append(f"with busy and quiet days (SD {calendar.daily_sd:.0%})")
    return ", ".join(parts)
