"""All that one browser tab knows. It lives in memory, and no other tab can reach it."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from capopt.app.jobs import Job
from capopt.app.questions import Question, WhatIf
from capopt.fitting import FittedNetwork
from capopt.planning.solution import Solution
from capopt.problems.network import Network

_T = TypeVar("_T")


@dataclass(frozen=True)
class History:
    """A study as it was fitted to a log, with the flags that would fit it again."""

    fitted: FittedNetwork
    column_flags: tuple[str, ...]
    bed_flags: tuple[str, ...]


@dataclass(frozen=True)
class Study:
    """A network, the name of what it came from, and the warnings from reading that."""

    origin: str
    network: Network
    warnings: tuple[str, ...] = ()
    history: History | None = None

    def edited(self, network: Network, warnings: Iterable[str] = ()) -> Study:
        """The log can speak only for a study that still has its wards and its classes."""
        history = self.history
        if history is not None and _parts(network) != _parts(history.fitted):
            history = None
        return Study(self.origin, network, tuple(warnings), history)


def _parts(network: Network) -> tuple[set[str], set[str]]:
    return set(network.names), {job_class.name for job_class in network.classes}


class Session:
    """`study` is the last sound state of the tables. `mistake` says why it is not their last."""

    opening: ClassVar[Study | None] = None  # given on the command line, for every tab

    def __init__(self) -> None:
        self.study = self.opening
        self.previous: Study | None = None
        self.mistake: str | None = None
        self.question: Question | None = None
        self.what_ifs: dict[str, WhatIf] = {}
        # Widgets start afresh when their keys change, and these counts are in their keys.
        self.studies_opened = 0
        self.tables_reset = 0
        self.what_ifs_cleared = 0
        self.jobs: dict[Hashable, Job[Any]] = {}
        self._remembered: dict[Hashable, tuple[object, Any]] = {}
        weakref.finalize(self, _cancel, self.jobs)

    @property
    def network(self) -> Network | None:
        """None while the tables hold a mistake, so that nothing is shown for their older state."""
        return None if self.study is None or self.mistake else self.study.network

    @property
    def solution(self) -> Solution | None:
        """The plan, only while both the study and the question are those that it answers."""
        job = self.current("plan", (self.network, self.question))
        return None if job is None else job.result

    def open(self, study: Study) -> None:
        self.drop(*(self.jobs.keys() - {"reading", "checking"}))  # those two are a log's
        self.previous, self.what_ifs = self.study, {}
        self.studies_opened += 1
        self.revise(study)

    def revise(self, study: Study) -> None:
        """Change the study from outside its tables, which are then filled again."""
        self.study, self.mistake = study, None
        self.tables_reset += 1

    def key(self, *parts: object) -> str:
        """The key of a widget that starts afresh with each study."""
        return " ".join(map(str, (*parts, self.studies_opened)))

    def current(self, slot: Hashable, inputs: object) -> Job[Any] | None:
        """The job in a slot, if it is for these inputs."""
        job = self.jobs.get(slot)
        return job if job is not None and job.inputs == inputs else None

    def start(self, slot: Hashable, inputs: object, work: Callable[[Job[_T]], _T]) -> Job[_T]:
        """Start a job in place of the slot's last. `work` must not hold on to the session."""
        self.drop(slot)
        job = self.jobs[slot] = Job(inputs, work)
        return job

    def job(self, slot: Hashable, inputs: object, work: Callable[[Job[_T]], _T]) -> Job[_T]:
        """The slot's job for these inputs, started if need be."""
        return self.current(slot, inputs) or self.start(slot, inputs, work)

    def restart(self, *slots: Hashable) -> None:
        for slot in set(slots) & self.jobs.keys():
            self.start(slot, self.jobs[slot].inputs, self.jobs[slot].work)

    def drop(self, *slots: Hashable) -> None:
        for slot in set(slots) & self.jobs.keys():
            self.jobs.pop(slot).cancel()

    def remember(self, slot: Hashable, inputs: object, make: Callable[[], _T]) -> _T:
        """Quick work, done again only when its inputs change. Streamlit's caches are shared."""
        if slot not in self._remembered or self._remembered[slot][0] != inputs:
            self._remembered[slot] = inputs, make()
        value: _T = self._remembered[slot][1]
        return value


def _cancel(jobs: Mapping[Hashable, Job[Any]]) -> None:
    """Nobody waits for the work of a tab that was closed."""
    for job in jobs.values():
        job.cancel()
