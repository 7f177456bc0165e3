"""The time that a job takes to go once round a closed cycle of stations.

Source: Balsamo, "Properties and analysis of queueing network models with finite capacities",
section 2.1. One job is tagged as it enters the first station, and followed until it does so again.
All jobs are ranked by how near they are to that: those at the last station first, and within a
station the blocked, then those in service, then those who wait. Moving on changes no rank. Ranks
change only when a job finishes ahead of others in service, or re-enters the first station.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from capopt.evaluators.exact.deadlock import check_no_deadlock
from capopt.evaluators.exact.markov.chain import Moves, States, generate
from capopt.evaluators.exact.markov.packing import entry
from capopt.evaluators.exact.markov.passage import Passage, passage_time
from capopt.evaluators.exact.markov.size import count_states
from capopt.evaluators.exact.markov.solver import steady_state
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.rules.state import BAS
from capopt.evaluators.structure.ample import with_ample_servers
from capopt.evaluators.structure.modelled import UNLIMITED_SERVERS
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.features import unmodelled
from capopt.problems.network import Network, check_network

MODELS = frozenset(["blocking", "population", UNLIMITED_SERVERS])
MAX_TAGGED_STATES = 500_000


@dataclass(frozen=True, eq=False)
class CycleTime:
    """The distribution of the time between one job's entries to the first station.

    It has that time's `mean` and `sd`. `cycle_time` makes one.
    """

    mean: float
    sd: float
    _passage: Passage = field(repr=False)

    @overload
    def cdf(self, time: float) -> float: ...
    @overload
    def cdf(self, time: ArrayLike) -> Floats: ...
    def cdf(self, time: ArrayLike) -> float | Floats:
        """The share of cycles that take at most so long.

        Parameters
        ----------
        time
            A number, or a list of them.

        Returns
        -------
        float or array
            A share for each time.

        Examples
        --------
        >>> from capopt import Station
        >>> first = Station("A", 1, mean_stay=1, routes={"B": 1})
        >>> ring = Network([first, Station("B", 1, mean_stay=1, routes={"A": 1})], population=1)
        >>> round(cycle_time(ring).cdf(2), 3)
        0.594
        """
        times = _numbers(time, "time")
        shares = np.reshape([self._share_within(t) for t in times.flat], times.shape)
        return shares if times.ndim else float(shares)

    @overload
    def quantile(self, share: float) -> float: ...
    @overload
    def quantile(self, share: ArrayLike) -> Floats: ...
    def quantile(self, share: ArrayLike) -> float | Floats:
        """The time within which a share of the cycles end.

        Parameters
        ----------
        share
            From 0 to 1, or a list of such.

        Returns
        -------
        float or array
            A time for each share.

        Examples
        --------
        >>> from capopt import Station
        >>> first = Station("A", 1, mean_stay=1, routes={"B": 1})
        >>> ring = Network([first, Station("B", 1, mean_stay=1, routes={"A": 1})], population=1)
        >>> round(cycle_time(ring).quantile(0.5), 3)
        1.678
        """
        shares = _numbers(share, "share")
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(f"share is {checks.shown(share)}. Give 0 to 1.", field="share")
        times = np.reshape([self._time_for(p) for p in shares.flat], shares.shape)
        return times if shares.ndim else float(times)

    def _share_within(self, time: float) -> float:
        if time <= 0 or time > 1e3 * (self.mean + self.sd):
            return float(time > 0)
        return min(max(1 - self._passage.survival(time), 0.0), 1.0)

    def _time_for(self, share: float) -> float:
        from scipy.optimize import brentq

        if share in (0, 1):
            return math.inf if share else 0.0
        late = self.mean
        while self._share_within(late) < share:
            late *= 2
        return float(brentq(lambda t: self._share_within(t) - share, 0, late, xtol=1e-12 * late))


def cycle_time(network: Network) -> CycleTime:
    """The time that a job takes to go round a closed network whose stations form one cycle.

    Jobs are served in order of arrival, and stays are exponential.

    Parameters
    ----------
    network
        A closed network in which each station sends all its jobs to the next.

    Returns
    -------
    CycleTime
        Its `mean` and `sd`, with `cdf(time)` and `quantile(share)`.

    Raises
    ------
    NotApplicableError
        If the network is no such cycle, has a field that the chain lacks, or is too large.
    InputError
        If it can deadlock.

    Examples
    --------
    >>> from capopt import Station
    >>> press = Station("Press", 1, mean_stay=2, routes={"Oven": 1})
    >>> oven = Station("Oven", 1, mean_stay=3, routes={"Press": 1})
    >>> round(cycle_time(Network([press, oven], population=1)).mean, 6)
    5.0
    """
    order = _order(check_network(network))
    if reason := unmodelled(network, MODELS):
        raise NotApplicableError(f"cycle_time does not apply because {reason}.")
    network = with_ample_servers(network)
    population = network.population or 0
    check_no_deadlock(network)
    if count_states(network, MAX_TAGGED_STATES / population) * population > MAX_TAGGED_STATES:
        raise NotApplicableError(
            f"the network is too large for cycle_time: its states times its population may be at "
            f"most {MAX_TAGGED_STATES:,}. The mean is the population over evaluate()'s throughput."
        )
    states, moves = generate(network)
    passage = passage_time(*_tagged_chain(states, moves, order, population))
    return CycleTime(passage.mean, passage.sd, passage)


def _numbers(value: ArrayLike, name: str) -> Floats:
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "iuf" or np.isnan(numbers).any():
        raise InputError(f"{name} is {checks.shown(value)}. Give numbers.", field=name)
    return numbers.astype(np.float64)


def _order(network: Network) -> list[int]:
    """The stations in the order of travel, from the first."""
    if not network.population:
        raise NotApplicableError("cycle_time needs a closed network. Set a population.")
    index, order = {name: i for i, name in enumerate(network.names)}, [0]
    for _ in network.stations:
        station = network.stations[order[-1]]
        onward = [name for name, share in station.routes.items() if share]
        if len(onward) > 1 or onward == [station.name]:
            reason = "cycle_time needs a cycle, in which all its jobs go on to one other station."
            raise NotApplicableError(reason, station.name, "routes")
        if station.stay.distribution != "exponential":
            raise NotApplicableError("cycle_time needs exponential stays.", station.name, "stay")
        order.append(index[onward[0]])
    return order[:-1]


def _tagged_chain(
    states: States, moves: Moves, order: list[int], population: int
) -> tuple[Floats, Any, Floats]:
    """The start, the rates and the rates of ending, over pairs of a state and the job's rank."""
    from scipy.sparse import coo_array

    count = len(states.codes)
    start = np.zeros(count * population)
    first, serving, lapped = _effects(states, moves, order)
    flows = steady_state(moves)[moves.source] * moves.rate
    for job in range(lapped.max()):
        entered = (moves.target + 1) * population - 1 - job
        start += np.bincount(entered, flows * (lapped > job), len(start))

    # From here on a row is a move, and a column is a rank. Each server is as likely to finish.
    first, serving, lapped = first[:, None], serving[:, None], lapped[:, None]
    rank = np.arange(population)
    finishes = ((first <= rank) & (rank < first + serving)) / serving
    new_rank = np.stack([np.broadcast_to(first, finishes.shape), rank + (rank == first)]) - lapped
    rate = np.stack([finishes, 1 - finishes]) * moves.rate[:, None]
    source = np.broadcast_to(moves.source[:, None] * population + rank, rate.shape)
    target = moves.target[:, None] * population + new_rank
    ends, goes_on = new_rank < 0, (new_rank >= 0) & (rate > 0)
    rates = coo_array((rate[goes_on], (source[goes_on], target[goes_on])), (len(start),) * 2)
    ending = np.bincount(source[ends], rate[ends], len(start)).astype(np.float64)
    return start / start.sum(), rates.tocsr(), ending


def _effects(states: States, moves: Moves, order: list[int]) -> tuple[Ints, Ints, Ints]:
    """For each move: the first rank in service at its station, how many are, and who re-enters."""
    stations = states.rules.stations
    jobs, blocked = (
        np.array([entry(states.packing, states.codes, at) for at in places])
        for places in (range(len(order)), stations["committed_at"])
    )
    blocked[stations["rule"] != BAS] = 0
    ahead = np.empty_like(jobs)
    ahead[order[::-1]] = jobs[order[::-1]].cumsum(axis=0) - jobs[order[::-1]]
    serving = np.minimum(jobs, stations["servers"][:, None]) - blocked
    at, before, last = states.rules.links["source"][moves.link], moves.source, order[-1]
    lapped = blocked[last, before] + (at == last) - blocked[last, moves.target]
    return (ahead + blocked)[at, before], serving[at, before], lapped
