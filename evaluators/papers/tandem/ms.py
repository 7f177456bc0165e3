"""`ms`: the wait for the next station lengthens the service (Algorithm 2)."""

from __future__ import annotations

import math

from capopt.evaluators.erlang import finite_queue, log_geometric
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.papers.tandem import line
from capopt.evaluators.papers.tandem.line import BLOCKED, FULL, WAITING
from capopt.evaluators.performance import Performance
from capopt.problems.network import Network

refusal = line.refusal


def evaluate(network: Network) -> Performance:
    """The heuristic's fixed point, as printed."""
    return line.performance(network, "ms", line.solve(network, _backward_pass), whole_servers=True)


@kernel
def _backward_pass(
    flow: float, arrival_rate: float, order: Ints, c: Ints, k: Ints, mu: Floats, table: Floats
) -> float:
    """Equations 8, 9 and 21. `wait` is W_q at the next station, that of an admitted job."""
    wait, admitted = 0.0, 1.0
    for place in range(len(order) - 1, -1, -1):
        i, before = order[place], order[place - 1]
        table[BLOCKED, i] = flow * wait
        load = arrival_rate * (1 / mu[i] + wait)
        borrowed = max(c[before] - flow / mu[before], 0.0) if place else 0.0
        _, admitted, queue = finite_queue(float(c[i]), k[i] + borrowed, load)
        wait = queue / (arrival_rate * admitted)
        table[FULL, i], table[WAITING, i] = _own_part(float(c[i]), float(k[i]), borrowed, load)
    return admitted


@kernel
def _own_part(c: float, k: float, borrowed: float, load: float) -> tuple[float, float]:
    """P(at least c + k jobs) and the mean jobs in the k places, in M/M/c/c+k+borrowed."""
    at_limit, below, queue = finite_queue(c, k, load)
    beyond = at_limit * math.exp(log_geometric(math.log(load / c), borrowed + 1))
    full = 1 / (1 + below / beyond)
    return full, k * full + max(queue - k * at_limit, 0.0) / (below + beyond)
