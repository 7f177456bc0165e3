"""The measures by which a network is judged. Each is a share of outside arrivals."""

from __future__ import annotations

from typing import NamedTuple


class Measure(NamedTuple):
    """`counts` completes "the share of outside arrivals that ...", and `fate` "3% ...".

    `needs` is the study field without which the measure says no more than `rejection`, and
    `column` is the station column through which a ceiling holds it down.
    """

    counts: str
    fate: str
    column: str
    needs: str | None = None


MEASURES = {
    "rejection": Measure("are turned away, or give up waiting", "turned away", "p_full"),
    "abandonment": Measure("give up waiting", "giving up", "delay", "patience"),
    "displacement": Measure(
        "are lost, or placed away from their home", "lost or displaced", "outliers", "overflow"
    ),
    "lateness": Measure("are lost, or delayed past a limit", "lost or late", "late", "delay_limit"),
}
OBJECTIVES = (*MEASURES, "throughput")
