"""The rows of a log that can be used, as arrays, and a count of those that cannot."""

from __future__ import annotations

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.fitting.reading import events, naming
from capopt.fitting.reading.cells import Bools, equal_to, identities, labels
from capopt.fitting.reading.headers import ROLES
from capopt.fitting.reading.log import Log, Rows, Tally
from capopt.fitting.reading.table import Table
from capopt.fitting.reading.times import Times, read_times
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution
from capopt.wording import phrases

ONLY_UNIT = "Unit"

SET_ASIDE = Caution(
    "rows-set-aside",
    "The study lacks the load of {rows} set aside ({reason}). The first is row {first}.",
    "The figures leave out {rows} of the records that could not be used ({reason}).",
)
NO_UNIT = Caution(
    "no-unit-column",
    "No column has a usual name for the {words.station}, so all the stays are taken to be in "
    "one, {name!r}. If a column does give it, name that with --unit.",
    "The records name no {words.station}, so all the stays are taken to be in one.",
)
NO_ID = Caution(
    "no-id-column",
    "No column has a usual name for the admission or {words.job}, so each row is a new arrival "
    "and nobody moves between {words.stations}. If a column does give it, name that with --id.",
    "The records do not link stays, so nobody is taken to move between {words.stations}.",
)
REQUESTED_LATE = Caution(
    "requested-after-start",
    "In {rows}, column {column!r} is after the stay's start, and counts as no delay. The first "
    "is row {first}.",
    "In {rows} of the records, a {words.server} was asked for after it was taken.",
)


def usable_rows(
    table: Table, tally: Tally, day_first: bool | None, timezone: str | None, time_unit: str | None
) -> Log:
    """The stays in a table, in no order, and not yet checked against each other."""
    table, ids, units, unit_names = _named_rows(table, tally)
    times = read_times(table, day_first, timezone, time_unit)
    tally.warnings += [*table.warnings, *times.warnings]
    rows = _timed_rows(table, times, ids, units, tally)
    unit_names = naming.settle_units(table, rows, unit_names, tally)
    classes = naming.settle_classes(table, rows, tally)
    if table.of_events:
        rows = _stays_of_events(table, rows, unit_names, tally)
    if "unit" not in table.roles:
        tally.warnings.append(NO_UNIT(name=ONLY_UNIT))
    elif "id" not in table.roles and len(unit_names) > 1:
        tally.warnings.append(NO_ID())
    columns = {role: table.column_name(role) for role in table.roles}
    return Log(
        table.source,
        rows,
        unit_names,
        classes,
        table.row_names,
        times.clock,
        columns,
        table.unused(),
        tally,
    )


def _named_rows(table: Table, tally: Tally) -> tuple[Table, Ints, Ints, list[str]]:
    """The rows that have an id and a unit, where the log has those, with the codes of each."""
    size = len(table.row_names)
    ids, units, unit_names = np.arange(size), np.zeros(size, np.int64), [ONLY_UNIT]
    empty = np.ones(size, bool)
    if "id" in table.roles:
        ids = identities(table.column("id"))
        empty &= ids < 0
    if "unit" in table.roles:
        units, unit_names = labels(table.column("unit"))
        empty &= units < 0
    when = "time" if table.of_events else "start"
    empty[empty] = identities(table.column(when)[empty]) < 0
    header = equal_to(table.column(when), table.headers[table.roles[when][0]])
    placed = units >= 0
    if (
        table.of_events and placed.any()
    ):  # a row without a unit is a departure, unless it is a footer
        placed[~placed] = identities(table.column(when)[~placed]) >= 0
    tally.counts["rows"] = int(np.count_nonzero(~empty))
    tally.put_aside("repeated header", header)
    tally.put_aside("no unit", ~placed & ~empty)
    _put_aside_stays(table, "no id", (ids < 0) & placed & ~empty, tally)
    named = (ids >= 0) & placed & ~header & ~empty
    _check_any(table, int(named.sum()), tally)
    if named.all():
        return table, ids, units, unit_names
    # A footer or a discharge row may hold anything where the times go.
    return table.take(named), ids[named], units[named], unit_names


def _timed_rows(table: Table, times: Times, ids: Ints, units: Ints, tally: Tally) -> Rows:
    """The rows whose times make a stay or an event."""
    never = np.full(len(ids), np.nan)
    start = times.values["time" if table.of_events else "start"]
    end, ready, requested = (
        times.values.get(role, never) for role in ("end", "ready", "requested")
    )
    backward = end < start
    if np.count_nonzero(backward) > np.count_nonzero(end >= start):
        role = "end" if "end" in table.roles else "length"
        raise InputError(
            f"{table.cell(role, int(backward.argmax()))} is before the stay's start, as in "
            f"most rows. Check the columns given to --start and --{role}."
        )
    faults = {
        "unreadable time": times.unreadable,
        "no start": np.isnan(start) & ~times.unreadable,
        "ends before it starts": backward & ~times.unreadable,
    }
    for reason, faulty in faults.items():
        _put_aside_stays(table, reason, faulty, tally)
    usable = ~np.logical_or.reduce(list(faults.values()))
    _check_any(table, int(usable.sum()), tally)
    if (late := (requested > start) & usable).any():
        column = table.column_name("requested")
        tally.warnings.append(REQUESTED_LATE(column=column, **_count_and_first(table, late)))
    return Rows(
        row=np.arange(len(ids)),
        id=ids,
        unit=units,
        start=start,
        end=np.where(np.isnan(end), np.inf, end),
        ready=np.where(np.isnan(ready), np.inf, ready),
        requested=np.fmin(requested, start),
        job_class=np.zeros(len(ids), np.int64),
        home=units,
    ).take(usable)


def _put_aside_stays(table: Table, reason: str, rows: Bools, tally: Tally) -> None:
    tally.put_aside(reason, rows)
    if rows.any():
        tally.warnings.append(SET_ASIDE(reason=reason, **_count_and_first(table, rows)))


def _count_and_first(table: Table, rows: Bools) -> dict[str, object]:
    count = phrases.counted(int(rows.sum()), "row")
    return {"rows": count, "first": int(table.row_names[rows.argmax()])}


def _check_any(table: Table, usable: int, tally: Tally) -> None:
    if not usable:
        causes = ", ".join(f"{reason}: {count:,}" for reason, count in tally.set_aside.items())
        raise InputError(
            f"{table.source}: it has no row that can be used{f' ({causes})' if causes else ''}. "
            "Each stay needs a start, and an id and a unit if there are columns for those."
        )


def _stays_of_events(table: Table, rows: Rows, units: list[str], tally: Tally) -> Rows:
    if "id" not in table.roles:
        raise InputError(
            f"{table.source}: it was read as one row an event, but no column has a usual name "
            f"for {ROLES['id'].meaning}, which links the events. Name it with --id."
        )
    kinds = np.full(len(rows.row), events.Event.OPENS)
    if "event" in table.roles:
        kinds = events.events_in(table.column("event"))[rows.row]

    def marked(positions: Ints) -> Bools:
        return np.bincount(positions, minlength=len(table.row_names)) > 0

    tally.put_aside("not a move", kinds == events.Event.OTHER)
    _put_aside_stays(table, "unknown event", marked(rows.row[kinds == events.Event.UNKNOWN]), tally)
    closes = kinds == events.Event.CLOSES
    moves = closes | (kinds == events.Event.OPENS)
    _check_any(table, int(moves.sum()), tally)
    stays, orphans = events.as_stays(rows.take(moves), closes[moves], units, table.source, tally)
    _put_aside_stays(table, "no start", marked(orphans), tally)
    return stays
