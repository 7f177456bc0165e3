"""The evaluator protocol, the table of methods, and `evaluate`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Protocol, cast

from capopt.evaluators.performance import Performance
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.network import Network, check_network

# Each module has `evaluate` and `refusal`, and is imported when first used.
METHODS = {
    "auto": "auto",
    "pairs": "decomposition.pairs",
    "holding": "decomposition.holding",
    "msc": "papers.tandem.msc",
    "ms": "papers.tandem.ms",
    "br": "papers.tandem.br",
    "loss": "papers.tandem.loss",
    "osorio": "papers.osorio",
    "lee": "papers.lee",
    "exact": "exact.markov",
    "product-form": "exact.product_form",
    "simulation": "simulation",
}


class Evaluator(Protocol):
    """Anything that tells how a network performs."""

    def evaluate(self, network: Network) -> Performance: ...


class Method(Evaluator, Protocol):
    """A built-in evaluator: a module."""

    def refusal(self, network: Network) -> str | None:
        """Why the method does not apply to the network, or None if it does. Quick."""


MethodLike = str | Evaluator | Callable[[Network], Performance]


@cache
def method_named(name: str) -> Method:
    return cast("Method", import_module(f"capopt.evaluators.{METHODS[name]}"))


def evaluate(network: Network, method: MethodLike = "auto") -> Performance:
    """How the network performs with the servers that it has.

    `method` is a name, an object with `evaluate(network)`, or such a function.
    """
    check_network(network)
    if not isinstance(method, str):
        return _evaluate_own(network, method)
    name = method if method in METHODS else checks.choice(method, METHODS, "method")
    check_applies(network, name)
    return _with_stay_warning(method_named(name).evaluate(network))


def check_applies(network: Network, name: str) -> None:
    reason = method_named(name).refusal(network)
    if reason is None:
        return
    others = [other for other in METHODS if method_named(other).refusal(network) is None]
    if not others:
        cause = method_named("simulation").refusal(network)
        raise NotApplicableError(f"no method applies, because {cause}.")
    advice = f"Methods that do: {', '.join(others)}."
    raise NotApplicableError(f"method {name!r} does not apply because {reason}. {advice}")


def _evaluate_own(network: Network, method: object) -> Performance:
    function = getattr(method, "evaluate", method)
    if not callable(function):
        reason = f"method is {checks.shown(method)}. Give a name, or an object with evaluate()."
        raise InputError(reason, field="method")
    performance = function(network)
    if not isinstance(performance, Performance):
        reason = f"the method returned {checks.shown(performance)}. It must return a Performance."
        raise InputError(reason, field="method")
    if performance.rejection is not None:
        checks.share(performance.rejection, "the rejection that the method returned", zero=True)
    return performance


def _with_stay_warning(performance: Performance) -> Performance:
    shaped = [s.name for s in performance.network.stations if s.stay.distribution != "exponential"]
    if not shaped or performance.method == "simulation":
        return performance
    names = ", ".join(shaped[:5]) + (f" and {len(shaped) - 5} more" if len(shaped) > 5 else "")
    warning = (
        f"Method {performance.method!r} uses only the mean stay at {names}, as if stays were "
        "exponential. Simulation uses their real distribution."
    )
    if warning in performance.warnings:
        return performance
    return dataclasses.replace(performance, warnings=(*performance.warnings, warning))
