"""A trial run that finds how slowly a network forgets its start, or that it never does.

The run is cut into windows of equal batches, each window twice as long as the last. It has
settled when every station's job count varies less between a window's batches than within them.
A queue that is still filling, or wandering like a random walk, cannot pass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, Ints
from capopt.evaluators.rules.state import OUTSIDE
from capopt.evaluators.simulation import scales
from capopt.evaluators.simulation.engine.stays import squared_variation
from capopt.evaluators.simulation.engine.totals import Totals, stack
from capopt.evaluators.simulation.run import CrowdedError, Run
from capopt.evaluators.structure.loads import by_visit
from capopt.evaluators.structure.stability import bottleneck, verdict
from capopt.problems.errors import NotSolvedError, UnstableError
from capopt.problems.network import Network, derived

_GROWS = "grows for ever"


class _Criteria(NamedTuple):
    """When a pilot has settled, and when its queue is taken to grow."""

    batches: int = 12  # in a window: enough for a variance between them
    settled_share: float = 0.45  # of the variance, between batches; a random walk has about 0.9
    small_variance: float = 2.0  # a slow backlog has many jobs; below this it is one long stay
    growth_score: float = 6.0  # Student's t, which must be passed in two windows running
    steps_to_trust_a_queue: int = 500_000  # a slight overload looks settled in fewer
    steps_to_see_a_drift: int = 100_000  # between two stations with steady stays
    steady: float = 0.1  # the squared variation below which a stay is steady
    most_steps: int = 60_000_000  # some seconds


_JUDGE = _Criteria()


class Pilot(NamedTuple):
    """`memory` is the time for which job counts stay correlated; rates are per unit time."""

    jobs: Ints
    mean_jobs: Floats
    throughput: Floats
    step_rate: float
    memory: float
    restless: int | None  # a station that had not settled when the steps ran out


def fly(network: Network, run: Run, batch: float) -> Pilot:
    bounded = network.population or network.max_population
    unlimited = (run.rules.stations["capacity"] >= NO_LIMIT) & (not bounded)
    unlimited &= np.isinf(derived(network, scales.patience))
    grew, fewest_steps = np.zeros_like(unlimited), _fewest_steps(network, unlimited.any())
    while True:
        began, steps = run.now, run.steps
        window = _window(network, run, batch, unlimited)
        means = window.jobs / batch
        complete = run.steps < _JUDGE.most_steps
        share = _share_between(window, batch) if complete else np.zeros(len(unlimited))
        growing = unlimited & (_growth_score(means) > _JUDGE.growth_score) & complete
        if (growing & grew).any():
            raise _unstable(network, run, window, int(np.argmax(growing & grew)), _GROWS)
        slowest = int(np.argmax(share))
        settled = share[slowest] < _JUDGE.settled_share
        if (settled and run.steps >= fewest_steps) or 3 * run.steps - 2 * steps > _JUDGE.most_steps:
            break
        batch, grew = 2 * batch, growing
    if (share * unlimited).max() >= _JUDGE.settled_share:
        queue = int(np.argmax(share * unlimited))
        raise _unstable(network, run, window, queue, "did not settle in a long simulation")
    if not complete and unlimited.any():  # a whole window was out of reach, so nothing is known
        settled, slowest = False, int(np.argmax(run.jobs * unlimited))
    length = run.now - began
    if not length:
        raise NotSolvedError(
            "the simulation's clock did not move: nearly all stays are of length 0."
        )
    return Pilot(
        jobs=run.jobs,
        mean_jobs=window.jobs.sum(axis=0) / length,
        throughput=np.bincount(run.rules.links["source"], window.moved.sum(axis=0)) / length,
        step_rate=max(run.steps - steps, 1) / length,
        memory=float(batch * share[slowest] / 2),
        restless=None if settled else slowest,
    )


def _window(network: Network, run: Run, batch: float, unlimited: NDArray[np.bool]) -> Totals:
    try:
        return stack(
            [run.advance(batch, most_steps=_JUDGE.most_steps) for _ in range(_JUDGE.batches)]
        )
    except CrowdedError:
        queue = int(run.jobs.argmax())
        if not unlimited[queue]:
            raise
    raise _unstable(network, run, stack([run.take_totals()]), queue, "outgrew the simulation")


def _fewest_steps(network: Network, unlimited: np.bool) -> int:
    """Between two stations with steady and nearly equal stays, a backlog creeps up unseen."""
    if unlimited:
        return _JUDGE.steps_to_trust_a_queue
    steady = sum(by_visit(network, squared_variation).min(axis=0) < _JUDGE.steady)
    return _JUDGE.steps_to_see_a_drift if steady > 1 else 0


def _share_between(window: Totals, batch: float) -> Floats:
    """The share of each count's variance that lies between batches: 2τ / batch, for memory τ."""
    means = window.jobs / batch
    variance = window.squares.mean(axis=0) / batch - means.mean(axis=0) ** 2
    share: Floats = means.var(axis=0) / np.maximum(variance, _JUDGE.small_variance)
    return share


def _growth_score(means: Floats) -> Floats:
    """Student's t of the rises from batch to batch."""
    rises = np.diff(means, axis=0)
    error = rises.std(axis=0, ddof=1) / np.sqrt(len(rises))
    score: Floats = rises.mean(axis=0) / np.maximum(error, 0.1)
    return score


def _unstable(network: Network, run: Run, window: Totals, queue: int, fate: str) -> UnstableError:
    stations, links = run.rules[:2]
    effort = np.bincount(links["source"], window.moved.sum(axis=0))
    effort = effort / (stations["servers"] * stations["service_rate"])
    lost_services = window.held.sum(axis=0) * stations["service_rate"][links["source"]]
    trouble = (window.refused.sum(axis=0) + lost_services) * (links["target"] != OUTSIDE)
    culprit = bottleneck(queue, links["source"], links["target"], trouble, effort)
    place = "there" if culprit == queue else f"at {network.names[queue]!r}, which it blocks,"
    return verdict(network, culprit, f"The unlimited queue {place} {fate}", fate == _GROWS)
