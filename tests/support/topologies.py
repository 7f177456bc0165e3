"""The networks of Balsamo's survey, and a comparison of two exact answers.

Stations are `s0`, `s1`, ... A capacity counts the servers too, and None is no limit.
"""

import numpy as np
import pytest

from capopt import Network, Station

RATES = (1.0, 1.7, 0.8, 1.3, 2.1)


def network(routing, capacities, rule, *, servers=None, rates=RATES, arrivals=None, **settings):
    """`rule` is one for all stations, or a list."""
    count = len(capacities)
    servers, arrivals = servers or [1] * count, arrivals or [0] * count
    stations = [
        Station(
            f"s{i}",
            servers[i],
            service_rate=rates[i],
            arrival_rate=arrivals[i],
            buffer="unlimited" if capacity is None else capacity - servers[i],
            routes={f"s{j}": float(share) for j, share in enumerate(routing[i]) if share},
            blocking=rule if isinstance(rule, str) else rule[i],
        )
        for i, capacity in enumerate(capacities)
    ]
    return Network(stations, **settings)


def cyclic(capacities, rule, population, **settings):
    routing = np.roll(np.eye(len(capacities)), 1, axis=1)
    return network(routing, capacities, rule, population=population, **settings)


def central_server(capacities, rule, population, **settings):
    routing = [[0, 0.3, 0.7], [1, 0, 0], [1, 0, 0]]
    return network(routing, capacities, rule, population=population, **settings)


def tangled(capacities, rule, population, **settings):
    """Closed, with routing that is not reversible."""
    routing = [[0, 0.6, 0.4], [0.2, 0, 0.8], [0.9, 0.1, 0]]
    return network(routing, capacities, rule, population=population, **settings)


def tandem(capacities, rule, **settings):
    arrivals = [0.3] + [0] * (len(capacities) - 1)
    return network(np.eye(len(capacities), k=1), capacities, rule, arrivals=arrivals, **settings)


def split(capacities, rule, **settings):
    routing = [[0, 0.3, 0.7], [], []]
    return network(routing, capacities, rule, arrivals=[0.2, 0, 0], **settings)


def merge(capacities, rule, **settings):
    return network([[], [1], [1]], capacities, rule, arrivals=[0, 0.2, 0.1], **settings)


def looped(capacities, rule, **settings):
    """Open, with a way out of every station and routing that is not reversible."""
    routing = [[0, 0.5, 0.2], [0.1, 0, 0.6], [0.3, 0, 0]]
    return network(routing, capacities, rule, arrivals=[0.2, 0.1, 0], **settings)


def reversible(capacities, rule, *, load=1.0, **settings):
    """Three stations with equal flows both ways on every link; closed if given a population."""
    flows = np.array([[0.5, 1, 2, 1.5], [1, 0, 0.7, 0], [2, 0.7, 0, 0.4]])
    flows[:, 3] *= "population" not in settings
    routing = flows[:, :3] / flows.sum(axis=1, keepdims=True)
    return network(routing, capacities, rule, arrivals=list(load * flows[:, 3] / 5), **settings)


def assert_agree(one, other, columns=None):
    """Equal to 1e-9 in these columns and in the occupancy; by default, in all that both give."""
    close = {"rel": 1e-9, "abs": 1e-11, "nan_ok": True}
    assert one.rejection == (other.rejection and pytest.approx(other.rejection, **close))
    assert one.throughput == pytest.approx(other.throughput, **close)
    for column in columns or one.columns:
        assert one.columns[column] == pytest.approx(other.columns[column], **close), column
    for kind in ["occupancy"] if columns else ["occupancy", "arrival"]:
        for p, q in zip(one._distributions[kind](), other._distributions[kind](), strict=True):
            assert p[: len(q)] == pytest.approx(q[: len(p)], **close), kind
    if not columns:
        assert one._held == pytest.approx(other._held, **close)
        assert one._route_blocking == pytest.approx(other._route_blocking, **close)
