"""One station with the servers that feed it: the birth-death chain of section 2.3.

The station holds C jobs, and state C + n has n upstream servers blocked. Weights are logarithms,
relative to state C. With x_i = μ_ui/μ_d, state C + n weighs n! Ω_n, where Ω_n sums the products
of n different x.
"""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.erlang import finite_queue, log_geometric
from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel


@kernel
def analyse(
    capacity: int, poisson_load: float, x: Floats, chances: Floats, delays: Floats
) -> tuple[float, float, float, float, float]:
    """The offered load, P(full), 1 − P(full), P(empty) / P(not empty) and the mean jobs waiting.

    For each upstream server, it writes the chance that a job it finishes is blocked, Σ P_b(n), and
    the job's mean delay in stays of this station, Σ (n + 1) P_b(n) (equations 4 and 5).
    """
    load = poisson_load
    for offered in x:
        load += offered
    log_load = math.log(load)
    below = log_geometric(-log_load, float(capacity)) - log_load
    beyond = _beyond(x, below, chances, delays)
    # Relative to the empty state instead, or a long buffer would cost digits.
    occupied = _add(
        log_load + log_geometric(log_load, float(capacity)), capacity * log_load + beyond
    )
    log_odds = below - _add(0.0, beyond)
    full, free = 1 / (1 + math.exp(log_odds)), 1 / (1 + math.exp(-log_odds))
    waiting = full * (capacity - 1) + free * finite_queue(1.0, max(capacity - 2.0, 0.0), load)[2]
    return load, full, free, math.exp(-occupied), waiting


@kernel
def _beyond(x: Floats, below: float, chances: Floats, delays: Floats) -> float:
    """The weight of the states past C. Fills `chances` and `delays`.

    Each server sees the chain of the others. So that this costs N² and not N³, the servers before
    it are gathered in `omega[i, n]`, their Ω_n, and those after it in `later[n]`, the sum over m
    of (n + m)! Ω_m.
    """
    count = len(x)
    omega, later = np.zeros((count + 1, count + 1)), np.zeros(count + 1)
    for i in range(count):
        log_x = math.log(x[i])
        omega[i + 1, i + 1] = omega[i, i] + log_x
        for n in range(1, i + 1):
            omega[i + 1, n] = _add(omega[i, n], omega[i, n - 1] + log_x)
    beyond = -math.inf
    for n in range(1, count + 1):
        later[n] = later[n - 1] + math.log(n)
        beyond = _add(beyond, later[n] + omega[count, n])
    for i in range(count - 1, -1, -1):
        log_x, full, ahead = math.log(x[i]), -math.inf, -math.inf
        for n in range(i + 1):
            full = _add(full, omega[i, n] + later[n])
            ahead = _add(ahead, omega[i, n] + later[n + 1])
            later[n] = _add(later[n], later[n + 1] + log_x)
        total = _add(below, full)
        chances[i], delays[i] = math.exp(full - total), math.exp(ahead - total)
    return beyond


@kernel
def _add(a: float, b: float) -> float:
    """log(e^a + e^b)."""
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low > -math.inf else high
