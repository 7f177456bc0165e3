"""A search on the simulator itself, for where no quick evaluator sees well enough to steer by.

One server more or fewer changes too little to show through a short run's noise. So each round
probes every station a whole *stride* up and down, on common random numbers, fits `Responses` to
what it sees, and simulates the few allocations that those promise most of. When a round gains
little, the runs double and the strides shorten.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from capopt.planning.search.goal import NEGLIGIBLE
from capopt.planning.search.rounds import Round
from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task


class _Stage(NamedTuple):
    runs: int  # for each probe
    stride: float  # in roots of a station's servers, the scale on which its figures change
    until: float  # the share of the survey's effort after which no further round starts


_STAGES = (
    _Stage(2, 0.8, 0.25),
    _Stage(4, 0.6, 0.45),
    _Stage(8, 0.5, 0.8),
    _Stage(16, 0.4, 1.5),
)
_FIRST_LOOK = 4  # runs of each start
_FEWEST_EVENTS = 300  # of the rarest kind that counts, for a stage's probes to tell anything
_SURE_STAGE = _STAGES[2]  # it is made however rare the events, or long the replications
_OVERTIME = 1.0  # times the effort: the most that rounds which move far may add to it
_ANCHOR_RUNS = 8  # times a probe's


def survey(task: Task, starts: Iterable[Allocation]) -> Allocation:
    """The best allocation that simulation leads to from the best of the starts.

    It leaves what it last saw of the stations in `task.surveyed`.
    """
    trials, effort = task.trials, task.trials.effort.survey
    past = [min(filter(task.allows, starts), key=partial(_merit, task, _FIRST_LOOK))]
    began = trials.spent
    latest_start = began + _OVERTIME * effort
    for stage in _STAGES:
        if stage.runs < _SURE_STAGE.runs and _events(task, past[-1]) * stage.runs < _FEWEST_EVENTS:
            continue
        anchor = past[-1]
        while _can_go_on(task, past[-1], stage, began + stage.until * effort):
            trials.anchor_at(anchor, _ANCHOR_RUNS * min(stage.runs, _SURE_STAGE.runs))
            centre, spent = past[-1], trials.spent
            strides = np.maximum(np.round(stage.stride * np.sqrt(centre)), 1).astype(np.int64)
            winner = Round(task, past, stage.runs, strides).winner()
            if winner != centre:
                past.append(winner)
            if (np.abs(np.subtract(winner, centre)) < strides).all():
                break
            merits = [_merit(task, 2 * stage.runs, servers) for servers in past[-3:]]
            if merits[-1] >= min(merits[:-1]):  # it only chases the noise in its limits
                break
            # A long way from the start is no reason to be less exact at the end.
            began = min(began + trials.spent - spent, latest_start)
    return past[-1]


def _merit(task: Task, runs: int, servers: Allocation) -> float:
    """Lower is better. A near miss of a limit is soon mended, so it counts for little."""
    figures = task.trials.expected(servers, runs).value
    violation, objective, _ = task.goal.score(figures, task.space.cost(servers))
    return violation + float(np.log(max(objective, NEGLIGIBLE)))


def _events(task: Task, centre: Allocation) -> float:
    """How often a replication sees the rarest thing that the objective or a limit counts."""
    goal, trials = task.goal, task.trials
    shares = goal.limits[goal.shares].tolist()
    if goal.spends:
        shares.append(float(goal.value(trials.mean(centre, _FIRST_LOOK))))
    return float(min(*shares, 1.0) * trials.lengths.replication)


def _can_go_on(task: Task, centre: Allocation, stage: _Stage, finish: float) -> bool:
    """Whether there is anything to gain, and effort for half of a round's probes."""
    trials = task.trials
    figures = trials.mean(centre, max(_FIRST_LOOK, trials.runs(centre)))
    if not np.isfinite(figures).all() or task.goal.is_unbeatable(figures):
        return False
    if task.surveyed is None and stage is _SURE_STAGE:
        return True
    free = np.count_nonzero(task.space.lower < task.space.upper)
    return bool(trials.spent + free * stage.runs * trials.weight(centre) < finish)
