"""Stray dates, and exports that were chosen by date of discharge."""

import logs
import pandas as pd
import pytest

import capopt
from capopt.problems.notices import codes_of

DAY = pd.Timedelta(days=1)


def figures(fitted):
    (ward,) = fitted.stations
    return ward.arrival_rate, ward.mean_stay


@pytest.mark.parametrize(
    "slips",
    [
        [(-115, -112), (-71, -66), (-40, -38)],
        [(-45_000, -44_997)],
        [(400, 404), (3_700, 3_702)],
        [(-200, -195), (700, None)],
        [(300, 300 + 3_653)],
    ],
    ids=["months before", "a century before", "after", "both sides", "an end's year"],
)
def test_a_few_stray_dates_change_nothing(ward_log, slips):
    log = ward_log(2)
    first = log.start.min()
    strays = pd.DataFrame(
        {
            "id": 9_000 + i,
            "unit": "Test" if i else "Ward",
            "start": first + a * DAY,
            "end": b and first + b * DAY,
        }
        for i, (a, b) in enumerate(slips)
    )
    fitted = capopt.fit(pd.concat([log, strays], ignore_index=True))
    assert figures(fitted) == pytest.approx(figures(capopt.fit(log)))
    assert fitted.set_aside == {"stray date": len(slips)}
    assert f"row {len(log)}" in " ".join(w for w in fitted.warnings if "stray" in w.code)


def test_a_quiet_first_weekend_is_not_stray(ward_log):
    weekend_first = [0.5] * 48 + [80] * 120
    assert capopt.fit(ward_log(weekend_first, stay=0.2, days=60, seed=1)).set_aside == {}


@pytest.mark.parametrize("with_times", [True, False])
def test_an_export_by_date_of_discharge_counts_the_stays_that_ended(ward_log, with_times):
    log = ward_log(1.6, stay=45, days=730)
    log = log[log.end.between("2025-01-01", "2025-12-30")]
    if not with_times:
        log = log.assign(start=log.start.dt.date, end=log.end.dt.date)
    fitted = capopt.fit(log)
    mean_stay = (pd.to_datetime(log.end) - pd.to_datetime(log.start)).mean() / DAY
    assert figures(fitted) == pytest.approx((len(log) / 363, mean_stay), rel=0.01)
    assert fitted.units.log_occupancy["Ward"] == pytest.approx(1.6 * 45, rel=0.08)
    assert "log-chosen-by-discharge" in codes_of(fitted.warnings)


@pytest.mark.parametrize("chosen", ["stays", "journeys"])
def test_an_export_by_discharge_keeps_its_routes_and_invents_no_arrivals(chosen):
    log = logs.patient_log(60_000, seed=2)
    ended = log.end
    if chosen == "journeys":
        ended = log.end.fillna(pd.Timestamp("2030")).groupby(log.id).transform("max")
    # So short a period that a fifth of the transfers to Rehab fall at its edges.
    fitted = capopt.fit(log[ended.between("2023-01-01", "2023-04-11")])
    stations = {station.name: station for station in fitted.stations}
    assert stations["Rehab"].arrival_rate == 0
    assert stations["Medicine"].routes["Rehab"] == pytest.approx(0.15, rel=0.13)
    total = sum(station.arrival_rate for station in fitted.stations)
    assert total == pytest.approx(log.id.nunique() / logs.DAYS, rel=0.04)


def test_a_mistyped_start_in_an_export_by_discharge_is_not_a_long_stay(ward_log):
    log = ward_log(3, stay=6, days=730)
    log = log[log.end.between("2025-01-01", "2025-12-30")].copy()
    clean = figures(capopt.fit(log))
    log.loc[log.index[500], "start"] -= 3_653 * DAY
    assert figures(capopt.fit(log)) == pytest.approx(clean, rel=0.005)


def test_a_log_cut_at_both_ends_is_told(ward_log):
    log = ward_log(1.6, stay=45)
    assert "log-only-finished" not in codes_of(capopt.fit(log).warnings)
    assert "log-only-finished" in codes_of(capopt.fit(log[log.end < "2025"]).warnings)
