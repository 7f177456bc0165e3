"""An evolutionary search on Optuna's samplers."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.samplers import BaseSampler, NSGAIISampler
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search.marginal import MarginalSearch
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.stored_studies import open_storage, stored_study, unstored_study
from capopt.planning.search.task import Task
from capopt.problems import checks
from capopt.problems.errors import InputError


class _Breeding(NamedTuple):
    population: int = 12  # small, since the start is already good
    trials_per_decision: int = 50
    most_trials: int = 1_500  # Optuna's own time for a trial grows with the study
    attempts: int = 10  # at a child that is new
    repeats: int = 30  # trials in a row with nothing new, after which the space is used up


_BREEDING = _Breeding()
_UNSOLVED = 1e9  # the violation, and the objective, of a trial that has no figures


@dataclass(frozen=True, kw_only=True)
class EvolutionarySearch:
    """Breeds allocations with NSGA-II, each repaired to fit the linear constraints.

    Parameters
    ----------
    trials
        The size of the whole study. By default 50 for each count that is decided, up to 1,500.
    sampler
        Your own Optuna sampler, in place of the breeding.
    storage
        Such as `"sqlite:///beds.db"`. A stopped study then goes on from where it was.
    study_name
        Its name in the storage; by default a digest of the problem and the method. In a sweep,
        each row adds its own digest to the name.

    Examples
    --------
    >>> from capopt import MinimizeRejection, example, optimize
    >>> problem = MinimizeRejection(example("tandem"), budget=20)
    >>> optimize(problem, search=EvolutionarySearch(trials=30), verify=False).servers
    (4, 6, 10)
    """

    trials: int | None = None
    sampler: BaseSampler | None = None
    storage: str | BaseStorage | None = None
    study_name: str | None = None
    _shares_its_name: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.trials is not None:
            checks.count(self.trials, "trials")
        if not isinstance(self.sampler, BaseSampler | None):
            reason = f"sampler is {checks.shown(self.sampler)}. Give one of optuna.samplers."
            raise InputError(reason, field="sampler")

    def search(self, task: Task) -> Allocation | None:
        genes = _Genes(task)
        study = self._open(task, self.sampler or _Breeder(genes, task.seed))
        done = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        genes.resume(done)
        if not study.get_trials(deepcopy=False):
            study.enqueue_trial(genes.params(genes.start))
        usual = min(_BREEDING.trials_per_decision * len(genes.start), _BREEDING.most_trials)
        repeats = 0
        for _ in range((self.trials or usual) - len(done)):
            known = len(genes.tried)
            _run_trial(study, task, genes)
            repeats = repeats + 1 if len(genes.tried) == known else 0
            if repeats == _BREEDING.repeats:
                break
        done = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        return task.best_of([genes.start, _servers(min(done, key=_fitness))])

    def _open(self, task: Task, sampler: BaseSampler) -> optuna.Study:
        if self.storage is None:
            return unstored_study(sampler)
        storage = open_storage(self.storage)
        return stored_study(task, storage, sampler, self.study_name, self._shares_its_name)

    def _for_many_problems(self) -> EvolutionarySearch:
        """See `kept_apart`."""
        if self.storage is not None:
            open_storage(self.storage)  # or several workers would make its tables at once
        twin = copy.copy(self)
        vars(twin)["_shares_its_name"] = True
        return twin


def _run_trial(study: optuna.Study, task: Task, genes: _Genes) -> None:
    trial = study.ask()
    # Only a trial whose sampler was consulted joins a generation, and an enqueued one's is not.
    _ = trial.relative_params
    servers = genes.repair(np.array([trial.suggest_int(*gene) for gene in genes.ranges], float))
    violation, objective, tie_break = task.score(servers)
    genes.tried.add(servers)
    objective += task.space.costs.min() * 1e-6 * min(tie_break, 1.0)  # too little to pass a price
    trial.set_user_attr("servers", list(servers))
    trial.set_constraint("violation", min(violation, _UNSOLVED))
    study.tell(trial, objective if math.isfinite(objective) else _UNSOLVED)


def _servers(trial: FrozenTrial) -> Allocation:
    return tuple(trial.user_attrs["servers"])


def _fitness(trial: FrozenTrial) -> tuple[float, float]:
    return trial.constraints["violation"], trial.values[0]


class _Genes:
    """A gene is a station's servers or buffer, within a range around a sensible allocation."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.start = best_start(task)
        if not task.meets(self.start):  # what a tight ceiling needs may lie outside the range
            self.start = MarginalSearch().search(task)
        centre = np.array(self.start)
        span = np.ceil(4 + 2 * np.sqrt(centre)).astype(np.int64)
        self._low = np.maximum(centre - span, task.space.lower)
        self._high = np.minimum(centre + span, np.maximum(task.space.reach, centre))
        self._names = [decision.label for decision in task.problem.decisions]
        self.ranges = list(zip(self._names, self._low.tolist(), self._high.tolist(), strict=True))
        self.resume([])

    def resume(self, done: list[FrozenTrial]) -> None:
        self.tried = set(map(_servers, done))
        self._random = np.random.default_rng([self._task.seed, len(done)])

    def params(self, servers: Allocation) -> dict[str, Any]:
        counts = np.clip(servers, self._low, self._high).tolist()
        return dict(zip(self._names, counts, strict=True))

    def repair(self, wish: Floats) -> Allocation:
        """Where more servers can only help, what is left of the budget is spent as well."""
        goal, space = self._task.goal, self._task.space
        spend = goal.spends and not goal.has_ceilings
        return as_allocation(space.filled(wish) if spend else space.near(wish))

    def breed(self, parents: list[FrozenTrial]) -> dict[str, Any]:
        """A child that has not been tried: a blend of two fit parents, with servers moved."""
        ranked = np.array([*map(_servers, sorted(parents, key=_fitness))] or [self.start])
        for _ in range(_BREEDING.attempts):
            first, second = ranked[self._random.integers(len(ranked), size=(2, 3)).min(axis=1)]
            child = self._mutate(first + self._random.random(len(first)) * (second - first))
            if child not in self.tried:
                break
        return self.params(child)

    def _mutate(self, wish: Floats) -> Allocation:
        """Move money from one station to another, and sometimes only take it or only add it."""
        costs, random = self._task.space.costs, self._random
        for _ in range(random.geometric(0.6)):
            pair = random.integers(len(wish), size=2)
            size = random.geometric(1 / (1 + math.sqrt(wish[pair].clip(1).min()) / 10))
            steps = size * costs[pair].max() / costs[pair] * (random.random(2) < 0.8)
            np.add.at(wish, pair, steps * (1, -1))
        return self.repair(np.clip(np.round(wish), self._low, self._high))


class _Breeder(NSGAIISampler):
    """NSGA-II's selection, with children that respect the budget and are not repeats."""

    def __init__(self, genes: _Genes, seed: int) -> None:
        super().__init__(population_size=_BREEDING.population, seed=seed % 2**32)
        self._genes = genes

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        parents = self.get_parent_population(study, self.get_trial_generation(study, trial))
        child = self._genes.breed(parents)
        return {name: child[name] for name in search_space}
