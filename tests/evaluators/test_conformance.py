"""What every evaluator must do, on random networks of the kinds that it accepts."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import closed_pairs, lines, open_networks, quick

from capopt import InputError, Network, Performance, Station, evaluate, simulate
from capopt.evaluators.methods import METHODS

KINDS = {
    **dict.fromkeys(["pairs", "msc", "ms", "br", "loss"], lines()),
    **dict.fromkeys(["holding", "hourly", "osorio"], lines() | open_networks()),
    **dict.fromkeys(["auto", "exact", "simulation"], lines() | open_networks() | closed_pairs()),
    "lee": open_networks(servers=1),
    "product-form": closed_pairs(),
}
every_method = pytest.mark.parametrize("method", METHODS)


def solved(network, method):
    if method == "simulation":
        return simulate(network, arrivals=200_000, threads=1)
    return evaluate(network, method)


def close(found, expected, *results):
    """Equal to the solvers' tolerance, or to a short simulation's noise."""
    noisy = any(result.method == "simulation" for result in results)
    np.testing.assert_allclose(
        np.array(found, dtype=float),
        np.array(expected, dtype=float),
        rtol=0.05 if noisy else 1e-5,
        atol=0.02 if noisy else 1e-6,
    )


@every_method
@quick(15)
@given(data=st.data())
def test_figures_are_in_range_and_fit_together(method, data):
    network = data.draw(KINDS[method])
    result = solved(network, method)
    table = result.stations
    assert list(table.index) == list(network.names)
    assert result.method == method or (method == "auto" and result.method in METHODS)
    assert (result.rejection_ci is not None) == (
        result.method == "simulation" and network.population is None
    )
    assert table[["p_full", "throughput"]].notna().all(axis=None)
    assert not (table < 0).any(axis=None)
    assert not (table[["p_full", "utilization"]] > 1).any(axis=None)
    assert not (table["blocked"] > table["occupancy"] + 1e-9).any()
    assert not (table["occupancy"] > [s.servers + s.buffer + 1e-9 for s in network.stations]).any()
    json.dumps(result.to_dict(), allow_nan=False)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"hourly"}))
@quick(15)
@given(data=st.data())
def test_flow_is_conserved(method, data):
    """`hourly` leaks where a station is nearly all blocked. Its own tests hold it elsewhere."""
    network = data.draw(KINDS[method])
    result = solved(network, method)
    flow, full = result.stations["throughput"], result.stations["p_full"]
    if network.population is None:
        offered = sum(s.arrival_rate for s in network.stations)
        close(result.throughput, offered * (1 - result.rejection), result)
    else:
        assert result.rejection is None
        close(result.stations["occupancy"].sum(), network.population, result)
    entering = [
        s.arrival_rate * (1 - full[s.name])
        + sum(flow[o.name] * o.routes.get(s.name, 0) for o in network.stations)
        for s in network.stations
    ]
    close(flow, entering, result)


@pytest.mark.parametrize(
    "method", sorted(METHODS.keys() - {"msc", "ms", "br", "loss", "osorio", "hourly"})
)
@quick(15)
@given(data=st.data())
def test_littles_law_holds(method, data):
    """The methods left out bend rates or server counts, so their figures do not add up."""
    network = data.draw(KINDS[method])
    result = solved(network, method)
    table = result.stations.fillna(0)
    stays = [station.mean_stay for station in network.stations]
    visit = table["wait"] + stays + table["blocked_time"]
    close(table["occupancy"], table["throughput"] * visit, result)


@every_method
@quick(10)
@given(data=st.data())
def test_the_order_of_stations_does_not_matter(method, data):
    network = data.draw(KINDS[method])
    shuffled = network.replace(stations=network.stations[::-1])
    first, second = solved(network, method), solved(shuffled, method)
    columns = ["p_full", "occupancy", "blocked", "throughput"]
    close(second.stations.loc[list(network.names), columns], first.stations[columns], first, second)


@every_method
@quick(10)
@given(data=st.data(), unit=st.sampled_from([1e-5, 24, 1e6]))
def test_the_time_unit_does_not_matter(method, data, unit):
    network = data.draw(KINDS[method])
    faster = [
        s.replace(service_rate=s.service_rate * unit, arrival_rate=s.arrival_rate * unit)
        for s in network.stations
    ]
    first, second = solved(network, method), solved(network.replace(stations=faster), method)
    columns = ["p_full", "occupancy", "blocked"]
    close(second.stations[columns], first.stations[columns], first, second)
    close(second.throughput / unit, first.throughput, first, second)


@every_method
@quick(1)
@given(data=st.data())
def test_threads_get_the_same_answer(method, data):
    network = data.draw(KINDS[method])
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: solved(network, method).to_dict(), range(4)))
    assert answers == [solved(network, method).to_dict()] * 4


@pytest.mark.parametrize("method", ["pairs", "msc", "ms", "br", "loss", "lee", "product-form"])
def test_a_refusal_says_why_and_names_the_methods_that_apply(method):
    split = Network(
        [
            Station("A", 2, mean_stay=1, arrival_rate=1, routes={"B": 0.5}),
            Station("B", 2, mean_stay=1),
        ]
    )
    with pytest.raises(
        InputError, match=r"does not apply because .* holding, hourly, osorio, exact"
    ):
        evaluate(split, method)


def test_an_analytic_method_says_that_it_uses_only_the_mean_stay():
    ward = Station("A", 2, mean_stay=1, arrival_rate=1, stay={"distribution": "deterministic"})
    assert "only the mean stay at A" in evaluate(Network([ward]), "holding").warnings[-1]


def test_a_users_evaluator_is_called_and_checked():
    line = Network.tandem(1, [1], [1])
    assert evaluate(line, lambda n: Performance(n, method="mine", rejection=0.25)).method == "mine"
    with pytest.raises(InputError, match="must return a Performance"):
        evaluate(line, lambda _: 0.25)
    with pytest.raises(InputError, match="rejection that the method returned is nan"):
        evaluate(line, lambda n: Performance(n, method="mine", rejection=float("nan")))
