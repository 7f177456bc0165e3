"""`optimize`: search on an evaluator, then verify by simulation."""

from __future__ import annotations

import dataclasses

from capopt.evaluators import auto
from capopt.evaluators.methods import METHODS, MethodLike
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import progress_bar
from capopt.evaluators.structure import scope
from capopt.planning.search import Search, infeasibility, notes, resolve
from capopt.planning.search.goal import goal_of
from capopt.planning.search.grid import GridSearch
from capopt.planning.search.space import PAPER_WINDOW, Allocation, Window, space_of
from capopt.planning.search.starts import likely_size
from capopt.planning.search.task import Task
from capopt.planning.solution import Solution
from capopt.planning.verification import Verdict, Verifier, unverified
from capopt.planning.verification.effort import rough_simulation
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError, NotSolvedError, UnstableError
from capopt.problems.questions import MinimizeCost, MinimizeRejection

# These underestimate badly on lopsided lines, and a search would exploit that.
_WINDOWED_METHODS = ("msc", "ms", "br", "loss")


def optimize(
    problem: MinimizeRejection | MinimizeCost,
    *,
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Solution:
    """The best allocation for a problem.

    `search` proposes allocations and `method` rates them; each is a name or an object of your own.
    With `verify`, simulation picks the winner among the best and their neighbours, and gives the
    figures. The same `seed` gives the same answer on any number of `threads`.
    """
    if not isinstance(problem, MinimizeRejection | MinimizeCost):
        reason = "Give MinimizeRejection(network, budget) or MinimizeCost(network, target)."
        raise InputError(f"the problem is a {type(problem).__name__}. {reason}")
    seed = checks.seed(seed)
    threads = None if threads is None else checks.count(threads, "threads")
    name, searcher = resolve(search)
    task = _task(problem, method, seed, threads)
    best, warnings = _search(task, searcher, progress)
    if _is_auto(method) and task.method != "simulation" and _mostly_failed(task):
        failed = f"Method {task.method!r} does not converge here, so the search used simulation."
        task = _task(problem, "simulation", seed, threads)
        best, warnings = _search(task, searcher, progress)
        warnings.append(failed)
    if task.method and _mostly_failed(task) and isinstance(task.unsolved[0], NotApplicableError):
        raise task.unsolved[0]
    verifier = Verifier(task, threads, progress) if verify else None
    return _solution(task, name, best, _judge(task, best, verifier), verifier, warnings)


def _is_auto(method: MethodLike) -> bool:
    return isinstance(method, str) and checks.choice(method, METHODS, "method") == "auto"


def _task(
    problem: MinimizeRejection | MinimizeCost, method: MethodLike, seed: int, threads: int | None
) -> Task:
    if not isinstance(method, str):
        return Task(problem, method, None, seed)
    name = checks.choice(method, METHODS, "method")
    if name == "auto":
        name = auto.choose(likely_size(problem.network, space_of(problem), goal_of(problem)))
    return Task(
        problem, rough_simulation(seed, threads) if name == "simulation" else name, name, seed
    )


def _mostly_failed(task: Task) -> bool:
    return 2 * len(task.unsolved) > task.evaluations


def _search(task: Task, searcher: Search, progress: bool) -> tuple[Allocation | None, list[str]]:
    """The search's answer, which fits the linear constraints; None if nothing does."""
    if task.constraints.anchor is None:
        return None, []
    warnings = []
    with progress_bar(progress, "Searching", unit="allocations") as task.advance:
        if window := _window(task, searcher):
            task.set_window(window)
            best = _answer(task, searcher) if task.space.anchor is not None else None
            if best is not None and task.meets(best):
                return best, []
            task.set_window(None)
            warnings.append("Nothing within the speed window would do, so the search ignored it.")
        best = _answer(task, searcher)
    if best is None and task.constraints.anchor is not None:
        raise NotSolvedError("the search proposed no allocation. Try search 'auto'.")
    return best, warnings if best is not None and task.meets(best) else []


def _window(task: Task, searcher: Search) -> Window | None:
    network = task.problem.network
    if scope.closed(network) or scope.saturated(network):
        return None
    if isinstance(searcher, GridSearch):
        return searcher.window
    return PAPER_WINDOW if task.method in _WINDOWED_METHODS else None


def _answer(task: Task, searcher: Search) -> Allocation | None:
    """What the search returns, checked: it may be a user's."""
    answer = searcher.search(task)
    if answer is None:
        return next(iter(task.ranking()), None)
    try:
        servers = task.problem.network.with_servers(answer).servers
    except InputError as error:
        raise InputError(f"the search returned no allocation: {error}", field="search") from None
    if broken := infeasibility.breaches(task, servers):
        reason = f"the search returned {infeasibility.shown(servers)}, which breaks {broken[0]}. "
        raise InputError(reason + "Test candidates with task.allows.", field="search")
    return servers


def _judge(task: Task, best: Allocation | None, verifier: Verifier | None) -> Verdict:
    """The allocation to report, its figures, and what it misses if anything."""
    if best is None:
        reason, nearest = infeasibility.conflict(task)
        return Verdict(nearest, _measure(task, nearest, verifier), verifier is not None, reason)
    if task.evaluate(best) is None:
        best = task.best_of([best, *task.ranking()[:1]])
    if error := task.failures.get(best):
        if not isinstance(error, UnstableError):
            raise error
        return Verdict(best, None, False, infeasibility.instability(task, best, error))
    return verifier.verify(best) if verifier else unverified(task, best)


def _measure(task: Task, servers: Allocation, verifier: Verifier | None) -> Performance | None:
    return verifier.measure(servers) if verifier else task.evaluate(servers)


def _solution(
    task: Task,
    search: str,
    best: Allocation | None,
    verdict: Verdict,
    verifier: Verifier | None,
    warnings: list[str],
) -> Solution:
    today = _measure(task, task.problem.network.servers, verifier if verdict.simulated else None)
    estimate = None if verdict.missed else task.evaluate(verdict.servers)
    rated = estimate or next(map(task.evaluate, task.ranking()), None)
    solution = Solution(
        problem=task.problem,
        status="infeasible",
        search=search,
        method=task.method or (rated.method if rated else "own"),
        evaluations=task.evaluations,
        seed=task.seed,
        today=today,
    )
    warnings = [*verdict.warnings, *warnings, *notes.on_search(task)]
    if verdict.missed:
        return dataclasses.replace(
            solution, nearest=verdict.performance, warnings=(verdict.missed, *warnings)
        )
    assert verdict.performance is not None
    warnings += [*notes.on_plan(task, verdict.performance), *verdict.performance.warnings]
    warnings += notes.on_today(task, verdict.performance, today)
    proved = task.proved and verdict.servers == best and task.meets(verdict.servers)
    return dataclasses.replace(
        solution,
        status="optimal" if proved else "best_found",
        performance=verdict.performance,
        verified=verdict.simulated,
        estimate=estimate.rejection if estimate else None,
        warnings=tuple(warnings),
    )
