"""A sweep under way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from capopt.evaluators.progress import Progress, progress_bar
from capopt.evaluators.simulation.threads import usable_cores
from capopt.planning.sweeps import cluster, local
from capopt.planning.sweeps.cases import Case
from capopt.planning.sweeps.job import Job, Outcome
from capopt.planning.sweeps.rows import Row, rows_of
from capopt.problems import checks
from capopt.problems.errors import InputError

MAX_WORKERS = 256


class Sweep:
    """A sweep whose finished rows can be had even after `run` was interrupted."""

    def __init__(self, job: Job, cases: Sequence[Case]) -> None:
        job.check(cases[0])
        self._job, self._cases = job, cases
        self._outcomes: dict[Case, Outcome] = {}

    def rows(self) -> list[Row]:
        """What `--json` prints."""
        return rows_of(self._job.problem, self._cases, dict(self._outcomes))

    def run(
        self,
        workers: int | None = None,
        client: Any = None,
        scheduler: str | None = None,
        progress: Progress = False,
    ) -> None:
        """Solve every case, on local `workers`, on a Dask `client` or at a `scheduler`."""
        if sum(place is not None for place in (workers, client, scheduler)) > 1:
            raise InputError("a sweep runs on local workers or on one Dask cluster. Give one.")
        job, cases = self._job, self._cases
        with progress_bar(progress, "Sweeping", len(cases), "rows") as advance:

            def record(case: Case, outcome: Outcome) -> None:
                self._outcomes[case] = outcome
                advance(1)

            if scheduler is not None:
                with cluster.connected(scheduler) as own:
                    cluster.run_on_cluster(job, cases, own, record)
            elif client is not None:
                cluster.run_on_cluster(job, cases, client, record)
            else:
                local.run_locally(job, cases, self._workers(workers), record)

    def _workers(self, workers: int | None) -> int:
        if workers is not None:
            return checks.count(workers, "workers", most=MAX_WORKERS)
        # A user's own search or method may keep a state, which other processes would not share.
        return usable_cores() if self._job.is_built_in else 1
