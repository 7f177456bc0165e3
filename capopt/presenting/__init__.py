"""The report for a hospital board: one HTML file that needs nothing else."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from capopt.files.atomic import check_writable, write_atomically
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.questions import Problem

if TYPE_CHECKING:
    from capopt.evaluators.methods import MethodLike
    from capopt.evaluators.progress import Progress
    from capopt.planning.search import Search
    from capopt.planning.solution import Solution

_EXTENSIONS = (".html", ".htm")


class Report(NamedTuple):
    """The page, every figure in it, and the solution that it describes."""

    html: str
    figures: dict[str, Any]
    solution: Solution


def report(
    problem: Problem | Solution,
    path: str | os.PathLike[str],
    *,
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    budgets: Sequence[float] | None = None,
    log: Any = None,
    log_columns: Mapping[str, Any] | None = None,
    sensitivity: bool = True,
    threads: int | None = None,
    progress: Progress = False,
) -> dict[str, Any]:
    """Write the report on a problem or its solution, as one web page.

    Parameters
    ----------
    problem
        Any problem that `optimize` takes, or its `Solution`.
    path
        The file to write, ending in `.html`. It is replaced whole, or left as it was.
    search, method, verify, seed, threads, progress
        As for `optimize`. A `Solution` brings its own, with any constraints in its search.
    budgets
        The other points of the budget curve. Each takes a search.
    log, log_columns
        A log of stays, and a dict of `fit`'s keywords for its columns. The report then checks the
        study against that history, and replays the log through the plan. A study that `fit`
        returned brings its own log, and may itself be given as the `log` of another.
    sensitivity
        Whether to give the range of the result, where the study's inputs have an `uncertainty`.

    Returns
    -------
    dict
        Every figure in the report, as `capopt report --json` prints them.

    Examples
    --------
    >>> import capopt, pathlib, tempfile
    >>> problem = capopt.MinimizeRejection(capopt.Network.tandem(3, [1], [4]), budget=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     figures = report(problem, pathlib.Path(folder, "plan.html"), verify=False, budgets=[])
    >>> figures["recommendation"][:31]
    'Open 1 bed in s1, for 5 in all.'
    """
    _check_problem(problem)
    check_path(path, reads=[log])
    built = build_report(
        problem,
        budgets=budgets,
        log=log,
        log_columns=log_columns,
        sensitivity=sensitivity,
        search=search,
        method=method,
        verify=verify,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    write_atomically(path, built.html.encode())
    return built.figures


def build_report(
    problem: Problem | Solution,
    *,
    budgets: Sequence[float] | None = None,
    log: Any = None,
    log_columns: Mapping[str, Any] | None = None,
    sensitivity: bool = True,
    **keywords: Any,
) -> Report:
    """The report in memory. It takes the keywords of `report`, and writes nothing."""
    # `evaluate` imports this folder too, and must not wait for the searches or for matplotlib.
    from capopt.planning.optimization import optimize
    from capopt.planning.solution import Solution
    from capopt.presenting.evidence import Evidence
    from capopt.presenting.findings import gather
    from capopt.presenting.page import page
    from capopt.presenting.sentences import recommendation
    from capopt.presenting.settings import Settings

    _check_problem(problem)
    settings = Settings(**keywords)
    if isinstance(problem, Solution):
        network, settings = problem.problem.network, settings.of(problem)
    else:
        network = problem.network
    if budgets is not None:
        given = [budgets] if isinstance(budgets, int | float) else checks.listed(budgets, "budgets")
        budgets = [checks.amount(budget, "budgets", zero=True) for budget in given]
    evidence = Evidence(settings, sensitivity)
    evidence.read(network, log, log_columns or {})
    solution = problem if isinstance(problem, Solution) else optimize(problem, **vars(settings))
    findings = gather(solution, settings, budgets, evidence)
    figures = {"recommendation": " ".join(recommendation(solution))} | findings.to_dict()
    return Report(page(findings), figures, solution)


def check_path(path: object, reads: Sequence[object]) -> None:
    """Refuse an output that is no web page, cannot be written, or is one of the inputs."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _EXTENSIONS:
        reason = f"{path}: the report is a web page. Give a file name that ends in .html."
        raise InputError(reason + " For a PDF, print that page from a browser.")
    check_writable(path, reads=reads)


def _check_problem(problem: object) -> None:
    from capopt.planning.solution import Solution

    if not isinstance(problem, Problem | Solution):
        reason = f"the problem is {checks.shown(problem)}. Give a MinimizeRejection, Minimize, "
        raise InputError(reason + "MinimizeCost or MaximizeThroughput, or the Solution of one.")
