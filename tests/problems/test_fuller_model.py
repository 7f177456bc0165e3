"""Classes, features, idle fields and what-if changes."""

import pickle

import pytest

from capopt import InputError, Network
from capopt.problems.changes import scaled
from capopt.problems.features import features_of, unmodelled
from capopt.problems.idle import idle_fields
from capopt.problems.notices import Caution, codes_of, notices_of
from capopt.problems.words import words_of

WEEK = {"week": {"weekdays": [1, 1, 1, 1, 1, 0.5, 0.5]}}


def study(acute=(), rehab=(), **rest):
    arrivals = {} if "classes" in rest else {"arrival_rate": 2}
    stations = [
        {"name": "Acute", "servers": 14, "mean_stay": 5, "routes": {"Rehab": 0.3}} | arrivals,
        {"name": "Rehab", "servers": 20, "mean_stay": 20},
    ]
    stations = [stations[0] | dict(acute), stations[1] | dict(rehab)]
    return Network.from_dict({"time_unit": "day", "stations": stations} | rest)


def planned(**at):
    return [{"name": "Planned", "at": {"Acute": {"arrival_rate": 1} | at}}]


def test_a_class_takes_from_the_station_what_it_does_not_give():
    network = study({"exit_delay": 0.5}, classes=planned(service_rate=0.5, routes={}))
    (pathway,) = network.pathways
    acute = pathway.stations[0]
    assert (acute.mean_stay, acute.exit_delay, acute.exit_share) == (2, 0.5, 1)
    assert network.stations[0].mean_stay == 5
    assert Network.from_dict(network.to_dict()) == network == pickle.loads(pickle.dumps(network))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"acute": {"overflow": ["Acute"]}}, "station 'Acute': its overflow names the station"),
        ({"acute": {"overflow": ["Rehap"]}}, "unknown station 'Rehap'. Did you mean 'Rehab'"),
        ({"acute": {"arrival_calendar": "weak"}, "calendars": WEEK}, "Did you mean 'week'"),
        (
            {"acute": {"arrival_calendar": "week"}, "calendars": WEEK, "time_unit": "shift"},
            "time_unit is 'shift', and calendars need a real one",
        ),
        ({"classes": planned(), "acute": {"arrival_rate": 1}}, "arrivals belong to them"),
        ({"classes": planned(patience=-1)}, "class 'Planned', station 'Acute': patience is -1"),
        ({"classes": planned(buffer=3)}, "buffer is the same for every class"),
        ({"classes": planned(routes={"Acute": 1})}, "class 'Planned', .* can never leave"),
        ({"classes": planned() * 2}, "two classes have this name"),
        ({"classes": [{"name": "P", "at": {"Acte": {"reserve": 1}}}]}, "class 'P': at names"),
        ({"classes": [{"name": "P"}]}, "no station has an arrival_rate"),
        ({"classes": [planned()[0] | {"weight": 0}]}, "has a weight of 0"),
        ({"acute": {"buffer": "unlimited", "buffer_cost": 1}}, "remove buffer_cost"),
        ({"objective": "latenes"}, "Did you mean 'lateness'"),
    ],
)
def test_a_mistake_is_refused_by_station_class_and_field(changes, words):
    with pytest.raises(InputError, match=words):
        study(**changes)


def test_unlimited_servers_cost_nothing_and_priced_buffers_count():
    network = study({"buffer": 3, "buffer_cost": 0.5}, {"servers": "unlimited"})
    assert (network.servers, network.cost) == ((14, "unlimited"), 15.5)
    assert network.with_buffers({"Acute": 1}).cost == 14.5


def test_features_follow_the_allocation_when_servers_become_unlimited():
    network = study()
    assert features_of(network) == {}
    assert list(features_of(network.with_servers([14, "unlimited"]))) == ["unlimited servers"]


def test_what_a_class_gives_is_a_feature_and_ceilings_are_not():
    network = study({"max_late": 0.1, "cost": 2}, classes=planned(reserve=0))
    reason = unmodelled(network, {"classes"})
    assert reason == "it does not model reserve (class 'Planned', station 'Acute')"


def test_a_second_blocking_rule_replaces_the_first():
    network = study(rehab={"blocking": "bas"}).replace(blocking="rs-rd")
    for twice in (network, network.replace(stations=[s.replace(cost=2) for s in network.stations])):
        assert [s.blocking for s in twice.replace(blocking="stop").stations] == ["stop", "bas"]
    saved = Network.from_dict(study(blocking="rs-rd").to_dict())
    assert {s.blocking for s in saved.replace(blocking="stop").stations} == {"stop"}
    with pytest.raises(InputError, match="every station names its own blocking rule"):
        Network.from_dict(network.to_dict()).replace(blocking="stop")


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"rehab": {"max_wait": 0.5}}, "ceiling-cannot-bind", "wait upstream. Use max_delay"),
        ({"rehab": {"max_late": 0.5}}, "ceiling-cannot-bind", "no delay_limit"),
        ({"rehab": {"max_outliers": 2}}, "ceiling-cannot-bind", "no station overflows"),
        ({"rehab": {"buffer": "unlimited", "max_full": 0.1}}, "ceiling-cannot-bind", "never full"),
        ({"rehab": {"reserve": 1}}, "no-effect", "nobody arrives from outside"),
        ({"rehab": {"max_buffer": 4}}, "no-effect", "without a buffer_cost"),
        ({"rehab": {"servers": "unlimited", "cost": 3}}, "no-effect", "servers are unlimited"),
        ({"acute": {"patience": 1}}, "no-effect", "nobody can wait"),
        ({"acute": {"routes": {"Rehab": 1}, "exit_delay": 1}}, "no-effect", "nobody leaves"),
        ({"classes": planned(delay_limit=1)}, "no-effect", "class 'Planned', station 'Acute'"),
        ({"calendars": WEEK}, "unused", "Calendar 'week'"),
        ({"acute": {"routes": {}}}, "unused", "Station 'Rehab'"),
        ({"classes": [*planned(), {"name": "Other"}]}, "unused", "Class 'Other'"),
    ],
)
def test_a_field_without_effect_draws_one_warning(changes, code, words):
    (notice,) = idle_fields(study(**changes))
    assert notice.code == code
    assert words in notice


def test_fields_with_an_effect_and_a_station_that_only_takes_overflow_draw_none():
    assert idle_fields(study({"routes": {}, "overflow": ["Rehab"]}, {"max_outliers": 3})) == ()
    assert idle_fields(study({"exit_delay": 1}, {"patience": 2, "max_delay": 1})) == ()


def test_scaling_reaches_the_classes_and_keeps_the_shape_of_a_stay():
    network = study(classes=planned(mean_stay=2, stay={"distribution": "gamma", "sd": 1}))
    assert scaled(network, "arrival_rate", 1.5).pathways[0].arrival_rate == 1.5
    shorter = scaled(network, "mean_stay", 0.5, "Acute")
    acute, rehab = shorter.pathways[0].stations
    assert (acute.mean_stay, acute.stay.sd, rehab.mean_stay) == (1, 0.5, 20)
    assert shorter.stations[0].mean_stay == 2.5


@pytest.mark.parametrize(
    ("given", "nouns"),
    [
        ({"server": "machine", "job": "battery"}, ("machines", "battery", "batteries")),
        ({"servers": "nurses", "jobs": "boxes"}, ("nurses", "box", "boxes")),
        ({"job": "child", "jobs": "children"}, ("beds", "child", "children")),
        ({"jobs": "people"}, ("beds", "people", "people")),
    ],
)
def test_a_study_names_its_own_words(given, nouns):
    words = words_of(given)
    assert (words.servers, words.job, words.jobs) == nouns
    assert words_of(words.to_dict()) == words


def test_a_warning_is_text_with_a_code_that_survives_a_process_boundary():
    caution = Caution("full", "{name} has p_full {share}.", "{name} has no free {words.server}.")
    notice = pickle.loads(pickle.dumps(caution(name="{Acute}", share=1)))
    assert (notice, notice.board) == ("{Acute} has p_full 1.", "{Acute} has no free bed.")
    assert codes_of(notices_of([notice, "mine", notice])) == ["full", "other"]
