"""Race the search's best and their neighbours, then report the winner from fresh numbers.

An approximation ranks near neighbours wrongly, and the run that chose a winner flatters it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from capopt.evaluators.progress import Progress, progress_bar
from capopt.planning.search.gauge import Results
from capopt.planning.search.goal import NEGLIGIBLE
from capopt.planning.search.neighbours import repaired
from capopt.planning.search.probes import responses_at
from capopt.planning.search.rounds import NARROW_MISS
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.survey import survey
from capopt.planning.search.task import Task
from capopt.planning.search.trials import TELLING_RUNS
from capopt.planning.verification import infeasibility, remarks
from capopt.planning.verification.confirming import Confirmer
from capopt.planning.verification.edge import at_the_edge
from capopt.planning.verification.entrants import challengers, recalibrated, rescaled
from capopt.planning.verification.race import level_with, race
from capopt.problems.errors import InputError, UnstableError
from capopt.problems.notices import Notice

_ATTEMPTS = 4  # at mending a winner that a long run does not confirm
_ANCHOR_RUNS = 128
_GUIDES = ("hourly", "simulation")
_FROM_SEARCH = 8  # of the search's best, which enter the first race
_LEVEL = 0.005  # a relative difference that no simulation of ours resolves
_FEWEST_EVENTS = 200  # that the confirming run must expect at a limit, for it to be testable


class Verdict(NamedTuple):
    """The allocation to report. If it `missed` a constraint, it is only the nearest."""

    servers: Allocation
    results: Results | None
    simulated: bool
    missed: Notice | None = None
    warnings: tuple[Notice, ...] = ()


def unverified(task: Task, servers: Allocation, *warnings: Notice) -> Verdict:
    """The verdict by the evaluator's figures alone."""
    figures, missed = task.figures(servers), None
    if not task.meets(servers):
        missed = infeasibility.shortfall(task, servers, figures, figures)
    return Verdict(servers, task.results(servers), False, missed, warnings)


class Verifier:
    """Verifies one search's answer. `fresh` keeps the long simulations that it ran for that."""

    def __init__(self, task: Task, progress: Progress) -> None:
        self.fresh = Confirmer(task, progress)
        self._task, self._trials, self._progress = task, task.trials, progress
        self._today = as_allocation(task.constraints.today)
        self._entrants: list[Allocation] = []

    def verify(self, proposal: Allocation) -> Verdict:
        task = self._task
        task.set_window(None)
        if infeasibility.out_of_reach(task) or self._beyond_testing(proposal):
            return self._verdict(proposal, proposal)
        is_sound = self._is_exact() and task.meets(proposal) and not self._can_spare(proposal)
        if is_sound and self.fresh.confirms(proposal):
            return self._verdict(proposal, self._or_today(proposal))
        with progress_bar(self._progress, "Verifying", unit="runs") as self._trials.advance:
            winner = self._or_today(self._winner(proposal))
            if self.fresh.confirms(winner):
                winner = at_the_edge(task, self.fresh, winner)
        return self._verdict(proposal, winner)

    def _winner(self, proposal: Allocation) -> Allocation:
        """The best allocation that a long run confirms, or else the nearest to that."""
        task = self._task
        # Today's allocation runs whatever the evaluator thinks of it: no plan should be worse.
        starts = [proposal, self._today, *recalibrated(task, proposal)]
        self._entrants = [*starts[1:], *task.ranking()[:_FROM_SEARCH]]
        winner = proposal
        if task.needs_survey and task.surveyed is None:
            winner = survey(task, starts)
            self._entrants.insert(0, proposal)
        if task.needs_survey:
            self._trials.anchor_at(winner, _ANCHOR_RUNS)
        winner = self._cheaper_or(winner) if self._is_on_the_edge(winner) else self._climb(winner)
        for _ in range(_ATTEMPTS):
            if self.fresh.confirms(winner):
                break
            winner = self._mended(winner) or self._climb(winner)
        if self.fresh.confirms(winner):
            return winner
        for servers in self._safer_than(winner):
            if self.fresh.confirms(servers) or self._beyond_testing(servers):
                return servers
        return winner

    def _is_on_the_edge(self, servers: Allocation) -> bool:
        """Whether a survey for the least cost has come to its limits, on either side of them."""
        task = self._task
        if task.goal.spends or not task.needs_survey:
            return False
        return bool(task.goal.violation(self._trials.measured(servers)) < NARROW_MISS)

    def _cheaper_or(self, holder: Allocation) -> Allocation:
        """The winner of one race among those that cost no more.

        A near miss would lose to any plan that is sure by being dear, and is cheaper to mend.
        """
        entrants = challengers(self._task, holder, self._entrants)
        self._entrants = [s for s in entrants if self._task.price(s) <= self._task.price(holder)]
        return race(self._trials, holder, self._entrants, to_the_end=True)

    def _mended(self, servers: Allocation) -> Allocation | None:
        """The long run that an allocation failed tells better than any race how much it lacks."""
        if not self.fresh.measure(servers):
            return None
        task, space = self._task, self._task.constraints
        responses = responses_at(task, servers, self.fresh.interval(servers)[:, 1])
        # Adding is surer than exchanging, and what proves spare is shed later.
        larger = dataclasses.replace(space, lower=np.array(servers))
        spaces = [space] if task.goal.spends else [larger, space]
        mended = (repaired(task.goal, where, servers, responses) for where in spaces)
        return next(filter(None, mended), None)

    def _safer_than(self, winner: Allocation) -> Iterator[Allocation]:
        """Races cannot resolve very rare events, so play safe where the constraints leave room."""
        for servers in rescaled(self._task, winner, 1):
            if np.greater_equal(servers, winner).all():
                yield servers

    def _or_today(self, winner: Allocation) -> Allocation:
        """Today's allocation, if it meets every limit where the winner fails to, or costs more."""
        task, today = self._task, self._today
        if not task.constraints.allows(today):
            return winner
        stands = self.fresh.confirms(winner) or self._beyond_testing(winner)
        if stands and task.price(winner) <= task.price(today):
            return winner
        return today if self.fresh.confirms(today) else winner

    def _can_spare(self, servers: Allocation) -> bool:
        """Whether the evaluator finds that one server fewer would do, and cost less."""
        task = self._task
        smaller = map(as_allocation, np.array(servers) - np.eye(len(servers), dtype=np.int64))
        cheaper = (s for s in smaller if task.price(s) < task.price(servers) and task.allows(s))
        return not task.proved and any(map(task.meets, cheaper))

    def _is_exact(self) -> bool:
        task = self._task
        stays = {s.stay.distribution for f in task.problem.futures.values() for s in f.stations}
        is_exact = task.method in ("exact", "product-form") and stays == {"exponential"}
        return is_exact and not task.is_rough

    def _beyond_testing(self, servers: Allocation) -> list[int]:
        """The limits too small to confirm, if the evaluator and simulation find nothing amiss."""
        task, limits = self._task, self._task.goal.limits
        rare = task.goal.shares & (limits * self._trials.lengths.confirming < _FEWEST_EVENTS)
        if not rare.any() or not task.meets(servers) or not self.fresh.measure(servers):
            return []
        low, high = self.fresh.interval(servers).T
        amiss = np.where(rare, low, high) > limits
        return [] if amiss.any() else np.flatnonzero(high > limits).tolist()

    def _climb(self, holder: Allocation) -> Allocation:
        """Race the holder against its neighbours, then the winner against its own, and so on."""
        trials, past = self._trials, [holder]
        while trials.spent < trials.effort.most:
            last = trials.spent >= trials.effort.climb
            if trials.goal.is_unbeatable(trials.measured(holder)):
                break
            survivors = [s for s in self._entrants if not 0 < trials.runs(s) < TELLING_RUNS]
            # A move that won is tried again twice as far, in case the evaluator is far out.
            onward = as_allocation(3 * np.array(holder) - 2 * np.array(past[-2:][0]))
            self._entrants = challengers(self._task, holder, [*survivors, onward])
            holder = race(trials, holder, self._entrants, last)
            if holder in past or (last and trials.goal.violation(trials.measured(holder)) == 0):
                break
            past.append(holder)
        return holder

    def _runners_up(self, winner: Allocation) -> list[Allocation]:
        """Those level with the winner: in the race, or by exact figures where none was needed."""
        task = self._task
        if self._entrants or not self._is_exact():
            return level_with(task.trials, winner, self._entrants)
        strain = float(task.goal.strain(task.figures(winner)))
        level = strain + _LEVEL * task.goal.stake(strain) - NEGLIGIBLE
        return [
            servers
            for servers in task.ranking()[:_FROM_SEARCH]
            if servers != winner
            and task.meets(servers)
            and task.price(servers) == task.price(winner)
            and task.goal.strain(task.figures(servers)) <= level
        ]

    def _verdict(self, proposal: Allocation, winner: Allocation) -> Verdict:
        task, results = self._task, self.fresh.measure(winner)
        if results is None:
            error = self.fresh.errors[winner]
            if isinstance(error, InputError):
                raise error
            if isinstance(error, UnstableError):
                return Verdict(winner, None, True, infeasibility.instability(task, winner, error))
            return unverified(task, proposal, remarks.NOT_VERIFIED(error=str(error)))
        if too_rare := self._beyond_testing(winner):
            return unverified(task, winner, remarks.too_rare(task, too_rare))
        figures, interval = self.fresh.figures(winner), self.fresh.interval(winner)
        if (interval[:, 1] > task.goal.limits).any():
            missed = infeasibility.shortfall(task, winner, figures, interval[:, 1])
            return Verdict(winner, results, True, missed)
        warnings: list[Notice] = []
        # A guide is only a start, and that simulation went on from there is no news.
        if not task.needs_survey or task.method not in _GUIDES:
            warnings += remarks.overruled(task, proposal, winner)
            warnings += remarks.disagreement(task, winner, figures, interval)
        warnings += remarks.ties(task, winner, self._runners_up(winner))
        return Verdict(winner, results, True, None, tuple(warnings))
