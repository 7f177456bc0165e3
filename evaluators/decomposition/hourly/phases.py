"""A stay as a few exponential phases, so that its mean responds to a calendar as it should."""

from __future__ import annotations

from typing import NamedTuple

from capopt.evaluators.structure.loads import stay_variation
from capopt.problems.station import Station

# Squared coefficients of variation between which one phase does as well as two.
_NEARLY_EXPONENTIAL = (0.7, 1.5)
_MOST_PHASES = 4  # the steps of time smear a sharper stay anyway


class Phase(NamedTuple):
    """A phase's mean, and the shares of its jobs that then go on to the next or end their stay."""

    mean: float
    goes_on: float
    ends: float
    is_delay: bool = False


def phases_of(station: Station) -> list[Phase]:
    """The phases of the stay, with its mean and about its variance; then any exit delay.

    >>> from capopt import Station
    >>> [phase.mean for phase in phases_of(Station("Ward", 9, mean_stay=4, exit_delay=1))]
    [4.0, 1.0]
    """
    mean, variation = station.mean_stay, stay_variation(station)
    low, high = _NEARLY_EXPONENTIAL
    if variation > high:  # Marie's Coxian distribution
        onward = 1 / (2 * variation)
        phases = [Phase(mean / 2, onward, 1 - onward), Phase(mean * variation, 0.0, 1.0)]
    else:
        count = 1
        if variation < low:
            count = max(round(1 / max(variation, 1 / _MOST_PHASES)), 2)
        phases = [Phase(mean / count, 1.0, 0.0)] * (count - 1) + [Phase(mean / count, 0.0, 1.0)]
    if station.exit_delay:
        phases.append(Phase(station.exit_delay, 0.0, 0.0, is_delay=True))
    return phases
