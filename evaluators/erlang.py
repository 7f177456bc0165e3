"""Erlang's formulas, continued to real numbers of servers and of waiting places.

Source: de Boer, Bekker and van der Mei, "After-Service Blocking in Tandem Queues", appendix. As
printed they overflow, so they are written here as logarithms of weights relative to the state
with c jobs. Symbols: c servers, k waiting places, a = λ/μ the offered load, r = a/c.
"""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.numerics.arrays import Floats
from capopt.evaluators.numerics.kernel import kernel
from capopt.problems import checks

_PRECISION = 1e-15


def erlang_b(servers: float, load: float) -> float:
    """Share of arrivals that a loss system turns away, whatever the shape of its stays.

    Parameters
    ----------
    servers
        Its beds or channels. The number need not be whole.
    load
        The arrival rate times the mean stay.

    Returns
    -------
    float
        Erlang's B.

    Examples
    --------
    >>> round(erlang_b(servers=14, load=10), 4)
    0.0568
    """
    servers = checks.amount(servers, "servers", zero=True)
    load = checks.amount(load, "load", zero=True)
    checks.count(math.ceil(servers), "servers", least=0)
    return finite_queue(servers, 0.0, load)[0]


@kernel
def finite_queue(c: float, k: float, a: float) -> tuple[float, float, float]:
    """P(full), 1 − P(full) and the mean jobs waiting, in M/M/c/c+k (equations 1, 2 and 23).

    Each probability keeps its relative precision when the other is nearly 1.
    """
    if c <= 0 or a == math.inf:
        return 1.0, 0.0, k
    if a <= 0:
        return 0.0, 1.0, 0.0
    log_below = _log_weight_below(c, a)
    if k <= 0:
        odds, waiting = math.exp(log_below), 0.0
    else:
        log_r = math.log(a / c)
        odds = math.exp(log_below - k * log_r) + math.exp(log_geometric(log_r, k) - k * log_r)
        all_busy = 1 / (1 + math.exp(log_below - log_geometric(log_r, k + 1)))
        waiting = all_busy * _geometric_mean(log_r, k)
    return 1 / (1 + odds), 1 / (1 + 1 / odds), waiting


@kernel
def unlimited_queue(c: float, a: float) -> tuple[float, float]:
    """P(all servers busy) and the mean jobs waiting, in M/M/c (equations 4 and 19)."""
    if a >= c:
        return 1.0, math.inf
    if a <= 0:
        return 0.0, 0.0
    all_busy = 1 / (1 + math.exp(_log_weight_below(c, a)) * (c - a) / c)
    return all_busy, all_busy * a / (c - a)


def occupancy_distribution(c: int, k: int, a: float) -> Floats:
    """P(n jobs present) in M/M/c/c+k, for whole c and k and a load above zero."""
    logs = np.append(0.0, np.cumsum(np.log(a / np.minimum(np.arange(1, c + k + 1), c))))
    weights = np.exp(logs - logs.max())
    distribution: Floats = weights / weights.sum()
    return distribution


@kernel
def log_geometric(log_r: float, terms: float) -> float:
    """log(1 + r + ... + r^(terms − 1)), continued to a real number of terms above zero."""
    if log_r == 0:
        return math.log(terms)
    falling = -abs(log_r)
    log_sum = math.log(math.expm1(terms * falling) / math.expm1(falling))
    return log_sum + (terms - 1) * log_r if log_r > 0 else log_sum


@kernel
def _geometric_mean(log_r: float, k: float) -> float:
    """The mean of j = 0, ..., k under the weights r^j."""
    if abs(log_r) * (k + 1) < 1e-3:  # the closed form cancels near r = 1
        return k / 2 + log_r * k * (k + 2) / 12
    mean = 1 / math.expm1(-log_r) - (k + 1) / math.expm1(-(k + 1) * log_r)
    return min(max(mean, 0.0), k)


@kernel
def _log_weight_below(c: float, a: float) -> float:
    """log(1/B − 1), the weight of the states below c, where 1/B − 1 = c e^a a^−c Γ(c, a)."""
    if a > c + 1:
        return math.log(c * _gamma_fraction(c, a))
    # All the Poisson weights, less those from c up.
    term, above, n = 1.0, 1.0, c
    while term > _PRECISION * above:
        n += 1
        term *= a / n
        above += term
    log_poisson = _log_poisson(c, a)
    return math.log(max(1 - above * math.exp(log_poisson), 0.0)) - log_poisson


@kernel
def _gamma_fraction(c: float, a: float) -> float:
    """e^a a^−c Γ(c, a), by Legendre's continued fraction and Lentz's method. Needs a > c + 1."""
    denominator = a + 1 - c
    upper, lower = math.inf, 1 / denominator
    value, step, n = lower, 0.0, 0.0
    while abs(step - 1) > _PRECISION:
        n += 1
        numerator = n * (c - n)
        denominator += 2
        lower = 1 / (denominator + numerator * lower)
        upper = denominator + numerator / upper
        step = upper * lower
        value *= step
    return value


@kernel
def _log_poisson(c: float, a: float) -> float:
    """log(e^−a a^c / Γ(c + 1))."""
    if c < 100 or a < c / 2:
        return c * math.log(a) - a - math.lgamma(c + 1)
    # Stirling's series, so that three terms of size c log c do not have to cancel.
    excess = (a - c) / c
    correction = (1 / 12 - (1 / 360 - 1 / (1260 * c * c)) / (c * c)) / c
    return c * (math.log1p(excess) - excess) - math.log(2 * math.pi * c) / 2 - correction
