"""The report's charts, as matplotlib functions.

Each draws on `ax`, or on a new figure of a fitting size, and returns the axes. None changes
matplotlib's settings, and none tells two things apart by colour alone.
"""

from capopt.charts._budget import budget_curve
from capopt.charts._comparison import comparison
from capopt.charts._cycles import profile, week
from capopt.charts._demand import demand_sensitivity
from capopt.charts._flow import flow
from capopt.charts._history import history
from capopt.charts._tornado import tornado

__all__ = [
    "budget_curve",
    "comparison",
    "demand_sensitivity",
    "flow",
    "history",
    "profile",
    "tornado",
    "week",
]
