"""When a network is full: the hours, weekdays and months, in sentences and a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from capopt.problems.errors import NotApplicableError
from capopt.problems.network import calendars_named
from capopt.wording import columns, phrases
from capopt.wording.tables import Cell, FigureTable, Row

if TYPE_CHECKING:
    import pandas as pd

    from capopt.evaluators.performance import Performance

_PERIODS = {"weekday": "weekdays", "hour": "hours", "month": "months"}  # and the calendar's part
_LEADS = {"weekday": "Over the week", "hour": "Over the day", "month": "Over the year"}
_RARE = 1e-3  # below this share turned away, a period's own share is mostly chance
_FLAT = 0.02  # an occupancy that swings by less than this share has no fullest period


def profiles(performance: Performance) -> dict[str, pd.DataFrame]:
    """`profile(by)` for each period over which the study has a shape and the method tells it."""
    network = performance.network
    calendars = [network.calendars[name] for name in calendars_named(network)]
    found = {}
    for by, part in _PERIODS.items():
        if any(calendar.varies(part) for calendar in calendars):
            try:
                found[by] = performance.profile(by)
            except NotApplicableError:
                continue
    return found


def refusals_swing(profile: pd.DataFrame) -> bool:
    """Whether the share turned away is large enough, and uneven enough, to be worth a word."""
    return bool(profile["rejection"].max() >= _RARE) and _swings(profile["rejection"])


def period_name(by: str, period: Any) -> str:
    return f"{period:02d}:00" if by == "hour" else str(period)


def when_full(performance: Performance) -> list[str]:
    """A sentence for each of the week, the day and the year, where the study has a shape."""
    jobs = performance.network.words.jobs
    sentences = []
    for by, profile in profiles(performance).items():
        present = profile.drop(columns="rejection").sum(axis=1, skipna=False).dropna()
        parts = []
        if _swings(present):
            most, fewest = map(phrases.number, (present.max(), present.min()))
            parts.append(
                f"the network is fullest {_when(by, present.idxmax())}, with {most} {jobs} on "
                f"average, against {fewest} {_when(by, present.idxmin())}"
            )
        refused = profile["rejection"].dropna()
        if refusals_swing(profile):
            parts.append(
                f"arrivals are most often turned away {_when(by, refused.idxmax())} "
                f"({phrases.percent(refused.max())}, against {phrases.percent(refused.min())} "
                f"{_when(by, refused.idxmin())})"
            )
        if parts:
            sentences.append(f"{_LEADS[by]}, {'; '.join(parts)}.")
    return sentences


def peaks(performance: Performance) -> FigureTable | None:
    """Each station's occupancy, its percentiles and its fullest periods, if the method tells."""
    network = performance.network
    try:
        percentiles = performance.percentiles(0.85, 0.95)
    except NotApplicableError:
        return None
    by_period = profiles(performance)
    rows = []
    for station, mean in zip(
        network.stations, columns.values_of(performance, "occupancy"), strict=True
    ):
        texts = [phrases.whole(station.servers), columns.mean_count(mean)]
        texts += [phrases.whole(int(jobs)) for jobs in percentiles.loc[station.name].to_numpy()]
        for by, profile in by_period.items():
            present = profile[f"occupancy {station.name}"].dropna()
            texts.append(period_name(by, present.idxmax()) if _swings(present) else phrases.MISSING)
        rows.append(Row(station.name, [Cell(text) for text in texts]))
    headings = [phrases.capital(network.words.station), columns.heading("servers", network)]
    headings += ["Mean", "85th percentile", "95th percentile"]
    headings += [f"Fullest {by}" for by in by_period]
    return FigureTable(f"{phrases.capital(network.words.jobs)} present", headings, rows)


def _swings(values: pd.Series[float]) -> bool:
    return bool(values.max() - values.min() > _FLAT * values.max())


def _when(by: str, period: Any) -> str:
    name = period_name(by, period)
    return {"weekday": f"on {name}s", "hour": f"at {name}", "month": f"in {name}"}[by]
