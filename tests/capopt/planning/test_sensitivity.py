import json
import math

import numpy as np
import pytest
from loss_methods import erlang_b, loss

import capopt
from capopt import InputError, Network, Performance, Station, sensitivity
from capopt.planning.sensitivity import analysis
from capopt.planning.sensitivity.inputs import inputs_of, moved
from capopt.planning.sensitivity.response import range_of

Z = 1.959964
ERRORS = {"arrival_rate": 0.03, "mean_stay": 0.05}


def ward(servers=14, **fields):
    fields = {"arrival_rate": 2, "mean_stay": 5, "uncertainty": ERRORS} | fields
    return Station(fields.pop("name", "Ward"), servers, **fields)


WARD = Network([ward()])
# The product of two lognormal factors is lognormal, and Erlang B rises with it.
SPREAD = math.sqrt(math.log1p(0.03**2) + math.log1p(0.05**2))
LOADS = [10 * math.exp(sign * Z * SPREAD) for sign in (-1, 1)]
TRUE_RANGE = [erlang_b(14, load) for load in LOADS]


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    monkeypatch.setattr(analysis, "EFFORT", analysis.EFFORT._replace(short_arrivals=3_000))


def test_one_wards_range_is_erlang_b_at_the_ends_of_its_load():
    result = sensitivity(WARD)
    assert result.value == pytest.approx(erlang_b(14, 10))
    assert list(result.range) == pytest.approx(TRUE_RANGE, rel=1e-3)
    assert (result.verified, result.beats_today) == (True, None)
    stay, arrivals = result.inputs.to_dict("records")
    assert (stay["field"], arrivals["field"]) == ("mean_stay", "arrival_rate")
    assert stay["input_high"] == pytest.approx(5 * math.exp(Z * 0.05), rel=1e-3)
    assert stay["high"] == pytest.approx(erlang_b(14, 2 * stay["input_high"]))
    assert stay["share"] == pytest.approx(25 / 34, abs=0.01)


def test_simulation_mends_the_level_and_the_slope_of_a_wrong_evaluator():
    def flat(network):
        return Performance(network, method="own", rejection=loss(network).rejection ** 0.5 / 9)

    assert list(sensitivity(WARD, method=flat).range) == pytest.approx(TRUE_RANGE, abs=0.002)
    unchecked = sensitivity(WARD, method=flat, verify=False)
    assert unchecked.range[1] == pytest.approx(TRUE_RANGE[1] ** 0.5 / 9, rel=1e-3)
    assert (unchecked.verified, unchecked.warning_codes) == (False, ["range-not-verified"])


def test_simulation_alone_finds_the_range_and_what_matters():
    quiet = ward(40, name="Quiet", arrival_rate=1e-3)
    result = sensitivity(Network([ward(), quiet]), method="simulation")
    assert list(result.range) == pytest.approx(TRUE_RANGE, abs=0.003)
    assert list(result.inputs["input"][:2]) == ["Stay at Ward", "Arrivals at Ward"]


def test_the_range_allows_for_the_simulations_own_noise():
    sure = Network([ward(uncertainty={"mean_stay": 1e-9})])
    result = sensitivity(sure, method=loss)
    assert result.range[0] < result.value - 1e-5 < result.value + 1e-5 < result.range[1]


def test_ranges_around_estimates_hold_the_truth_where_the_response_curves():
    random = np.random.default_rng(0)

    def lost(errors):  # by twenty wards; 1 where there is no error
        return np.exp(0.3 * errors).mean(axis=-1)

    held = 0
    for estimate in random.standard_normal((300, 20)):
        drawn = lost(estimate + random.standard_normal((220, 20)))
        low, high = range_of(drawn, lost(estimate), np.zeros(2))
        held += low <= 1 <= high
    assert held >= 0.93 * 300


def test_a_plan_meets_the_same_inputs_as_today():
    result = sensitivity(WARD, plan={"Ward": 15})
    # The two ranges overlap, yet a bed more is better under every load.
    assert result.range[1] > result.today_range[0]
    assert (result.beats_today, result.chance_better) == (True, 1)
    gains = [erlang_b(14, load) - erlang_b(15, load) for load in LOADS]
    assert list(result.gain_range) == pytest.approx(gains, rel=1e-3)


def test_a_plan_that_may_be_worse_does_not_beat_today():
    unsure = {"mean_stay": 0.2}
    twins = Network([ward(13, uncertainty=unsure), ward(15, name="Twin", uncertainty=unsure)])
    solution = capopt.optimize(capopt.MinimizeRejection(twins, 28), verify=False)
    result = sensitivity(solution)
    assert result.network.servers == (14, 14)
    assert result.value < result.today_value
    assert not result.beats_today
    assert 0.5 < result.chance_better < 0.8


def test_a_class_error_is_its_own_and_a_stations_is_shared():
    classes = [
        {"name": "A", "at": {"Ward": {"arrival_rate": 1, "uncertainty": {"arrival_rate": 0.1}}}},
        {"name": "B", "at": {"Ward": {"arrival_rate": 1, "service_rate": 0.5}}},
    ]
    shape = {"distribution": "gamma", "sd": 1}
    network = Network([ward(arrival_rate=0, stay=shape)], classes=classes)
    inputs = inputs_of(network)
    labels = ["Arrivals at Ward (A)", "Stay at Ward", "Arrivals at Ward"]
    assert [one.label for one in inputs] == labels
    a, b = (pathway.stations[0] for pathway in moved(network, inputs, [1, 1, 0]).pathways)
    assert (a.arrival_rate, b.arrival_rate) == pytest.approx((math.exp(0.1), 1), rel=1e-3)
    factors = (a.mean_stay / 5, b.mean_stay / 2, a.stay.sd)
    assert factors == pytest.approx([math.exp(0.05)] * 3, rel=1e-3)


def test_routes_stay_shares_and_have_the_stated_error():
    first = ward(routes={"A": 0.7, "B": 0.3}, uncertainty={"routes.A": 0.01})
    network = Network([first, Station("A", 9, mean_stay=1), Station("B", 9, mean_stay=1)])
    for errors in (1, 40):
        routes = moved(network, inputs_of(network), [errors]).stations[0].routes
        assert sum(routes.values()) == pytest.approx(1)
    assert inputs_of(network)[0].value_in(network.pathways, 1) == pytest.approx(0.707, abs=1e-4)


def test_a_lines_throughput():
    press = Station("Press", 1, mean_stay=2, saturated=True, uncertainty={"service_rate": 0.01})
    result = sensitivity(Network([press]))
    assert result.measure == "throughput"
    assert list(result.range) == pytest.approx(
        [0.5 * math.exp(s * Z * 0.01) for s in (-1, 1)], 1e-4
    )


def test_a_queue_that_may_not_keep_up_is_the_worst_case():
    queue = ward(1, name="Queue", arrival_rate=0.19, buffer="unlimited")
    result = sensitivity(Network([ward(), queue]), verify=False)
    assert result.range[1] == 1
    assert "unstable-within-range" in result.warning_codes
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_plan_that_keeps_up_beats_a_today_that_cannot():
    network = Network([ward(), ward(1, name="Queue", arrival_rate=0.3, buffer="unlimited")])
    result = sensitivity(network, plan=[14, 3], method="holding", verify=False)
    assert (result.beats_today, result.today_value) == (True, None)
    assert result.warning_codes[0] == "range-unstable-today"
    with pytest.raises(capopt.UnstableError):
        sensitivity(network, plan=[15, 1])


@pytest.mark.parametrize(
    ("network", "settings", "message"),
    [
        (Network([ward(uncertainty={})]), {}, r"uncertainty = \{ arrival_rate"),
        (Network([ward(buffer="unlimited")]), {}, "nobody can be turned away"),
        (WARD, {"measure": "lateness"}, "Add delay_limit"),
        (WARD, {"measure": "rejections"}, "Did you mean 'rejection'"),
        (WARD, {"plan": [1, 2]}, "2 values for 1 station"),
        (WARD, {"plan": Network([ward(name="Other")])}, "other stations"),
    ],
)
def test_bad_questions(network, settings, message):
    with pytest.raises(InputError, match=message):
        sensitivity(network, **settings)
