"""What each cell of a column of times holds, before the whole log has settled what it means."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import Floats
from capopt.fitting.reading.cells import Bools


class Kind(IntEnum):
    BLANK = 0
    UNREADABLE = 1
    NUMBER = 2
    DECIMAL_COMMA = 3  # 1,5
    DOUBTFUL_COMMA = 4  # 1,500
    TIME_OF_DAY = 5
    LOCAL_DATE = 6
    ZONED_DATE = 7


class Readings(NamedTuple):
    """Each cell's kind, and its value if days come before months and if they come after.

    A date's value is in seconds since 1970 by its own clock, and NaN where there is no such date.
    `east` is how many seconds the clock of a zoned date is ahead of UTC.
    """

    kind: NDArray[np.int8]
    day_first: Floats
    month_first: Floats
    east: NDArray[np.float32]


def read_typed(cells: pd.Series[Any]) -> Readings:
    """A column whose type says that it holds numbers, dates or lengths of time."""
    blank = cells.isna().to_numpy()
    if cells.dtype.kind == "m":  # the time since any moment will do as a date
        seconds = cells.dt.total_seconds().to_numpy(float, na_value=np.nan)
        return alike(Kind.LOCAL_DATE, seconds, blank)
    if cells.dtype.kind != "M":
        return alike(Kind.NUMBER, cells.to_numpy(float, na_value=np.nan), blank)
    if isinstance(cells.dtype, pd.ArrowDtype):
        cells = cells.array.__arrow_array__().to_pandas(date_as_object=False)
    if cells.dt.tz is None:
        return alike(Kind.LOCAL_DATE, _seconds(cells), blank)
    in_utc = _seconds(cells.dt.tz_convert(None))
    readings = alike(Kind.ZONED_DATE, _seconds(cells.dt.tz_localize(None)), blank)
    readings.east[:] = np.round(readings.day_first - in_utc)
    return readings


def _seconds(moments: pd.Series[Any]) -> Floats:
    since_1970 = moments.to_numpy("datetime64[us]") - np.datetime64(0, "us")
    seconds: Floats = since_1970 / np.timedelta64(1, "s")
    return seconds


def alike(kind: Kind, values: Floats, blank: Bools) -> Readings:
    """Cells that are of one kind, or else blank."""
    kinds = np.where(blank, np.int8(Kind.BLANK), np.int8(kind))
    return Readings(kinds, values.copy(), values.copy(), np.zeros(len(values), np.float32))
