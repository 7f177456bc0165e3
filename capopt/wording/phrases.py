"""Figures as words, for the command line, the report and Jupyter."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from capopt.problems import time_units

MISSING = "-"
INPUTS_LEFT_OUT = (
    "A simulation's range covers only chance: it leaves out the uncertainty of the study's inputs."
)
COMMON = 0.1  # from here, "1 in 9" is too coarse
_SHORT = 0.5  # of a unit of time; below it, a smaller unit is easier to picture


def number(value: float | None, digits: int = 3) -> str:
    """About `digits` significant digits, without an exponent where a reader expects none."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    whole_digits = math.floor(math.log10(abs(value))) + 1
    return f"{value:,.{max(0, digits - whole_digits)}f}"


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


def exact_percent(share: float) -> str:
    """A target or a ceiling, as the user gave it."""
    return f"{100 * share:.6g}%"


def span(ends: Sequence[float]) -> str:
    """An interval of shares, with more digits where three would show it as a point."""
    return _span(ends, percent, (None, 2, 3, 4, 5, 6))


def number_span(ends: Sequence[float], digits: int = 3) -> str:
    """An interval of waits or rates, with as many digits as tell its ends apart."""
    return _span(ends, number, range(digits, 7))


def _span(ends: Sequence[float], spell: Callable[..., str], precisions: Sequence[object]) -> str:
    for precision in precisions:
        low, high = (spell(end, precision) for end in ends)
        if low != high:
            return f"{low} to {high}"
    return " to ".join(map(spell, ends))


def counted(count: int | str, one: str, many: str | None = None) -> str:
    """'1 bed', '12 beds' or 'unlimited beds'."""
    noun = one if count == 1 else many or f"{one}s"
    return f"{whole(count)} {noun}"


def whole(count: int | str) -> str:
    """A number of servers or places, which may be 'unlimited'."""
    return count if isinstance(count, str) else f"{count:,}"


def capital(text: str) -> str:
    """The text as the start of a sentence. Unlike `str.capitalize`, it leaves 'ICU beds' alone."""
    return text[:1].upper() + text[1:]


def about(count: float, word: str = "about ") -> str:
    """A number of jobs, to the two digits that it is good for."""
    return "under 1" if count < 1 else f"{word}{float(f'{count:.2g}'):,.0f}"


def singular(time_unit: str) -> str:
    """A study's time unit is any label, so only the English ones are inflected."""
    return time_unit[:-1] if time_unit.casefold() in map(plural, time_units.SECONDS) else time_unit


def plural(time_unit: str) -> str:
    return f"{time_unit}s" if time_unit.casefold() in time_units.SECONDS else time_unit


def duration(time: float | None, time_unit: str | None) -> str:
    return f"{number(time)} {plural(time_unit or 'units of time')}"


def readable_duration(time: float | None, time_unit: str | None) -> str:
    """A duration that adds a smaller unit where it helps: '0.0125 days (18.0 minutes)'."""
    hours = time_units.hours_in(time_unit)
    if not time or not hours or time >= _SHORT:
        return duration(time, time_unit)
    for unit in ("day", "hour", "minute", "second"):
        count = time * hours * time_units.SECONDS["hour"] / time_units.SECONDS[unit]
        if count >= 1:
            return f"{duration(time, time_unit)} ({duration(count, unit)})"
    return duration(time, time_unit)


def listed(words: Sequence[str], most: int = 6) -> str:
    """'a, b and c', cut short past `most`."""
    items = list(words[:most])
    if len(words) > most:
        items.append(f"{len(words) - most} more")
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def one_in(share: float, one: str = "", many: str | None = None) -> str:
    """'1 patient in 58', or '32 patients in 100'; without a noun, '1 in 58'."""
    if share < 1e-9:
        if not one:
            return "none"
        return f"{'almost no' if share else 'no'} {many or f'{one}s'}"
    if share < COMMON:
        count, among = 1, round(1 / share)
    else:
        count, among = round(100 * share), 100
    among = round(among, 3 - len(str(among)))
    return f"{counted(count, one, many) if one else count} in {among:,}"
