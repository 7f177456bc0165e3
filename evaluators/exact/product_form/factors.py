"""Each station's factor in a product form (the survey's Table II)."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.exact.markov.direct import solve_directly
from capopt.evaluators.exact.markov.packing import most_jobs
from capopt.evaluators.exact.product_form.classes import Form, reversible_flows
from capopt.evaluators.exact.product_form.convolution import Factor
from capopt.evaluators.numerics.arrays import NO_LIMIT, Floats, loss_free_flows
from capopt.evaluators.rules.state import Rules
from capopt.evaluators.structure.stability import Overload, unstable
from capopt.problems.network import Network

_LOG_TAIL = -45.0  # an unlimited queue is followed until its probabilities fall by so much


def factors_of(network: Network, rules: Rules, form: Form) -> list[Factor]:
    """Raises UnstableError if an unlimited queue has no steady state."""
    stations = rules.stations
    most = most_jobs(rules, network.population).tolist()
    if form.solution == "holes":
        logs = -_balanced_logs(rules, backwards=True)
        return [Factor(log, 1, jobs) for log, jobs in zip(logs.tolist(), most, strict=True)]
    if form.solution == "one blocked":  # a blocked job counts as if it had entered
        most = [network.population] * len(most)
    flows = _log_flows(network, rules, form)
    logs = flows - np.log(stations["service_rate"])
    factors = []
    for i, (log, servers) in enumerate(zip(logs.tolist(), network.servers, strict=True)):
        if log == -math.inf:
            most[i] = 0
        elif most[i] >= NO_LIMIT:
            decay = log - math.log(servers)
            if decay > -1e-12:
                raise unstable(network, [Overload(i, math.exp(flows[i]), math.exp(log), servers)])
            most[i] = servers + rules.min_population + math.ceil(_LOG_TAIL / decay)
        factors.append(Factor(log, servers, most[i]))
    return factors


def _log_flows(network: Network, rules: Rules, form: Form) -> Floats:
    if form.solution == "reversible":
        flows = reversible_flows(network, rules)
        assert not isinstance(flows, str)
        return flows
    if network.population:
        return _balanced_logs(rules, backwards=False)
    with np.errstate(divide="ignore"):
        return np.log(loss_free_flows(network))


def _balanced_logs(rules: Rules, *, backwards: bool) -> Floats:
    """The visits x of a closed network; or ε, for the free places that move against the jobs."""
    links = rules.links[rules.inward]
    source, target = links["source"].astype(np.int32), links["target"].astype(np.int32)
    rate = links["share"]
    if backwards:
        speeds = rules.stations["service_rate"] * rules.stations["servers"]
        source, target, rate = target, source, rate * speeds[source]
    shares = solve_directly(len(rules.stations), source, target, rate / rate.max(initial=1e-300))
    logs: Floats = np.log(np.maximum(shares, 1e-300))
    return logs
