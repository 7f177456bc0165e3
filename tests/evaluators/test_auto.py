import pytest
from random_networks import random_network

import capopt
from capopt import Network, Station
from capopt.evaluators import auto, simulation
from capopt.evaluators.decomposition import holding
from capopt.problems.errors import NotApplicableError, NotSolvedError


@pytest.fixture
def short_runs(monkeypatch):
    monkeypatch.setattr(simulation, "DEFAULT_ARRIVALS", 200_000)


def loop(servers, share=0.5, arrival_rate=1, **settings):
    first = Station("A", servers, mean_stay=1, arrival_rate=arrival_rate, routes={"B": 1})
    return Network([first, Station("B", servers, mean_stay=1, routes={"A": share})], **settings)


def production_line(length):
    return Network(
        Station(
            f"m{i}",
            1,
            mean_stay=1,
            saturated=i == 1,
            buffer=0 if i == 1 else 3,
            routes={f"m{i + 1}": 1} if i < length else None,
        )
        for i in range(1, length + 1)
    )


@pytest.mark.parametrize(
    ("network", "once", "in_a_search"),
    [
        (Network.tandem(1, [1], [3]), "product-form", "product-form"),
        (Network.tandem(1, [2, 2], [1, 1], ["unlimited"] * 2), "product-form", "product-form"),
        (Network.tandem(10, [1, 1], [10, 10]), "pairs", "pairs"),
        (Network.tandem(10, [2, 1, 0.5], [6, 9, 15]), "exact", "pairs"),
        (Network.tandem(180, [1, 1, 1], [200, 200, 200]), "holding", "holding"),
        (loop(2), "exact", "exact"),
        (loop(200, arrival_rate=90), "holding", "holding"),
        (capopt.example("geneva"), "holding", "holding"),
        (production_line(3), "exact", "exact"),
    ],
)
def test_it_takes_the_most_accurate_method_that_is_quick(network, once, in_a_search):
    result = capopt.evaluate(network)
    assert (result.method, auto.choose(network)) == (once, in_a_search)
    assert result.warnings == ()


def test_two_machines_pass_what_the_closed_form_says():
    # With k places between equal machines, the line runs (k + 2) / (k + 3) of the time.
    assert capopt.evaluate(production_line(2)).throughput == pytest.approx(5 / 6)


@pytest.mark.usefixtures("short_runs")
def test_it_simulates_where_nothing_else_is_quick():
    line = production_line(10)
    result = capopt.evaluate(line)
    assert result.method == auto.choose(line) == "simulation"
    assert "No analytic method" in result.warnings[0]


@pytest.mark.usefixtures("short_runs")
def test_it_simulates_when_no_method_converges(monkeypatch):
    def fail(network):
        raise NotSolvedError("no luck")

    monkeypatch.setattr(holding, "evaluate", fail)
    result = capopt.evaluate(capopt.example("geneva"))
    assert result.method == "simulation"
    assert "'holding' did not converge" in result.warnings[0]
    assert result.rejection == pytest.approx(0.0339857, abs=0.002)


@pytest.mark.usefixtures("short_runs")
@pytest.mark.parametrize(
    ("kind", "number"),
    [("overloaded", 1030), ("long buffers", 51), ("one to three beds", 30), ("large wards", 120)],
)
def test_it_simulates_where_holding_is_far_out(kind, number):
    network = random_network(kind, number)
    assert capopt.evaluate(network, "holding").warnings[0].code == "doubtful"
    result = capopt.evaluate(network)
    assert result.method == "simulation"
    assert "cannot be trusted" in result.warnings[0]


@pytest.mark.usefixtures("short_runs")
def test_it_simulates_a_long_unlimited_queue_that_is_blocked():
    routes = {"Ward": 0.2, "ICU": 0.02}
    front = Station("ED", 20, mean_stay=4, arrival_rate=3.5, buffer="unlimited", routes=routes)
    care = Station("ICU", 9, mean_stay=70, routes={"Ward": 0.8})
    network = Network([front, Station("Ward", 85, mean_stay=100), care])
    assert "long queue builds up at 'ED'" in capopt.evaluate(network, "holding").warnings[0]
    assert capopt.evaluate(network).method == "simulation"


def test_it_refuses_a_network_that_deadlocks():
    with pytest.raises(NotApplicableError, match="deadlock"):
        capopt.evaluate(loop(1, blocking="rs-fd"))


@pytest.mark.usefixtures("short_runs")
def test_it_simulates_even_a_short_unlimited_queue_that_is_blocked():
    network = random_network("unlimited queue", 1017)  # `holding` gives half the true wait
    result = capopt.evaluate(network, "holding")
    assert result.columns["wait"][0] * result.columns["throughput"][0] < 0.5
    assert capopt.evaluate(network).method == "simulation"


def waiting_room(sd, load=0.7):
    stay = {"distribution": "gamma", "sd": sd}
    return Network([Station("A", 1, mean_stay=1, arrival_rate=load, buffer="unlimited", stay=stay)])


@pytest.mark.usefixtures("short_runs")
@pytest.mark.parametrize("sd", [0.3, 1.5])
def test_a_wait_follows_the_shape_of_the_stays(sd):
    result = capopt.evaluate(waiting_room(sd))
    pollaczek_khinchine = 0.7 / 0.3 * (1 + sd**2) / 2
    assert result.columns["wait"][0] == pytest.approx(pollaczek_khinchine, rel=0.08)
    assert "depends on how much stays vary" in result.warnings[0]


def test_the_shape_of_stays_is_no_reason_to_simulate_where_it_changes_little():
    assert capopt.evaluate(waiting_room(1.05)).method == "product-form"
    assert capopt.evaluate(waiting_room(0.3).with_buffers([0])).method == "product-form"
    assert capopt.evaluate(capopt.example("stroke")).method == "exact"


def test_a_loose_wait_is_simulated_for_longer_and_then_warned_of(monkeypatch):
    monkeypatch.setattr(simulation, "DEFAULT_ARRIVALS", 2_000)
    lengths, simulate = [], simulation.simulate

    def record(network, arrivals=None):
        lengths.append(arrivals)
        return simulate(network, arrivals=arrivals)

    monkeypatch.setattr(simulation, "simulate", record)
    result = capopt.evaluate(waiting_room(2, load=0.95))
    assert lengths == [None, 20_000]
    assert "loose-wait" in result.warning_codes


def test_the_analytic_figures_stand_where_simulation_cannot_run(monkeypatch):
    def fail(network):
        raise NotSolvedError("too slow")

    monkeypatch.setattr(simulation, "evaluate", fail)
    assert capopt.evaluate(waiting_room(2)).warning_codes == ["mean-stay-only"]
