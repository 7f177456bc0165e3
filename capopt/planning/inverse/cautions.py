"""The warnings of the inverse questions."""

from __future__ import annotations

from capopt.problems.notices import Caution

TOO_SMALL = Caution(
    "headroom-not-verified",
    "The answer is not verified: simulation cannot test so small a target.",
)
QUEUE_LIMITS = Caution(
    "headroom-limited-by-queue",
    "The limit is not the target, but a queue that would grow for ever.",
)
UNSTABLE_TODAY = Caution(
    "headroom-unstable-today",
    "Today the network is unstable: a queue grows for ever.",
)
CLOSE_TODAY = Caution(
    "headroom-close-today",
    "Today's figure is too near {limit} to tell whether it is met.",
)
CLOSE_AT_LEAST = Caution(
    "headroom-close-at-least",
    "The best figure is too near {limit} to tell whether it could be met.",
)
OVERRULED = Caution(
    "headroom-overruled",
    "Simulation overrules the evaluator, whose factor was {factor}.",
    "Simulation corrected a quick estimate of this limit.",
)
CEILINGS_BROKEN = Caution(
    "headroom-breaks-ceilings",
    "At that limit the study breaks {broken}. To hold its ceilings too, give --ceilings "
    "(ceilings=True).",
    "At that limit, other limits set in the study are passed.",
)
