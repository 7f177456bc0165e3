"""Networks whose steady state is a product of one factor for each station.

Source: Balsamo, "Properties and analysis of queueing network models with finite capacities",
section 2.2, whose names PF1 to PF8 are kept.
"""

from __future__ import annotations

import dataclasses

from capopt.evaluators.exact.markov.tallies import performance_of
from capopt.evaluators.exact.product_form import after_service, convolution, truncated
from capopt.evaluators.exact.product_form.classes import Form, recognise
from capopt.evaluators.exact.product_form.factors import factors_of
from capopt.evaluators.performance import Performance
from capopt.evaluators.rules.state import Rules, rules_of
from capopt.evaluators.structure.modelled import CLASSIC
from capopt.evaluators.structure.stability import check_stable
from capopt.problems.errors import NotApplicableError, UnstableError
from capopt.problems.network import Network
from capopt.problems.notices import Caution

MODELS = CLASSIC
FORM = Caution(
    "product-form",
    "The product form is {name}: {because}.",
    "These figures come from an exact formula.",
)

MAX_STEPS = 3e10
_MAX_WEIGHTS = 1e7  # listed for the stations; convolution may keep three times as many


def refusal(network: Network) -> str | None:
    """Why the method does not apply to the network, or None if it does."""
    rules = rules_of(network)
    form = recognise(network, rules)
    return form if isinstance(form, str) else _too_large(network, rules, form)


def evaluate(network: Network, named: bool = True) -> Performance:
    """The figures. If `named`, a sentence among the warnings says which form holds."""
    check_stable(network)
    performance, form = _solve(network)
    if not named:
        return performance
    naming = FORM(network.words, name=form.name, because=form.because)
    return dataclasses.replace(performance, warnings=(naming,))


def _solve(network: Network) -> tuple[Performance, Form]:
    rules, population = rules_of(network), network.population
    form = recognise(network, rules)
    if isinstance(form, str):
        raise NotApplicableError(f"method 'product-form' does not apply because {form}.")
    if population and form.solution == "two stations":
        tallies = after_service.two_stations(rules, population)
    elif population and form.solution == "one blocked":
        tallies = after_service.one_blocked(rules, factors_of(network, rules, form), population)
    else:
        tallies = truncated.solve(rules, factors_of(network, rules, form), population)
    return performance_of(network, rules, tallies, "product-form"), form


def _too_large(network: Network, rules: Rules, form: Form) -> str | None:
    if form.solution == "two stations":
        return None
    try:
        factors = factors_of(network, rules, form)
    except UnstableError:
        return None  # `evaluate` says so
    sizes = [factor.most + 1 for factor in factors]
    low, high = truncated.population_range(rules, factors, network.population)
    if max(sum(sizes), len(sizes) * (high or 0) / 3) > _MAX_WEIGHTS:
        return f"its form is {form.name}, but its queues are too long to list"
    if high is None:
        return None
    pairs = truncated.coupled_pairs(rules, high)
    steps = convolution.steps([*sizes, high - low + 1], high, pairs) * (1 if low == high else 4)
    if steps <= MAX_STEPS:
        return None
    return f"its form is {form.name}, but that takes {steps:.1g} steps, above {MAX_STEPS:.0g}"
