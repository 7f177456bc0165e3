"""From a log, in a file or a DataFrame, to a clean table of stays.

`sheets` opens the log, `columns` and `table` choose its columns, `times` reads them, `rows` sets
aside what cannot be used, `events` turns a log of events into stays, and `tidying` orders and
mends them.
"""

from __future__ import annotations

from capopt.fitting.reading.clock import Clock
from capopt.fitting.reading.log import Log, Rows, Tally
from capopt.fitting.reading.reader import Outline, outline, read_log

__all__ = ["Clock", "Log", "Outline", "Rows", "Tally", "outline", "read_log"]
