"""Constrained problems that are small enough to enumerate, and their true optima.

Nothing here uses the searches' own tests of feasibility: money is counted in exact fractions.
"""

import itertools
from fractions import Fraction

import numpy as np

import capopt
from capopt import MinimizeCost, MinimizeRejection, Network, Station


class Recorder:
    """An evaluator that notes what it is asked."""

    def __init__(self, method="holding"):
        self.method, self.asked = method, []

    def evaluate(self, network):
        self.asked.append(network.servers)
        return capopt.evaluate(network, self.method)


def shorten_simulations(monkeypatch):
    for module in ("evaluators.simulation", "planning.search.effort"):
        monkeypatch.setattr(f"capopt.{module}.DEFAULT_ARRIVALS", 300_000)
    monkeypatch.setattr("capopt.planning.search.effort._EVENTS_PER_STATION", 1_000)


def erlang_b(servers, load):
    loss = 1.0
    for count in range(1, servers + 1):
        loss = load * loss / (count + load * loss)
    return loss


def changed(network, **by_station):
    return network.replace(
        stations=[s.replace(**by_station.get(s.name, {})) for s in network.stations]
    )


def total(weights, servers):
    return sum(Fraction(str(weight)) * n for weight, n in zip(weights, servers, strict=True))


def fits(problem, servers):
    stations = problem.network.stations
    pairs = list(zip(stations, servers, strict=True))
    caps = [
        ([s.uses.get(name, 0) for s in stations], most) for name, most in problem.limits.items()
    ]
    if isinstance(problem, MinimizeRejection):
        caps.append(([s.cost for s in stations], problem.budget))
    changes = sum(abs(n - s.servers) for s, n in pairs)
    return (
        all(s.min_servers <= n <= (s.max_servers or n) for s, n in pairs)
        and all(total(weights, servers) <= Fraction(str(most)) for weights, most in caps)
        and (problem.max_changes is None or changes <= problem.max_changes)
    )


def objective(problem, servers, method="holding"):
    """What the problem minimises, or None if the allocation is infeasible."""
    if not fits(problem, servers):
        return None
    try:
        result = capopt.evaluate(problem.network.with_servers(servers), method)
    except capopt.NotSolvedError:
        return None
    for i, station in enumerate(problem.network.stations):
        for column, most in (("p_full", station.max_full), ("wait", station.max_wait)):
            if most is not None and result.columns[column][i] > most:
                return None
    if isinstance(problem, MinimizeRejection):
        return result.rejection
    return result.network.cost if result.rejection <= problem.target else None


def optimum(problem, method="holding"):
    counts = [range(s.min_servers, s.max_servers + 1) for s in problem.network.stations]
    values = (objective(problem, servers, method) for servers in itertools.product(*counts))
    return min((value for value in values if value is not None), default=None)


def random_problem(seed, stations=3, most=8):
    """A network without loops, with every kind of constraint drawn at random."""
    random = np.random.default_rng(seed)
    names = [f"s{i}" for i in range(stations)]

    def station(i):
        later = names[i + 1 :]
        shares = random.dirichlet(np.ones(len(later) + 1)).round(2) * 0.95
        buffer = int(random.choice([0, 0, 2]))
        return Station(
            names[i],
            int(random.integers(2, 6)),
            mean_stay=round(random.uniform(0.5, 1.5), 2),
            arrival_rate=round(random.uniform(1, 2.5), 2) if i == 0 or random.random() < 0.5 else 0,
            routes=dict(zip(later, shares.tolist(), strict=False)),
            buffer=buffer,
            cost=float(random.choice([0.1, 0.2, 0.3, 0.7])),
            uses={"nurses": float(random.choice([0.5, 1, 2.5]))},
            min_servers=int(random.choice([1, 1, 2])),
            max_servers=most,
            max_full=round(random.uniform(0.05, 0.3), 2) if random.random() < 0.3 else None,
            max_wait=round(random.uniform(0.02, 0.2), 2)
            if buffer and random.random() < 0.6
            else None,
        )

    network = Network([station(i) for i in range(stations)])
    nurses = float(total([s.uses["nurses"] for s in network.stations], network.servers))
    sides = {
        "limits": {"nurses": nurses + int(random.integers(4))} if random.random() < 0.5 else {},
        "max_changes": int(random.integers(2, 7)) if random.random() < 0.5 else None,
    }
    if seed % 2:
        return MinimizeCost(network, round(random.uniform(0.03, 0.25), 2), **sides)
    return MinimizeRejection(network, round(network.cost * random.uniform(0.9, 1.4), 1), **sides)
