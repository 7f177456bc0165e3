"""Finding the Optuna study that belongs to a problem, and never touching any other."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from capopt.planning.search import digests
from capopt.planning.search.task import Task
from capopt.problems import checks
from capopt.problems.errors import InputError

_DIGEST = "problem"  # the user attribute that marks a study as ours
_SAME_FIGURE = 0.02  # relative
_LOGGING = threading.Lock()


def open_storage(storage: str | BaseStorage) -> BaseStorage:
    """The storage, with its tables made."""
    try:
        opened = optuna.storages.get_storage(storage)
        opened.get_all_studies()
    except Exception as error:  # each kind of storage has its own errors
        reason = f"storage {checks.shown(storage)} cannot be opened ({error}). "
        advice = "Give a URL such as 'sqlite:///beds.db'."
        raise InputError(reason + advice, field="storage") from error
    return opened


def unstored_study(sampler: BaseSampler) -> optuna.Study:
    with _quietly():
        return optuna.create_study(sampler=sampler)


def stored_study(
    task: Task, storage: BaseStorage, sampler: BaseSampler, name: str | None, is_shared: bool
) -> optuna.Study:
    """The task's study, new or resumed.

    It is kept under `name`. Without one, or if the name `is_shared` by several problems, as in a
    sweep, the problem's digest completes it.
    """
    is_own = task.method is None
    method = digests.fingerprint(task.problem, task.evaluator) if is_own else task.method
    digest = digests.digest_of(task.problem, method)
    first = digests.first_digest(task.problem, task.method)
    suffix = digests.hashed(digest + digests.name_of(task.evaluator)) if is_own else digest
    home = name if name and not is_shared else f"{name or 'capopt'}-{suffix}"
    marks = {study.study_name: study.user_attrs.get(_DIGEST) for study in storage.get_all_studies()}

    if home in marks and (marks[home] is None or marks[home] not in (digest, first)):
        whose = "is of another problem or method" if marks[home] else "was not made by capopt"
        reason = f"the stored study {home!r} {whose}. Choose another study_name."
        raise InputError(reason, field="study_name")
    with _quietly():
        # The study may have been begun by a single run, or by version 0.1.0.
        earlier = name or f"capopt-{first}"
        if home not in marks and marks.get(earlier, "") in (digest, first):
            study = optuna.load_study(study_name=earlier, storage=storage)
            if not is_own or _was_rated_alike(study, task):
                home = earlier
        study = optuna.create_study(
            storage=storage, study_name=home, sampler=sampler, load_if_exists=True
        )
    if home not in marks or is_own:
        study.set_user_attr(_DIGEST, digest)
    return study


def _was_rated_alike(study: optuna.Study, task: Task) -> bool:
    """Version 0.1.0 gave all users' evaluators one digest, so only its figures tell whose it is."""
    return all(
        math.isclose(
            task.score(trial.user_attrs["servers"]).objective, trial.values[0], rel_tol=_SAME_FIGURE
        )
        for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])[:1]
    )


@contextmanager
def _quietly() -> Iterator[None]:
    """Optuna logs when a study is made, but not on `ask` or `tell`."""
    logger = logging.getLogger("optuna")
    with _LOGGING:
        level = logger.level
        logger.setLevel(logging.WARNING)
        try:
            yield
        finally:
            logger.setLevel(level)
