"""What every evaluator returns.

`result` holds `Performance`, `columns` the figures by station, and `cycles` those by time.
"""

from capopt.evaluators.performance.columns import CLASS_COLUMNS, COLUMNS, finite, station_columns
from capopt.evaluators.performance.cycles import Cycle
from capopt.evaluators.performance.result import Performance

__all__ = ["CLASS_COLUMNS", "COLUMNS", "Cycle", "Performance", "finite", "station_columns"]
