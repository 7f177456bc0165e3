import heapq

import numpy as np
import pandas as pd
import pytest

import capopt

MONDAY = pd.Timestamp("2024-01-01")


@pytest.fixture
def fit_rows():
    """Fit rows of (id, unit, start, end) or (id, unit, start, end, ready)."""

    def fit(rows, **settings):
        columns = ["id", "unit", "start", "end", "ready"][: len(rows[0])]
        return capopt.fit(pd.DataFrame(rows, columns=columns), **settings)

    return fit


@pytest.fixture(scope="session")
def ward_log():
    """The log of one ward with Poisson arrivals, from a simulator of its own. Times are in days.

    `rate` is a number, or one for each hour. Those who find the beds taken wait in turn, in up to
    `places` places, for an exponential `patience`. `pause` is the time to clean a bed.
    """

    def make(rate, *, stay=4.0, days=365, beds=None, places=0, patience=None, pause=0.0, seed=0):
        random = np.random.default_rng(seed)
        counts = random.poisson(np.resize(rate, 24 * days) / 24)
        asked = np.sort(np.repeat(np.arange(24 * days), counts) + random.random(counts.sum())) / 24
        lengths = random.gamma(2, stay / 2, len(asked))
        limits = random.exponential(patience, len(asked)) if patience else np.inf + asked
        free_at, rows = [0.0] * (beds or len(asked)), []
        for time, length, limit in zip(asked, lengths, limits, strict=True):
            start = max(time, free_at[0])
            no_place = len(rows) >= places and (not places or rows[-places][1] > time)
            if start == time or not (no_place or start - time > limit):
                heapq.heapreplace(free_at, start + length + pause)
                rows.append((time, start, start + length))
        days_in = pd.DataFrame(rows, columns=["asked", "start", "end"])
        log = days_in.apply(lambda t: MONDAY + pd.to_timedelta((t * 86_400).round(), "s"))
        return log.assign(id=range(len(log)), unit="Ward")

    return make
