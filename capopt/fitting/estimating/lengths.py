"""A unit's length of stay, from finished stays and from censored ones, which are still going on.

Each family is fitted by maximum likelihood, to which a finished stay x adds log f(x) and one
censored at c adds log P(X > c). The Bayesian information criterion chooses among them. The mean and
spread are then those of the stays themselves, each censored one counting as the chosen family
expects it to turn out. So without censoring they are the sample's, whatever the true family.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaincc, gammaln, log_ndtr

from capopt.evaluators.numerics.arrays import Floats

FEW = 10  # finished stays, below which their shape cannot be told
_CONSTANT = 0.01  # the coefficient of variation below which stays count as deterministic
_MOST_CENSORED = 200  # more are stood for by this many quantiles


class Length(NamedTuple):
    distribution: str
    mean: float
    sd: float | None  # of the stays, even where the distribution takes none


class _Sample(NamedTuple):
    """Sufficient statistics of the finished stays, and the censored ones with their weight."""

    n: int
    mean: float
    log_mean: float
    log_variance: float
    censored: Floats
    weight: float


# Given a sample and two parameters: the log-likelihood of its finished stays, and a function
# from k to log E[X^k; X > c] for each censored stay c.
_Terms = tuple[float, Callable[[int], Floats]]


def _gamma(sample: _Sample, log_mean: float, log_shape: float) -> _Terms:
    shape, log_rate = np.exp(log_shape), log_shape - log_mean
    rate = np.exp(log_rate)
    density = shape * log_rate - gammaln(shape) + (shape - 1) * sample.log_mean - rate * sample.mean

    def tail(k: int) -> Floats:
        moment = gammaln(shape + k) - gammaln(shape) - k * log_rate
        return np.asarray(moment + np.log(gammaincc(shape + k, rate * sample.censored)))

    return sample.n * density, tail


def _lognormal(sample: _Sample, mu: float, log_sigma: float) -> _Terms:
    sigma = np.exp(log_sigma)
    squares = (sample.log_variance + (sample.log_mean - mu) ** 2) / sigma**2
    density = -sample.log_mean - log_sigma - (math.log(2 * math.pi) + squares) / 2

    def tail(k: int) -> Floats:
        z = (mu - np.log(sample.censored)) / sigma
        return np.asarray(k * mu + (k * sigma) ** 2 / 2 + log_ndtr(z + k * sigma))

    return sample.n * density, tail


def fit_length(finished: Floats, censored: Floats) -> Length:
    """The best description of some stays. With none finished, the mean is a lower bound."""
    censored = censored[censored > 0]
    n, total = len(finished), len(finished) + len(censored)
    if n >= FEW // 2 and _constant(finished, censored):
        return Length("deterministic", float(finished.mean()), float(finished.std(ddof=1)))
    mean = float(finished.sum() + censored.sum()) / max(n, 1)  # the exponential's estimate
    family, first, second = "exponential", (censored + mean).sum(), _squares(censored + mean)
    second += len(censored) * mean**2
    # In units of that mean, every parameter is of order one.
    if n >= FEW and finished.any() and (shaped := _shaped(finished / mean, censored / mean)):
        family, first, second = shaped[0], shaped[1] * mean, shaped[2] * mean**2
        mean = float(finished.sum() + first) / total
    if n < 2:
        return Length(family, mean, None)
    spread = _squares(finished - mean) + second - 2 * mean * first + len(censored) * mean**2
    return Length(family, mean, math.sqrt(max(spread, 0) / (total - 1)))


def _squares(values: Floats) -> float:
    return float(np.square(values).sum())


def _shaped(finished: Floats, censored: Floats) -> tuple[str, float, float] | None:
    """The family that beats the unit exponential, if one does.

    With it come the expected sums of the censored stays' full lengths, and of their squares.
    """
    sample = _summarise(finished, censored)
    log_sigma = math.log(max(sample.log_variance, _CONSTANT**2)) / 2
    skew = max(math.log(sample.mean) - sample.log_mean, _CONSTANT**2)  # about 1 / (2 shape)
    with np.errstate(all="ignore"):
        fits = {
            "gamma": _maximise(_gamma, sample, (0.0, -math.log(2 * skew))),
            "lognormal": _maximise(_lognormal, sample, (sample.log_mean, log_sigma)),
        }
        family = max(fits, key=lambda name: fits[name][0])
        likelihood, tail = fits[family]
        first, second = (sample.weight * np.exp(tail(k) - tail(0)).sum() for k in (1, 2))
    # The exponential's log-likelihood is -n, and it has one parameter less.
    better = likelihood - math.log(sample.n) / 2 > -sample.n
    return (family, first, second) if better and np.isfinite(second) else None


def _constant(finished: Floats, censored: Floats) -> bool:
    slack = _CONSTANT * finished.mean()
    return bool(finished.std() < slack and censored.max(initial=0) <= finished.max() + slack)


def _summarise(finished: Floats, censored: Floats) -> _Sample:
    # A stay of no length was shorter than the clock's tick, and has no logarithm.
    lengths = np.maximum(finished, finished.min(where=finished > 0, initial=np.inf) / 3)
    logs = np.log(lengths)
    weight = max(len(censored) / _MOST_CENSORED, 1)
    if weight > 1:
        censored = np.quantile(censored, (np.arange(_MOST_CENSORED) + 0.5) / _MOST_CENSORED)
    return _Sample(len(logs), lengths.mean(), logs.mean(), logs.var(), censored, weight)


def _maximise(
    family: Callable[[_Sample, float, float], _Terms], sample: _Sample, guess: tuple[float, float]
) -> _Terms:
    """The family's greatest log-likelihood, and its tails there. A failed fit is never chosen."""

    def loss(parameters: Floats) -> float:
        finished, tail = family(sample, *parameters)
        value = -(finished + sample.weight * tail(0).sum())
        return float(value) if np.isfinite(value) else math.inf

    simplex = guess + np.array([[0, 0], [1, 0], [0, 1]]) * sample.n**-0.25 / 2
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-2}
    best = minimize(loss, guess, method="Nelder-Mead", options=options)
    return -best.fun if best.success else -math.inf, family(sample, *best.x)[1]
