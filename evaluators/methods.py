"""The evaluator protocol, the table of methods, and `evaluate`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, Protocol

from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import ample, modelled, scope
from capopt.evaluators.structure.modelled import CLASSIC, UNLIMITED_SERVERS
from capopt.problems import checks
from capopt.problems.errors import InputError, NotApplicableError
from capopt.problems.features import features_of
from capopt.problems.idle import idle_fields
from capopt.problems.network import Network, check_network, derived
from capopt.problems.notices import Caution, Notice, notices_of

# Each module has `evaluate`, `refusal` and `MODELS`, and is imported when first used.
METHODS = {
    "auto": "auto",
    "pairs": "decomposition.pairs",
    "holding": "decomposition.holding",
    "hourly": "decomposition.hourly",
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

    def evaluate(self, network: Network) -> Performance:
        """The figures of one allocation. Raise `NotSolvedError` to have a search pass it over."""


MethodLike = str | Evaluator | Callable[[Network], Performance]

_KNOW_THE_STAYS = ("simulation", "hourly")  # the second has a warning of its own
MEAN_STAY_ONLY = Caution(
    "mean-stay-only",
    "Method {method!r} uses only the mean stay at {names}, as if stays were exponential. "
    "Simulation uses their real distribution.",
    "These figures use only the average stay at {names}, not how much stays vary.",
)


@dataclasses.dataclass(frozen=True)
class Method:
    """A built-in evaluator, held to the features that its module declares as `MODELS`.

    A module that declares nothing models nothing beyond the basic fields. It never sees a feature
    that it does not model: the network is refused, or averaged, or given ample servers.
    """

    name: str
    module: ModuleType

    @property
    def models(self) -> frozenset[str]:
        return getattr(self.module, "MODELS", frozenset())

    def refusal(self, network: Network) -> str | None:
        """Why the method does not apply to the network, or None if it does. Quick."""
        own: ample.Refusal = self.module.refusal
        if self.name == "auto" or not features_of(network):
            return own(network)
        honoured = self.models | {UNLIMITED_SERVERS}
        # A method's own words on the classic features say more than their names do.
        if reason := modelled.refusal(network, honoured | CLASSIC):
            return reason
        steady = modelled.averaged(network, self.models)
        if UNLIMITED_SERVERS not in self.models:
            steady = ample.with_ample_servers(steady, own)
        return own(steady) or modelled.refusal(network, honoured)

    def averages(self, network: Network) -> bool:
        """Whether its answer would be for the averages, and so neither exact nor optimal."""
        models = method_named("simulation").models if self.name == "auto" else self.models
        return bool(modelled.averaged_fields(network, models))

    def evaluate(self, network: Network, **options: Any) -> Performance:
        """The figures of a network that it does not refuse. `options` are the module's own."""
        solve: Callable[[Network], Performance] = partial(self.module.evaluate, **options)
        if self.name == "simulation" and options:
            solve = partial(self.module.simulate, **options)
        if self.name == "auto" or not features_of(network):
            return solve(network)
        steady = modelled.averaged(network, self.models)
        if UNLIMITED_SERVERS in features_of(steady) and UNLIMITED_SERVERS not in self.models:
            performance = ample.solve_with_ample_servers(steady, self.module.refusal, solve)
        else:
            performance = solve(steady)
        return modelled.answered(network, performance)


@cache
def method_named(name: str) -> Method:
    """The built-in method with one of the names in `METHODS`."""
    return Method(name, import_module(f"capopt.evaluators.{METHODS[name]}"))


def evaluate(
    network: Network,
    method: MethodLike = "auto",
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | Callable[..., object] = False,
) -> Performance:
    """How the network performs with the servers that it has.

    Parameters
    ----------
    network
        The study.
    method
        A name from docs/methods.md, an object with `evaluate(network)`, or such a function.
        `auto` takes the most accurate method that is quick, and simulates where it trusts none.
    seed, threads, progress
        As for `simulate`, if the figures come to be simulated.

    Returns
    -------
    Performance
        The share of arrivals turned away, a table of stations, and any warnings.

    Raises
    ------
    NotApplicableError
        If the method does not apply to the network. The message names those that do.
    UnstableError
        If an unlimited queue grows for ever.
    NotSolvedError
        If the method does not converge, or passes its limits.

    Examples
    --------
    >>> ward = Network.tandem(arrival_rate=2, service_rates=[0.2], servers=[14])
    >>> round(evaluate(ward).rejection, 4)
    0.0568
    """
    check_network(network)
    if not isinstance(method, str):
        return _with_warnings(_evaluate_own(network, method), idle_fields(network))
    name = method if method in METHODS else checks.choice(method, METHODS, "method")
    check_applies(network, name)
    options = {}
    if name in ("auto", "simulation"):
        given = {"seed": seed, "threads": threads, "progress": progress or None}
        options = {key: value for key, value in given.items() if value is not None}
    performance = method_named(name).evaluate(network, **options)
    return _with_warnings(performance, (*_stay_warning(performance), *idle_fields(network)))


def check_applies(network: Network, name: str) -> None:
    """Raise NotApplicableError, with the methods that do apply, if this one refuses the network."""
    reason = method_named(name).refusal(network)
    if reason is None:
        return
    others = [other for other in METHODS if method_named(other).refusal(network) is None]
    if not others:
        cause = method_named("simulation").refusal(network)
        raise NotApplicableError(f"no method applies, not even simulation, because {cause}.")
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


def _stay_warning(performance: Performance) -> tuple[Notice, ...]:
    network = performance.network
    shaped = derived(network, scope.shaped_stays)
    if not shaped or performance.method in _KNOW_THE_STAYS:
        return ()
    names = ", ".join(shaped[:5])
    if len(shaped) > 5:
        names += f" and {len(shaped) - 5} more"
    return (MEAN_STAY_ONLY(network.words, method=performance.method, names=names),)


def _with_warnings(performance: Performance, more: tuple[Notice, ...]) -> Performance:
    if not more:
        return performance
    return dataclasses.replace(performance, warnings=notices_of([*performance.warnings, *more]))
