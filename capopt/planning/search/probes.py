"""Each station's responses by simulation, from allocations a stride above and below a centre."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.planning.search.responses import FLATTEST, HOPELESS, STEEPEST, Responses
from capopt.planning.search.space import Allocation
from capopt.planning.search.task import Task


class _Decay(NamedTuple):
    """By how many powers of e a server's effect falls over √c more of them, at a station of c.

    In Erlang's loss formula that is about 0.3 in overload, 1 at a loss of a few percent, and 2.5
    at one in a thousand.
    """

    least: float = 0.2
    usual: float = 1.0
    most: float = 2.5


class _Lengthening(NamedTuple):
    """When two allocations get more runs than a round's usual number.

    A small unit that now and then jams the whole network is far noisier than the rest.
    """

    after: int = 8  # runs, with fewer than which the noise itself is unknown
    most: int = 8  # times the usual number
    noisy: float = 1.5  # times the noise of the median probe
    enough: float = 0.025  # a 95% margin, relative to the objective, that needs no narrowing


_DECAY, _LENGTHENING = _Decay(), _Lengthening()
_MOST_FOR_A_CLOSE_LOOK = 20  # decisions
_CLOSE_LOOK_RUNS = 6  # single steps keep two histories close together, so a few will do


class _Probe(NamedTuple):
    """The change in the figures with so many servers more, or fewer, at one station.

    With no step, it is `HOPELESS` if one server would be too much to take, and otherwise 0.
    """

    step: int
    change: Floats


def probed(task: Task, centre: Allocation, strides: Ints, runs: int) -> Responses:
    """A figure is taken to move as A sᵏ with k more servers at a station.

    The rise from one probe to the other gives A, and is what noise disturbs least. The slopes on
    either side give s, within reason.
    """
    trials = task.trials
    places = {
        (i, sign): _place(task, centre, i, sign * int(stride), runs)
        for i, stride in enumerate(strides)
        for sign in (1, -1)
    }
    noise = {s: trials.excess(s, centre, runs)[1] for s in places.values() if s and s != centre}
    usual_noise = float(np.median([*noise.values()] or [0.0]))

    def probe(i: int, sign: int) -> _Probe:
        servers, own_runs = places[i, sign], runs
        if servers is None:
            return _Probe(0, np.full(len(task.goal.limits), HOPELESS))
        while _may_lengthen(
            task, servers, centre, own_runs, runs, _LENGTHENING.noisy * usual_noise
        ):
            own_runs *= 2
        change = trials.mean(servers, own_runs) - trials.mean(centre, own_runs)
        return _Probe(abs(servers[i] - centre[i]), change.clip(max=HOPELESS))

    fits = [_fit(max(count, 1), probe(i, 1), probe(i, -1)) for i, count in enumerate(centre)]
    up, down = np.swapaxes(fits, 0, 1)
    return Responses(trials.mean(centre, runs), up, down)


def responses_at(task: Task, centre: Allocation, measured: Floats) -> Responses:
    """The best responses to be had, from better figures for the centre than the evaluator's.

    A survey's come from long strides around an earlier centre. They rank moves well enough, but
    to land just within a limit takes a look at the centre's own neighbours, if they are few.
    """
    if task.surveyed is None or not np.isfinite(measured).all():
        return task.responses(centre).scaled_to(measured)
    _, up, down = task.surveyed
    limited = np.isfinite(task.goal.limits)
    if limited.any() and len(centre) <= _MOST_FOR_A_CLOSE_LOOK:
        close = probed(task, centre, np.ones(len(centre), np.int64), _CLOSE_LOOK_RUNS)
        up, down = np.where(limited, close.up, up), np.where(limited, close.down, down)
    return Responses(measured, up, down)


def is_unsettled(task: Task, first: Allocation, second: Allocation, runs: int, usual: int) -> bool:
    """Whether noise could reverse the order of two allocations by enough to matter."""
    if task.price(first) != task.price(second):
        return False
    lead = abs(task.trials.excess(first, second, runs)[0])
    return _may_lengthen(task, first, second, runs, usual, lead)


def _may_lengthen(
    task: Task, first: Allocation, second: Allocation, runs: int, usual: int, tolerated: float
) -> bool:
    if usual < _LENGTHENING.after or runs >= _LENGTHENING.most * usual:
        return False
    stake = task.goal.stake(float(task.goal.strain(task.trials.mean(second, runs))))
    chance = task.trials.excess(first, second, runs)[1]
    return chance > max(tolerated, _LENGTHENING.enough * stake)


def _place(task: Task, centre: Allocation, i: int, step: int, runs: int) -> Allocation | None:
    """That step away, or as much of it as the bounds allow. None if no part has a steady state."""
    step = int(np.clip(centre[i] + step, task.space.lower[i], task.space.upper[i])) - centre[i]
    if not step:
        return centre
    while step:
        servers = (*centre[:i], centre[i] + step, *centre[i + 1 :])
        if np.isfinite(task.trials.mean(servers, runs)).all():
            return servers
        step = int(step / 2)
    return None


def _fit(servers: int, above: _Probe, below: _Probe) -> tuple[Floats, Floats]:
    """The change with one server more, and with one fewer."""
    if not (above.step or below.step):
        return above.change, below.change
    share = _share(servers, above, below)
    rise = bool(above.step) * above.change - bool(below.step) * below.change
    size = rise / (share**above.step - share**-below.step)
    up, down = size * (share - 1), size * (1 / share - 1)
    # At a bound the fit goes on, for its shape. At the edge of stability it must not.
    return up if above.step else up + above.change, down if below.step else down + below.change


def _share(servers: int, above: _Probe, below: _Probe) -> Floats:
    """What each further server does, over what the one before did."""
    decay = np.full(len(above.change), _DECAY.usual)
    if above.step and below.step:
        after, before = above.change / above.step, -below.change / below.step
        ratio = np.divide(after, before, out=np.ones(len(decay)), where=before != 0)
        between = (above.step + below.step) / 2 / math.sqrt(servers)
        decay = np.clip(-np.log(np.maximum(ratio, 1e-9)) / between, _DECAY.least, _DECAY.most)
    shares: Floats = np.clip(np.exp(-decay / math.sqrt(servers)), STEEPEST, FLATTEST)
    return shares
