"""A seeded patient log of any size, for timing `fit`.

    python benchmarks/logs.py log.csv 1000000 [--shaped]

Beds are unlimited, so every patient's journey can be drawn by itself, and all of them at once.
Nothing here uses capopt, so the tests take these figures as the truth that `fit` must find.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = 3 * 365
# Each unit's share of the arrivals, the mean and SD of its lognormal stays in days, and its routes.
UNITS = {
    "Emergency": (0.7, 0.3, 0.2, {"Medicine": 0.35, "Surgery": 0.15, "ICU": 0.05}),
    "Surgery": (0.2, 3.0, 2.5, {"ICU": 0.15, "Rehab": 0.1}),
    "Medicine": (0.1, 5.5, 7.0, {"ICU": 0.05, "Rehab": 0.15}),
    "ICU": (0.0, 3.5, 4.5, {"Medicine": 0.5, "Surgery": 0.3}),
    "Rehab": (0.0, 20.0, 15.0, {}),
}

# What a shaped log adds. Each class has its share, its calendar, and a factor on its stays.
URGENT = {
    "hours": [0.5] * 8 + [1.3] * 12 + [1.1] * 4,
    "weekdays": [1.1] * 5 + [0.75] * 2,
    "daily_sd": 0.15,
}
PLANNED = {"hours": [0] * 8 + [3] * 8 + [0] * 8, "weekdays": [1.4] * 5 + [0] * 2, "daily_sd": 0}
CLASSES = {
    "Urgent": (0.6, URGENT, 1.0),
    "Frail": (0.15, URGENT, 1.5),
    "Planned": (0.25, PLANNED, 0.6),
}
ROUNDS = {"hours": [0.2] * 9 + [2.2] * 9 + [0.4] * 6, "weekdays": [1.2] * 5 + [0.5] * 2}
ON_ROUNDS = ("Medicine", "Rehab")  # their stays and exit delays run on the clock of ROUNDS
EXIT_DELAYS = {"Medicine": 0.8, "Rehab": 3.0}
FIRST_DAY = pd.Timestamp("2022-01-03")  # a Monday
# How to read a shaped log: with `capopt.fit`, and with `pandas.read_csv` for comparison.
SHAPED_COLUMNS = {"class_": "class", "ready": "ready"}
SHAPED_DATES = ["start", "end", "ready"]


def patient_log(rows: int, seed: int = 0, *, shaped: bool = False) -> pd.DataFrame:
    """Exactly `rows` stays in random order. Those going on after `DAYS` days have no end.

    A `shaped` log has classes, calendars and exit delays, and the columns `class` and `ready`.
    """
    random = np.random.default_rng(seed)
    shares, means, sds, routes = zip(*UNITS.values(), strict=True)
    sigma = np.sqrt(np.log1p((np.array(sds) / means) ** 2))
    mu = np.log(means) - sigma**2 / 2
    thresholds = np.cumsum([[own.get(name, 0) for name in UNITS] for own in routes], axis=1)
    patient, start = np.arange(rows), random.uniform(0, DAYS, rows)
    unit, steps = random.choice(len(UNITS), rows, p=shares), []
    if shaped:
        class_shares, _, factors = zip(*CLASSES.values(), strict=True)
        kind = random.choice(len(CLASSES), rows, p=class_shares)
        start = _arrivals(kind, random)
    while len(patient):
        length = random.lognormal(mu[unit], sigma[unit])
        onward = (random.random(len(unit))[:, None] > thresholds[unit]).sum(axis=1)
        ready = end = start + length
        if shaped:
            delays = np.array([EXIT_DELAYS.get(name, 0) for name in UNITS])[unit]
            ready = _after(start, length * np.array(factors)[kind[patient]], unit)
            end = _after(ready, random.exponential(delays * (onward == len(UNITS))), unit)
        step = {"id": patient, "unit": unit, "start": start, "end": end, "ready": ready}
        steps.append(pd.DataFrame(step))
        moves = (onward < len(UNITS)) & (end < DAYS)
        patient, unit, start = patient[moves], onward[moves], end[moves]
    log = pd.concat(steps).sort_values("id", kind="stable").head(rows)
    for time in ("start", "end", "ready"):
        seconds = (log[time].where(log[time] < DAYS) * 86_400).round()
        log[time] = FIRST_DAY + pd.to_timedelta(seconds, "s")
    if shaped:
        log["class"] = np.array(list(CLASSES), object)[kind[log["id"]]]
    else:
        del log["ready"]
    log["id"] += 10_000_000
    log["unit"] = np.array(list(UNITS), object)[log["unit"]]
    return log.sample(frac=1, random_state=random, ignore_index=True)


def _by_hour(calendar: dict, days: int) -> np.ndarray:
    return np.resize(np.outer(calendar["weekdays"], calendar["hours"]), 24 * days)


def _arrivals(kind: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """In days. Classes with the same calendar share its busy days."""
    times = np.zeros(len(kind))
    for calendar in (URGENT, PLANNED):
        weights, sd = _by_hour(calendar, DAYS), calendar["daily_sd"]
        if sd:
            weights = weights * np.repeat(random.gamma(sd**-2, sd**2, DAYS), 24)
        own = np.array([entry[1] is calendar for entry in CLASSES.values()])[kind]
        hours = random.choice(len(weights), own.sum(), p=weights / weights.sum())
        times[own] = (hours + random.random(len(hours))) / 24
    return times


def _after(start: np.ndarray, length: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """The time at which so long has passed on each unit's clock."""
    speeds = _by_hour(ROUNDS, 3 * DAYS)
    wall, reading = np.arange(len(speeds) + 1) / 24, np.append(0, np.cumsum(speeds)) / 24
    on_rounds = np.interp(np.interp(start, wall, reading) + length, reading, wall)
    return np.where(np.isin(list(UNITS), ON_ROUNDS)[unit], on_rounds, start + length)


def write_log(path: str | Path, rows: int, seed: int = 0, *, shaped: bool = False) -> None:
    """A CSV file with ISO dates."""
    patient_log(rows, seed, shaped=shaped).to_csv(path, index=False)


if __name__ == "__main__":
    write_log(sys.argv[1], int(sys.argv[2]), shaped="--shaped" in sys.argv[3:])
