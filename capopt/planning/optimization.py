"""`optimize`: search on an evaluator, then verify by simulation."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

from capopt.evaluators.methods import MethodLike
from capopt.evaluators.performance import Performance
from capopt.evaluators.progress import Progress
from capopt.planning import notes
from capopt.planning.search import Constrained, Search
from capopt.planning.search.gauge import Results
from capopt.planning.solution import Solution
from capopt.planning.solving import Settings, Solved, settings_of, solve
from capopt.planning.tradeoffs import trade_offs
from capopt.problems.decisions import allocation_of
from capopt.problems.errors import NotApplicableError, NotSolvedError
from capopt.problems.idle import idle_fields
from capopt.problems.notices import notices_of
from capopt.problems.questions import Problem


def optimize(
    problem: Problem,
    *,
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Solution:
    """The best allocation for a problem.

    Parameters
    ----------
    problem
        `Minimize`, `MinimizeRejection`, `MinimizeCost` or `MaximizeThroughput`.
    search
        What proposes allocations: `"auto"`, `"marginal"`, `"grid"`, `"evolutionary"`, `"milp"`,
        or an object with `search(task)`.
    method
        What rates them: the name of a method, or an evaluator of your own.
    verify
        Let simulation pick the winner among the best and their neighbours, and give the figures.
    seed, threads
        The same seed gives the same answer on any number of threads. By default, all the cores.
    progress
        True for a bar on standard error. Or a function, which is called with a label, the work
        done and its total (None if unknown), and may raise an exception to cancel.

    Returns
    -------
    Solution
        With the status `infeasible` if no allocation was found to meet the constraints.

    Examples
    --------
    >>> from capopt import MinimizeRejection, example
    >>> optimize(MinimizeRejection(example("tandem"), budget=20), verify=False).servers
    (4, 6, 10)
    """
    settings = settings_of(search, method, verify, seed, threads, progress)
    solved = solve(problem, settings)
    solution = _solution(solved, settings, solved.results(allocation_of(problem.network)))
    if solution.performance is None or not problem.scenarios:
        return solution
    return dataclasses.replace(solution, _alone=dict(_planned_alone(solved, settings)))


def bare_solution(problem: Problem, **options: Any) -> Solution:
    """`optimize`'s plan and figures, without the simulations that only set it beside others.

    It has no `today`, and no plans for the scenarios alone. `options` are `optimize`'s.
    """
    settings = settings_of(**options)
    return _solution(solve(problem, settings), settings, None)


def _solution(solved: Solved, settings: Settings, today: Results | None) -> Solution:
    task, verdict = solved.task, solved.verdict
    estimate = None if verdict.missed else task.evaluate(verdict.servers)
    rated = estimate or next(map(task.evaluate, task.ranking()), None)
    judged = verdict.results or today
    worst = task.goal.gauge.worst(judged) if judged else 0
    shown = verdict.results[worst] if verdict.results else None
    solution = Solution(
        problem=task.problem,
        status="infeasible",
        search=settings.search_name,
        method=task.method or (rated.method if rated else "own"),
        evaluations=task.evaluations,
        seed=task.seed,
        today=today[worst] if today else None,
        warnings=notices_of(_warnings(solved, today, worst)),
        _results=verdict.results or (),
        _today_results=today or (),
        _search=settings.searcher,
        _method=task.evaluator,
        _required=task.required,
    )
    if verdict.missed:
        return dataclasses.replace(solution, nearest=shown)
    proved = task.proved and verdict.servers == solved.best and task.meets(verdict.servers)
    return dataclasses.replace(
        solution,
        status="optimal" if proved else "best_found",
        performance=shown,
        verified=verdict.simulated,
        estimate=estimate.rejection if estimate else None,
    )


def _warnings(solved: Solved, today: Results | None, worst: int) -> Iterator[str]:
    """What makes the plan doubtful or dear comes first, and then how it was found."""
    task, verdict, results = solved.task, solved.verdict, solved.verdict.results
    plan = None if verdict.missed else results
    if verdict.missed:
        yield verdict.missed
    if plan:
        yield from notes.on_averages(task, plan)
        queues = (list(notes.on_full_queues(result)) for result in (plan[worst], *plan))
        yield from next(filter(None, queues), [])
        if today and _gains(solved, plan, today):
            yield from trade_offs(task.problem, today[worst], plan[worst])
    yield from verdict.warnings
    yield from solved.warnings
    yield from notes.on_search(task)
    if plan:
        yield from notes.on_plan(task, plan)
    for future in task.problem.futures.values():
        yield from idle_fields(future)
    if plan:
        yield from (warning for result in plan for warning in result.warnings)
        yield from notes.on_today(task, plan, today)


def _gains(solved: Solved, plan: Results, today: Results) -> bool:
    """Whether the plan does better than today's allocation on the objective."""
    task = solved.task
    ours = task.goal.score(task.goal.gauge.figures(plan), task.space.cost(solved.verdict.servers))
    theirs = task.goal.score(task.goal.gauge.figures(today), task.space.cost(task.space.today))
    return ours.objective < theirs.objective


def _planned_alone(solved: Solved, settings: Settings) -> Iterator[tuple[str, Performance]]:
    """For each scenario, a plan made for it alone, under the same constraints."""
    problem = solved.task.problem
    if len(problem.scenarios) == 1:
        return
    settings = settings._replace(searcher=Constrained("auto", solved.task.required))
    for name, scenario in problem.scenarios.items():
        try:
            verdict = solve(problem.replace(scenarios={name: scenario}), settings).verdict
        except (NotApplicableError, NotSolvedError):  # as when nobody can be late in this one
            continue
        if verdict.results and not verdict.missed:
            yield name, verdict.results[0]
