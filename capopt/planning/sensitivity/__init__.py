"""How sure a result is, given that its inputs are estimates.

`inputs` finds and moves the uncertain inputs, `response` follows a measure as they move,
`analysis` runs the two, and `result` holds the answer.
"""

from __future__ import annotations

from typing import Any

from capopt.evaluators.methods import METHODS, MethodLike
from capopt.evaluators.progress import Progress
from capopt.planning.sensitivity.analysis import Analysis, Settings
from capopt.planning.sensitivity.inputs import has_uncertainty, inputs_of
from capopt.planning.sensitivity.result import Sensitivity
from capopt.planning.solution import Solution
from capopt.problems import checks, losses
from capopt.problems.decisions import with_counts
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.measures import OBJECTIVES
from capopt.problems.network import Network, check_network

__all__ = ["Sensitivity", "has_uncertainty", "sensitivity"]


def sensitivity(
    network: Network | Solution,
    plan: Any = None,
    *,
    measure: str | None = None,
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Sensitivity:
    """The 95% range of a study's objective, allowing for its inputs' `uncertainty`.

    Parameters
    ----------
    network
        The study. A `Solution` stands for its study, its plan and its measure.
    plan
        An allocation to set against today's: a `Solution`, a `Network` with the same stations, or
        servers as `with_servers` takes them. The range and the inputs are then the plan's.
    measure
        One of the four measures, or `"throughput"`. By default the study's `objective`, or else
        `"rejection"`; where nobody can be turned away from a line, `"throughput"`.
    method
        The evaluator that rates the draws of the inputs.
    verify
        Whether simulation corrects the evaluator, so that the range allows for its error too.
    seed, threads, progress
        As for `optimize`.

    Returns
    -------
    Sensitivity
        Its `range`, the `inputs` that matter most, and with a plan whether it `beats_today`.

    Examples
    --------
    >>> from capopt import Network, Station
    >>> unsure = {"arrival_rate": 0.03, "mean_stay": 0.05}
    >>> ward = Network([Station("Ward", 14, arrival_rate=2, mean_stay=5, uncertainty=unsure)])
    >>> result = sensitivity(ward, plan=[16])
    >>> [round(end, 3) for end in result.range], result.beats_today
    ([0.01, 0.043], True)
    >>> list(result.inputs["input"])
    ['Stay at Ward', 'Arrivals at Ward']
    """
    if isinstance(network, Solution):
        plan = network if plan is None else plan
        network = network.problem.network
    if isinstance(plan, Solution):
        measure = measure or plan.problem.measure
    check_network(network)
    planned = None if plan is None else _planned(network, plan)
    inputs = inputs_of(network)
    if not inputs:
        raise NotApplicableError(
            "no input has an uncertainty to allow for. Give a station, or a class under at, its "
            "relative standard errors, as uncertainty = { arrival_rate = 0.03, mean_stay = 0.05 }. "
            "capopt fit writes them from a log.",
            field="uncertainty",
        )
    if isinstance(method, str):
        method = checks.choice(method, METHODS, "method")
    settings = Settings(_measure(network, measure), method, verify, checks.seed(seed), threads)
    has_scenarios = isinstance(plan, Solution) and bool(plan.problem.scenarios)
    return Analysis(network, planned, inputs, settings).result(progress, has_scenarios)


def _planned(network: Network, plan: Any) -> Network:
    if isinstance(plan, Solution):
        if plan.performance is None:
            raise InputError("the solution is infeasible, so it has no plan to test.", field="plan")
        plan = plan.performance.network
    if not isinstance(plan, Network):
        return network.with_servers(plan)
    if set(plan.names) != set(network.names):
        raise InputError("the plan has other stations than the study. Give the same.", field="plan")
    by_name = {station.name: station for station in plan.stations}
    servers = {name: station.servers for name, station in by_name.items()}
    return with_counts(network, servers, {name: s.buffer for name, s in by_name.items()})


def _measure(network: Network, asked: str | None) -> str:
    measure = asked or network.objective
    if measure is None:
        is_a_line = not losses.turns_away(network) and losses.can_vary(network, "throughput")
        measure = "throughput" if is_a_line else "rejection"
    measure = checks.choice(measure, OBJECTIVES, "measure")
    if measure == "throughput" or losses.can_vary(network, measure):
        return measure
    if measure != "rejection":
        raise NotApplicableError(losses.why_constant(network, measure))
    raise NotApplicableError(
        f"nobody can be turned away, because {losses.why_none_turned_away(network)}. Choose the "
        "objective throughput, or set a delay_limit and choose lateness."
    )
