"""Where the flow diagram's boxes and arrows go. Lengths are in points, and y runs downwards.

The units stand in one column, so that no arrow crosses a box however the routes loop. The arrows
from one unit share a vertical lane beside the column, and branch off it to their targets.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_MOST_ARRIVING = 4  # arrows into one side of a box
_QUARTERS = 4  # units tie if about as much of their inflow has yet to be placed above them
_MAIN_SENDER = 0.2  # the share of a unit's inflow from which it should stand near the sender


class Link(NamedTuple):
    """An arrow between two rows, or between two units before they are given rows."""

    source: int
    target: int
    weight: float


def downstream_order(moves: Sequence[Link], outside: Sequence[float]) -> list[int]:
    """The units, each after those that send it most of its patients and as near them as can be."""
    inflows: dict[int, list[Link]] = defaultdict(list)
    for move in moves:
        inflows[move.target].append(move)
    rows: dict[int, int] = {}

    def priority(unit: int) -> tuple[int, int]:
        total = outside[unit] + sum(move.weight for move in inflows[unit])
        if not total:
            return _QUARTERS + 1, 0
        shares = [(move.source, move.weight / total) for move in inflows[unit]]
        from_below = sum(share for source, share in shares if source not in rows)
        senders = [rows.get(source, -1) for source, share in shares if share > _MAIN_SENDER]
        return int(_QUARTERS * from_below), -max(senders, default=-1)

    while len(rows) < len(outside):
        unit = min((u for u in range(len(outside)) if u not in rows), key=priority)
        rows[unit] = len(rows)
    return list(rows)


def fitting(links: Sequence[Link], most_lanes: int) -> list[Link]:
    """As many of `links` as there is room for, earlier ones first."""
    kept: list[Link] = []
    arriving: Counter[int] = Counter()
    for link in links:
        if arriving[link.target] < _MOST_ARRIVING and lane_count([*kept, link]) <= most_lanes:
            kept.append(link)
            arriving[link.target] += 1
    return kept


def lanes(links: Sequence[Link]) -> dict[int, int]:
    """Each source's lane, from 0 beside the boxes. Short runs lie inside long ones."""
    reach: dict[int, set[int]] = defaultdict(set)
    for link in links:
        reach[link.source].update(range(min(link[:2]), max(link[:2])))
    taken: dict[int, set[int]] = defaultdict(set)
    lane_of = {}
    for source in sorted(reach, key=lambda source: len(reach[source])):
        lane = next(lane for lane in range(len(reach)) if not taken[lane] & reach[source])
        taken[lane] |= reach[source]
        lane_of[source] = lane
    return lane_of


def lane_count(links: Sequence[Link]) -> int:
    return 1 + max(lanes(links).values(), default=-1)


def ports(links: Sequence[Link]) -> dict[int, list[int]]:
    """For each row, the sources whose arrows touch its box, from the top; its own is among them."""
    lane_of = lanes(links)
    far_ends: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for link in links:
        far_ends[link.source][link.source].append(link.target)
        far_ends[link.target][link.source].append(link.source)

    def place(row: int, source: int) -> tuple[int, int]:
        # Lines that run upwards leave from the top, inner lanes first, so that few lines cross.
        ends = far_ends[row][source]
        all_below, all_above = min(ends) > row, max(ends) < row
        direction = all_below - all_above
        return direction, -direction * lane_of[source]

    return {row: sorted(ends, key=lambda s: place(row, s)) for row, ends in far_ends.items()}
