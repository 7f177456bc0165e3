"""One problem's search and verification, from the choice of an evaluator to a verdict."""

from __future__ import annotations

from contextlib import nullcontext
from typing import NamedTuple

from capopt.evaluators import auto
from capopt.evaluators.methods import METHODS, MethodLike
from capopt.evaluators.progress import Progress, progress_bar
from capopt.evaluators.simulation.ahead import compiling_ahead
from capopt.evaluators.simulation.experiment import checked_threads
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.stability import BorderlineError
from capopt.planning.search import Search, resolve
from capopt.planning.search.apart import kept_apart
from capopt.planning.search.constraints import space_of
from capopt.planning.search.effort import rough_simulation
from capopt.planning.search.gauge import Results
from capopt.planning.search.goal import goal_of
from capopt.planning.search.grid import GridSearch
from capopt.planning.search.space import PAPER_WINDOW, Allocation, Window
from capopt.planning.search.starts import likely_size
from capopt.planning.search.task import Rater, Task
from capopt.planning.search.terms import caution
from capopt.planning.verification import Verdict, Verifier, infeasibility, unverified
from capopt.problems import checks
from capopt.problems.decisions import allocation_of, applied
from capopt.problems.errors import InputError, NotApplicableError, NotSolvedError, UnstableError
from capopt.problems.notices import Notice
from capopt.problems.questions import Problem

SEARCHED_BY_SIMULATION = caution(
    "searched-by-simulation",
    "Method {method!r} does not converge here, so the search used simulation.",
    "No quick estimate works here, so the search used simulation.",
)
WINDOW_DROPPED = caution(
    "window-dropped",
    "Nothing within the speed window would do, so the search ignored it.",
    "No balanced allocation would do, so the search took in lopsided ones too.",
)

# These underestimate badly on lopsided lines, and a search would exploit that.
_WINDOWED_METHODS = ("msc", "ms", "br", "loss")
_MOST_EXACT_FIRST = ("product-form", "exact", "pairs", "holding")


class Settings(NamedTuple):
    """`optimize`'s arguments, checked."""

    search_name: str
    searcher: Search
    method: MethodLike
    verify: bool
    seed: int
    threads: int | None
    progress: Progress


class Solved(NamedTuple):
    """`best` is the search's answer, if any allocation fits the linear constraints."""

    task: Task
    best: Allocation | None
    verdict: Verdict
    verifier: Verifier | None
    warnings: list[Notice]

    def results(self, servers: Allocation) -> Results | None:
        """Another allocation's results, by the same means as the verdict's."""
        return _measure(self.task, servers, self.verifier if self.verdict.simulated else None)


def settings_of(
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Settings:
    seed = checks.seed(seed)
    threads = None if threads is None else checked_threads(threads)
    return Settings(*resolve(search), method, verify, seed, threads, progress)


def solve(problem: Problem, settings: Settings) -> Solved:
    if not isinstance(problem, Problem):
        reason = "Give a Minimize, MinimizeRejection, MinimizeCost or MaximizeThroughput."
        raise InputError(f"the problem is a {type(problem).__name__}. {reason}")
    with compiling_ahead(problem.network, settings.threads) if settings.verify else nullcontext():
        return _solved(problem, settings)


def _solved(problem: Problem, settings: Settings) -> Solved:
    task = _task(problem, settings.method, settings)
    best, warnings = _search(task, settings)
    # A guide that finds no stable allocation may be wrong about that too.
    is_lost = _mostly_failed(task) or (task.is_rough and best in task.failures and _in_doubt(task))
    if _is_auto(settings.method) and task.method != "simulation" and is_lost:
        failed = SEARCHED_BY_SIMULATION(method=task.method)
        task = _task(problem, "simulation", settings)
        best, warnings = _search(task, settings._replace(searcher=kept_apart(settings.searcher)))
        warnings.append(failed)
    if task.method and _mostly_failed(task) and isinstance(task.unsolved[0], NotApplicableError):
        raise task.unsolved[0]
    verifier = Verifier(task, settings.progress) if settings.verify else None
    return Solved(task, best, _judge(task, best, verifier), verifier, warnings)


def _is_auto(method: MethodLike) -> bool:
    return isinstance(method, str) and checks.choice(method, METHODS, "method") == "auto"


def _task(problem: Problem, method: MethodLike, settings: Settings) -> Task:
    name, methods = None, [method] * len(problem.futures)
    if isinstance(method, str):
        name = checks.choice(method, METHODS, "method")
        names = _chosen_for(problem) if name == "auto" else [name] * len(methods)
        name, methods = max(names, key=_inexactness), list(names)
    if name == "simulation":
        methods = [rough_simulation(settings.seed, settings.threads)] * len(methods)
    return Task(problem, Rater(settings.method, name, methods), settings.seed, settings.threads)


def _chosen_for(problem: Problem) -> list[str]:
    """A method for each future, at about the size of the answer."""
    networks = problem.apply(likely_size(problem, space_of(problem), goal_of(problem)))
    measures = {problem.measure, *(ceiling.measure for ceiling in problem.ceilings)}
    return [auto.choose(network, measures) for network in networks]


def _inexactness(method: str) -> int:
    if method in _MOST_EXACT_FIRST:
        return _MOST_EXACT_FIRST.index(method)
    return len(_MOST_EXACT_FIRST) + (method == "simulation")


def _mostly_failed(task: Task) -> bool:
    return 2 * len(task.unsolved) > task.evaluations


def _in_doubt(task: Task) -> bool:
    return any(isinstance(error, BorderlineError) for error in task.failures.values())


def _search(task: Task, settings: Settings) -> tuple[Allocation | None, list[Notice]]:
    """The search's answer, which fits the linear constraints; None if nothing does."""
    if task.constraints.anchor is None:
        return None, []
    searcher, warnings = settings.searcher, []
    with progress_bar(settings.progress, "Searching", unit="allocations") as task.advance:
        if window := _window(task, searcher):
            task.set_window(window)
            best = _answer(task, searcher) if task.space.anchor is not None else None
            if best is not None and task.meets(best):
                return best, []
            task.set_window(None)
            warnings.append(WINDOW_DROPPED())
        best = _answer(task, searcher)
    if best is None and task.constraints.anchor is not None:
        raise NotSolvedError("the search proposed no allocation. Try search 'auto'.")
    return best, warnings if best is not None and task.meets(best) else []


def _window(task: Task, searcher: Search) -> Window | None:
    """The window compares the loads of an open network whose servers are all that is decided."""
    network = task.problem.network
    decided = [decision.label for decision in task.problem.decisions]
    if scope.closed(network) or scope.saturated(network) or decided != list(network.names):
        return None
    needs_guard = task.method in _WINDOWED_METHODS
    if isinstance(searcher, GridSearch) and (needs_guard or not task.is_rough):
        return searcher.window
    return PAPER_WINDOW if needs_guard else None


def _answer(task: Task, searcher: Search) -> Allocation | None:
    """What the search returns, checked: it may be a user's."""
    answer = searcher.search(task)
    if answer is None:
        return next(iter(task.ranking()), None)
    try:
        servers = allocation_of(applied(task.problem.network, answer))
        for count in servers:
            checks.count(count, "a count", least=0)
    except InputError as error:
        raise InputError(f"the search returned no allocation: {error}", field="search") from None
    if broken := infeasibility.breaches(task, servers):
        shown = infeasibility.shown(task, servers)
        reason = f"the search returned {shown}, which breaks {broken[0]}. "
        raise InputError(reason + "Test candidates with task.allows.", field="search")
    return servers


def _judge(task: Task, best: Allocation | None, verifier: Verifier | None) -> Verdict:
    """The allocation to report, its figures, and what it misses if anything."""
    if best is None:
        reason, nearest = infeasibility.conflict(task)
        return Verdict(nearest, _measure(task, nearest, verifier), verifier is not None, reason)
    if task.results(best) is None:
        best = task.best_of([best, *task.ranking()[:1]])
    if error := task.failures.get(best):
        if not isinstance(error, UnstableError):
            raise error
        return Verdict(best, None, False, infeasibility.instability(task, best, error))
    return verifier.verify(best) if verifier else unverified(task, best)


def _measure(task: Task, servers: Allocation, verifier: Verifier | None) -> Results | None:
    return verifier.fresh.measure(servers) if verifier else task.results(servers)
