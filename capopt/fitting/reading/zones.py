"""Time zones, by their IANA names or by those of Windows."""

from __future__ import annotations

import re
import zoneinfo

import numpy as np
import pandas as pd

from capopt.evaluators.numerics.arrays import Floats
from capopt.problems import checks
from capopt.problems.errors import InputError

# Every zone's offset, and every change of it, falls on a quarter of an hour.
_STEP = 900
_WITHIN_CALENDAR = (-6e10, 2.5e11)  # seconds since 1970 that Python's dates can hold


def find_zone(name: str) -> zoneinfo.ZoneInfo | None:
    """The zone with a name such as "Europe/Zurich" or "W. Europe Standard Time", if any.

    >>> find_zone("pacific daylight time")
    zoneinfo.ZoneInfo(key='America/Los_Angeles')
    """
    standard = re.sub(r"\b(daylight|summer) time$", "standard time", name.strip().casefold())
    keys = {known.casefold(): key for known, key in _windows_names().items()}
    try:
        return zoneinfo.ZoneInfo(keys.get(standard, name.strip()))
    except (KeyError, ValueError, OSError):
        return None


def zone_named(name: str) -> zoneinfo.ZoneInfo:
    """The zone given to `--timezone`."""
    zone = find_zone(name)
    if zone is None:
        advice = checks.suggestion(
            name, [*sorted(zoneinfo.available_timezones()), *_windows_names()]
        )
        raise InputError(f"unknown --timezone {checks.shown(name)}. {advice}")
    return zone


def _windows_names() -> dict[str, str]:
    from tzlocal.windows_tz import win_tz

    return dict(win_tz)


def offsets_at_local(times: Floats, zone: zoneinfo.ZoneInfo) -> Floats:
    """Seconds east of Greenwich at each local time. An hour that comes twice is the first."""
    codes, hours = pd.factorize(np.clip(np.nan_to_num(times), *_WITHIN_CALENDAR) // 3600)
    moments = hours.astype(np.int64).astype("datetime64[h]").tolist()
    offsets = [(zone.utcoffset(moment) or pd.Timedelta(0)).total_seconds() for moment in moments]
    return np.array(offsets)[codes]


def offsets_at_utc(times: Floats, zone: zoneinfo.ZoneInfo) -> Floats:
    """Seconds east of Greenwich at each time in UTC."""
    codes, steps = pd.factorize(times // _STEP)
    moments = pd.DatetimeIndex((steps * _STEP).astype(np.int64).astype("datetime64[s]"))
    local = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return np.asarray((local - moments).total_seconds())[codes]


def changes(times: Floats, offsets: Floats) -> tuple[tuple[float, float], ...]:
    """Each run of one offset among some times in UTC: when it begins, and the offset."""
    if not offsets.any():
        return ()
    by_step = pd.Series(offsets).groupby((times // _STEP).astype(np.int64)).first()
    changed = by_step[by_step.diff() != 0]
    return tuple(zip((changed.index * float(_STEP)).tolist(), changed.tolist(), strict=True))
