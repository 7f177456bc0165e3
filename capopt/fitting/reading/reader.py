"""The steps of reading a log, in order."""

from __future__ import annotations

from dataclasses import dataclass

from capopt.fitting.reading import admissions, linking
from capopt.fitting.reading.columns import likely_columns
from capopt.fitting.reading.log import Log, Tally
from capopt.fitting.reading.rows import usable_rows
from capopt.fitting.reading.sheets import open_sheet
from capopt.fitting.reading.table import Table, table_of, with_roles
from capopt.fitting.reading.tidying import in_order, tidy
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.time_units import SECONDS, unit_named


def read_log(
    log: object,
    *,
    id: str | None = None,
    unit: str | None = None,
    start: str | None = None,
    end: str | None = None,
    ready: str | None = None,
    requested: str | None = None,
    class_: str | None = None,
    home: str | None = None,
    length: str | None = None,
    time: str | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
) -> Log:
    """Read a log into a clean table of stays.

    Parameters
    ----------
    log
        A DataFrame, or a CSV, XLSX or Parquet file, gzipped or not: its path, or the open file.
    id, unit, start, end
        The columns, where their names are not usual ones. "Date+Time" joins two.
    length
        The column of the length of stay, in place of `end`.
    time
        The column of when it happened, in a log with one row an event.
    ready, requested, class_, home
        The columns of when each patient could have moved on, when the bed was asked for, the kind
        of patient, and the unit to which they belonged. These are never guessed.
    day_first
        Whether 01/02/2024 is in February, where no date in the log tells.
    timezone
        That of the hospital, such as "Europe/Zurich" or "W. Europe Standard Time".
    time_unit
        The study's, a day by default. Times that are plain numbers count this unit.
    encoding
        A CSV file's, where it cannot be told, such as "cp932".

    Returns
    -------
    Log
        The stays, with the account of what was set aside or mended, and the warnings.

    Examples
    --------
    >>> import pandas as pd
    >>> moves = {"case": [7, 7, 7], "activity": ["Acute", "Rehab", "Home"], "time": [0, 2, 9]}
    >>> log = read_log(pd.DataFrame(moves))
    >>> log.units, log.rows.end.tolist()
    (['Acute', 'Rehab'], [2.0, 9.0])
    """
    named = {"id": id, "unit": unit, "start": start, "end": end, "length": length, "time": time}
    named |= {"ready": ready, "requested": requested, "class": class_, "home": home}
    given = {role: str(name) for role, name in named.items() if name is not None}
    if day_first is not None and not isinstance(day_first, bool):
        raise InputError(f"day_first is {checks.shown(day_first)}. Give True or False.")
    if timezone is not None:
        timezone = checks.label(timezone, "timezone")
    if time_unit is not None:
        word = unit_named(checks.text(time_unit, "time_unit"))
        time_unit = checks.choice(word or time_unit, SECONDS, "time_unit")

    def stays_in(table: Table) -> Log:
        return in_order(usable_rows(table, Tally(), day_first, timezone, time_unit))

    sheet = open_sheet(log, given.values(), encoding)
    table = table_of(sheet, given)
    stays = stays_in(table)
    unlinked = "id" not in table.roles and len(stays.units) > 1
    if unlinked and (column := linking.linking_column(sheet, table, stays)) is not None:
        table = with_roles(sheet, {"id": [column]} | table.roles)
        stays = stays_in(table)
    if not table.of_events and admissions.shares_dates(stays.rows):
        guessed = start is None and end is None
        if guessed and (roles := admissions.own_dates(sheet, table, stays)):
            stays = stays_in(with_roles(sheet, roles))
        if admissions.shares_dates(stays.rows):
            stays.tally.warnings.insert(0, admissions.SHARED_DATES(column=stays.columns["start"]))
    elif not table.of_events:
        stays = admissions.divided(stays)
    if unlinked and "id" in table.roles:
        stays.tally.warnings.append(linking.ID_INFERRED(column=stays.columns["id"]))
    del sheet, table  # the file's bytes and cells take more memory than all that follows
    return tidy(stays)


@dataclass(frozen=True)
class Outline:
    """A log's column names, and the likeliest for each role, such as `start` or `class`."""

    columns: list[str]
    likely: dict[str, str]


def outline(log: object, *, encoding: str | None = None) -> Outline:
    """Look at a log's header, so that its columns can be offered in lists.

    Parameters
    ----------
    log, encoding
        As for `read_log`.

    Returns
    -------
    Outline

    Examples
    --------
    >>> import pandas as pd
    >>> outline(pd.DataFrame(columns=["Ward", "Admitted", "LOS", "Notes"])).likely
    {'unit': 'Ward', 'start': 'Admitted', 'length': 'LOS'}
    """
    headers = open_sheet(log, (), encoding).headers
    return Outline(list(dict.fromkeys(filter(None, headers))), likely_columns(headers))
