"""Whether a result can be relied on. Where it cannot, `auto` simulates, or simulates for longer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.loads import class_flows, stay_variation
from capopt.evaluators.structure.modelled import HOSPITAL
from capopt.problems.features import features_of
from capopt.problems.measures import MEASURES
from capopt.problems.network import derived
from capopt.problems.notices import Caution, Notice

DOUBTFUL = Caution(
    "doubtful",
    "{cause}. Method {method!r} can then be far out: use method 'simulation'.",
    "{cause}. These figures are a quick estimate, which can then be far out.",
)
LOOSE_WAIT = Caution(
    "loose-wait",
    "The wait at {station!r} comes from rare, long jams, and is known only to within {share:.0%}. "
    "Simulate more arrivals to narrow it.",
    "The wait at {station} comes from rare, long jams, and is known only to within {share:.0%}.",
)


class _Shapes(NamedTuple):
    """Where taking stays to be exponential leaves a delay within about a fifth.

    The ranges are of the stay's squared coefficient of variation. They come from simulations of
    the shaped kinds in benchmarks/fit_holding.py.
    """

    with_a_buffer: tuple[float, float] = (0.85, 1.2)
    # The senders' servers bound a queue of blocked jobs, so long stays add less to it.
    without: tuple[float, float] = (0.7, 1.6)
    fewest_waiting: float = 0.005  # mean jobs, below which nobody minds the error
    fewest_held: float = 0.02


class _Margins(NamedTuple):
    """Half-widths of 95% intervals beyond which a simulation is run again for longer."""

    rejection: float = 0.005
    other_measures: float = 0.012
    wait: float = 0.12  # as a share of it
    # A study with the hospital's fields costs several times as much for each arrival.
    hospital_wait: float = 0.25
    fewest_waiting: float = 0.01
    aim: float = 0.7  # of the margin, since the first run's interval is itself uncertain
    most_growth: float = 10.0  # some seconds
    most_stays: float = 5.0  # for each arrival; beyond it the usual run is long already


_SHAPES, _MARGINS = _Shapes(), _Margins()


def is_doubtful(performance: Performance) -> bool:
    """Whether the method that gave these figures says that they can be far out."""
    return DOUBTFUL.among(performance.warnings)


def shaped_wait(performance: Performance) -> str | None:
    """A station whose delay is wrong, in analytic figures, because stays are not exponential."""
    network = performance.network
    delay = performance.column("delay") if derived(network, scope.shaped_stays) else None
    if delay is None:
        return None
    delayed = delay * performance.columns["throughput"]
    variation = dict(zip(network.names, map(stay_variation, network.stations), strict=True))
    for i in np.argsort(-delayed).tolist():
        station, matter = network.stations[i], [network.names[i]]
        (low, high), fewest = _SHAPES.without, _SHAPES.fewest_held
        if station.buffer:
            (low, high), fewest = _SHAPES.with_a_buffer, _SHAPES.fewest_waiting
            if performance.columns["blocked"][i] > fewest:
                matter += station.routes  # they decide how long its servers are held
        if delayed[i] > fewest and not all(low <= variation[name] <= high for name in matter):
            return str(station.name)
    return None


def growth_needed(performance: Performance) -> float | None:
    """How many times longer a simulation should be; None if it will do."""
    network = performance.network
    if scope.closed(network) or scope.saturated(network):
        return None
    is_hospital = not HOSPITAL.isdisjoint(features_of(network))
    margin = _MARGINS.hospital_wait if is_hospital else _MARGINS.wait
    ratios = [_wait_margins(performance).max() / margin]
    for name in MEASURES:
        low, high = performance.measure_ci(name) or (0.0, 0.0)
        margin = _MARGINS.rejection if name == "rejection" else _MARGINS.other_measures
        ratios.append((high - low) / 2 / margin)
    stays = class_flows(network).sum() / sum(pathway.arrival_rate for pathway in network.pathways)
    if max(ratios) <= 1 or stays > _MARGINS.most_stays:
        return None
    return float(min((max(ratios) / _MARGINS.aim) ** 2, _MARGINS.most_growth))


def loose_wait(performance: Performance) -> Notice | None:
    """A warning for the wait that a simulation knows least well, if that is badly."""
    margins = _wait_margins(performance)
    if margins.max() <= _MARGINS.hospital_wait:
        return None
    name = performance.network.names[margins.argmax()]
    return LOOSE_WAIT(station=name, share=float(margins.max()))


def _wait_margins(performance: Performance) -> Floats:
    """Each wait's half-width as a share of it; 0 where hardly anybody waits."""
    if "wait" not in performance.intervals:
        return np.zeros(1)
    wait, (low, high) = performance.columns["wait"], performance.intervals["wait"].T
    counts = wait * performance.columns["throughput"] > _MARGINS.fewest_waiting
    margins: Floats = np.nan_to_num((high - low) / 2 / np.where(counts, wait, np.inf), posinf=0.0)
    return margins
