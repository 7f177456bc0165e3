import math

import pytest

from capopt import InputError, Station


def test_mean_stay_and_service_rate_are_reciprocal():
    assert Station("A", 2, mean_stay=4).service_rate == 0.25
    assert Station("A", 2, service_rate=4).mean_stay == 0.25


def test_a_station_is_immutable():
    routes = {"B": 0.5}
    station = Station("A", 2, mean_stay=1, routes=routes)
    routes["B"] = 1
    assert station.routes == {"B": 0.5}
    with pytest.raises(AttributeError):
        station.servers = 3
    with pytest.raises(TypeError):
        station.routes["B"] = 1


def test_replace_switches_between_the_two_ways_to_give_a_speed():
    station = Station("A", 2, service_rate=4, cost=3).replace(mean_stay=2)
    assert station == Station("A", 2, mean_stay=2, cost=3)


def test_routes_that_total_one_but_for_rounding_leave_no_exit():
    assert Station("A", 1, mean_stay=1, routes={"B": 0.7, "C": 0.2, "D": 0.1}).exit_share == 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"servers": -1}, "servers is -1"),
        ({"servers": 2.5}, "servers is 2.5"),
        ({"servers": math.nan}, "servers is nan"),
        ({"servers": True}, "servers is True"),
        ({"servers": 10**400}, "servers is a number of more than 30 digits"),
        ({"mean_stay": 0}, "mean_stay is 0"),
        ({"mean_stay": math.inf}, "mean_stay is inf"),
        ({"mean_stay": None}, "mean_stay is missing"),
        ({"service_rate": 1}, "both mean_stay and service_rate"),
        ({"arrival_rate": -1}, "arrival_rate is -1"),
        ({"arrival_rate": "3"}, "arrival_rate is '3'"),
        ({"buffer": "lots"}, "buffer is 'lots'"),
        ({"buffer": 0.5}, "buffer is 0.5"),
        ({"routes": {"B": 0.6, "C": 0.41}}, "routes add up to 101%"),
        ({"routes": {"B": -0.1}}, "routes.B is -0.1"),
        ({"routes": ["B"]}, "routes is a list"),
        ({"cost": 0}, "cost is 0"),
        ({"min_servers": 3, "max_servers": 2}, "max_servers (2) is below min_servers (3)"),
        ({"max_full": 5}, "max_full is 5"),
        ({"uses": {"nurses": -1}}, "uses.nurses is -1"),
        ({"stay": {"distribution": "lognormal"}}, "needs its sd"),
        ({"stay": {"distribution": "gama", "sd": 1}}, "Did you mean 'gamma'?"),
        ({"stay": {"distribution": "deterministic", "sd": 1}}, "takes no sd"),
        ({"blocking": "bbs"}, "unknown blocking 'bbs'"),
        ({"saturated": "yes"}, "saturated is 'yes'"),
        ({"saturated": True, "arrival_rate": 1}, "Remove its arrival_rate"),
    ],
)
def test_a_bad_field_is_named_with_its_station(fields, words):
    with pytest.raises(InputError) as caught:
        Station("Acute", **({"servers": 2, "mean_stay": 1} | fields))
    assert "'Acute'" in str(caught.value)
    assert words in str(caught.value)
    assert isinstance(caught.value, ValueError)
