"""The words for made-up figures, so that each test knows what must be said."""

import numpy as np
import pytest

from capopt import Network, Performance, Station
from capopt.evaluators.performance import Cycle
from capopt.wording import phrases, results, tables, timing
from capopt.wording.setbacks import worse_off
from capopt.wording.yardsticks import Reading, yardstick_of

WARD = Station("Ward", 4, mean_stay=2, arrival_rate=1)
HOSPITAL = Network(
    [
        Station("Medicine", 8, mean_stay=5, buffer=2, delay_limit=1, overflow=["Surgery"]),
        Station("Surgery", 5, mean_stay=4),
    ],
    classes=[
        {"name": "Urgent", "at": {"Medicine": {"arrival_rate": 3}}},
        {"name": "Planned", "weight": 3, "at": {"Surgery": {"arrival_rate": 1}}},
    ],
    time_unit="day",
)


def hospital(outliers=1.5, cancelled=0.1):
    by_class = {
        "rejection": [0.01, cancelled],
        "displacement": [0.05, cancelled],
        "lateness": [0.3, cancelled],
    }
    columns = {"wait": [0.2, 0], "delay": [0.25, 0], "late": [0.3, 0]}
    columns |= {"overflow": [0.04, 0], "outliers": [0, outliers]}
    return Performance(
        HOSPITAL,
        method="simulation",
        rejection=0.0325,
        measures={"displacement": 0.0625, "lateness": 0.25},
        columns={key: np.array(values) for key, values in columns.items()},
        intervals={"wait": np.array([[0.19, 0.21], [0, 0]])},
        class_columns={key: np.array(values) for key, values in by_class.items()},
        _outliers={(0, 1): outliers},
    )


def texts(table):
    return [[row.name, *(cell.text for cell in row.cells)] for row in table.rows]


@pytest.mark.parametrize(
    ("today", "words"),
    [
        (0.05, "down from 1 in 20 (5.00%) today"),
        (0.2, "down from 20.0% today"),
        (0.01, "up from 1 in 100 (1.00%) today"),
        (0.0205, "much the same as 1 in 49 (2.05%) today"),
    ],
)
def test_a_change_is_claimed_only_where_the_intervals_part(today, words):
    before, after = (Reading(share, (share - 0.001, share + 0.001)) for share in (today, 0.02))
    assert yardstick_of(Network([WARD])).against(before, after) == words


@pytest.mark.parametrize(
    ("fields", "objective", "words"),
    [
        ({}, None, "turns away 1 nurse in 50 (2.00%)"),
        ({"buffer": 1, "patience": 1}, None, "loses 1 nurse in 50 (2.00%)"),
        ({"buffer": 1, "patience": 1}, "abandonment", "sees 1 nurse in 50 (2.00%) give up waiting"),
        ({"buffer": 1, "delay_limit": 1}, "lateness", "leaves 1 nurse in 50 (2.00%) lost or late"),
        ({}, "throughput", "passes 0.02000 nurses per hour"),
        ({"buffer": "unlimited"}, None, "turns nobody away, and has mean waits of up to 0.0200"),
    ],
)
def test_each_objective_is_said_in_the_studys_words(fields, objective, words):
    network = Network([WARD.replace(**fields)], words={"job": "nurse"}, time_unit="hours")
    assert yardstick_of(network, objective).phrase(Reading(0.02)).startswith(words)


def test_a_weighted_measure_says_so_and_is_not_one_in_so_many():
    # (3 × 0.3 + 3 × 1 × 0.1) / (3 + 3 × 1)
    expected = "leaves 20.0% of patients lost or late (weighted by class)"
    assert results.fares(hospital(), "lateness") == expected


def test_the_tables_give_classes_waits_and_who_lies_where():
    classes, waits, overflows, outliers = tables.details(None, hospital())
    assert classes.headings[1:4] == ["Turned away", "Lost or displaced", "Lost or late"]
    assert [row[:4] for row in texts(classes)] == [
        ["Urgent", "1.00%", "5.00%", "30.0%"],
        ["Planned", "10.0%", "10.0%", "10.0%"],
        ["All patients", "3.25%", "6.25%", "25.0%"],
    ]
    assert texts(waits) == [["Medicine", "0.200", "0.250", "30.0%"]]
    assert waits.rows[0].cells[0].note == "(0.190 to 0.210)"
    assert texts(overflows) == [["Medicine", "4.0%", "0.00"], ["Surgery", "0.0%", "1.50"]]
    assert texts(outliers) == [["From Medicine, in Surgery", "1.50"]]


def test_a_ward_that_takes_more_outliers_is_worse_off():
    assert worse_off(hospital(), hospital(4)) == [("Surgery", "holds 4.00 outliers, up from 1.50")]


def test_a_class_that_pays_for_the_plan_is_named_once():
    assert worse_off(hospital(), hospital(cancelled=0.15)) == [
        ("The class Planned", "has 15.0% turned away, up from 10.0%")
    ]


def test_a_simulated_range_is_said_to_leave_out_the_inputs():
    simulated = Performance(
        Network([WARD]), method="simulation", rejection=0.02, rejection_ci=(0.019, 0.021)
    )
    assert results.certainty(simulated).endswith(f"1.90% to 2.10%. {phrases.INPUTS_LEFT_OUT}")


def test_an_exact_method_that_averages_a_calendar_is_not_called_exact():
    network = Network([WARD.replace(exit_delay=1)])
    assert "Estimated" in results.certainty(Performance(network, method="exact", rejection=0.1))


def test_only_the_periods_that_the_calendars_shape_are_said_to_be_full():
    network = Network(
        [WARD.replace(arrival_calendar="week")],
        calendars={"week": {"weekdays": "Mon-Fri"}},
        time_unit="day",
    )
    occupancy = np.repeat([2, 2.5, 3, 3.5, 3.25, 2.25, 1], 24)[:, None]
    arrivals = np.repeat([1, 1, 1, 1, 1, 0, 0], 24)
    refused = np.repeat([0.01, 0.02, 0.03, 0.04, 0.08, 0, 0], 24)
    week = Cycle(occupancy, arrivals, refused)
    assert timing.when_full(Performance(network, method="given", rejection=0.04, _week=week)) == [
        "Over the week, the network is fullest on Thursdays, with 3.50 patients on average, "
        "against 1.00 on Sundays; arrivals are most often turned away on Fridays (8.00%, against "
        "1.00% on Mondays)."
    ]
