import pytest

import capopt
from capopt import Network, Station
from capopt.evaluators.stability import check_stable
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
    with pytest.raises(UnstableError, match=r"rate of 0\.7 and it can pass at most 0\.66"):
        capopt.evaluate(blocked_queue(0.7), "holding")
