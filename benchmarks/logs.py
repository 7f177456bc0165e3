"""A seeded patient log of any size, for timing `fit`.

    python benchmarks/logs.py log.csv 1000000

Beds are unlimited, so every patient's journey can be drawn by itself, and all of them at once.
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


def patient_log(rows: int, seed: int = 0) -> pd.DataFrame:
    """Exactly `rows` stays in random order. Those going on after `DAYS` days have no end."""
    random = np.random.default_rng(seed)
    shares, means, sds, routes = zip(*UNITS.values(), strict=True)
    sigma = np.sqrt(np.log1p((np.array(sds) / means) ** 2))
    mu = np.log(means) - sigma**2 / 2
    thresholds = np.cumsum([[own.get(name, 0) for name in UNITS] for own in routes], axis=1)
    patient, start = np.arange(rows), random.uniform(0, DAYS, rows)
    unit, steps = random.choice(len(UNITS), rows, p=shares), []
    while len(patient):
        end = start + random.lognormal(mu[unit], sigma[unit])
        steps.append(pd.DataFrame({"id": patient, "unit": unit, "start": start, "end": end}))
        onward = (random.random(len(unit))[:, None] > thresholds[unit]).sum(axis=1)
        moves = (onward < len(UNITS)) & (end < DAYS)
        patient, unit, start = patient[moves], onward[moves], end[moves]
    log = pd.concat(steps).sort_values("id", kind="stable").head(rows)
    log["id"] += 10_000_000
    log["unit"] = np.array(list(UNITS), object)[log["unit"]]
    log["end"] = log["end"].where(log["end"] < DAYS)
    for time in ("start", "end"):
        log[time] = pd.Timestamp("2022-01-01") + pd.to_timedelta((log[time] * 86_400).round(), "s")
    return log.sample(frac=1, random_state=random, ignore_index=True)


def write_log(path: str | Path, rows: int, seed: int = 0) -> None:
    """A CSV file with the columns id, unit, start and end, and ISO dates."""
    patient_log(rows, seed).to_csv(path, index=False)


if __name__ == "__main__":
    write_log(sys.argv[1], int(sys.argv[2]))
