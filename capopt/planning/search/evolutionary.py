"""An evolutionary search on Optuna's samplers."""

from __future__ import annotations

import hashlib
import logging
import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler, NSGAIISampler
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from capopt.evaluators.numerics.arrays import Floats
from capopt.planning.search.marginal import MarginalSearch
from capopt.planning.search.space import Allocation, as_allocation
from capopt.planning.search.starts import best_start
from capopt.planning.search.task import Task
from capopt.problems import checks
from capopt.problems.errors import InputError

_POPULATION = 12
_TRIALS_PER_STATION, _MOST_TRIALS = 50, 1_500
_BREEDINGS = 10  # attempts at a child that is new
_REPEATS = 30  # trials in a row that bring nothing new, after which the space counts as used up
_UNSOLVED = 1e9  # the violation of a trial that has no figures
_LOGGING = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class EvolutionarySearch:
    """Breeds allocations with NSGA-II, or draws them from your own Optuna `sampler`.

    Each trial is repaired to fit the linear constraints before it is evaluated. `trials` is the
    size of the whole study, by default 50 a station. With a `storage`, such as
    "sqlite:///beds.db", a stopped study goes on from where it was. It is kept under `study_name`,
    by default a digest of the problem and the method's name.
    """

    trials: int | None = None
    sampler: BaseSampler | None = None
    storage: str | BaseStorage | None = None
    study_name: str | None = None

    def __post_init__(self) -> None:
        if self.trials is not None:
            checks.count(self.trials, "trials")
        if not isinstance(self.sampler, BaseSampler | None):
            reason = f"sampler is {checks.shown(self.sampler)}. Give one of optuna.samplers."
            raise InputError(reason, field="sampler")

    def search(self, task: Task) -> Allocation | None:
        genes = _Genes(task)
        study = self._open(task, genes)
        done = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        genes.resume(done)
        if not study.get_trials(deepcopy=False):
            study.enqueue_trial(genes.params(genes.start))
        trials = self.trials or min(_TRIALS_PER_STATION * len(genes.start), _MOST_TRIALS)
        repeats = 0
        for _ in range(trials - len(done)):
            known = len(genes.tried)
            _run_trial(study, task, genes)
            repeats = repeats + 1 if len(genes.tried) == known else 0
            if repeats == _REPEATS:
                break
        best = min(study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]), key=_fitness)
        return task.best_of([genes.start, _servers(best)])

    def _open(self, task: Task, genes: _Genes) -> optuna.Study:
        digest = hashlib.sha256(repr((task.problem, task.method)).encode()).hexdigest()[:16]
        sampler = self.sampler or _Breeder(genes, task.seed)
        study = _create_quietly(self.storage, self.study_name or f"capopt-{digest}", sampler)
        if study.user_attrs.get("problem", digest) != digest:
            reason = f"the stored study {self.study_name!r} is of another problem or method. "
            raise InputError(reason + "Choose another study_name.", field="study_name")
        study.set_user_attr("problem", digest)
        return study


def _create_quietly(
    storage: str | BaseStorage | None, name: str, sampler: BaseSampler
) -> optuna.Study:
    """Optuna logs when a study is made, but not on `ask` or `tell`."""
    logger = logging.getLogger("optuna")
    with _LOGGING:
        level = logger.level
        logger.setLevel(logging.WARNING)
        try:
            return optuna.create_study(
                storage=storage, study_name=name, sampler=sampler, load_if_exists=True
            )
        except Exception as error:  # each kind of storage has its own errors
            reason = f"storage {checks.shown(storage)} cannot be opened ({error}). "
            raise InputError(reason + "Give a URL such as 'sqlite:///beds.db'.") from error
        finally:
            logger.setLevel(level)


def _run_trial(study: optuna.Study, task: Task, genes: _Genes) -> None:
    trial = study.ask()
    # Only a trial whose sampler was consulted joins a generation, and an enqueued one's is not.
    _ = trial.relative_params
    servers = genes.repair(np.array([trial.suggest_int(*gene) for gene in genes.ranges], float))
    violation, objective, tie_break = task.score(servers)
    genes.tried.add(servers)
    if task.goal.by_cost:
        objective += task.space.costs.min() * 1e-6 * min(tie_break, 1.0)
    trial.set_user_attr("servers", list(servers))
    trial.set_constraint("violation", min(violation, _UNSOLVED))
    study.tell(trial, objective if math.isfinite(objective) else 1.0)


def _servers(trial: FrozenTrial) -> Allocation:
    return tuple(trial.user_attrs["servers"])


def _fitness(trial: FrozenTrial) -> tuple[float, float]:
    return trial.constraints["violation"], trial.values[0]


class _Genes:
    """A gene is a station's servers, within a range around a sensible allocation."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.start = best_start(task)
        if not task.meets(self.start):  # what a tight ceiling needs may lie outside the range
            self.start = MarginalSearch().search(task)
        centre = np.array(self.start)
        span = np.ceil(4 + 2 * np.sqrt(centre)).astype(np.int64)
        self._low = np.maximum(centre - span, task.space.lower)
        self._high = np.minimum(centre + span, np.maximum(task.space.reach, centre))
        names = task.problem.network.names
        self.ranges = list(zip(names, self._low.tolist(), self._high.tolist(), strict=True))
        self.resume([])

    def resume(self, done: list[FrozenTrial]) -> None:
        self.tried = set(map(_servers, done))
        self._random = np.random.default_rng([self._task.seed, len(done)])

    def params(self, servers: Allocation) -> dict[str, Any]:
        counts = np.clip(servers, self._low, self._high).tolist()
        return dict(zip(self._task.problem.network.names, counts, strict=True))

    def repair(self, wish: Floats) -> Allocation:
        """Where more servers can only help, what is left of the budget is spent as well."""
        goal, space = self._task.goal, self._task.space
        spend = not goal.by_cost and not goal.ceilings
        return as_allocation(space.filled(wish) if spend else space.near(wish))

    def breed(self, parents: list[FrozenTrial]) -> dict[str, Any]:
        """A child that has not been tried: a blend of two fit parents, with servers moved."""
        ranked = np.array([*map(_servers, sorted(parents, key=_fitness))] or [self.start])
        for _ in range(_BREEDINGS):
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
        super().__init__(population_size=_POPULATION, seed=seed % 2**32)
        self._genes = genes

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        parents = self.get_parent_population(study, self.get_trial_generation(study, trial))
        child = self._genes.breed(parents)
        return {name: child[name] for name in search_space}
