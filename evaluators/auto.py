"""`auto`: the most accurate method that applies and is quick, and simulation as the last resort."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator
from typing import NamedTuple

from capopt.evaluators.methods import method_named
from capopt.evaluators.performance import Performance
from capopt.evaluators.structure import modelled, scope, trust
from capopt.evaluators.structure.ample import with_ample_servers
from capopt.evaluators.structure.stability import BorderlineError
from capopt.problems.errors import NotApplicableError, NotSolvedError, UnstableError
from capopt.problems.features import AVERAGED, features_of
from capopt.problems.network import Network, derived
from capopt.problems.notices import Caution
from capopt.problems.values import UNLIMITED

# The methods are imported where they are first needed: start-up is most of a short command's time.


class _Effort(NamedTuple):
    """The most that one evaluation may take."""

    states: int  # of an exact chain, where a decomposition would do instead
    states_against_simulation: int  # of an exact chain, where only simulation would
    seconds: float  # of `pairs`


_ONCE = _Effort(states=10_000, states_against_simulation=100_000, seconds=0.25)
_IN_A_SEARCH = _Effort(states=300, states_against_simulation=10_000, seconds=0.01)

# What the quick methods rank allocations by well enough. It is spelt out, so that a new measure is
# left to simulation until they give it.
STEERED_BY = frozenset(
    [
        *("rejection", "abandonment", "displacement", "lateness", "throughput"),
        *("p_full", "wait", "delay", "late", "outliers", "utilization"),
    ]
)

SIMULATED = Caution(
    "simulated",
    "{reason}, so the figures are simulated.",
    "These figures come from a simulation, so each has a small margin of error.",
)


def refusal(network: Network) -> str | None:
    """Simulation takes any network that some method does."""
    if not features_of(network):
        return None
    return method_named("simulation").refusal(network)


def choose(network: Network, measures: Collection[str] = ()) -> str:
    """The name of the one method that a search should use throughout for this network.

    `measures` are the measures and station columns that it steers by. Simulation is chosen where
    no quick method sees them all. `hourly` only guides: simulation must judge what it finds.

    >>> choose(Network.tandem(10, [1, 1], [10, 10]), ["rejection", "delay"])
    'pairs'
    """
    if not STEERED_BY.issuperset(measures):
        return "simulation"
    if derived(network, _needs_fuller_model):
        return "simulation" if method_named("hourly").refusal(network) else "hourly"
    return next(_candidates(network, _IN_A_SEARCH), "simulation")


def evaluate(network: Network, **options: object) -> Performance:
    """The figures of the first method that can vouch for them. `options` go to simulation."""
    analytic, reason = without_simulating(network)
    if analytic is not None and reason is None:
        return analytic
    try:
        performance = _simulated(network, options)
    except (NotApplicableError, NotSolvedError) as error:
        # Only blocking lets the stays' shape make a network unstable.
        is_verdict = isinstance(error, UnstableError) and not derived(network, _never_blocks)
        if analytic is None or is_verdict:
            raise
        return analytic  # with its own warnings
    warnings = list(performance.warnings)
    place = 1 if modelled.is_averaged(performance) else 0  # that warning always leads
    warnings.insert(place, SIMULATED(network.words, reason=reason))
    return dataclasses.replace(performance, warnings=tuple(warnings))


def without_simulating(network: Network) -> tuple[Performance | None, str | None]:
    """The best analytic figures, if any; and the reason to simulate instead, if there is one."""
    reason = "No analytic method is quick on this network"
    if derived(network, _needs_fuller_model):
        reason = "The quick methods are only a guide to a study like this"
    for name in _candidates(network, _ONCE):
        try:
            performance = _run(name, network)
        except BorderlineError:
            reason = "An unlimited queue may only just keep up"
        except UnstableError:
            raise
        except NotSolvedError:
            reason = f"Method {name!r} did not converge"
        else:
            if trust.is_doubtful(performance):
                return performance, f"Method {name!r} cannot be trusted on this network"
            if station := trust.shaped_wait(performance):
                return performance, f"The wait for {station!r} depends on how much stays vary"
            return performance, None
    return None, reason


def _simulated(network: Network, options: dict[str, object]) -> Performance:
    """A run of the usual length, and a longer one if that leaves a headline figure too loose."""
    simulation = method_named("simulation")
    performance = simulation.evaluate(network, **options)
    if growth := trust.growth_needed(performance):
        arrivals = round(growth * simulation.module.DEFAULT_ARRIVALS)
        performance = simulation.evaluate(network, arrivals=arrivals, **options)
    if loose := trust.loose_wait(performance):
        return dataclasses.replace(performance, warnings=(*performance.warnings, loose))
    return performance


def _needs_fuller_model(network: Network) -> bool:
    """Whether it has fields that the classic methods would refuse, or needlessly average."""
    beyond = features_of(network).keys() - modelled.CLASSIC - {modelled.UNLIMITED_SERVERS}
    if derived(network, scope.not_open_bas):
        beyond -= AVERAGED  # simulation would average them too
    return bool(beyond)


def _candidates(network: Network, effort: _Effort) -> Iterator[str]:
    """The analytic methods that apply and are quick, best first."""
    if not derived(network, _needs_fuller_model):
        yield from _classic_candidates(with_ample_servers(modelled.averaged(network)), effort)


def _classic_candidates(network: Network, effort: _Effort) -> Iterator[str]:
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
    if name == "exact":
        return method_named(name).evaluate(network, most_states=_ONCE.states_against_simulation)
    if name == "product-form":
        return method_named(name).evaluate(network, named=False)
    return method_named(name).evaluate(network)
