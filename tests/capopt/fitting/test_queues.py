"""What happens at a full unit: patients are lost, wait, give up or lie elsewhere."""

import numpy as np
import pandas as pd
import pytest

import capopt
from capopt.fitting import invented_log
from capopt.problems.notices import codes_of

ENDLESS = 10**6
TEN = {"Ward": 10}


def rounded(log, to):
    return log.assign(start=log.start.dt.floor(to), end=log.end.dt.floor(to))


@pytest.mark.parametrize(
    ("pause", "to"),
    [(0, "s"), (0, "h"), (0, "D"), (0.02, "min"), (0.125, "min")],
    ids=["exact", "hours", "dates", "cleaning", "slow cleaning"],
)
def test_patients_who_waited_are_not_restored(ward_log, pause, to):
    log = rounded(ward_log(1.1, stay=8, beds=10, places=ENDLESS, pause=pause), to)
    fitted = capopt.fit(log, beds=TEN)
    assert fitted.buffers[0] >= 20
    assert capopt.evaluate(fitted, "loss").rejection < 0.001
    assert fitted.stations[0].arrival_rate == pytest.approx(len(log) / 365, rel=0.04)
    assert "log-queue-inferred" in codes_of(fitted.warnings)


@pytest.mark.parametrize("to", ["s", "h", "D"])
@pytest.mark.parametrize("rate", [1.5, 4])
def test_patients_who_were_turned_away_are_no_queue(ward_log, rate, to):
    fitted = capopt.fit(rounded(ward_log(rate, stay=8, beds=10, days=1_500), to), beds=TEN)
    assert fitted.buffers == (0,)
    assert fitted.stations[0].arrival_rate == pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize(
    ("rate", "stay", "beds"),
    [(np.linspace(5, 16, 8_760), 4, 30), (np.repeat([4, 112, 4], 8), 0.12, 8)],
    ids=["quiet months", "quiet nights"],
)
def test_losses_at_the_busy_times_are_no_queue(ward_log, rate, stay, beds):
    fitted = capopt.fit(rounded(ward_log(rate, stay=stay, beds=beds), "h"), beds={"Ward": beds})
    assert fitted.buffers == (0,)


def test_without_the_beds_a_queue_is_told_but_not_written(ward_log):
    fitted = capopt.fit(ward_log(1.1, stay=8, beds=10, places=ENDLESS))
    assert fitted.buffers == (0,)
    assert "log-queue-left-out" in codes_of(fitted.warnings)


def test_a_queue_that_never_empties_is_told_and_limited(ward_log):
    fitted = capopt.fit(ward_log(1.5, stay=8, beds=10, places=ENDLESS), beds=TEN)
    assert "log-queue-endless" in codes_of(fitted.warnings)
    assert fitted.buffers == (10,)  # with no limit, it would have no steady state


@pytest.mark.parametrize("requested", ["asked", None])
def test_a_short_queue_gets_its_places_and_its_lost_arrivals(ward_log, requested):
    log = ward_log(12, stay=0.8, beds=10, places=3)
    assert len(log) / 365 < 0.93 * 12
    (ward,) = capopt.fit(log, beds=TEN, requested=requested).stations
    assert ward.buffer == pytest.approx(3, abs=0 if requested else 1)
    assert ward.arrival_rate == pytest.approx(12, rel=0.04)


@pytest.mark.parametrize("patience", [None, 0.5])
def test_recorded_waits_show_whether_some_gave_up(ward_log, patience):
    log = ward_log(22, stay=0.4, beds=10, places=ENDLESS, patience=patience)
    fitted = capopt.fit(log, beds=TEN, requested="asked")
    (ward,) = fitted.stations
    assert (ward.buffer, ward.arrival_rate) == ("unlimited", pytest.approx(22, rel=0.03))
    assert ward.patience == (patience and pytest.approx(patience, rel=0.35))
    waits = (log.start - log.asked).dt.total_seconds() / 86_400
    assert fitted.units.delay["Ward"] == pytest.approx(waits.mean())


def test_waits_while_beds_are_free_are_told(ward_log):
    log = ward_log(2)
    log["asked"] -= np.timedelta64(30, "D")
    fitted = capopt.fit(log, beds={"Ward": 30}, requested="asked")
    assert "log-waits-with-room" in codes_of(fitted.warnings)


def test_a_wait_between_two_units_is_a_transfer_and_asking_ends_the_stay():
    rows = [(1, "A", 0, 3, 0), (1, "B", 6, 9, 2)]
    log = pd.DataFrame(rows, columns=["id", "unit", "start", "end", "asked"])
    first, second = capopt.fit(log, requested="asked").stations
    assert (first.routes, first.mean_stay, second.arrival_rate) == ({"B": 1}, 2, 0)


def refitted(network, days, **columns):
    beds = dict(zip(network.names, network.servers, strict=True))
    return capopt.fit(invented_log(network, days), beds=beds, ready="Ready", **columns)


@pytest.mark.parametrize("overflow", [("C", "B"), {"B": 0.5, "C": 0.2}])
def test_overflow_is_found_as_an_order_or_as_shares(overflow):
    wards = [
        capopt.Station("A", 10, arrival_rate=5, mean_stay=3, overflow=overflow),
        capopt.Station("B", 12, arrival_rate=2, mean_stay=2),
        capopt.Station("C", 2, mean_stay=9),
    ]
    first, second, _ = refitted(capopt.Network(wards), 1_500, home="Home").stations
    assert first.overflow == (
        overflow if isinstance(overflow, tuple) else pytest.approx(overflow, abs=0.04)
    )
    assert (first.arrival_rate, second.arrival_rate) == pytest.approx((5, 2), rel=0.05)
    assert (first.mean_stay, second.mean_stay) == pytest.approx((3, 2), rel=0.05)


def test_the_district_hospital_is_found_again():
    truth = capopt.example("district")
    fitted = refitted(truth, 730, class_="Class", home="Home", requested="Requested")
    (urgent, urgent_path), (planned, planned_path) = fitted.pathways
    assert urgent.priority > planned.priority
    emergency, medicine = (urgent_path[fitted.names.index(n)] for n in ("Emergency", "Medicine"))
    assert emergency.arrival_rate == pytest.approx(120, rel=0.015)
    assert (emergency.buffer, emergency.patience) == ("unlimited", pytest.approx(1, rel=0.5))
    assert medicine.overflow == ("Surgery", "Escalation")
    assert (medicine.mean_stay, medicine.exit_delay) == pytest.approx((5.5, 0.8), rel=0.04)
    surgery = planned_path[fitted.names.index("Surgery")]
    assert (surgery.reserve, surgery.arrival_rate) == (2, pytest.approx(7, rel=0.05))
    assert surgery.routes == pytest.approx({"ICU": 0.03, "Rehab": 0.02}, abs=0.01)
    assert [s.name for s in fitted.stations if s.buffer] == ["Emergency"]


def test_each_inputs_uncertainty_is_its_spread_over_many_logs(ward_log):
    wards = [
        capopt.fit(ward_log(3, beds=10, days=150, seed=seed), beds=TEN).stations[0]
        for seed in range(60)
    ]
    for field, truth in {"arrival_rate": 3, "mean_stay": 4}.items():
        errors = [getattr(ward, field) / truth - 1 for ward in wards]
        stated = np.mean([ward.uncertainty[field] for ward in wards])
        assert stated == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.25)


def test_a_routes_uncertainty_is_the_binomials(fit_rows):
    rows = [(i, "A", i, i + 1) for i in range(100)] + [(i, "B", i + 1, i + 2) for i in range(20)]
    assert fit_rows(rows).stations[0].uncertainty["routes.B"] == pytest.approx(0.04 / 0.2)
