import pytest

import capopt
from capopt import Network, Station
from capopt.evaluators import simulation
from capopt.evaluators.structure.stability import check_stable
from capopt.problems.errors import UnstableError


def queue(name, rate, **fields):
    return Station(name, 1, service_rate=rate, buffer="unlimited", **fields)


def behind_a_gate(rate):
    """One bed turns away 9 of 10 arrivals, and passes on a flow of 0.9."""
    gate = Station("Gate", 1, service_rate=1, arrival_rate=9, routes={"Queue": 1})
    return Network([gate, queue("Queue", rate)])


def blocked_queue(arrival_rate):
    """Each station alone passes 1. Together they pass 2/3."""
    first = queue("Queue", 1, arrival_rate=arrival_rate, routes={"Ward": 1})
    return Network([first, Station("Ward", 1, service_rate=1)])


@pytest.mark.parametrize(
    ("stations", "bottleneck"),
    [
        ([queue("A", 1, arrival_rate=1)], "A"),
        ([queue("A", 1.5, arrival_rate=1, routes={"A": 0.5})], "A"),
        ([queue("A", 3, arrival_rate=1, routes={"B": 1}), queue("B", 1.9, routes={"A": 0.5})], "B"),
        ([queue("A", 3, arrival_rate=1, routes={"B": 1}), Station("B", 2, mean_stay=3)], "B"),
        ([Station("A", 2, mean_stay=1, saturated=True, routes={"B": 1}), queue("B", 1.5)], "B"),
        (behind_a_gate(0.89).stations, "Queue"),
    ],
)
@pytest.mark.parametrize("check", [check_stable, capopt.evaluate])
def test_it_names_the_bottleneck(check, stations, bottleneck):
    with pytest.raises(UnstableError, match=f"unstable: '{bottleneck}' is the bottleneck"):
        check(Network(stations))


@pytest.mark.parametrize("method", ["auto", "holding"])
def test_a_queue_is_judged_by_the_flow_that_reaches_it(method):
    result = capopt.evaluate(behind_a_gate(1.0), method)
    assert result.columns["throughput"] == pytest.approx([0.9, 0.9])


def test_holding_finds_an_overload_that_comes_through_several_stations():
    line = Network.tandem(10, [1, 1, 1], [10, 10, 7], [0, 0, "unlimited"])
    check_stable(line)
    with pytest.raises(UnstableError, match="'s3' is the bottleneck"):
        capopt.evaluate(line, "holding")


def test_blocking_alone_can_make_a_queue_unstable():
    assert capopt.evaluate(blocked_queue(0.65), "holding").throughput == pytest.approx(0.65)
    with pytest.raises(
        UnstableError, match=r"unstable: .* about 0\.75 and it can pass about 0\.66"
    ):
        capopt.evaluate(blocked_queue(0.75), "holding")


def test_a_close_verdict_is_not_stated_as_certain():
    assert "only just keeps up" in capopt.evaluate(blocked_queue(0.66), "holding").warnings[-1]
    with pytest.raises(UnstableError, match=r"unstable, or close to it: .* may grow"):
        capopt.evaluate(blocked_queue(0.68), "holding")


def test_auto_leaves_a_close_verdict_to_simulation(monkeypatch):
    def settles(network):
        return capopt.Performance(network, method="simulation", rejection=0.0)

    monkeypatch.setattr(simulation, "evaluate", settles)
    line = Network.tandem(10, [1, 1, 1], [10, 30, 8], [0, 0, "unlimited"])
    # The gate passes 7.85 (Erlang B), and the last station serves 7.8.
    last = line.stations[2].replace(service_rate=7.8 / 8)
    result = capopt.evaluate(Network([*line.stations[:2], last]))
    assert "only just keep up" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "exact", "holding"])
def test_the_bottleneck_is_the_station_that_blocks_the_queue(method):
    first = queue("Queue", 3, arrival_rate=0.99, routes={"Ward": 1})
    network = Network([first, Station("Ward", 1, service_rate=1)])
    check_stable(network)  # together they pass 12/13
    with pytest.raises(UnstableError, match="'Ward' is the bottleneck"):
        capopt.evaluate(network, method)
