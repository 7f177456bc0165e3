"""What-if sweeps: the best plan for each of many budgets or targets."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from capopt.evaluators.methods import MethodLike
from capopt.evaluators.progress import progress_bar
from capopt.evaluators.simulation.threads import usable_cores
from capopt.planning.search import Search
from capopt.planning.sweeps import cluster, local
from capopt.planning.sweeps.job import Job, Outcome
from capopt.planning.sweeps.rows import Row, rows_of
from capopt.planning.sweeps.scenarios import Numbers, Scenario, scenarios_of
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network

if TYPE_CHECKING:
    import pandas as pd

MAX_WORKERS = 256
_FIGURES = ("cost", "rejection", "gain", "estimate", "throughput")


def sweep(
    network: Network,
    *,
    budgets: Numbers | None = None,
    targets: Numbers | None = None,
    demand: Numbers = 1.0,
    stays: Mapping[str, Numbers] | None = None,
    search: str | Search = "auto",
    method: MethodLike = "auto",
    verify: bool = True,
    seed: int = 0,
    limits: Mapping[str, float] | None = None,
    max_changes: int | None = None,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The best plan for each budget or target, one row a scenario.

    Each is crossed with the factors in `demand`, on all arrivals, and with those in `stays`, on the
    stays at the stations named. The work runs on `workers` local cores, by default all, or on Dask
    if given a `client` or a `scheduler`'s address; the rows are the same. A scenario that fails has
    the status `failed` and its `error`. Ctrl-C returns the rows finished so far, with a warning
    and with `attrs["interrupted"]` set.
    """
    import pandas as pd

    scenarios = scenarios_of(check_network(network), budgets, targets, demand, stays)
    work = Sweep(Job(network, search, method, verify, seed, limits, max_changes), scenarios)
    try:
        work.run(workers, client, scheduler, progress)
    except KeyboardInterrupt:
        if not work.rows():
            raise
    frame = pd.DataFrame(work.rows()).astype(dict.fromkeys(_FIGURES, float))
    for key in ("servers", "rejection_ci"):  # tuples, as on a Solution
        frame[key] = pd.Series([value and tuple(value) for value in frame[key]], dtype=object)
    frame["error"] = pd.Series([row["error"] for row in work.rows()], dtype=object)
    frame.attrs["interrupted"] = len(frame) < len(scenarios)
    if frame.attrs["interrupted"]:
        message = f"The sweep was stopped after {len(frame):,} of {len(scenarios):,} scenarios."
        warnings.warn(message, stacklevel=2)
    return frame


class Sweep:
    """A sweep whose finished rows can be had even after `run` was interrupted."""

    def __init__(self, job: Job, scenarios: Sequence[Scenario]) -> None:
        job.check()
        self._job, self._scenarios = job, scenarios
        self._outcomes: dict[Scenario, Outcome] = {}

    def rows(self) -> list[Row]:
        """What `--json` prints."""
        return rows_of(self._job, self._scenarios, dict(self._outcomes))

    def run(
        self,
        workers: int | None = None,
        client: Any = None,
        scheduler: str | None = None,
        progress: bool = False,
    ) -> None:
        if sum(place is not None for place in (workers, client, scheduler)) > 1:
            raise InputError("a sweep runs on local workers or on one Dask cluster. Give one.")
        job, scenarios = self._job, self._scenarios
        with progress_bar(progress, "Sweeping", len(scenarios), "scenarios") as advance:

            def record(scenario: Scenario, outcome: Outcome) -> None:
                self._outcomes[scenario] = outcome
                advance(1)

            if scheduler is not None:
                with cluster.connected(scheduler) as own:
                    cluster.run_on_cluster(job, scenarios, own, record)
            elif client is not None:
                cluster.run_on_cluster(job, scenarios, client, record)
            else:
                local.run_locally(job, scenarios, self._workers(workers), record)

    def _workers(self, workers: int | None) -> int:
        if workers is not None:
            return checks.count(workers, "workers", most=MAX_WORKERS)
        # A user's own search or method may keep a state, which other processes would not share.
        return usable_cores() if self._job.is_built_in else 1


def budget_curve(
    problem: Any,
    budgets: Numbers,
    *,
    workers: int | None = None,
    progress: Any = False,
    **settings: Any,
) -> list[Row]:
    """A sweep's rows for a problem at other budgets, under its constraints."""
    job = Job(problem.network, limits=problem.limits, max_changes=problem.max_changes, **settings)
    work = Sweep(job, scenarios_of(problem.network, budgets, None, 1, None))
    work.run(workers, progress=progress)
    return work.rows()
