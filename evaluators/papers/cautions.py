"""Where the published methods are known to go wrong."""

from __future__ import annotations

from capopt.problems.notices import Caution

_ADVICE = " Use method 'auto' for a figure to rely on."
_TOO_HOPEFUL = "The chosen method turns away fewer {words.jobs} here than would be in truth."
_FAR_OUT = "The chosen method can be far out on a network like this one."

IMPOSSIBLE_FLOW = Caution(
    "impossible-flow",
    "Method {method!r} underestimates the rejection here: it admits more than {station!r} can "
    "pass, so at least {percent:.3g}% are turned away." + _ADVICE,
    _TOO_HOPEFUL,
)
LOPSIDED = Caution(
    "lopsided-line",
    "Method {method!r} can be far out on a lopsided line: {station!r} has {ratio:.3g} times the "
    "capacity of {first!r}, and it was tested from {low} to {high}." + _ADVICE,
    _FAR_OUT,
)
BR_OFFERS_TOO_LITTLE = Caution(
    "br-underestimates",
    "Method 'br', as published, offers {first!r} only the flow that it admits, and so tends to "
    "underestimate the rejection." + _ADVICE,
    _TOO_HOPEFUL,
)
BR_IGNORES_BUFFERS = Caution(
    "br-ignores-buffers",
    "Method 'br' ignores the buffers of the stations after {first!r}.",
    "The chosen method leaves out the waiting places after {first}.",
)
LEE_LACKS_SWAPS = Caution(
    "lee-lacks-swaps",
    "Method 'lee' overestimates congestion here: {loop} often wait for one another, and it leaves "
    "out the swaps that free them." + _ADVICE,
    "The chosen method makes this network look more crowded than it is.",
)
OSORIO_OVERLOADS = Caution(
    "osorio-overloads",
    "Method 'osorio' underestimates the rejection here: it sends {station!r} {load:.3g} times "
    "what it can pass." + _ADVICE,
    _TOO_HOPEFUL,
)
HEAVY_BLOCKING = Caution(
    "heavy-blocking",
    "Method 'osorio' can be far out where blocking is heavy, as at {station!r}, where "
    "{share:.0%} of {words.jobs} are blocked." + _ADVICE,
    _FAR_OUT,
)
