"""The most accurate method that applies and is quick."""

from __future__ import annotations

import dataclasses

from capopt.evaluators import scope
from capopt.evaluators.methods import method_named
from capopt.evaluators.performance import Performance
from capopt.problems.errors import NotSolvedError, UnstableError
from capopt.problems.network import Network


def refusal(network: Network) -> str | None:
    return None


def choose(network: Network) -> str:
    """The one method that a search should use throughout for this network."""
    return "simulation" if scope.not_open_bas(network) else "holding"


def evaluate(network: Network) -> Performance:
    name = choose(network)
    try:
        return method_named(name).evaluate(network)
    except UnstableError:
        raise
    except NotSolvedError:
        if name == "simulation":
            raise
    performance = method_named("simulation").evaluate(network)
    warning = f"Method {name!r} did not converge, so the figures are simulated."
    return dataclasses.replace(performance, warnings=(warning, *performance.warnings))
