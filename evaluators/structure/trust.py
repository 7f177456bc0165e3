"""The warning by which a method disowns its figures. `auto` then simulates."""

from __future__ import annotations

from capopt.evaluators.performance import Performance
from capopt.problems.notices import Caution

DOUBTFUL = Caution(
    "doubtful",
    "{cause}. Method {method!r} can then be far out: use method 'simulation'.",
    "{cause}. These figures are a quick estimate, which can then be far out.",
)


def is_doubtful(performance: Performance) -> bool:
    """Whether the method that gave these figures says that they can be far out."""
    return DOUBTFUL.among(performance.warnings)
