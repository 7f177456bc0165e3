"""What-if sweeps: the best plan for each of many budgets or targets.

`cases` lists what is asked, `job` solves one case, `local` and `cluster` spread the cases over
cores or machines, `work` runs them, and `rows` and `files` give the result.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from capopt.evaluators.methods import MethodLike
from capopt.evaluators.progress import Progress
from capopt.planning.optimization import bare_solution
from capopt.planning.search import Search
from capopt.planning.sweeps.cases import Numbers, cases_of
from capopt.planning.sweeps.job import Job
from capopt.planning.sweeps.rows import Row
from capopt.planning.sweeps.work import Sweep
from capopt.problems import checks
from capopt.problems.measures import OBJECTIVES
from capopt.problems.network import Network
from capopt.problems.notices import Caution
from capopt.problems.questions import Problem, for_budget

if TYPE_CHECKING:
    import pandas as pd

STOPPED = Caution("sweep-stopped", "The sweep was stopped after {done:,} of {asked:,} rows.")

_FIGURES = ("cost", "rejection", "value", "measured", "gain", "estimate", "throughput")
_TUPLES = ("servers", "buffers", "rejection_ci", "value_ci", "measured_ci")  # as on a Solution


def sweep(
    network: Network,
    *,
    budgets: Numbers | None = None,
    targets: Numbers | None = None,
    measure: str = "rejection",
    demand: Numbers = 1.0,
    stays: Mapping[str, Numbers] | None = None,
    scenarios: Mapping[str, Network] | None = None,
    over: str = "mean",
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    limits: Mapping[str, float] | None = None,
    max_changes: int | None = None,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    progress: Progress = False,
) -> pd.DataFrame:
    """The best plan for each of many budgets or targets, within the study's ceilings.

    Parameters
    ----------
    network
        The study.
    budgets, targets
        One of the two: the best `measure` for each cost, or the least cost for each share.
    measure
        `"rejection"`, `"abandonment"`, `"displacement"`, `"lateness"`, or with budgets
        `"throughput"`.
    demand, stays
        Factors on all arrivals, and by station on its stays. Each combination of these with a
        budget or target is a row, with a plan of its own.
    scenarios, over, limits, max_changes
        As for `Minimize`. Each row's one plan serves all the scenarios.
    search, method, verify, seed, progress
        As for `optimize`.
    workers, client, scheduler
        Where the work runs: on so many local cores, by default all; or on Dask, given a client or
        a scheduler's address. The rows are the same.

    Returns
    -------
    DataFrame
        The keys of a `Solution`, the `gain` in the measure on the row before, and the `error` of a
        row whose status is `failed`. Ctrl-C returns the rows finished so far, with a warning and
        with `attrs["interrupted"]` set.

    Examples
    --------
    >>> from capopt import example
    >>> list(sweep(example("tandem"), budgets=[20, 30], verify=False, workers=1)["servers"])
    [(4, 6, 10), (6, 9, 15)]
    """
    options = {"limits": limits, "max_changes": max_changes, "scenarios": scenarios, "over": over}
    problem = for_budget(network, checks.choice(measure, OBJECTIVES, "measure"), 0, **options)
    cases = cases_of(problem, budgets, targets, demand, stays)
    work = Sweep(Job(problem, search, method, verify, seed), cases)
    try:
        work.run(workers, client, scheduler, progress)
    except KeyboardInterrupt:
        if not work.rows():
            raise
    frame = _frame(work.rows())
    frame.attrs["interrupted"] = len(frame) < len(cases)
    if frame.attrs["interrupted"]:
        warnings.warn(STOPPED(done=len(frame), asked=len(cases)), stacklevel=2)
    return frame


def budget_curve(
    problem: Problem,
    budgets: Numbers,
    *,
    workers: int | None = None,
    progress: Progress = False,
    **settings: Any,
) -> list[Row]:
    """A sweep's rows for a problem's measure at other budgets, under all its constraints.

    `settings` are `search`, `method`, `verify` and `seed`. A search's own constraints hold too.
    The rows leave out what a curve does not show: today's figures, and each scenario's own plan.
    """
    work = Sweep(Job(problem, solver=bare_solution, **settings), cases_of(problem, budgets))
    work.run(workers, progress=progress)
    return work.rows()


def _frame(rows: list[Row]) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame(rows).astype(dict.fromkeys(_FIGURES, float))
    for key in _TUPLES:
        frame[key] = pd.Series([row[key] and tuple(row[key]) for row in rows], dtype=object)
    # Left to itself, pandas would turn None into NaN wherever some row has an error.
    frame["error"] = pd.Series([row["error"] for row in rows], dtype=object)
    return frame
