"""The report for a hospital board: one HTML file that needs nothing else."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from capopt.files.atomic import check_writable, write_atomically
from capopt.planning.solution import Solution
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.questions import MinimizeCost, MinimizeRejection

if TYPE_CHECKING:
    from capopt.evaluators.methods import MethodLike
    from capopt.planning.search import Search


def report(
    problem: MinimizeRejection | MinimizeCost | Solution,
    path: str | os.PathLike[str],
    *,
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    budgets: Sequence[float] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Write the report on a problem or its solution, and return every figure in it.

    The keywords are those of `optimize`; a Solution brings its own. `budgets` are the other points
    of the budget curve, and each takes a search. The figures are those that `--json` prints.
    """
    # Naming capopt.report must not wait for matplotlib.
    from capopt.planning.optimization import optimize
    from capopt.presenting.findings import Settings, gather
    from capopt.presenting.page import page
    from capopt.presenting.sentences import recommendation

    if not isinstance(problem, MinimizeRejection | MinimizeCost | Solution):
        reason = f"the problem is {checks.shown(problem)}. Give a MinimizeRejection, "
        raise InputError(reason + "a MinimizeCost, or the Solution of one.")
    _check_path(path)
    settings = Settings(
        search=search, method=method, verify=verify, seed=seed, threads=threads, progress=progress
    )
    if isinstance(problem, Solution):
        solution, settings = problem, settings.of(problem)
    else:
        solution = optimize(problem, **vars(settings))
    findings = gather(solution, settings, budgets)
    write_atomically(path, page(findings).encode())
    return {"recommendation": " ".join(recommendation(solution))} | findings.to_dict()


def _check_path(path: object) -> None:
    # Insisting on the extension also keeps a slip of the hand from overwriting the study.
    if not isinstance(path, str | os.PathLike) or not os.fspath(path).lower().endswith(
        (".html", ".htm")
    ):
        reason = f"{path}: the report is a web page. Give a file name that ends in .html."
        raise InputError(reason + " For a PDF, print that page from a browser.")
    check_writable(path)
