"""`br`: the heuristic of Bretthauer et al., as de Boer et al. print it (Algorithm 1)."""

from __future__ import annotations

from collections.abc import Iterator

from capopt.evaluators.erlang import finite_queue, unlimited_queue
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.papers import cautions
from capopt.evaluators.papers.tandem import line
from capopt.evaluators.papers.tandem.line import BLOCKED, FULL, WAITING
from capopt.evaluators.performance import Performance
from capopt.problems.network import Network

refusal = line.refusal


def evaluate(network: Network) -> Performance:
    """The heuristic's fixed point as printed, with a warning of its known bias."""
    solved = line.solve(network, _backward_pass)
    return line.performance(network, "br", solved, warnings=tuple(_caveats(network)))


def _caveats(network: Network) -> Iterator[str]:
    stations = network.stations
    first = stations[line.first_station(network)]
    yield cautions.BR_OFFERS_TOO_LITTLE(network.words, first=first.name)
    if any(station.buffer for station in stations if station is not first):
        yield cautions.BR_IGNORES_BUFFERS(first=first.name)


@kernel
def _backward_pass(
    flow: float, arrival_rate: float, order: Ints, c: Ints, k: Ints, mu: Floats, table: Floats
) -> float:
    """Equations 4 to 6. `queue` is the next station's L, and `speed` its unmodified c μ.

    As printed, the first station too is offered F rather than λ.
    """
    queue, speed, admitted = 0.0, 1.0, 1.0
    for place in range(len(order) - 1, -1, -1):
        i = order[place]
        blocked = min(queue, float(c[i]))
        servers = c[i] - blocked
        load = flow * (servers / mu[i] + blocked / speed) / c[i]
        if place:
            table[FULL, i], queue = unlimited_queue(servers, load)
        else:
            table[FULL, i], admitted, table[WAITING, i] = finite_queue(servers, float(k[i]), load)
        table[BLOCKED, i], speed = blocked, c[i] * mu[i]
    return admitted
