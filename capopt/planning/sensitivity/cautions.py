"""The warnings of a sensitivity analysis."""

from __future__ import annotations

from capopt.problems.notices import Caution

UNSTABLE_DRAWS = Caution(
    "unstable-within-range",
    "With {whose} {words.servers}, a queue grows for ever in {share:.0%} of the draws of the "
    "inputs. Those count as the worst that the {measure} can be.",
    "With {whose} {words.servers}, a queue might grow without end.",
)
GUIDE_UNCHECKED = Caution(
    "range-not-verified",
    "The range is by method {method!r} alone, and leaves out that method's own error.",
    "The range comes from an approximation, and leaves out that approximation's own error.",
)
SCENARIOS_LEFT_OUT = Caution(
    "range-without-scenarios",
    "The plan was made for several scenarios. This range is for the study's own network.",
)
UNSTABLE_TODAY = Caution(
    "range-unstable-today",
    "With today's {words.servers} a queue grows for ever, so today has no figure to compare.",
)
