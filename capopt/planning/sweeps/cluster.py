"""A sweep on a Dask cluster, which gives a dead worker's cases to the others."""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from capopt.planning.sweeps.cases import Case
from capopt.planning.sweeps.job import Job, Outcome, described, packed
from capopt.planning.sweeps.local import Record
from capopt.problems import checks
from capopt.problems.errors import InputError

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 60  # with a cluster that has no worker, since some start theirs on demand
_POLL_SECONDS = 0.05


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        reason = "a scheduler needs Dask, which is not installed. Install capopt's 'dask' extra, "
        raise InputError(reason + "or run: pip install 'dask[distributed]'") from None
    if not isinstance(scheduler, str) or not scheduler.strip():  # Dask would start a cluster
        reason = f"scheduler is {checks.shown(scheduler)}. Give an address such as tcp://host:8786."
        raise InputError(reason, field="scheduler")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        advice = "Start one with `dask scheduler`, and give the address that it prints."
        reason = f"no Dask scheduler answers at {scheduler!r} ({error}). {advice}"
        raise InputError(reason, field="scheduler") from error
    # Dask logs a traceback when it loses its scheduler, which the rows report in a sentence.
    log = logging.getLogger("distributed.client")
    log.addFilter(quiet := lambda record: not record.exc_info)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(quiet)


def run_on_cluster(job: Job, cases: Sequence[Case], client: Any, record: Record) -> None:
    if getattr(client, "status", None) != "running" or not hasattr(client, "submit"):
        raise InputError("client is not a running Dask client. Give one.", field="client")
    try:
        payload = packed(job)
    except Exception as error:  # pickling runs the user's own code
        reason = f"the search or the method cannot be sent to Dask's workers ({described(error)})."
        raise InputError(f"{reason} Give one that pickles.") from error
    futures = client.map(_solver(payload), list(map(packed, cases)), pure=False)
    pending = dict(zip(cases, futures, strict=True))
    try:
        _collect(pending, client, record)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(futures)


def _solver(job: bytes) -> Callable[[bytes], Outcome]:
    """What a worker runs. It refers to nothing that the worker or the scheduler may lack.

    Left to unpickle the job itself, Dask would blame the task graph, or lose the worker.
    """

    def solve(case: bytes) -> Any:
        try:
            work, which = pickle.loads(job), pickle.loads(case)
        except ModuleNotFoundError as error:
            advice = "Install it on every worker, or send its file with client.upload_file."
            return f"the Dask worker lacks the module {error.name!r}. {advice}"
        except (AttributeError, ImportError) as error:
            return f"the Dask worker has another version of a module ({error}). Install the same."
        return work.solve(which, threads=1)

    return solve


def _collect(pending: dict[Case, Any], client: Any, record: Record) -> None:
    last_sign_of_life = time.monotonic()
    while pending:
        time.sleep(_POLL_SECONDS)
        for case, future in list(pending.items()):
            if (outcome := _outcome(future)) is not None:
                record(case, outcome)
                del pending[case]
        if time.monotonic() - last_sign_of_life > 1 and _has_workers(client):
            last_sign_of_life = time.monotonic()
        if time.monotonic() - last_sign_of_life > PATIENCE_SECONDS:
            for case in pending:
                record(case, "the cluster has no worker. Start one with `dask worker ADDRESS`.")
            return


def _outcome(future: Any) -> Outcome | None:
    """None while it is being solved, or solved again after its worker died."""
    if future.status in ("pending", "lost"):
        return None
    if future.status == "cancelled":
        return "it was cancelled on the cluster, or the scheduler went away."
    try:
        outcome: Outcome = future.result(timeout=CONNECT_SECONDS)
    except Exception as error:
        return described(error) if future.status == "error" else None
    return outcome


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except Exception:  # a client without a scheduler fails in many ways
        return False
