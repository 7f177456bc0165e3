"""`loss`: the first station as if nothing blocked it. A lower bound on the rejection."""

from __future__ import annotations

from capopt.evaluators.erlang import finite_queue
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.papers.tandem import line
from capopt.evaluators.papers.tandem.line import FULL, WAITING
from capopt.evaluators.performance import Performance
from capopt.problems.network import Network

refusal = line.refusal


def evaluate(network: Network) -> Performance:
    """The heuristic's figures, which leave blocking out."""
    solved = line.solve(network, _backward_pass)
    return line.performance(network, "loss", solved, whole_servers=True, blocks=False)


@kernel
def _backward_pass(
    flow: float, arrival_rate: float, order: Ints, c: Ints, k: Ints, mu: Floats, table: Floats
) -> float:
    """Equation 1. The later stations are loss systems fed F, as at the start of Algorithm 3."""
    admitted = 1.0
    for place in range(len(order) - 1, -1, -1):
        i = order[place]
        offered = flow if place else arrival_rate
        table[FULL, i], admitted, table[WAITING, i] = finite_queue(
            float(c[i]), float(k[i]), offered / mu[i]
        )
    return admitted
