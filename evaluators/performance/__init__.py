"""What every evaluator returns.

`figures` holds what an evaluator gave and what follows from it, with `columns` by station and
`cycles` by time. `result` adds the tables that a user reads, which are made from `rows`.
"""

from capopt.evaluators.performance.columns import CLASS_COLUMNS, COLUMNS, finite, station_columns
from capopt.evaluators.performance.cycles import Cycle
from capopt.evaluators.performance.figures import Interval
from capopt.evaluators.performance.result import Performance

__all__ = [
    "CLASS_COLUMNS",
    "COLUMNS",
    "Cycle",
    "Interval",
    "Performance",
    "finite",
    "station_columns",
]
