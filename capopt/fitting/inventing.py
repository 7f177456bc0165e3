"""The log that a study's hospital would write, for learning and for testing."""

from __future__ import annotations

import numpy as np
import pandas as pd

from capopt.evaluators.simulation.histories import stays_of
from capopt.problems import checks
from capopt.problems.features import features_of
from capopt.problems.network import Network, check_network
from capopt.problems.time_units import hours_in

_FIRST_DAY = np.datetime64("2024-01-01", "s")  # a Monday, as a study's first day is
_FIRST_ID = 100_001


def invented_log(network: Network, days: float = 365, seed: int = 0) -> pd.DataFrame:
    """A simulated export of stays, from 1 January 2024.

    Like a real one, it lacks those who were turned away, and its last stays have not ended.

    Parameters
    ----------
    network
        An open network with blocking after service. Without a real `time_unit`, it counts days.
    days
        How long the log is.
    seed
        The same seed gives the same log.

    Returns
    -------
    DataFrame
        One row a stay: `Spell`, `Unit`, `Start`, `Ready` and `End`. It has `Class`, `Home` and
        `Requested` too, if the study has classes, an overflow and a buffer.

    Examples
    --------
    >>> import capopt
    >>> log = invented_log(capopt.example("stroke"), days=30)
    >>> list(log.columns), sorted(set(log["Unit"]))
    (['Spell', 'Unit', 'Start', 'Ready', 'End'], ['Acute', 'Rehab'])
    """
    check_network(network)
    hours = hours_in(network.time_unit) or 24
    stays = stays_of(network, checks.amount(days, "days") * 24 / hours, seed)
    names = np.array(network.names, object)
    log = pd.DataFrame({"Spell": _FIRST_ID + stays.job, "Unit": names[stays.station]})
    if network.classes:
        log["Class"] = np.array([c.name for c in network.classes], object)[stays.job_class]
    if "overflow" in features_of(network):
        log["Home"] = names[stays.home]
    times = {"Start": stays.start, "Ready": stays.ready, "End": stays.end}
    if any(network.buffers):
        times = {"Requested": stays.requested} | times
    for column, values in times.items():
        log[column] = _FIRST_DAY + np.round(values * hours * 3600).astype("timedelta64[s]")
    return log.sort_values("Start", kind="stable", ignore_index=True)
