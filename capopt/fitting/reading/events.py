"""Stays from a log with one row an event: a move, or the start or the end of a stay."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.fitting.reading.cells import Bools, Cells, as_before, as_next, labels
from capopt.fitting.reading.headers import squashed
from capopt.fitting.reading.log import Rows, Tally
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution
from capopt.wording import phrases


class Event(IntEnum):
    UNKNOWN = 0
    OPENS = 1
    CLOSES = 2
    OTHER = 3  # known, but no patient moves


_LEAVING = (
    "discharged?(?!.*(lounge|ward|unit|suite|area|bay)).*|released?.*|depart(ure|ed)?|exit(ed)?"
    "|left(hospital)?|leave|out|end(ed)?|finish(ed)?|completed?|(transfer(red)?|moved?|check)out"
    "|died|death|dead|deceased|expired"
)
# Those of process mining's XES standard and of HL7's ADT messages are among them.
_EVENTS = {
    Event.OPENS: "start(ed)?|begin|in|enter(ed)?|entry|admit(ted)?|admission|arriv(al|ed?)|ed"
    "|(transfer(red)?|moved?)(in)?|checkin|(adt)?a0[12]",
    Event.CLOSES: f"{_LEAVING}|stop(ped)?|(ate|pi)abort|abort(ed)?|(adt)?a03",
    Event.OTHER: "scheduled?|(re)?assign(ed)?|suspend(ed)?|resumed?|withdrawn?|(auto|manual)skip"
    "|(patient)?update|census|(adt)?a08",
}
_PLACE = "(ward|unit|bed|room|stay)"  # as in "Ward in" and "Left ward"
_EXIT = re.compile(f"{_LEAVING}|(to|sent)?home")
_MOSTLY = 0.8  # of a column's cells, which must be known events for it to be the column of events
_ENOUGH = 20  # journeys, before it is odd that most never end

MOVES = Caution(
    "log-of-moves",
    "Each row was read as a move into its {words.station}, which ends the stay before it. A row "
    "with {exits} means that the {words.job} left.",
    "The records list moves. Each was taken to end the stay before it.",
)


def events_in(cells: Cells) -> Ints:
    """Each cell's `Event`."""
    codes, texts = labels(cells)
    return np.array([*map(_event, texts), Event.UNKNOWN], np.int64)[codes]


def _event(text: str) -> Event:
    word = re.sub(f"^{_PLACE}|(to|from|of)?{_PLACE}$", "", squashed(text))
    return next(
        (event for event, words in _EVENTS.items() if re.fullmatch(words, word)), Event.UNKNOWN
    )


def names_events(cells: Cells) -> bool:
    """Whether most of some cells are words such as "start" and "complete"."""
    return bool(np.count_nonzero(events_in(cells)) > _MOSTLY * len(cells))


def opens_and_closes(cells: Cells) -> bool:
    """Whether a whole column tells the two apart. Some logs mark every row as "complete"."""
    counts = np.bincount(events_in(cells), minlength=len(Event))
    return bool(2 * counts[Event.OPENS] >= counts[Event.CLOSES] > 0)


def as_stays(
    rows: Rows, closes: Bools, units: Sequence[str], source: str, tally: Tally
) -> tuple[Rows, Ints]:
    """The stays that some events make, and the rows that end a stay whose start is missing.

    `rows` has each event's time as its start, and the unit -1 for none. `closes` marks the events
    that are said to end a stay.
    """
    said_to_close = closes.any()
    rows, closes = _once_each(rows, closes | (rows.unit < 0), tally)
    paired = _pair(rows, closes)
    exits = _exits(rows, units, by_order=not said_to_close)
    leaves = np.append(exits, True)[rows.unit]
    closes = closes | leaves
    # What is left: each stay without its own closing row lasts until the id's next event.
    order = np.flatnonzero(~paired)
    is_place = np.array([_event(name) != Event.OPENS for name in units] + [True])[rows.unit]
    keys = (rows.row, is_place, closes, rows.start, rows.id)
    order = order[np.lexsort([key[order] for key in keys])]
    rows, closes, leaves = rows.take(order), closes[order], leaves[order]
    ended_by_next = ~closes & np.isinf(rows.end) & as_next(rows.id)
    rows.end[ended_by_next] = np.roll(rows.start, -1)[ended_by_next]
    repeats_an_end = leaves & as_before(rows.id)
    orphans = closes & ~np.roll(ended_by_next, 1) & ~repeats_an_end
    stays = rows.take(~closes)
    _check_ends(stays, source)
    if not said_to_close:
        ways_out = [repr(units[i]) for i in np.flatnonzero(exits).tolist()]
        ways_out += ["no unit"] * bool((rows.unit < 0).any())
        tally.warnings.append(MOVES(exits=" or ".join(ways_out[:8])))
        stays = _without_markers(stays, tally)
    return stays, rows.row[orphans]


def _once_each(rows: Rows, closes: Bools, tally: Tally) -> tuple[Rows, Bools]:
    """Without duplicates, in order of id, unit and time, with the closing rows first at a tie."""
    order = np.lexsort((~closes, rows.start, rows.unit, rows.id))
    rows, closes = rows.take(order), closes[order]
    repeated = as_before(rows.id) & as_before(rows.unit) & as_before(rows.start) & as_before(closes)
    tally.put_aside("duplicate", repeated)
    return rows.take(~repeated), closes[~repeated]


def _pair(rows: Rows, closes: Bools) -> Bools:
    """End each opening row at the closing row that follows in its unit. Gives those so used."""
    same_place = as_before(rows.id) & as_before(rows.unit)
    paired = closes & same_place & ~np.roll(closes, 1)
    rows.end[np.flatnonzero(paired) - 1] = rows.start[paired]
    # A closing row and an opening row at one time, both left over, are a stay of no length.
    left_open = ~closes & np.isinf(rows.end)
    instant = closes & ~paired & np.roll(left_open & same_place & as_before(rows.start), -1)
    rows.end[np.flatnonzero(instant) + 1] = rows.start[instant]
    used: Bools = paired | instant
    return used


def _exits(rows: Rows, units: Sequence[str], *, by_order: bool) -> Bools:
    """The units that are ways out: by their names, or because every journey there ends there."""

    def any_in_unit(which: Bools) -> Bools:
        return np.bincount(rows.unit[which & (rows.unit >= 0)], minlength=len(units)) > 0

    exits = np.array([bool(_EXIT.fullmatch(squashed(name))) for name in units], bool)
    if by_order:
        firsts = np.flatnonzero(~as_before(rows.id))
        sizes = np.diff(firsts, append=len(rows.id))
        last_time = np.repeat(np.maximum.reduceat(rows.start, firsts), sizes)
        alone = np.repeat(sizes == 1, sizes)
        followed = any_in_unit(rows.start < last_time)
        # Those who leave without having come were there before the log began, so they are few.
        with_unit = rows.unit >= 0
        stayed = np.bincount(rows.unit[with_unit], np.where(alone, -1, 1)[with_unit], len(units))
        exits |= ~followed & (stayed > 0)
    held = any_in_unit(np.isfinite(rows.end) & (rows.end > rows.start))
    ways_out: Bools = exits & ~held
    return ways_out


def _check_ends(stays: Rows, source: str) -> None:
    last_ends = stays.end[~as_next(stays.id)]
    unfinished = int(np.isinf(last_ends).sum())
    if unfinished == len(last_ends) or unfinished > max(_ENOUGH, len(last_ends) / 2):
        raise InputError(
            f"{source}: it was read as one row an event, but no row says when "
            f"{unfinished:,} of its {phrases.counted(len(last_ends), 'patient')} left. Add a row "
            "for each departure, with 'Discharge' as its unit; or mark each row 'start' or "
            "'complete' in a column; or name the right columns with --unit and --end."
        )


def _without_markers(stays: Rows, tally: Tally) -> Rows:
    """A row such as "Admission", always at the very time of the next, names no place."""
    takes_time = np.bincount(stays.unit, stays.end > stays.start) > 0
    if not takes_time.any():
        return stays
    tally.put_aside("not a stay", ~takes_time[stays.unit])
    return stays.take(takes_time[stays.unit])
