"""The tables in a file."""

from __future__ import annotations

from capopt.files.tables.cautions import Say, warn
from capopt.files.tables.delimited import Delimited
from capopt.files.tables.grid import Grid, IsHeader
from capopt.files.tables.sources import Source
from capopt.files.tables.workbooks import MAX_UNPACKED, sheets_of


def grids_of(
    source: Source,
    is_header: IsHeader,
    *,
    encoding: str | None = None,
    unpacked: float = MAX_UNPACKED,
    say: Say = warn,
) -> list[Grid]:
    r"""The one table of a CSV file, or one for each visible sheet of a workbook.

    Parameters
    ----------
    source
        The file, from `read_source`.
    is_header
        Whether a cell's text is a header that the caller knows, which helps to tell the delimiter.
    encoding
        That of a CSV file, where it cannot be told from the bytes.
    unpacked
        The most bytes to which a workbook may unpack.
    say
        Is given each warning. By default it becomes a `FileWarning`.

    Examples
    --------
    >>> is_known = {"ward", "beds"}.__contains__
    >>> [grid] = grids_of(Source("a.csv", b"Plan, May\nward;beds\nAcute;10"), is_known)
    >>> grid.header(is_known).texts()
    ['ward', 'beds']
    """
    if source.is_workbook:
        return [*sheets_of(source, unpacked)]
    return [Delimited(source, is_header, encoding, say)]
