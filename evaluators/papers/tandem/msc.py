"""`msc`: blocking modifies both the service rate and the number of servers (Algorithm 3)."""

from __future__ import annotations

from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.papers.tandem import line
from capopt.evaluators.papers.tandem.line import BLOCKED, FULL, WAITING
from capopt.evaluators.performance import Performance
from capopt.problems.network import Network

refusal = line.refusal


def evaluate(network: Network) -> Performance:
    """The heuristic's fixed point, as printed."""
    return line.performance(network, "msc", line.solve(network, _backward_pass))


@kernel
def _backward_pass(
    flow: float, arrival_rate: float, order: Ints, c: Ints, k: Ints, mu: Floats, table: Floats
) -> float:
    """Equations 10 to 12. `full`, `free` and `speed` are the next station's P, 1 − P and c* μ*."""
    full, free, speed = 0.0, 1.0, 1.0
    for place in range(len(order) - 1, -1, -1):
        i = order[place]
        servers, blocked = c[i] * free, c[i] * full
        stay = free / mu[i] + full * blocked / speed
        offered = flow if place else arrival_rate
        full, free, table[WAITING, i] = finite_queue(servers, float(k[i]), offered * stay)
        speed = servers / stay
        table[FULL, i], table[BLOCKED, i] = full, blocked
    return free
