"""What-ifs that meet the same patients as today, so that noise is not taken for a difference.

Each replication of two networks draws the same random numbers. The interval of the difference is
then taken over those pairs, and is often far narrower than either network's own.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import stdtrit

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import Progress, progress_bar
from capopt.evaluators.simulation import Replications, Sample
from capopt.evaluators.structure import modelled
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.measures import OBJECTIVES
from capopt.problems.network import Network, check_network


class _Effort(NamedTuple):
    replications: int
    arrivals: int  # in each


_QUICK = _Effort(8, 10_000)  # a fraction of a second for a hospital
_THOROUGH = _Effort(24, 150_000)  # about as long as `simulate` runs
_AT_A_TIME = 4  # replications between two reports of progress


class Difference(NamedTuple):
    """A what-if's figure less today's, and the 95% interval of that."""

    value: float
    interval: tuple[float, float]

    @property
    def is_clear(self) -> bool:
        """Whether chance cannot explain it."""
        return self.interval[0] > 0 or self.interval[1] < 0


@dataclass(frozen=True)
class Trial:
    """A network's simulated figures, with the replications that they came from."""

    performance: Performance
    _sample: Sample

    def against(self, today: Trial, objective: str = "rejection") -> Difference:
        """The change from another trial of the same effort and seed.

        `objective` is a measure, `"throughput"`, or `"wait"` for the longest mean wait.
        """
        if len(self._sample) != len(today._sample):
            raise InputError("the two trials differ in effort. Give both the same `quick`.")
        objective = checks.choice(objective, (*OBJECTIVES, "wait"), "objective")
        changes = self._figures(objective) - today._figures(objective)
        error = changes.std(ddof=1) / math.sqrt(len(changes))
        mean, margin = float(changes.mean()), float(stdtrit(len(changes) - 1, 0.975) * error)
        return Difference(mean, (mean - margin, mean + margin))

    def _figures(self, objective: str) -> Floats:
        if objective == "wait":
            waits = self._sample.column("wait")
            return waits[:, waits.mean(axis=0).argmax()]
        return self._sample.measure(objective)


def trial(
    network: Network,
    *,
    quick: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Trial:
    """Simulate a network so that it can be set against others.

    Parameters
    ----------
    network
        Today's, or a what-if.
    quick
        A first look, from a fortieth of the arrivals.
    seed, threads, progress
        As for `simulate`.

    Returns
    -------
    Trial
        Its `performance`, and `against(today, objective)`: the change from another trial, with its
        `value`, its 95% `interval` and whether it `is_clear`.

    Examples
    --------
    A second bed takes Erlang's loss, at a load of 1, from 1/2 to 1/5:

    >>> one, two = (trial(Network.tandem(1, [1], [beds]), quick=True) for beds in (1, 2))
    >>> change = two.against(one)
    >>> round(change.value, 1), change.is_clear
    (-0.3, True)
    """
    check_network(network)
    effort = _QUICK if quick else _THOROUGH
    runs = Replications(network, seed=seed, threads=threads)
    with progress_bar(progress, "Simulating", effort.replications, "runs") as advance:
        for first in range(0, effort.replications, _AT_A_TIME):
            some = range(first, min(first + _AT_A_TIME, effort.replications))
            runs.sample(some, effort.arrivals)  # which it keeps
            advance(len(some))
    sample = runs.sample(effort.replications, effort.arrivals)
    performance = modelled.answered(network, sample.performance())
    return Trial(dataclasses.replace(performance, network=network), sample)
