"""From a log of stays to a network.

`table` reads the columns, `rows` sets aside what cannot be used, `tidying` orders and mends the
rest, `stays` links it into journeys, `period` finds the time that they cover, and `estimates` gives
each station's figures.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

import pandas as pd

from capopt.files.tables import words
from capopt.fitting.cautions import cautions
from capopt.fitting.estimates import estimate_stations
from capopt.fitting.lookups import read_beds, read_groups
from capopt.fitting.period import find_period
from capopt.fitting.reading.rows import Tally, usable_rows
from capopt.fitting.reading.table import read_table
from capopt.fitting.reading.tidying import tidy
from capopt.fitting.result import FittedNetwork, assemble
from capopt.fitting.stations import group_units, real_beds
from capopt.fitting.stays import link
from capopt.problems import checks
from capopt.problems.errors import InputError

__all__ = ["FittedNetwork", "fit"]

_Path = str | os.PathLike[str]


def fit(
    log: _Path | pd.DataFrame,
    *,
    id: str | None = None,
    unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    ready: str | None = None,
    days: float | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    beds: Mapping[str, int] | _Path | None = None,
    groups: Mapping[str, str] | _Path | None = None,
    pool: int | None = None,
    max_gap: float | None = None,
    encoding: str | None = None,
) -> FittedNetwork:
    """Estimate a network from a CSV file, a workbook or a DataFrame with one row a stay.

    - `id`, `unit`, `start`, `end`: the columns, where their names are not the usual ones.
    - `ready`: the column of when each patient could have moved on. The rest is time blocked.
    - `days`: the length of the period that the log covers, where its dates do not show it.
    - `day_first`: whether 01/02/2024 is in February, where no date in the log tells.
    - `timezone`: that of the times that state none, such as "Europe/Zurich".
    - `time_unit`: the study's, a day by default. Times that are plain numbers count this unit.
    - `beds`: the real beds by unit, with which arrivals are corrected for those turned away.
    - `groups`: for some units, the station that each belongs to.
    - `pool`: units with fewer stays than this become one station, "Other".
    - `max_gap`: the longest break between two stays that is still a transfer, in `time_unit`.
    - `encoding`: a CSV file's, where it cannot be told, such as "cp932".

    Read the result's `warnings` before planning on it.
    """
    named = {"id": id, "unit": unit, "start": start, "end": end, "ready": ready}
    columns = {role: None if name is None else str(name) for role, name in named.items()}
    days = None if days is None else checks.amount(days, "days")
    pool = None if pool is None else checks.count(pool, "pool")
    max_gap = None if max_gap is None else checks.amount(max_gap, "max_gap", zero=True)
    timezone = None if timezone is None else checks.label(timezone, "timezone")
    encoding = None if encoding is None else checks.label(encoding, "encoding")
    if day_first is not None and not isinstance(day_first, bool):
        raise InputError(f"day_first is {checks.shown(day_first)}. Give True or False.")
    time_unit = None if time_unit is None else _time_unit(time_unit)
    known_beds, known_groups = read_beds(beds), read_groups(groups)

    tally = Tally()
    table = read_table(log, columns, encoding)
    clean = tidy(usable_rows(table, tally, day_first, timezone, time_unit), tally)
    grouping = group_units(clean.units, known_groups, tally)
    stays = link(clean, grouping, max_gap, tally)
    if pool is not None:
        grouping = grouping.pooled(stays.unit, pool)
        stays = link(clean, grouping, max_gap, tally)
    period = find_period(stays, days, clean.clock, tally)
    estimates = estimate_stations(stays, grouping, real_beds(grouping, known_beds, tally), period)
    tally.warnings += cautions(estimates, table, clean, period, tally.counts)
    return assemble(estimates, table, clean.clock, period, tally)


def _time_unit(given: str) -> str:
    word = words.time_unit(checks.text(given, "time_unit"))
    return checks.choice(word or given, words.SECONDS, "time_unit")
