"""What every run of the engine has: job records, their timers and queues, and the arrivals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import Table, table
from capopt.evaluators.simulation.engine.draws import as_index
from capopt.evaluators.simulation.engine.timers import new_timers, with_more_timers

# What a job is doing. Those from BLOCKED on wait for a home.
UNUSED, NEW, STAYING, LEAVING, BLOCKED, BUFFERED = range(6)
# What a job's key is used for. It gets a new key for each stay.
NEXT_KEY, ROUTE, STAY, ALTERNATIVE, GAP, PATIENCE, EXIT, CLASS = range(8)
NOBODY = -1


class Demand(NamedTuple):
    """The read-only tables that all runs of a network share, whatever its servers.

    A *visit* is a class at a home: row `class × stations + home` of `visits`. `options` lists the
    outcomes of choices by share. A source draws a row of `entrances` through `thresholds`, and
    then a visit among that row's options. `hour` is an hour's length in the run's time.
    """

    visits: Table
    options: Table
    sources: Table
    entrances: Table
    thresholds: Ints
    clocks: Table
    hour: float


class Core(NamedTuple):
    """One run's records. Job j's timer is leaf j of `timers`.

    Queues are rings in `chain`: row q heads queue q, and after those each job has two rows, so
    that it can stand in two queues at once. `listed` holds arrivals that are given, not drawn.
    """

    cursor: Table
    jobs: Table
    timers: Table
    chain: Table
    queues: int
    sources: Table
    source_timers: Table
    listed: Table


def job_table(rows: int) -> Table:
    """`at` is where a job lies, and `link` the way that it leaves by.

    A move that has been decided is `to`, `to_guest`. `next` chains the jobs that are about to
    move, and the unused records. `work` and `speed` are those of a service that a rule slows.
    """
    return table(
        rows,
        "key state next link at visit guest to to_guest line ticket late displaced number served",
        "needed joined delay requested start ready work speed",
    )


def listed_table(rows: int) -> Table:
    return table(rows, "visit key", "time")


def new_core(demand: Demand, records: int, queues: int, listed: Table, now: float) -> Core:
    cursor = table(
        1,
        "spare_key spares used free present reserve short started "
        "listed moving freed tickets numbered logged",
        "now began chore_due shift_due look_due look_every",
    )
    cursor[["free", "moving", "freed"]] = NOBODY
    cursor[["now", "began"]] = now
    cursor[["chore_due", "shift_due", "look_due"]] = np.inf
    timers = new_timers(records)
    records = len(timers) // 2
    chain = table(queues + 2 * records, "before after size")
    chain["before"][:queues] = chain["after"][:queues] = np.arange(queues)
    sources = table(len(demand.sources), "seed key count arrives", "until reading last pace")
    source_timers = new_timers(len(sources) + 1)
    return Core(cursor, job_table(records), timers, chain, queues, sources, source_timers, listed)


def doubled(core: Core) -> Core:
    """The same run, with twice the records."""
    records = 2 * len(core.jobs)
    return core._replace(
        jobs=np.concatenate([core.jobs, np.zeros_like(core.jobs)], dtype=core.jobs.dtype),
        timers=with_more_timers(core.timers, records),
        chain=np.concatenate(
            [core.chain, np.zeros(records, core.chain.dtype)], dtype=core.chain.dtype
        ),
    )


@subkernel
def new_job(core: Core, key: int) -> int:
    cursor = core.cursor[0]
    j: int = cursor.free
    if j == NOBODY:
        j = cursor.used
        cursor.used += 1
    else:
        cursor.free = core.jobs[as_index(j)].next
    j = as_index(j)
    core.jobs[j].key, core.jobs[j].state = key, NEW
    cursor.present += 1
    return j


@subkernel
def drop_job(core: Core, j: int) -> None:
    cursor = core.cursor[0]
    core.jobs[j].state, core.jobs[j].next = UNUSED, cursor.free
    cursor.free = j
    cursor.present -= 1


@subkernel
def join(core: Core, queue: int, j: int, second: int) -> None:
    """Put job j at the back of a queue, by its first row or its `second`."""
    chain, row = core.chain, core.queues + 2 * j + second
    last = chain[queue].before
    chain[row].before, chain[row].after = last, queue
    chain[last].after = row
    chain[queue].before = row


@subkernel
def leave(core: Core, j: int, second: int) -> None:
    chain = core.chain
    own = chain[core.queues + 2 * j + second]
    chain[own.before].after = own.after
    chain[own.after].before = own.before


@subkernel
def first_in(core: Core, queue: int) -> int:
    """The job that has stood longest in a queue, or a negative number."""
    return int(core.chain[queue].after - core.queues) >> 1


@subkernel
def behind(core: Core, j: int, second: int) -> int:
    """The next job in j's queue, or a negative number."""
    return first_in(core, core.queues + 2 * j + second)
