"""Figures as words, for the command line, the report and Jupyter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from capopt.evaluators.performance import Performance

MISSING = "-"
_COMMON = 0.1  # from here, "1 in 9" is too coarse
_TIME_UNITS = ("second", "minute", "hour", "day", "week", "month", "year")


def number(value: float | None, digits: int = 3) -> str:
    """About `digits` significant digits, without an exponent where a reader expects none."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def money(value: float) -> str:
    """A cost or budget in full, since a rounded one may seem to fit where it does not."""
    return f"{value:,.13g}"


def percent(share: float | None, decimals: int | None = None) -> str:
    """Three significant digits, or a fixed number of `decimals` for a table's column."""
    if share is None or not math.isfinite(share):
        return MISSING
    if decimals is not None:
        return f"{share:.{decimals}%}"
    if 0.999 < share < 1:
        return "over 99.9%"
    return "under 0.0001%" if 0 < share < 1e-6 else f"{number(100 * share)}%"


def span(ends: Sequence[float]) -> str:
    """An interval of shares, with more digits where three would show it as a point."""
    spellings = ([percent(end, decimals) for end in ends] for decimals in (None, *range(2, 7)))
    return " to ".join(next((s for s in spellings if s[0] != s[1]), map(percent, ends)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def singular(time_unit: str) -> str:
    """A study's time unit is any label, so only the English ones are inflected."""
    return time_unit[:-1] if time_unit.casefold() in map(plural, _TIME_UNITS) else time_unit


def plural(time_unit: str) -> str:
    return f"{time_unit}s" if time_unit.casefold() in _TIME_UNITS else time_unit


def duration(time: float | None, time_unit: str | None) -> str:
    return f"{number(time)} {plural(time_unit or '')}".strip()


def listed(words: Sequence[str], most: int = 6) -> str:
    """'a, b and c', cut short past `most`."""
    items = list(words) if len(words) <= most else [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def one_in(share: float, noun: str = "") -> str:
    """'1 arrival in 58', or '32 arrivals in 100'."""
    if share < 1e-9:
        return f"{'almost no' if share else 'no'} {noun}s" if noun else "none"
    count, whole = (1, round(1 / share)) if share < _COMMON else (round(100 * share), 100)
    whole = round(whole, 3 - len(str(whole)))
    return f"{counted(count, noun) if noun else count} in {whole:,}"


def turned_away(performance: Performance) -> str:
    """What a network does to arrivals, as the rest of a sentence whose subject it is."""
    share, interval = performance.rejection, performance.rejection_ci
    unit = performance.network.time_unit
    if share is None:
        per = singular(unit or "unit of time")
        return f"passes {number(performance.throughput, 4)} jobs per {per}"
    if share == 0 and interval and interval[1] > 0:
        return f"turns away at most {one_in(interval[1], 'arrival')}"
    if share == 0 and (wait := longest_wait(performance)):
        return f"turns nobody away, and has mean waits of up to {duration(wait, unit)}"
    return f"turns away {one_in(share, 'arrival')} ({percent(share)})"


def longest_wait(performance: Performance) -> float | None:
    waits = map(float, performance.columns.get("wait", ()))
    return max(filter(math.isfinite, waits), default=None)


def is_exact(performance: Performance) -> bool:
    """The exact methods take stays as exponential, so for other stays they only estimate."""
    return performance.method in ("exact", "product-form") and all(
        station.stay.distribution == "exponential" for station in performance.network.stations
    )


def differ(first: Performance, second: Performance) -> bool:
    """Whether two rejections can be told apart."""
    if first.rejection_ci and second.rejection_ci:
        (low, high), (other_low, other_high) = first.rejection_ci, second.rejection_ci
        return high < other_low or other_high < low
    return percent(first.rejection) != percent(second.rejection)


def against(today: Performance, plan: Performance) -> str:
    """'down from 1 in 30 (3.38%) today'."""
    before, after = today.rejection or 0, plan.rejection or 0
    change = "down from" if after < before else "up from"
    change = change if differ(today, plan) else "much the same as"
    # "1 in 11, down from 14 in 100" cannot be compared at a glance.
    is_alike = before > 0 and max(before, after) < _COMMON
    was = f"{one_in(before)} ({percent(before)})" if is_alike else percent(before)
    return f"{change} {was} today"


def certainty(performance: Performance) -> str:
    """Where the figures come from, and how sure they are."""
    if performance.rejection_ci and performance.rejection_ci[1] > 0:
        ends = span(performance.rejection_ci)
        return f"Simulated: with 95% confidence the share turned away is from {ends}."
    if performance.method == "simulation":
        return "Simulated."
    if is_exact(performance):
        return f"Solved exactly, by method {performance.method!r}."
    return f"Estimated by method {performance.method!r}, an approximation, and not simulated."
