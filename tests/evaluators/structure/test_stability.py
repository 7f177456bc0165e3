import math
import pickle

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


def ward(name, beds, stay, rate=0, **fields):
    return Station(name, beds, mean_stay=stay, arrival_rate=rate, buffer="unlimited", **fields)


def fewest(stations, **study):
    """The fewest beds that the error asks for; nothing if the network passes."""
    try:
        check_stable(Network(stations, time_unit="day", **study))
    except UnstableError as error:
        return error.fewest_servers
    return {}


@pytest.mark.parametrize("method", ["auto", "holding", "exact", "simulation"])
def test_every_overloaded_ward_is_named_with_the_beds_that_keep_up(method):
    wards = Network([ward("Hip", 20, 10, 3), ward("Knee", 25, 6, 5), ward("Eye", 3, 1, 1)])
    if method == "exact":
        wards = Network(wards.stations[:2])
    with pytest.raises(UnstableError, match="'Hip' at least 31 beds and 'Knee' at least 31") as e:
        capopt.evaluate(wards, method)
    assert pickle.loads(pickle.dumps(e.value)).fewest_servers == {"Hip": 31, "Knee": 31}


def test_exit_delays_and_every_class_count_in_the_load():
    assert fewest([ward("A", 10, 4, 2, exit_delay=1)]) == {"A": 11}
    assert fewest([ward("A", 10, 4, 2, exit_delay=0.9)]) == {}
    classes = [
        {"name": "Short", "at": {"A": {"arrival_rate": 2}}},
        {"name": "Long", "at": {"A": {"arrival_rate": 1, "mean_stay": 7.5}}},
    ]
    assert fewest([ward("A", 10, 4)], classes=classes) == {"A": 16}


@pytest.mark.parametrize("relief", [{"patience": 9}, {"reserve": 0}, {"overflow": ["B"]}])
def test_a_queue_that_something_relieves_is_not_called_unstable(relief):
    assert fewest([ward("A", 10, 4, 3, **relief), ward("B", 8, 4, 1)]) == {}


def test_overflow_relieves_only_as_far_as_the_host_has_room():
    host = ward("B", 5, 4, 1)
    assert fewest([ward("A", 10, 4, 3, overflow=["B"]), host]) == {"A": 12}
    # Nine in ten have no alternative, and they alone bring a load of 10.8.
    assert fewest([ward("A", 10, 4, 3, overflow={"B": 0.1}), ward("B", 50, 4, 1)]) == {"A": 11}


def test_a_queue_that_grows_only_on_mondays_is_stable():
    calendars = {"monday": {"weekdays": [1, 0, 0, 0, 0, 0, 0]}}
    busy = ward("A", 10, 1, 9, arrival_calendar="monday", discharge_calendar="monday")
    assert fewest([busy], calendars=calendars) == {}


def test_closed_servers_still_finish_their_jobs():
    # A bed works five days, and then for the rest of an exponential stay, up to two days.
    calendars = {"week": {"weekdays": "Mon-Fri"}}
    most = 10 * (5 + 1 - math.exp(-2)) / 7
    for load, beds in [(0.99 * most, {}), (1.01 * most, {"A": 11})]:
        assert fewest([ward("A", 10, 1, load, open_calendar="week")], calendars=calendars) == beds


def test_jobs_blocked_in_unlimited_servers_can_gather_for_ever():
    home = Station("Home", "unlimited", mean_stay=3, arrival_rate=2, routes={"Rehab": 1})
    assert fewest([home, Station("Rehab", 5, mean_stay=3)]) == {"Rehab": 7}


def test_overloads_behind_a_loss_are_all_named_too():
    # Next to nobody is turned away, so each queue gets a load of 4.5.
    gate = Station("Gate", 30, mean_stay=1, arrival_rate=9, routes={"Hall": 1})
    hall = Station("Hall", 30, mean_stay=1, routes={"A": 0.5, "B": 0.5})
    with pytest.raises(UnstableError) as raised:
        capopt.evaluate(Network([gate, hall, ward("A", 2, 1), ward("B", 3, 1)]))
    assert raised.value.fewest_servers == {"A": 5, "B": 5}


def test_classes_on_different_clocks_are_not_called_unstable():
    # Each is served only in its own half of the day, at twice the speed. The load is 9 in all.
    calendars = {"day": {"hours": "0:00-12:00"}, "night": {"hours": "12:00-24:00"}}
    classes = [
        {"name": name, "at": {"A": {"arrival_rate": 450, "discharge_calendar": name}}}
        for name in calendars
    ]
    assert fewest([ward("A", 10, 0.01)], calendars=calendars, classes=classes) == {}
