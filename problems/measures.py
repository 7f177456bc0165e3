"""The measures by which a network is judged. Each is a share of outside arrivals."""

from __future__ import annotations

from typing import NamedTuple


class Measure(NamedTuple):
    """`counts` completes "the share of outside arrivals that ...".

    `needs` is the study field without which the measure says no more than `rejection`.
    """

    counts: str
    needs: str | None = None


MEASURES = {
    "rejection": Measure("are turned away, or give up waiting"),
    "abandonment": Measure("give up waiting", needs="patience"),
    "displacement": Measure("are lost, or placed away from their home", needs="overflow"),
    "lateness": Measure("are lost, or delayed past a limit", needs="delay_limit"),
}
OBJECTIVES = (*MEASURES, "throughput")
