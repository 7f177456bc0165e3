import pickle

import pytest

from capopt import InputError, Network, Station

LINE = Network.tandem(10, [2, 1, 0.5], [5, 10, 15], buffers=[0, 2, "unlimited"], costs=[1, 2, 3])


def ward(name, **fields):
    return {"name": name, "servers": 2, "mean_stay": 1} | fields


def test_a_tandem_sends_every_job_down_the_line():
    assert [dict(s.routes) for s in LINE.stations] == [{"s2": 1}, {"s3": 1}, {}]
    assert [s.arrival_rate for s in LINE.stations] == [10, 0, 0]
    assert LINE.cost == 5 + 20 + 45


def test_equal_networks_survive_pickling_and_hash_alike():
    assert len({LINE, pickle.loads(pickle.dumps(LINE)), Network.from_dict(LINE.to_dict())}) == 1


def test_with_servers_takes_a_sequence_or_names_and_leaves_the_original():
    assert LINE.with_servers([6, 9, 15]) == LINE.with_servers({"s1": 6, "s2": 9})
    assert LINE.with_servers([6, 9, 15]).servers == (6, 9, 15)
    assert LINE.servers == (5, 10, 15)


@pytest.mark.parametrize(
    ("counts", "words"),
    [([1, 2], "2 values for 3 stations"), ([1, 0, 1], "'s2': servers is 0"), ({"s9": 1}, "'s9'")],
)
def test_with_servers_refuses_bad_counts(counts, words):
    with pytest.raises(InputError, match=words):
        LINE.with_servers(counts)


def test_fractional_costs_add_up_as_on_paper():
    assert Network.tandem(1, [1, 1], [1, 1], costs=[0.1, 0.2]).cost == 0.3


def test_the_top_level_rule_is_only_a_default():
    stations = [ward("A", arrival_rate=1, routes={"B": 1}), ward("B", blocking="bas")]
    network = Network.from_dict({"blocking": "rs-rd", "stations": stations})
    assert [s.blocking for s in network.stations] == ["rs-rd", "bas"]
    assert Network.from_dict(network.to_dict()) == network


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"stations": []}, "0 stations"),
        ({"stations": [{}] * 2001}, "2,001 stations"),
        ({"station": []}, "Did you mean 'stations'"),
        ({"stations": [ward("A", arival_rate=1)]}, "'A'.*Did you mean 'arrival_rate'"),
        ({"stations": [{"servers": 1}]}, "name is missing"),
        ({"stations": [ward("A")]}, "no station has an arrival_rate"),
        ({"stations": [ward("A", arrival_rate=1), ward("A")]}, "'A': two stations"),
        (
            {"stations": [ward("A", arrival_rate=1, routes={"rehab": 1}), ward("Rehab")]},
            "'A'.*unknown station 'rehab'. Did you mean 'Rehab'",
        ),
        (
            {"stations": [ward("A", arrival_rate=1, routes={"B": 1}), ward("B", routes={"A": 1})]},
            "jobs can never leave",
        ),
        ({"population": 1, "stations": [ward("A", routes={"A": 0.5})]}, "Nothing leaves"),
        ({"population": 3, "stations": [ward("A", routes={"A": 1})]}, "hold 2 jobs in all"),
        ({"max_population": 1, "stations": [ward("A", arrival_rate=1)]}, "'stop' or 'recirculate'"),
    ],
)
def test_a_bad_study_is_refused_with_the_cause(study, words):
    with pytest.raises(InputError, match=words):
        Network.from_dict(study)


def test_stations_must_be_stations():
    with pytest.raises(InputError, match="from_dict"):
        Network([Station("A", 1, mean_stay=1, arrival_rate=1), ward("B")])
