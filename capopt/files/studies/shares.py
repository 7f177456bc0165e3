"""Shares as people list them: rounded, and with the ways out of the network among the routes."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal

from capopt.files.tables.words import fold
from capopt.problems.values import ROUTE_TOLERANCE

MOST_ROUNDING = 0.02
_ALIKE = 0.66  # difflib's ratio where one letter in three is wrong, as in ITU for ICU
_TINY = 4  # letters in two names together, as in s2 and s9, of which any is near any other
# These are hardly slips for a station's name, though the name may hold them: Discharge lounge.
_WAYS_OUT = re.compile(
    r"home|died|dead|deaths?|deceased|discharged?|exit|out|other|transfer(red)?|hospice"
)


class Typed(float):
    """A share that was typed as text, with the decimals that it showed: 4 for 33.30%."""

    places: int


def is_whole(shares: Collection[float]) -> bool:
    """Whether the shares add up to 100%, but for the rounding of the digits shown.

    >>> is_whole([0.34, 0.34, 0.33]), is_whole([0.6, 0.42]), is_whole([0.333, 0.333, 0.333])
    (True, False, True)
    """
    explained = sum(0.5 * 10.0 ** -_places(share) for share in shares if share)
    return abs(math.fsum(shares) - 1) <= min(explained, MOST_ROUNDING) + ROUTE_TOLERANCE


def _places(share: float) -> int:
    """Nobody rounds a share further than to a whole percent, so 0.5 stands for 50%."""
    if isinstance(share, Typed):
        return max(share.places, 2)
    return max(-int(Decimal(repr(float(share))).as_tuple().exponent), 2)


def scaled(shares: Mapping[str, float]) -> dict[str, float]:
    total = math.fsum(shares.values())
    return {name: share / total for name, share in shares.items()}


def station_meant(name: str, stations: Iterable[str], routed_to: Collection[str]) -> str | None:
    """The station for which a name looks like a slip or a short form.

    A station that routes reach under its own name, as `routed_to` says, has no short form.

    >>> stations = ["Rehabilitation", "ICU"]
    >>> [station_meant(name, stations, []) for name in ("Rehab", "IUC", "Home")]
    ['Rehabilitation', 'ICU', None]
    """
    typed = fold(name)
    likeness = {}
    for station in stations:
        known = fold(station)
        ratio = difflib.SequenceMatcher(None, typed, known).ratio()
        is_slip = ratio >= _ALIKE or sorted(typed) == sorted(known) or len(typed + known) <= _TINY
        is_short = _is_short_for(typed, known) or _is_short_for(known, typed)
        if _WAYS_OUT.fullmatch(typed):
            is_slip = False
        if is_slip or (is_short and station not in routed_to):
            likeness[station] = ratio
    return max(likeness, key=likeness.__getitem__, default=None)


def _is_short_for(short: str, long: str) -> bool:
    """As Rehab is for Stroke rehabilitation, and ICU for Intensive care unit."""
    initials = "".join(word[:1] for word in long.split())
    if len(initials) > 1 and short in (initials, f"{initials}u"):
        return True
    return f" {short} " in f" {long} " or (len(short) > 2 and f" {short}" in f" {long}")
