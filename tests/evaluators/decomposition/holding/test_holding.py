import math
import pickle

import numpy as np
import pytest
from random_networks import KINDS, random_network

import capopt
from capopt import Network, Station
from capopt.evaluators.decomposition import holding
from capopt.evaluators.decomposition.holding import solver
from capopt.evaluators.numerics.arrays import arrays_of
from capopt.problems.errors import NotSolvedError


def solve(network):
    return capopt.evaluate(network, "holding")


def queue(servers, places, load):
    """The distribution of M/M/c/c+k."""
    logs = np.append(0, np.log(load / np.minimum(np.arange(1, servers + places + 1), servers)))
    weights = np.exp(logs.cumsum() - logs.cumsum().max())
    return weights / weights.sum()


def erlang_c_wait(servers, flow, rate):
    loss, load = queue(servers, 0, flow / rate)[-1], flow / rate / servers
    return loss / (1 - load * (1 - loss)) / (servers * rate - flow)


def ward(name, servers, rate, **fields):
    return Station(name, servers, service_rate=rate, **fields)


@pytest.mark.parametrize(
    ("servers", "places", "load"),
    [
        (3, 4, 4 / 3),
        (1, 0, 1e-6),
        (10, 2, 1e6),
        (5000, 0, 4990),
        (2, 1000, 1.998),
        (2, 1000, 2),
        (2, 1000, 2.5),
    ],
)
def test_one_station_is_exact(servers, places, load):
    result = solve(Network([ward("A", servers, 1, arrival_rate=load, buffer=places)]))
    expected = queue(servers, places, load)
    assert result.rejection == pytest.approx(expected[-1], rel=1e-8)
    assert result.throughput == pytest.approx(load * expected[:-1].sum(), rel=1e-8)
    assert result.columns["occupancy"][0] == pytest.approx(expected @ np.arange(len(expected)))
    assert result.distribution()["probability"].to_numpy() == pytest.approx(expected, abs=1e-10)


def test_a_job_that_rejoins_its_station_only_stays_longer():
    result = solve(Network([ward("A", 1, 5, arrival_rate=6, buffer=3, routes={"A": 0.5})]))
    assert result.rejection == pytest.approx(queue(1, 3, 6 / 2.5)[-1])
    assert result.columns["throughput"][0] == pytest.approx(2 * result.throughput)


@pytest.mark.parametrize("flow", [0.5, 9, 9.9999])
def test_an_unlimited_queue_waits_as_in_erlang_c(flow):
    result = solve(Network([ward("A", 5, 2, arrival_rate=flow, buffer="unlimited")]))
    assert result.rejection == 0
    assert result.columns["wait"][0] == pytest.approx(erlang_c_wait(5, flow, 2))


def test_unlimited_queues_form_a_jackson_network():
    first = ward("A", 3, 1, arrival_rate=1, buffer="unlimited", routes={"B": 0.8})
    result = solve(Network([first, ward("B", 1, 2, buffer="unlimited", routes={"A": 0.625})]))
    expected = [erlang_c_wait(3, 2, 1), erlang_c_wait(1, 1.6, 2)]
    assert result.columns["wait"] == pytest.approx(expected)
    second = result.distribution().query("station == 'B'")["probability"]
    assert second.to_numpy() == pytest.approx(0.2 * 0.8 ** np.arange(len(second)), abs=1e-7)


def test_rare_long_blocks_lengthen_the_wait_as_in_pollaczek_khinchine():
    # One job in 500 goes to a slow station that is half full of its own patients.
    first = ward("A", 1, 1, arrival_rate=0.5, buffer="unlimited", routes={"B": 0.002})
    result = solve(Network([first, ward("B", 1, 0.05, arrival_rate=0.05)]))
    mean, square = 1 + 0.001 * 20, 2 + 0.001 * (2 * 20 + 2 * 20**2)
    assert result.columns["wait"][0] == pytest.approx(0.5 * square / (2 - mean), rel=0.02)


@pytest.mark.parametrize(
    ("servers", "rates", "truth", "within"),
    [
        ([10, 10], [1, 1], 0.2384531, 0.001),
        ([10, 10, 10], [1, 1, 1], 0.2473226, 0.001),
        ([6, 9, 15], [2, 1, 0.5], 0.3170076, 0.003),
        ([12, 14, 24], [2, 1, 0.5], 0.0157137, 0.0005),
    ],
)
def test_de_boers_lines_against_their_exact_chains(servers, rates, truth, within):
    assert solve(Network.tandem(10, rates, servers)).rejection == pytest.approx(truth, abs=within)


def test_geneva_against_a_long_independent_simulation():
    result = solve(capopt.example("geneva"))
    p_full = [0.04998, 0.00116, 0.00175, 0.16168, 0.04791, 0.23994, 0.52176, 0.01247, 0.00305]
    blocked = [0.0916, 0.0588, 0.0171, 0.4758, 0.0778, 0.0011, 0.0015, 0.2210, 0.3215]
    assert result.rejection == pytest.approx(0.0339857, abs=0.0005)
    assert result.columns["p_full"] == pytest.approx(p_full, abs=0.002)
    assert result.columns["blocked"] == pytest.approx(blocked, abs=0.005)
    assert result.warnings == ()


def test_a_one_bed_station_is_not_flattered():
    lean = capopt.example("geneva").with_servers([6, 7, 5, 21, 21, 6, 6, 10, 1])
    assert solve(lean).rejection == pytest.approx(0.0127, rel=0.06)


def test_swaps_keep_a_tight_loop_moving():
    first = ward("A", 6, 2.1, arrival_rate=1.1, routes={"B": 0.83})
    loop = Network([first, ward("B", 9, 1.6, arrival_rate=2.6, routes={"A": 0.86})])
    result, truth = solve(loop), capopt.evaluate(loop, "exact")
    assert result.rejection == pytest.approx(truth.rejection, abs=0.005)
    assert result.columns["blocked"] == pytest.approx(truth.columns["blocked"], abs=0.04)
    chances = [figures.blocking["probability"].to_numpy() for figures in (result, truth)]
    assert chances[0] == pytest.approx(chances[1], abs=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_flow_is_conserved_whatever_the_order_and_the_time_unit(kind):
    network = random_network(kind, 0)
    result, arrays = solve(network), arrays_of(network)
    flows, columns = result.columns["throughput"], result.columns
    passed = np.bincount(arrays.route_to, flows[arrays.route_from] * arrays.route_share, len(flows))
    assert flows == pytest.approx(arrays.arrival_rates * (1 - columns["p_full"]) + passed)
    stays = 1 / arrays.service_rates + columns["blocked_time"] + columns["wait"]
    assert columns["occupancy"] == pytest.approx(flows * stays)
    other = Network(
        s.replace(service_rate=s.service_rate * 3600, arrival_rate=s.arrival_rate * 3600)
        for s in reversed(network.stations)
    )
    assert solve(other).columns["p_full"][::-1] == pytest.approx(columns["p_full"], abs=2e-7)


@pytest.mark.parametrize(
    ("arrival_rate", "rates", "servers"),
    [
        (1e6, [1, 1, 1], [30, 20, 3]),
        (1, [1e3, 1e-3], [4, 2]),
        (50, [10, 1e-4], [60, 1]),
        (6000, [1, 1], [5000, 2000]),
        (10, [1] * 59 + [0.1], [20] * 59 + [5]),
    ],
)
def test_an_overloaded_line_passes_what_its_last_station_can(arrival_rate, rates, servers):
    result = solve(Network.tandem(arrival_rate, rates, servers))
    assert result.throughput == pytest.approx(rates[-1] * servers[-1], rel=1e-5)


def test_stations_that_nobody_reaches_are_empty():
    idle = [ward("B", 2, 1, routes={"A": 0.3, "C": 0.5}), ward("C", 1, 1, routes={"B": 1})]
    result = solve(Network([ward("A", 1, 1, arrival_rate=1), *idle]))
    assert result.columns["occupancy"] == pytest.approx([0.5, 0, 0])
    assert all(map(math.isfinite, result.stations.to_numpy().ravel()))


def test_distributions_survive_pickling_and_agree_with_the_columns():
    result = pickle.loads(pickle.dumps(solve(capopt.example("geneva"))))
    last = result.distribution().groupby("station", sort=False)["probability"].last()
    assert last.to_numpy() == pytest.approx(result.columns["p_full"], abs=1e-6)


@pytest.mark.parametrize(("flow", "places"), [(0.6, 0), (0.75, 4), (0.8, 4)])
def test_a_long_queue_fills_its_destination_and_waits_longer(flow, places):
    line = Network.tandem(flow, [1, 1], [1, 1], ["unlimited", places])
    truth = capopt.evaluate(line, "exact").columns["wait"][0]
    assert solve(line).columns["wait"][0] == pytest.approx(truth, rel=0.1)


def test_it_warns_of_a_queue_behind_blocking():
    first = ward("A", 2, 1, arrival_rate=1.2, buffer=30, routes={"B": 1})
    assert "builds up at 'A'" in solve(Network([first, ward("B", 1, 1.6)])).warnings[-1]


def test_it_says_when_it_did_not_converge(monkeypatch):
    monkeypatch.setattr(solver, "_TOLERANCE", 0.0)
    with pytest.raises(NotSolvedError, match="did not converge"):
        solve(Network.tandem(1, [1, 1], [1, 1]))


def test_it_refuses_what_would_take_minutes():
    assert "minutes" in holding.refusal(Network.tandem(1, [1] * 3, [100_000] * 3))


def test_poisson_arrivals_see_the_time_averages_even_when_lost():
    result = solve(Network([ward("A", 3, 1, arrival_rate=4, buffer=2)]))
    found = result.distribution("arrival")["probability"].to_numpy()
    assert found == pytest.approx(queue(3, 2, 4))


def test_it_warns_where_its_figures_are_rough_but_usable():
    first = ward("A", 4, 3, arrival_rate=1.2, buffer=3, routes={"B": 1})
    assert "rough-wait" in solve(Network([first, ward("B", 2, 0.7)])).warning_codes
    assert solve(Network.tandem(1, [1, 1], [1, 1])).warning_codes == ["rough-rejection"]
