"""A column of ids under an unusual name, known by the stays that it links."""

from __future__ import annotations

import numpy as np

from capopt.fitting.reading.cells import Cells, as_before, identities
from capopt.fitting.reading.log import Log
from capopt.fitting.reading.readings import Kind
from capopt.fitting.reading.sheets import Sheet
from capopt.fitting.reading.spellings import read_cells
from capopt.fitting.reading.table import Table
from capopt.problems.notices import Caution

ID_INFERRED = Caution(
    "id-column-inferred",
    "Column {column!r} was taken as the id, since rows with one value there follow each other "
    "from {words.station} to {words.station}. If another gives it, name that with --id.",
    "Stays were linked into journeys by the column {column!r} of the records.",
)

_FEWEST_LINKS = 5
_MOST_TRIED = 10  # columns, since each is read whole


def linking_column(sheet: Sheet, table: Table, log: Log) -> int | None:
    """The position of the unused column that links the most stays, in a log read without ids."""
    spare = [i for i, top in sheet.sample().items() if i not in table.cells and _may_be_ids(top)]
    if not (spare := spare[:_MOST_TRIED]):
        return None
    links = {i: _links(cells, log, table) for i, cells in sheet.columns(spare, spare).items()}
    best = max(spare, key=links.__getitem__)
    return best if links[best] >= _FEWEST_LINKS else None


def _may_be_ids(top: Cells) -> bool:
    is_varied = 10 * len(np.unique(identities(top))) > len(top)
    return is_varied and not (read_cells(top).kind >= Kind.LOCAL_DATE).all()


def _links(cells: Cells, log: Log, table: Table) -> int:
    """The moves that these ids would show, or 0 if chance could show them."""
    rows = log.rows
    ids = identities(cells)[np.searchsorted(table.row_names, log.row_names[rows.row])]
    order = np.lexsort((rows.end, rows.start, ids))
    rows, again = rows.take(order), as_before(ids[order]) & (ids[order] >= 0)
    slack = log.clock.day / 24 if log.clock.dated else 0
    end_before = np.roll(rows.end, 1)
    follows = (rows.start >= end_before - slack) & (rows.start <= end_before + slack)
    # Each row may carry the dates of its whole admission.
    follows |= as_before(rows.start) & as_before(rows.end)
    links = np.count_nonzero(again & follows & ~as_before(rows.unit))
    # The stays in one bed follow each other too, but in one unit.
    return int(links) if 3 * links > np.count_nonzero(again) else 0
