"""`auto`: the most accurate method that applies and is quick, and simulation as the last resort."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from capopt.evaluators.methods import method_named
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import scope
from capopt.evaluators.structure.stability import BorderlineError
from capopt.problems.errors import NotSolvedError, UnstableError
from capopt.problems.network import Network, derived
from capopt.problems.values import UNLIMITED

# The methods are imported where they are first needed: start-up is most of a short command's time.


class _Effort(NamedTuple):
    """The most that one evaluation may take."""

    states: int  # of an exact chain, where a decomposition would do instead
    states_against_simulation: int  # of an exact chain, where only simulation would
    seconds: float  # of `pairs`


_ONCE = _Effort(states=10_000, states_against_simulation=100_000, seconds=0.25)
_IN_A_SEARCH = _Effort(states=300, states_against_simulation=10_000, seconds=0.01)

_TOO_CLOSE = "An unlimited queue may only just keep up, so the figures are simulated."


def refusal(network: Network) -> str | None:
    """Simulation takes any network that has a steady state."""
    if not derived(network, scope.not_open_bas):
        return None
    return method_named("simulation").refusal(network)


def choose(network: Network) -> str:
    """The one method that a search should use throughout for this network."""
    return next(_candidates(network, _IN_A_SEARCH), "simulation")


def evaluate(network: Network) -> Performance:
    failed = None
    for name in _candidates(network, _ONCE):
        try:
            performance = _run(name, network)
        except BorderlineError:
            failed = _TOO_CLOSE
            continue
        except UnstableError:
            raise
        except NotSolvedError:
            failed = f"Method {name!r} did not converge, so the figures are simulated."
            continue
        if not _doubtful(performance):
            return performance
        failed = f"Method {name!r} cannot be trusted on this network, so the figures are simulated."
    performance = method_named("simulation").evaluate(network)
    warning = failed or "No analytic method is quick on this network, so the figures are simulated."
    return dataclasses.replace(performance, warnings=(warning, *performance.warnings))


def _candidates(network: Network, effort: _Effort) -> Iterator[str]:
    """The analytic methods that apply and are quick, best first."""
    decomposable = not derived(network, scope.not_open_bas)
    may_be_product = not decomposable or derived(network, _never_blocks)
    if may_be_product and method_named("product-form").refusal(network) is None:
        yield "product-form"
    if not decomposable:
        if _has_small_chain(network, effort.states_against_simulation):
            yield "exact"
        return
    pairs_is_quick = _is_short_line(network, effort.seconds)
    pairs_is_exact = pairs_is_quick and len(network.stations) == 2
    if not pairs_is_exact and _has_small_chain(network, effort.states):
        yield "exact"
    if pairs_is_quick:
        yield "pairs"
    if method_named("holding").refusal(network) is None:
        yield "holding"


def _never_blocks(network: Network) -> bool:
    """Whether every buffer is unlimited, or no job moves from one station to another."""
    stations = network.stations
    linked = any(p and name != s.name for s in stations for name, p in s.routes.items())
    return not linked or all(station.buffer == UNLIMITED for station in stations)


def _is_short_line(network: Network, seconds: float) -> bool:
    if derived(network, scope.not_a_line):
        return False
    from capopt.evaluators.decomposition import pairs

    return pairs.refusal(network) is None and pairs.work(network) <= seconds


def _has_small_chain(network: Network, limit: int) -> bool:
    if network.population is None and network.max_population is None:
        least = 1  # counting in full takes longer than `holding` does, so rule out what is plain
        for station in network.stations:
            places = 0 if station.buffer == UNLIMITED else int(station.buffer)
            least *= 1 if station.saturated else station.servers + places + 1
            if least > limit:
                return False
    from capopt.evaluators.exact import markov

    return markov.estimate_states(network, limit) <= limit and markov.refusal(network) is None


def _run(name: str, network: Network) -> Performance:
    if name == "product-form":
        from capopt.evaluators.exact.product_form import evaluate_unnamed

        return evaluate_unnamed(network)
    if name == "exact":
        from capopt.evaluators.exact import markov

        return markov.evaluate(network, _ONCE.states_against_simulation)
    return method_named(name).evaluate(network)


def _doubtful(performance: Performance) -> bool:
    if performance.method != "holding" or not performance.warnings:
        return False
    from capopt.evaluators.decomposition.holding import DOUBTFUL

    return any(warning.endswith(DOUBTFUL) for warning in performance.warnings)
