"""What must hold in any hospital: changes that change nothing, balances, and common chances."""

import numpy as np
import pytest

from capopt import InputError, Network, NotApplicableError, Station, evaluate, example, simulate
from capopt.evaluators.simulation import Replications, replicate, run
from capopt.evaluators.simulation.histories import stays_of
from capopt.problems.changes import scaled
from capopt.problems.errors import NotSolvedError, UnstableError

DISTRICT = example("district")
WEEK = {"calendars": {"week": {"weekdays": [4, 1, 1, 1, 1, 0, 0]}}, "time_unit": "day"}
A = Station("a", 4, mean_stay=1, buffer=2, patience=3, delay_limit=0.2, routes={"b": 0.6})
B = Station("b", 3, mean_stay=1.5, exit_delay=0.3, routes={"a": 0.2})


def figures(network, **options):
    result = simulate(network, arrivals=20_000, **options)
    measures = [result.rejection, result.abandonment, result.displacement, result.lateness]
    return measures + result.stations.loc[["a", "b"]].to_numpy().ravel().tolist()


@pytest.mark.parametrize("patience", [None, 3])
def test_a_flat_calendar_changes_nothing(patience):
    a, b = A.replace(arrival_rate=3, patience=patience, delay_limit=None), B.replace(exit_delay=0)
    fields = dict.fromkeys(["arrival_calendar", "discharge_calendar", "open_calendar"], "flat")
    flat = Network(
        [a.replace(**fields), b], calendars={"flat": {"hours": [3] * 24}}, time_unit="day"
    )
    assert figures(flat) == figures(Network([a, b]))


def test_one_class_split_in_two_changes_nothing():
    def hospital(*rates):
        own = [{"a": {"arrival_rate": rate, "arrival_calendar": "week"}} for rate in rates]
        classes = [{"name": f"c{k}", "at": at} for k, at in enumerate(own)]
        return Network([A, B], classes=classes, **WEEK)

    split, whole = figures(hospital(0.5, 1.5)), figures(hospital(2))
    assert split[4:] == pytest.approx(whole[4:], rel=1e-9)
    # The measures mix the classes by their true rates, and not by the arrivals that came.
    assert split[:4] == pytest.approx(whole[:4], rel=1e-3)


def test_an_overflow_that_is_never_needed_changes_nothing():
    a, b = A.replace(arrival_rate=3), B.replace(servers=60)
    assert figures(Network([a, b.replace(overflow=["a"])])) == figures(Network([a, b]))


def test_the_seed_alone_fixes_the_result(monkeypatch):
    def document(**options):
        result = simulate(DISTRICT, arrivals=30_000, **options)
        return result.to_dict(detail=True), result.week().to_dict()

    first = document(seed=5, threads=1)
    monkeypatch.setattr(run, "_FIRST_CALL_STEPS", 777)
    monkeypatch.setattr(run, "_MOST_CALL_STEPS", 5_001)
    assert document(seed=5, threads=3) == first


def test_jobs_are_conserved():
    ward_run = Replications(DISTRICT, seed=0).plan.warmed_run(0, 0, None)
    before, totals = ward_run.jobs.sum(), ward_run.advance(200)
    left = totals.moved[ward_run.rules.links["target"] < 0].sum()
    assert totals.abandonment.sum() > 0
    assert before + totals.arrivals.sum() == ward_run.jobs.sum() + left + totals.rejection.sum()


def test_the_log_of_a_run_gives_its_figures_by_littles_law():
    days = 700
    stays = stays_of(DISTRICT, days, seed=4)
    sample = replicate(DISTRICT, range(1), seed=4, arrivals=days * 127)

    def mean_servers(begin, rows=slice(None)):
        spans = np.nan_to_num(stays.end, nan=days) - np.nan_to_num(begin, nan=days).clip(0)
        return np.bincount(stays.station[rows], spans[rows], 7) / days

    servers = np.array(DISTRICT.servers)
    assert mean_servers(stays.start) == pytest.approx(sample.column("utilization")[0] * servers)
    assert mean_servers(stays.ready) == pytest.approx(sample.column("blocked")[0])
    outliers = mean_servers(stays.start, stays.station != stays.home)
    assert outliers == pytest.approx(sample.column("outliers")[0])
    queue = sample.column("occupancy")[0, 0] - sample.column("utilization")[0, 0] * servers[0]
    assert queue == pytest.approx(120 * sample.column("wait")[0, 0], rel=0.02)


@pytest.mark.parametrize(
    "change",
    [
        lambda network: network.with_servers({"a": 5}),
        lambda network: network.with_buffers({"a": 3}),
        lambda network: scaled(network, "arrival_rate", 1.03),
        lambda network: scaled(network, "mean_stay", 1.1),
    ],
    ids=["servers", "buffers", "demand", "stays"],
)
def test_neighbours_meet_the_same_chances(change):
    stations = [A.replace(arrival_rate=2, arrival_calendar="week"), B.replace(arrival_rate=0.5)]
    network = Network(stations, **WEEK)
    first, second = (Replications(n, seed=0) for n in (network, change(network)))
    one, two = (
        r.sample(40, round(280 * r.plan.job_rate)).measure("lateness") for r in (first, second)
    )
    assert (one - two).var() < (one.var() + two.var()) / 4


@pytest.mark.parametrize("name", ["geneva", "stroke", "district"])
def test_lengthened_replications_are_those_of_a_fresh_run(name):
    kept, fresh = (Replications(example(name), seed=1) for _ in range(2))
    kept.sample(2, 2_000)
    longer, whole = kept.sample(3, 6_000), fresh.sample(3, 6_000)
    assert longer.column("occupancy") == pytest.approx(whole.column("occupancy"))
    assert longer.steps < whole.steps == kept.steps
    assert kept.sample(3, 2_000).rejection == pytest.approx(fresh.sample(3, 2_000).rejection)


def test_precision_is_reached_in_whole_weeks():
    network = Network([A.replace(arrival_rate=3, arrival_calendar="week"), B], **WEEK)
    result = simulate(network, precision=0.003)
    assert np.ptp(result.rejection_ci) / 2 <= 0.003 * result.rejection
    assert result.profile("weekday")["occupancy a"].mean() == pytest.approx(
        result.columns["occupancy"][0], rel=1e-3
    )


def test_a_queue_that_grows_only_on_mondays_is_stable():
    ward = Station(
        "a", 10, mean_stay=0.1, arrival_rate=80, arrival_calendar="week", buffer="unlimited"
    )
    result = simulate(Network([ward], **WEEK), arrivals=100_000)
    assert result.columns["throughput"] == pytest.approx([80], rel=0.02)
    assert result.week()["mean"][23] == pytest.approx(280 - 100, rel=0.1)


def test_a_queue_that_blocking_makes_grow_over_the_week_is_unstable():
    a = Station("a", 1, mean_stay=1 / 15, arrival_rate=8.5, buffer="unlimited", routes={"b": 1})
    stations = [a.replace(arrival_calendar="week"), Station("b", 1, mean_stay=1 / 9.5)]
    with pytest.raises(UnstableError, match="'b' is the bottleneck"):
        simulate(Network(stations, **WEEK))


def test_another_rule_averages_three_fields_and_refuses_the_rest():
    a = Station("a", 2, mean_stay=1, arrival_rate=2, arrival_calendar="week", exit_delay=0.5)
    result = simulate(Network([a], blocking="rs-rd", **WEEK), arrivals=50_000)
    assert result.warning_codes[0] == "averaged"
    assert result.rejection == pytest.approx(4.5 / 8.5, abs=0.005)  # Erlang's B(2, 3)
    with pytest.raises(NotApplicableError, match="reserve"):
        simulate(Network([a.replace(reserve=1)], blocking="rs-rd", **WEEK))


def test_unlimited_servers_in_a_closed_network_are_the_machine_repair_model():
    think = Station("think", "unlimited", mean_stay=2, routes={"cpu": 1})
    cpu = Station("cpu", 1, mean_stay=1, buffer=5, routes={"think": 1})
    result = simulate(Network([think, cpu], population=3), arrivals=200_000)
    assert result.throughput == pytest.approx(1 - 4 / 19, rel=0.01)  # 1 − B(3, 2)
    assert result.stations.loc["think", "p_full"] == 0
    assert np.isnan(result.stations.loc["think", "utilization"])


@pytest.mark.parametrize(
    ("fields", "error", "text"),
    [
        ({"servers": 10**6, "arrival_rate": 9e5}, InputError, "too large"),
        ({"arrival_rate": 1e12}, InputError, "too busy"),
        ({"arrival_rate": 1e4, "buffer": "unlimited", "patience": 1e6}, NotSolvedError, "too many"),
    ],
)
def test_what_would_not_fit_or_not_end_is_refused(fields, error, text, monkeypatch):
    monkeypatch.setattr(run, "MOST_RECORDS", 2**12)
    ward = Station("a", 5, mean_stay=1, arrival_calendar="week").replace(**fields)
    with pytest.raises(error, match=text):
        evaluate(Network([ward], **WEEK), "simulation")


def test_a_progress_function_hears_of_the_work_and_can_stop_it():
    def listen(label, done, total):
        if done > total / 2:
            raise TimeoutError(label)

    with pytest.raises(TimeoutError, match="Simulating"):
        simulate(example("tandem"), arrivals=10_000, progress=listen)
