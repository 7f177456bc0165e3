"""From a log of stays to a network, and back.

`reading` gives a clean table of stays, `journeys` links them and finds the period that they cover,
and `estimating` makes a study of them. `history` sets that study beside the log, `replaying` sends
the log's own patients through other beds, and `inventing` makes a log from a study.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

import pandas as pd

from capopt.files.tables.sources import File
from capopt.fitting.cautions import STEADY, cautions
from capopt.fitting.estimating.study import estimate_study
from capopt.fitting.findings import changes_in_demand
from capopt.fitting.history import check_history
from capopt.fitting.inventing import invented_log
from capopt.fitting.journeys import Joining, journeys_in
from capopt.fitting.lookups import read_beds
from capopt.fitting.reading import read_log
from capopt.fitting.result import FittedNetwork
from capopt.fitting.stations import real_beds
from capopt.problems.values import Flag

__all__ = ["FittedNetwork", "check_history", "fit", "invented_log"]

_Path = str | os.PathLike[str]


def fit(
    log: File | pd.DataFrame,
    *,
    id: str | None = None,
    unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    length: str | None = None,
    time: str | None = None,
    ready: str | None = None,
    requested: str | None = None,
    class_: str | None = None,
    home: str | None = None,
    days: float | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    beds: Mapping[str, int] | _Path | None = None,
    groups: Mapping[str, str] | _Path | None = None,
    pool: int | None = None,
    max_gap: float | None = None,
    encoding: str | None = None,
    steady: bool = False,
) -> FittedNetwork:
    """Estimate a study from a log of stays, keeping only what the log supports.

    Parameters
    ----------
    log
        A DataFrame, or a CSV, XLSX or Parquet file, with one row a stay or one row an event.
    id, unit, start, end
        The columns, where their names are not usual ones.
    length
        The column of the length of stay, in place of `end`.
    time
        The column of when it happened, in a log with one row an event.
    ready
        The column of when each patient could have moved on. The rest of the stay is time blocked,
        or an exit delay.
    requested
        The column of when each bed was asked for, which shows the queues.
    class_
        The column of the kind of patient. Each kind becomes a class.
    home
        The column of the unit to which the patient belonged, which shows the overflow.
    days
        The length of the period that the log covers, where its dates do not show it.
    day_first
        Whether 01/02/2024 is in February, where no date in the log tells.
    timezone
        That of the hospital, such as "Europe/Zurich".
    time_unit
        The study's, a day by default. Times that are plain numbers count this unit.
    beds
        The real beds by unit, or a file of them, to restore the arrivals that were turned away.
    groups
        For some units, the station that each belongs to; or a file of them.
    pool
        Units with fewer stays than this become one station, "Other".
    max_gap
        The longest break between two stays that is still a transfer, in `time_unit`.
    encoding
        A CSV file's, where it cannot be told, such as "cp932".
    steady
        Give steady rates, stays, routes and queues alone: no calendars, classes, overflow, exit
        delays or uncertainty.

    Returns
    -------
    FittedNetwork
        A `Network`. Read its `warnings`, and its `check()` against the log, before planning on it.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = [(1, "Acute", 0, 2), (1, "Rehab", 2, 9), (2, "Acute", 1, 5)]
    >>> study = fit(pd.DataFrame(rows, columns=["id", "unit", "start", "end"]), days=10)
    >>> acute = study.stations[0]
    >>> acute.arrival_rate, acute.mean_stay, acute.routes
    (0.2, 3.0, {'Rehab': 0.5})
    """
    steady = Flag().check(steady, "steady", None)
    known_beds, joining = read_beds(beds), Joining.checked(groups, pool, max_gap, days)
    table = read_log(
        log,
        id=id,
        unit=unit,
        start=start,
        end=end,
        length=length,
        time=time,
        ready=ready,
        requested=requested,
        class_=None if steady else class_,
        home=None if steady else home,
        day_first=day_first,
        timezone=timezone,
        time_unit=time_unit,
        encoding=encoding,
    )
    journeys = journeys_in(table, joining)
    study = estimate_study(journeys, real_beds(journeys.grouping, known_beds, table), steady=steady)
    warnings = table.tally.warnings
    if steady and (class_ is not None or home is not None):
        warnings.append(STEADY())
    warnings += changes_in_demand(study, journeys)
    warnings += cautions(study.estimates, journeys, steady=steady)
    return FittedNetwork(study, journeys)
