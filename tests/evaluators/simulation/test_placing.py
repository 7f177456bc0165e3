"""Who gets which bed, on traces short enough to follow by eye. Times are in hours."""

import numpy as np
import pytest

from capopt import Network, NotApplicableError, Station
from capopt.evaluators.simulation import histories

CLASSES = [
    {"name": "low", "at": {"a": {"arrival_rate": 1}}},
    {"name": "high", "priority": 1, "at": {"a": {"arrival_rate": 1}}},
]


def wards(calendar=None, **fields):
    stations = [
        Station(name, **({"servers": 1, "mean_stay": 1} | own)) for name, own in fields.items()
    ]
    calendars = {"shift": {"hours": calendar}} if calendar else None
    return Network(stations, classes=CLASSES, calendars=calendars, time_unit="hour")


def trace(network, *jobs, end=48, **options):
    """A job is "arrival home:length home:length ...", with a "!" first if its priority is high."""
    words = [job.removeprefix("!").split() for job in jobs]
    stays = [stay.split(":") for job in words for stay in job[1:]]
    return histories.Trace(
        arrival=np.array([float(job[0]) for job in words]),
        job_class=np.array([int(job.startswith("!")) for job in jobs]),
        first_stay=np.cumsum([0] + [len(job) - 1 for job in words[:-1]]),
        home=np.array([network.names.index(home) for home, _ in stays]),
        length=np.array([float(length) for _, length in stays]),
        exit_delay=np.zeros(len(jobs)),
        window=(0, end),
    )._replace(**options)


def starts(network, *jobs):
    """For each job, where and when its stays start, in the form "a@0 b@2"."""
    given = trace(network, *jobs)
    run = histories._scripted_run(histories._replay_plan(network, given), given)
    run.start_log()
    run.run_out()
    log = np.concatenate(run.read_log())
    return [
        " ".join(f"{network.names[s['station']]}@{s['start']:g}" for s in log[log["job"] == job])
        for job in range(len(jobs))
    ]


def test_home_then_each_alternative_then_the_buffer_then_away():
    network = wards(a={"overflow": ["c", "b"], "buffer": 1}, b={}, c={})
    assert starts(network, *["0 a:5"] * 4, "1 a:5")[:3] == ["a@0", "c@0", "b@0"]
    assert starts(network, "0 a:5", "0 a:9", "0 a:9", "0 a:1", "1 a:5")[3:] == ["a@5", ""]


def test_an_alternatives_own_overflow_and_reserve_play_no_part():
    network = wards(a={"overflow": ["b"]}, b={"overflow": ["c"], "reserve": 5}, c={})
    assert starts(network, *["0 a:5"] * 3) == ["a@0", "b@0", ""]


def test_a_reserve_stops_outside_arrivals_alone_and_they_never_wait_or_overflow():
    network = wards(a={"servers": 2, "reserve": 1, "buffer": 3, "overflow": ["c"]}, b={}, c={})
    assert starts(network, "0 a:5", "0 a:5", "0 b:1 a:1") == ["a@0", "", "b@0 a@1"]


def test_a_blocked_job_of_higher_priority_passes_the_buffer():
    network = wards(a={"buffer": 1}, b={})
    assert starts(network, "0 a:5", "0 a:1", "!0 b:1 a:1") == ["a@0", "a@6", "b@0 a@5"]


def test_a_freed_place_goes_by_priority_and_frees_a_server_upstream():
    network = wards(a={"buffer": 1}, b={"buffer": 1}, c={"buffer": 1})
    jobs = ["0 a:5", "!0 a:1", "0 b:1 a:1", "!0 c:2 a:1", "3 b:1", "3 c:1"]
    assert starts(network, *jobs)[2:] == ["b@0 a@7", "c@0 a@6", "b@6", "c@5"]


def test_a_stations_own_jobs_go_before_any_guest():
    network = wards(a={"overflow": ["b"], "buffer": 1}, b={"buffer": 1})
    assert starts(network, "0 a:9", "0 b:3", "!1 a:1", "2 b:1")[2:] == ["b@4", "b@3"]


def test_a_job_keeps_its_server_for_its_home_or_for_where_it_lies():
    network = wards(a={"overflow": ["b"]}, b={"buffer": 1})
    assert starts(network, "0 a:1", "0 a:2 a:1 b:1", "1 b:1")[1:] == ["b@0 b@2 b@3", "b@4"]


def test_a_jobs_own_server_is_not_free_for_its_overflow():
    network = wards(a={"overflow": ["b"]}, b={})
    assert starts(network, "0 a:5", "0 b:1 a:1") == ["a@0", "b@0 a@5"]


def test_a_ring_takes_the_longest_waiting_whatever_the_priority():
    network = wards(a={"servers": 2}, b={})
    jobs = ["0 a:1 b:1", "!0 a:2 b:1", "0 b:3 a:9"]
    assert starts(network, *jobs) == ["a@0 b@3", "a@0 b@4", "b@0 a@3"]


def test_a_ring_runs_from_where_an_outlier_lies():
    network = wards(a={"overflow": ["b"]}, b={}, c={})
    assert starts(network, "0 a:9", "0 a:1 c:1", "0 c:2 b:1")[1:] == ["b@0 c@2", "c@0 b@2"]


def test_a_ring_passes_through_a_buffer():
    network = wards(a={}, b={"buffer": 1})
    assert starts(network, "0 a:1 b:1", "0 b:2 a:1", "0 b:4") == ["a@0 b@6", "b@0 a@2", "b@2"]


def test_nobody_is_put_out_and_no_stay_starts_while_servers_are_closed():
    network = wards([1] * 4 + [0.5] * 20, a={"servers": 2, "buffer": 2, "open_calendar": "shift"})
    assert starts(network, "0 a:30", "0 a:5", "1 a:1") == ["a@0", "a@0", "a@24"]


def test_servers_that_open_together_are_offered_in_the_order_of_the_stations():
    shut = {"buffer": 1, "open_calendar": "shift"}
    network = wards("8:00-17:00", a=shut | {"overflow": ["b"]}, b=shut | {"overflow": ["a"]}, c={})
    assert starts(network, "1 a:1", "20 b:1") == ["a@8", "a@32"]


def test_at_equal_times_exits_go_first_then_transfers_then_arrivals_in_order():
    network = wards(a={"overflow": ["c"]}, b={}, c={})
    jobs = ["0 b:2 a:1", "1 a:1", "2 b:1", "2 b:1"]
    assert starts(network, *jobs) == ["b@0 a@2", "a@1", "b@2", ""]


def test_a_replay_counts_each_job_once():
    network = wards(a={"overflow": ["b"], "buffer": 1, "delay_limit": 2}, b={})
    jobs = ["0 a:4", "0 a:3 a:3", "!1 a:1", "2 a:1", "!4 a:1"]
    given = trace(network, *jobs, end=10, exit_delay=np.array([0, 2, 0, 0, 0]), new_year=0)
    result = histories.replayed(network, given)
    assert (result.rejection, result.displacement, result.lateness) == pytest.approx(
        (0.2, 0.4, 0.4)
    )
    assert result.classes["delay"].tolist() == pytest.approx([0, 2])
    own, host = result.stations.to_dict("records")
    assert [
        own[key] for key in ("occupancy", "p_full", "delay", "late", "overflow")
    ] == pytest.approx([1.0, 0.4, 0.8, 0.2, 0.4])
    assert [host[key] for key in ("occupancy", "outliers", "blocked")] == pytest.approx(
        [0.8, 0.8, 0.2]
    )
    hours = result.profile("hour")
    assert hours["occupancy a"][:7].tolist() == pytest.approx([1, 2, 2, 2, 2, 1, 0])
    assert hours["rejection"][:3].tolist() == [0, 0, 1]


def test_a_replay_without_dates_has_no_profile():
    network = wards(a={})
    with pytest.raises(NotApplicableError, match="by the weekday"):
        histories.replayed(network, trace(network, "0 a:1")).profile("weekday")
