"""Two inverse questions for a fixed allocation: how much demand, and how long a stay.

`requirements` says what must hold, `edges` finds where it stops holding, `question` asks the
evaluator and then simulation, and `headroom` is the answer.
"""

from __future__ import annotations

from collections.abc import Mapping

from capopt.evaluators.methods import MethodLike
from capopt.evaluators.progress import Progress
from capopt.planning.inverse.headroom import Headroom
from capopt.planning.inverse.question import Question
from capopt.planning.inverse.requirements import Requirements
from capopt.planning.sweeps.cases import station_named
from capopt.problems.errors import NotApplicableError
from capopt.problems.network import Network, check_network

__all__ = ["Headroom", "demand_headroom", "required_stay"]


def demand_headroom(
    network: Network,
    target: float | None = None,
    *,
    measure: str = "rejection",
    ceilings: bool = False,
    scenarios: Mapping[str, Network] | None = None,
    over: str = "mean",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Headroom:
    """How far all arrivals can grow, or must fall, for a target to be met.

    Parameters
    ----------
    network
        The study. Its servers and buffers stay as they are.
    target
        The most that `measure` may be, as a share. Without one, the study's ceilings must hold.
    measure
        `"rejection"`, `"abandonment"`, `"displacement"` or `"lateness"`, weighted by class.
    ceilings
        Whether the study's ceilings must hold as well as the target. If not, a warning names
        those that the answer breaks.
    scenarios, over
        As for `Minimize`. The factor applies in every scenario.
    method, verify, seed, threads, progress
        As for `optimize`.

    Returns
    -------
    Headroom
        Its `factor` on every arrival rate is above 1 if there is room, and below 1 if not.

    Examples
    --------
    >>> from capopt import Network, Station
    >>> ward = Network([Station("Ward", 5, arrival_rate=1.5, mean_stay=2)])
    >>> round(demand_headroom(ward, 0.2, verify=False).factor, 3)
    1.337
    """
    needs = Requirements(network, target, measure, ceilings, scenarios, over)
    if needs.measure == "throughput":
        raise NotApplicableError(
            "more demand does not lower throughput, so a target for it sets no limit. Ask about a "
            "station's stay instead, or choose another objective, such as rejection."
        )
    return Question(needs, None).answer(method, verify, seed, threads, progress)


def required_stay(
    network: Network,
    station: str,
    target: float | None = None,
    *,
    measure: str = "rejection",
    ceilings: bool = False,
    scenarios: Mapping[str, Network] | None = None,
    over: str = "mean",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Headroom:
    """The longest stays at one station with which a target is met.

    Parameters
    ----------
    network, ceilings, scenarios, over, method, verify, seed, threads, progress
        As for `demand_headroom`.
    station
        Its name. The stays of every class there change by one factor, and keep their shape.
    target, measure
        As for `demand_headroom`; or the least `"throughput"`, in jobs per unit of time.

    Returns
    -------
    Headroom
        The `factor` on the stays, and the `mean_stay` that it gives.

    Examples
    --------
    >>> from capopt import Network, Station
    >>> ward = Network([Station("Ward", 5, arrival_rate=1.5, mean_stay=2)])
    >>> round(required_stay(ward, "Ward", 0.05, verify=False).mean_stay, 2)
    1.48
    """
    station = station_named(check_network(network), station)
    needs = Requirements(network, target, measure, ceilings, scenarios, over)
    return Question(needs, station).answer(method, verify, seed, threads, progress)
