"""How often a fitted study's range holds the truth, on simulated one-year logs of Geneva.

    python benchmarks/ranges.py [LOGS]

Each log is fitted with its ready times and its real beds. The result goes into docs/fitting.md.
"""

from __future__ import annotations

import sys

import numpy as np
import pages

import capopt
from capopt.fitting import invented_log

_TRUTH_ARRIVALS = 40_000_000


def main(count: int) -> None:
    geneva = capopt.example("geneva")
    beds = dict(zip(geneva.names, geneva.servers, strict=True))
    truth = capopt.simulate(geneva, arrivals=_TRUTH_ARRIVALS).rejection
    ranges, intervals, reproduced, shaped = [], [], 0, 0
    for seed in range(1, count + 1):
        study = capopt.fit(invented_log(geneva, seed=seed), ready="Ready", beds=beds)
        ranges.append(capopt.sensitivity(study).range)
        intervals.append(capopt.simulate(study).rejection_ci)
        reproduced += study.check().reproduced
        shaped += bool(study.calendars or any(study.buffers))
        print(seed, ranges[-1], study.findings, flush=True)
    rows = []
    for name, ends in {
        "`sensitivity`'s range": ranges,
        "The simulation's interval": intervals,
    }.items():
        low, high = np.transpose(ends)
        held = np.count_nonzero((low <= truth) & (truth <= high))
        rows.append([name, f"{held} of {count}", f"{np.median(high - low):.4f}"])
    text = pages.table(["", f"Holds the true {truth:.2%}", "Median width"], rows)
    text += (
        f"\n\nThe check passed {reproduced} of these studies, and `fit` gave {shaped} of them a"
        " calendar or a queue, which Geneva lacks."
    )
    print(text)
    pages.fill("fitting.md", "ranges", text)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
