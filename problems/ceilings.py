"""Ceilings over named measures. A study's follow from the `ceiling_on` of its fields."""

from __future__ import annotations

from typing import NamedTuple

from capopt.problems.errors import place
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS
from capopt.problems.idle import IDLE_CEILING, idle_fields
from capopt.problems.network import Network
from capopt.problems.values import Share

TARGET = "target"
_ROWS = {name: row for name, row in (STATION_FIELDS | CLASS_FIELDS).items() if row.ceiling_on}
# The field that caps each station column and each class measure.
CEILING_FIELDS = {str(row.ceiling_on): name for name, row in _ROWS.items()}


class Ceiling(NamedTuple):
    """The `measure` of a station, of a class or of the whole network may be at `most` this.

    `field` is the study field that sets it, or `"target"`. A station's measure is one of its
    columns. The target holds over all of a problem's scenarios, and any other in its `scenario`.
    """

    field: str
    measure: str
    most: float
    station: str | None = None
    job_class: str | None = None
    scenario: str | None = None

    @property
    def is_share(self) -> bool:
        """Whether it caps a share, and not a time or a count."""
        return self.field == TARGET or isinstance(_ROWS[self.field].kind, Share)


def ceilings_of(network: Network) -> list[Ceiling]:
    """The ceilings of a study's stations and classes, but for those that cannot bind.

    >>> from capopt import Network, Station
    >>> ward = Station("Ward", 9, mean_stay=4, arrival_rate=2, max_utilization=0.85)
    >>> ceilings_of(Network([ward]))[0][:4]
    ('max_utilization', 'utilization', 0.85, 'Ward')
    """
    ceilings = []
    for station in network.stations:
        ceilings += [ceiling._replace(station=station.name) for ceiling in _given(station)]
    for pathway in network.pathways:
        if pathway.arrival_rate:
            name = pathway.job_class.name
            ceilings += [ceiling._replace(job_class=name) for ceiling in _given(pathway.job_class)]
    if not ceilings:
        return []
    # A queue that is never full must still keep up, so its max_full stays a requirement.
    idle = {
        (notice.figures["field"], notice.figures["where"])
        for notice in idle_fields(network)
        if notice.code == IDLE_CEILING.code and notice.figures["field"] != "max_full"
    }
    return [c for c in ceilings if (c.field, place(c.station, c.job_class)) not in idle]


def _given(owner: object) -> list[Ceiling]:
    values = vars(owner)
    return [
        Ceiling(name, measure, values[name])
        for measure, name in CEILING_FIELDS.items()
        if values.get(name) is not None
    ]
