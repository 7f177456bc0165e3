"""`hourly`: the hospital as it runs, one station at a time, through the hours of the week.

Each station is a birth-death chain (`chain`) whose distribution is carried forward in steps of a
few hours. Its rates come from its neighbours' latest figures: the jobs that need it (`demand`,
`overflow`), and who lies in it and is blocked (`mix`). `fates` counts what becomes of each class.
`blueprint` and `seasons` prepare a study, `solver` repeats its weeks, and `results` reads them.

It is a guide for searches, and `auto` never gives its figures as a final answer. docs/accuracy.md
describes the model and its errors.
"""

from __future__ import annotations

import numpy as np

from capopt.evaluators.decomposition.hourly.blueprint import Blueprint, blueprint_of
from capopt.evaluators.decomposition.hourly.fitted import FITTED, Fitted
from capopt.evaluators.decomposition.hourly.results import performance_of
from capopt.evaluators.decomposition.hourly.seasons import seasons_of
from capopt.evaluators.decomposition.hourly.solver import LONGEST_QUEUE, UNSETTLED, Solved, solve
from capopt.evaluators.numerics.arrays import arrays_of
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.modelled import HOSPITAL
from capopt.evaluators.structure.stability import bottleneck, check_stable, verdict
from capopt.evaluators.structure.trust import DOUBTFUL
from capopt.problems.errors import NotSolvedError
from capopt.problems.network import Network, derived
from capopt.problems.notices import Caution, Notice
from capopt.problems.values import UNLIMITED

MODELS = HOSPITAL

ONLY_A_GUIDE = Caution(
    "quick-guide",
    "Method 'hourly' is a quick guide: its shares are usually within a percentage point, but "
    "waits and lateness behind a nearly full {words.station} can be far out. Method 'simulation' "
    "gives figures to rely on.",
    "These figures are a quick estimate. Shares are usually within a percentage point, but waits "
    "can be far out.",
)

# Beyond these a short simulation is as quick.
_MOST_SERVERS, _MOST_ROUTE_CELLS = 30_000, 3_000_000
_AT_THE_END = 1e-3  # the share of time at which a queue is as long as its chain can follow


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    if reason := derived(network, scope.not_open_bas):
        return reason
    route_cells = max(len(network.classes), 1) * len(network.stations) ** 2
    if sum(network.servers) > _MOST_SERVERS or route_cells > _MOST_ROUTE_CELLS:
        return "it has so many servers, stations or classes that simulation is as quick"
    return None


def evaluate(network: Network, fitted: Fitted = FITTED) -> Performance:
    """The figures over a whole cycle of the calendars. `fitted` is there to be fitted again."""
    check_stable(network)
    blueprint = derived(network, blueprint_of)
    solved = solve(blueprint, derived(network, seasons_of), arrays_of(network).servers, fitted)
    if not all(np.isfinite(mean).all() for mean in solved.means.values()):
        raise NotSolvedError("method 'hourly' did not converge. Use method 'simulation'.")
    warnings = (ONLY_A_GUIDE(network.words), *_doubts(network, blueprint, solved))
    return performance_of(network, blueprint, solved.means, warnings)


def _doubts(network: Network, blueprint: Blueprint, solved: Solved) -> list[Notice]:
    """Raises UnstableError where an unlimited queue outgrows its chain."""
    means, feeds = solved.means, blueprint.model.feeds
    causes = []
    if solved.unsettled > UNSETTLED:
        causes.append("The figures did not converge, as can happen where a ward is overloaded")
    cut_short = blueprint.model.stations["places"] > LONGEST_QUEUE
    for queue in np.flatnonzero(cut_short & (means["full"] > _AT_THE_END)).tolist():
        cause = f"The queue at {network.names[queue]!r} passes {LONGEST_QUEUE:,}"
        if network.buffers[queue] == UNLIMITED:
            effort = (
                np.bincount(blueprint.berth_place, means["jobs"], len(cut_short)) / network.servers
            )
            culprit = bottleneck(queue, feeds["source"], feeds["target"], means["held"], effort)
            raise verdict(network, culprit, f"{cause}, and may grow for ever", certain=False)
        causes.append(cause)
    return [DOUBTFUL(method="hourly", cause=cause) for cause in causes]
