"""Race the search's best and their neighbours, then report the winner from fresh numbers.

An approximation ranks near neighbours wrongly, and the run that chose a winner flatters it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import progress_bar
from capopt.evaluators.simulation import simulate
from capopt.planning.search import infeasibility
from capopt.planning.search.goal import NEGLIGIBLE, Score
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.task import Task
from capopt.planning.verification import remarks
from capopt.planning.verification.entrants import challengers, recalibrated, rescaled
from capopt.planning.verification.race import TELLING_RUNS, level_with, race
from capopt.planning.verification.trials import Trials
from capopt.problems.errors import CapoptError, UnstableError

_EFFORT = 1_500  # standard runs, after which the next race is the last unless the goal is missed
_MOST_EFFORT = 12_000
_ATTEMPTS = 3  # at having a race's winner confirmed
_FROM_SEARCH = 8  # of the search's best, which enter the first race
_LEVEL = 0.005  # a relative difference that no simulation of ours resolves
_FEWEST_EVENTS = 200  # that the confirming run must expect at a limit, for it to be testable


class Verdict(NamedTuple):
    """The allocation to report. If it `missed` a constraint, it is only the nearest."""

    servers: Allocation
    performance: Performance | None
    simulated: bool
    missed: str | None = None
    warnings: tuple[str, ...] = ()


def unverified(task: Task, servers: Allocation, *warnings: str) -> Verdict:
    """The verdict by the evaluator's figures alone."""
    figures = task.figures(servers)
    missed = (
        None if task.meets(servers) else infeasibility.shortfall(task, servers, figures, figures)
    )
    return Verdict(servers, task.evaluate(servers), False, missed, warnings)


class Verifier:
    """Verifies one search's answer, and keeps the fresh simulations that it ran for that."""

    def __init__(self, task: Task, threads: int | None, progress: bool) -> None:
        self._task, self._threads, self._progress = task, threads, progress
        self._trials = Trials(task, threads)
        self._fresh: dict[Allocation, Performance] = {}
        self._extended: set[Allocation] = set()
        self._errors: dict[Allocation, CapoptError] = {}
        self._entrants: list[Allocation] = []

    def verify(self, proposal: Allocation) -> Verdict:
        task = self._task
        if infeasibility.out_of_reach(task) or self._beyond_testing(proposal):
            return self._verdict(proposal, proposal)
        if self._is_exact() and task.meets(proposal) and self._confirm(proposal):
            return self._verdict(proposal, proposal)
        corrected = recalibrated(task, proposal, self._measured(proposal))
        # Today's allocation runs whatever the evaluator thinks of it: no plan should be worse.
        self._entrants = [task.problem.network.servers, *corrected, *task.ranking()[:_FROM_SEARCH]]
        winner = proposal
        for _ in range(_ATTEMPTS):
            with progress_bar(self._progress, "Verifying", unit="runs") as self._trials.advance:
                winner = self._climb(winner)
            if self._confirm(winner):
                return self._verdict(proposal, winner)
        # Races cannot resolve very rare events, so play safe where the constraints leave room.
        larger = [s for s in rescaled(task, winner, 1) if np.greater_equal(s, winner).all()]
        safe = (s for s in larger if self._confirm(s) or self._beyond_testing(s))
        return self._verdict(proposal, next(safe, winner))

    def measure(self, servers: Allocation) -> Performance | None:
        """What `simulate` gives for the user's seed, on which nothing was chosen."""
        if servers not in self._fresh and servers not in self._errors:
            self._simulate(servers, None)
        return self._fresh.get(servers)

    def _simulate(self, servers: Allocation, arrivals: int | None) -> None:
        try:
            self._fresh[servers] = simulate(
                self._task.problem.network.with_servers(servers),
                seed=self._task.seed,
                arrivals=arrivals,
                threads=self._threads,
                progress=self._progress,
            )
        except CapoptError as error:
            self._fresh.pop(servers, None)
            self._errors[servers] = error

    def _is_exact(self) -> bool:
        stays = {station.stay.distribution for station in self._task.problem.network.stations}
        return self._task.method in ("exact", "product-form") and stays == {"exponential"}

    def _beyond_testing(self, servers: Allocation) -> list[int]:
        """The limits too small to confirm, if the evaluator and simulation find nothing amiss."""
        task, limits = self._task, self._task.goal.limits
        rare = task.goal.shares & (limits * self._trials.lengths.confirming < _FEWEST_EVENTS)
        if not rare.any() or not task.meets(servers) or not self.measure(servers):
            return []
        low, high = self._interval(servers).T
        amiss = np.where(rare, low, high) > limits
        return [] if amiss.any() else np.flatnonzero(high > limits).tolist()

    def _climb(self, holder: Allocation) -> Allocation:
        """Race the holder against its neighbours, then the winner against its own, and so on."""
        trials, past = self._trials, [holder]
        while trials.spent < _MOST_EFFORT:
            last = trials.spent >= _EFFORT
            measured = self._measured(holder)
            if not measured.any() and not trials.goal.by_cost:
                break  # nothing beats turning nobody away
            survivors = [s for s in self._entrants if not 0 < trials.runs(s) < TELLING_RUNS]
            # A move that won is tried again twice as far, in case the evaluator is far out.
            onward = as_allocation(3 * np.array(holder) - 2 * np.array(past[-2:][0]))
            self._entrants = challengers(self._task, holder, measured, [*survivors, onward])
            holder = race(trials, holder, self._entrants, last)
            if holder in past or (last and trials.goal.violation(self._measured(holder)) == 0):
                break
            past.append(holder)
        return holder

    def _measured(self, servers: Allocation) -> Floats:
        return self._trials.expected(servers, max(self._trials.runs(servers), TELLING_RUNS)).value

    def _interval(self, servers: Allocation) -> Floats:
        return self._task.goal.interval(self._fresh[servers])

    def _confirm(self, servers: Allocation) -> bool:
        """Whether the upper end of each interval meets its limit, in a long run if need be."""
        limits = self._task.goal.limits
        if self.measure(servers):
            low, high = self._interval(servers).T
            if (high > limits).any() and (low <= limits).all() and servers not in self._extended:
                self._extended.add(servers)
                self._simulate(servers, self._trials.lengths.confirming)
        if servers not in self._fresh:
            self._trials.rule_out(servers)
            return False
        high = self._interval(servers)[:, 1]
        if (high > limits).any():
            self._trials.rule_out(servers, high)
        return bool((high <= limits).all())

    def _runners_up(self, winner: Allocation) -> list[Allocation]:
        """Those level with the winner: in the race, or by exact figures where none was needed."""
        if self._entrants or not self._is_exact():
            return level_with(self._trials, winner, self._entrants)
        task = self._task
        _, objective, tie_break = task.score(winner)
        if task.goal.by_cost:
            level = Score(0.0, objective, tie_break * (1 + _LEVEL))
        else:
            level = Score(
                0.0, objective + _LEVEL * task.goal.stake(objective) - NEGLIGIBLE, tie_break
            )
        return [s for s in task.ranking()[:_FROM_SEARCH] if s != winner and task.score(s) <= level]

    def _verdict(self, proposal: Allocation, winner: Allocation) -> Verdict:
        task, fresh = self._task, self.measure(winner)
        if fresh is None:
            error = self._errors[winner]
            if isinstance(error, UnstableError):
                return Verdict(winner, None, True, infeasibility.instability(task, winner, error))
            return unverified(task, proposal, f"The plan is not verified: {error}")
        if too_rare := self._beyond_testing(winner):
            return unverified(task, winner, remarks.too_rare(task, too_rare))
        figures, interval = task.goal.figures(fresh), self._interval(winner)
        if (interval[:, 1] > task.goal.limits).any():
            missed = infeasibility.shortfall(task, winner, figures, interval[:, 1])
            return Verdict(winner, fresh, True, missed)
        warnings = (
            *remarks.overruled(task, self._trials, proposal, winner),
            *remarks.disagreement(task, winner, figures, interval),
            *remarks.ties(task, winner, self._runners_up(winner)),
        )
        return Verdict(winner, fresh, True, None, warnings)
