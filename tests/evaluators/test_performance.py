"""What follows from an evaluator's figures, and what is refused when they cannot tell."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from capopt import Network, NotApplicableError, Performance, Station, evaluate, example, simulate

WARD = Station("a", 3, mean_stay=1, arrival_rate=2)


def mine(network, **figures):
    return Performance(network, method="mine", rejection=0.2, **figures)


def test_the_measures_follow_the_rejection_even_when_it_is_replaced():
    result = replace(mine(Network([WARD])), rejection=0.3, rejection_ci=(0.1, 0.4))
    assert result.classes.loc["all"].tolist()[:4] == [0.3, 0, 0.3, 0.3]
    assert (result.lateness_ci, result.abandonment_ci) == ((0.1, 0.4), (0, 0))


@pytest.mark.parametrize(
    ("field", "measure", "column"),
    [
        ({"patience": 1}, "abandonment", "delay"),
        ({"delay_limit": 1}, "lateness", "late"),
        ({"overflow": ["b"]}, "displacement", "outliers"),
    ],
)
def test_nothing_is_implied_that_a_field_would_change(field, measure, column):
    network = Network([WARD.replace(**field), Station("b", 1, mean_stay=1)])
    result = mine(network, columns=dict.fromkeys(["wait", "throughput", "blocked"], np.ones(2)))
    assert result.to_dict()[measure] is None
    assert result.stations[column].isna().all()


def test_the_delay_is_the_wait_and_the_time_blocked_upstream():
    """The five states of this line have chances 2/9, 3/9, 2/9, 1/9 and, blocked, 1/9."""
    result = evaluate(Network.tandem(1, [1, 1], [1, 1]), "exact")
    assert result.stations["delay"].tolist() == pytest.approx([0, (1 / 9) / (4 / 9)])
    assert result.classes["delay"].item() == pytest.approx(1 / 4)


def test_an_objective_weighs_each_class_by_its_weight_times_its_arrivals():
    classes = [
        {"name": "x", "at": {"a": {"arrival_rate": 3}}},
        {"name": "y", "weight": 6, "at": {"a": {"arrival_rate": 1, "reserve": 1}}},
    ]
    network = Network([WARD.replace(arrival_rate=0)], classes=classes)
    assert mine(network).objective("rejection") is None
    given = mine(network, class_columns={"rejection": np.array([0.1, 0.4])})
    assert given.objective("lateness") == pytest.approx(0.3)
    # The birth and death chain has weights 1, 4, 8 and 8, and y is turned away from the third on.
    low, high = simulate(network, arrivals=100_000).objective_ci("rejection")
    assert low < (8 + 2 * 16) / 21 / 3 < high < low + 0.02


def test_a_method_that_averages_the_week_gives_no_profile_of_it():
    ward = WARD.replace(arrival_calendar="week")
    network = Network([ward], calendars={"week": {"weekdays": "Mon-Fri"}}, time_unit="day")
    result = evaluate(network, "exact")
    with pytest.raises(NotApplicableError, match=r"by the weekday.*simulation"):
        result.profile("weekday")
    assert result.to_dict(detail=True)["profile"]["hour"] is None


def test_plain_warnings_gain_a_code():
    assert mine(Network([WARD]), warnings=("Careful.",)).to_dict()["warning_codes"] == ["other"]


def test_a_simulated_hospital_survives_pickling_and_json():
    result = pickle.loads(pickle.dumps(simulate(example("district"), arrivals=50_000)))
    document = json.loads(json.dumps(result.to_dict(detail=True), allow_nan=False))
    assert document["station_intervals"][1]["late_low"] < document["stations"][1]["late"]
    by_host = result.outliers.groupby("host")["outliers"].sum()
    assert by_host.tolist() == pytest.approx(result.stations["outliers"][by_host.index])
    assert result.week().groupby("station")["open"].max()["Medicine"] == 88
