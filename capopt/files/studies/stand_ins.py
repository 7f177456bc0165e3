"""Figures that planners have in place of a field: a time between arrivals, or a median stay."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.rows import Field, Unit
from capopt.problems.values import Amount

_UPPER_QUARTILE = NormalDist().inv_cdf(0.75)
_WIDEST_SIGMA = 5  # a mean 270,000 times the median
_ROUNDING = 0.02  # by which a rate and a time between arrivals may disagree


@dataclass(frozen=True)
class Figures:
    """A number or several, such as `2-7` or `3.5 (2-7)`."""

    def check(self, value: object, field: str, station: str | None) -> list[float]:
        figures = value if isinstance(value, list) else [value]
        return [checks.amount(figure, field, station, zero=True) for figure in figures]


def _of_stays(*statistics: str) -> tuple[str, ...]:
    """The headers that a statistic of the stays goes by: `Q1`, `Q1 LOS`, `LOS (Q1)` and so on."""
    stays = ("LOS", "stay", "length of stay", "service time")
    forms = ("{0}", "{0} {1}", "{0} of {1}", "{1} {0}")
    headers = [form.format(name, stay) for form in forms for name in statistics for stay in stays]
    return tuple(dict.fromkeys(headers))


def _stand_in(name: str, kind: Any, help: str, synonyms: tuple[str, ...]) -> Field:
    return Field(name=name, kind=kind, help=help, unit=Unit.TIME, synonyms=synonyms)


_GAP = _stand_in(
    "time_between_arrivals",
    Amount(),
    "The mean time between arrivals, in place of arrival_rate.",
    (
        *("interarrival time", "interarrival", "IAT", "time between admissions"),
        *("arrival interval", "admission interval", "interval between arrivals"),
    ),
)
_MEDIAN = _stand_in(
    "median_stay",
    Amount(),
    "In place of mean_stay, with an sd or quartiles. The stay is then lognormal.",
    _of_stays("median", "p50", "50th percentile"),
)
_LOWER = _stand_in(
    "lower_quartile",
    Amount(zero=True),
    "The stay that a quarter do not exceed, to go with median_stay.",
    _of_stays("Q1", "p25", "25th percentile", "lower quartile", "first quartile", "LQ"),
)
_UPPER = _stand_in(
    "upper_quartile",
    Amount(),
    "The stay that three quarters do not exceed, to go with median_stay.",
    _of_stays("Q3", "p75", "75th percentile", "upper quartile", "third quartile", "UQ"),
)
_RANGE = _stand_in(
    "quartiles",
    Figures(),
    "Both quartiles, as in 2 to 7, or the distance between them, to go with median_stay.",
    _of_stays("IQR", "interquartile range", "quartiles"),
)
_SUMMARY = _stand_in(
    "median_and_quartiles",
    Figures(),
    "All three in one, as papers print them: 3.5 (2-7).",
    (*_of_stays("median (IQR)"), *(f"{median} (IQR)" for median in _of_stays("median"))),
)
STAND_INS = {field.name: field for field in (_GAP, _MEDIAN, _LOWER, _UPPER, _RANGE, _SUMMARY)}
MEDIANS = (_MEDIAN.name, _SUMMARY.name)
OF_STAYS = tuple(name for name in STAND_INS if name != _GAP.name)


def read_time_between_arrivals(entry: dict[str, Any]) -> None:
    """Put the rate in the place of an entry's time between arrivals.

    >>> entry = {"time_between_arrivals": 0.5}
    >>> read_time_between_arrivals(entry)
    >>> entry
    {'arrival_rate': 2.0}
    """
    gap = _GAP.check(entry.pop(_GAP.name, None))
    if gap is None:
        return
    if entry.get("arrival_rate") is None:
        entry["arrival_rate"] = 1 / gap
    rate = checks.amount(entry["arrival_rate"], "arrival_rate", zero=True)
    if abs(rate * gap - 1) > _ROUNDING:
        reason = f"its {_GAP.name} makes an arrival_rate of {1 / gap:.3g}, not {rate:g}. Keep one."
        raise InputError(reason, field=_GAP.name)


def read_median(entry: dict[str, Any], figures: dict[str, Any]) -> None:
    """Give an entry the lognormal stay that has this median, and its sd or these quartiles.

    With median m and log-scale sigma, the mean is m exp(sigma^2 / 2), the variance is
    mean^2 (exp(sigma^2) - 1), and the quartiles are m exp(+-0.6745 sigma).

    >>> entry = {"stay": {"sd": 2 * math.sqrt(12)}}
    >>> read_median(entry, {"median_stay": 2})
    >>> round(entry["mean_stay"], 9), entry["stay"]["distribution"]
    (4.0, 'lognormal')
    """
    figures = {name: STAND_INS[name].check(value) for name, value in figures.items()}
    if _SUMMARY.name in figures:
        figures[_MEDIAN.name], *figures[_RANGE.name] = figures.pop(_SUMMARY.name) or [0]
    median = _MEDIAN.check(figures.get(_MEDIAN.name))
    if median is None:
        reason = "mean_stay is missing. Give it, or a median_stay to go with the quartiles."
        raise InputError(reason, field="mean_stay")
    stay = checks.table(entry.get("stay") or {}, "stay", "{ sd = 7.1 }")
    if stay.get("distribution") not in (None, "lognormal"):
        reason = "a median can only define a lognormal stay. Give mean_stay, which is the mean."
        raise InputError(reason, field=_MEDIAN.name)
    sd = stay.get("sd")
    if sd is None:
        sigma = _sigma_of_quartiles(median, figures)
    else:
        spread = checks.amount(sd, "sd") / median
        sigma = math.sqrt(math.log((1 + math.hypot(1, 2 * spread)) / 2))
    if sigma > _WIDEST_SIGMA:
        reason = "its stays are spread too widely about their median. Check the units."
        raise InputError(reason, field=_MEDIAN.name)
    entry["mean_stay"] = median * math.exp(sigma**2 / 2)
    sd = sd or entry["mean_stay"] * math.sqrt(math.expm1(sigma**2))
    entry["stay"] = {"distribution": "lognormal", "sd": sd}


def _sigma_of_quartiles(median: float, figures: dict[str, Any]) -> float:
    both = figures.get(_RANGE.name) or []
    if len(both) == 1 and both[0]:
        return math.asinh(both[0] / (2 * median)) / _UPPER_QUARTILE
    lower, upper = figures.get(_LOWER.name), figures.get(_UPPER.name)
    if len(both) == 2:
        lower, upper = both
    if lower is None and upper is None:
        reason = (
            "a median is not a mean. A few long stays make the mean larger, so the median would "
            "understate the load. Give mean_stay, or add an sd or the quartiles of the stays."
        )
        raise InputError(reason, field=_MEDIAN.name)
    # A lower quartile of 0 comes from stays counted in whole days, and says nothing of the shape.
    ratios = [median / lower] if lower else []
    if upper is not None:
        ratios.append(upper / median)
    if not ratios or min(ratios) < 1 or max(ratios) == 1:
        reason = f"its quartiles must lie either side of its median, {median:g}. Check them."
        raise InputError(reason, field=_MEDIAN.name)
    return math.log(math.prod(ratios)) / (len(ratios) * _UPPER_QUARTILE)
