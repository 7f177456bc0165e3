"""At the extremes, every method gives the right answer or a clear refusal."""

import json

import numpy as np
import pytest

from capopt import CapoptError, Network, Station, evaluate, simulate
from capopt.evaluators.methods import METHODS


def erlang_b(servers, load):
    blocking = 1.0
    for n in range(1, servers + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking


# Each network, and its rejection by a closed form.
EXTREMES = {
    "one station": (Network.tandem(3, [1], [4]), erlang_b(4, 3)),
    "load 1e-6": (Network.tandem(1e-6, [1, 1], [1, 1]), 1e-6),
    "load 1e6": (Network.tandem(1e6, [1, 1], [1, 1]), 1 - 2 / 3 / 1e6),
    "5,000 beds": (Network.tandem(5000, [1], [5000]), erlang_b(5000, 5000)),
    "5,000 beds in a line": (Network.tandem(5000, [1, 2], [5000, 5000]), erlang_b(5000, 5000)),
    "a fast second station": (Network.tandem(1, [1, 1e6], [1, 1]), 0.5),
    "a slow second station": (Network.tandem(1, [1e3, 1e-3], [1, 1]), 0.999),
    "a station that nobody reaches": (
        Network(
            [
                Station("A", 1, mean_stay=1, arrival_rate=1),
                Station("Idle", 1, mean_stay=1, routes={"A": 1}),
            ]
        ),
        0.5,
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", EXTREMES)
def test_right_or_refused(case, method):
    network, truth = EXTREMES[case]
    try:
        if method == "simulation":
            result = simulate(network, arrivals=400_000)
        else:
            result = evaluate(network, method)
    except CapoptError:
        assert method != "auto"
        return
    json.dumps(result.to_dict(), allow_nan=False)
    if result.rejection_ci:
        low, high = result.rejection_ci
        assert low - (high - low) <= truth <= high + (high - low)
    elif not (method in ("br", "loss") and result.warnings):  # as published, they can be far off
        assert result.rejection == pytest.approx(truth, rel=2e-3)


@pytest.mark.parametrize("method", ["lee", "osorio"])
def test_a_chain_of_rare_routes_whose_flows_underflow(method):
    chain = [
        Station(f"s{i}", 1, mean_stay=1, arrival_rate=0 if i else 1, routes={f"s{i + 1}": 1e-15})
        for i in range(25)
    ]
    result = evaluate(Network([*chain, Station("s25", 1, mean_stay=1)]), method)
    assert result.rejection == pytest.approx(0.5)
    assert result.columns["occupancy"][1:] == pytest.approx(np.zeros(25), abs=1e-14)
