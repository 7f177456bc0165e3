"""The search protocol and the table of searches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from capopt.problems import checks
from capopt.problems.errors import InputError

if TYPE_CHECKING:
    from capopt.planning.search.space import Cap
    from capopt.planning.search.task import Task

# Each class lives in the module of its search's name, which is imported when first used.
SEARCHES = {
    "auto": "AutoSearch",
    "grid": "GridSearch",
    "marginal": "MarginalSearch",
    "evolutionary": "EvolutionarySearch",
    "milp": "MilpSearch",
}


class Search(Protocol):
    """Anything that proposes an allocation."""

    def search(self, task: Task) -> Sequence[int] | None:
        """The best allocation that it finds, or None for the best of those that it evaluated."""


@dataclass(frozen=True, eq=False)
class Constrained:
    """A built-in search, under the linear constraints that another search once added."""

    name: str
    caps: Sequence[Cap]

    def search(self, task: Task) -> Sequence[int] | None:
        task.require(self.caps)
        return None if task.space.anchor is None else resolve(self.name)[1].search(task)


def resolve(search: str | Search) -> tuple[str, Search]:
    """A search and the name under which a Solution reports it."""
    if isinstance(search, str):
        name = checks.choice(search, SEARCHES, "search")
        build = getattr(import_module(f"{__name__}.{name}"), SEARCHES[name])
        return name, cast("Callable[[], Search]", build)()
    if isinstance(search, Constrained):
        return search.name, search
    if isinstance(search, type) or not callable(getattr(search, "search", None)):
        reason = f"search is {checks.shown(search)}. Give a name, or an object with search(task)."
        raise InputError(reason, field="search")
    package, _, module = type(search).__module__.rpartition(".")
    return module if package == __name__ else type(search).__name__, search
