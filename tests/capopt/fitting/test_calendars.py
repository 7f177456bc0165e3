"""Calendars, busy days, holidays and trends are found where they are, and only there."""

import logs
import numpy as np
import pytest

import capopt
from capopt.evaluators.methods import METHODS
from capopt.problems.notices import codes_of

WORKING_WEEK = np.outer([1.4] * 5 + [0] * 2, [0] * 8 + [3] * 8 + [0] * 8).ravel()


def arrival_calendar(fitted):
    return fitted.calendars.get(fitted.stations[0].arrival_calendar)


def notice(fitted, code):
    return next(warning for warning in fitted.warnings if warning.code == code)


@pytest.fixture(scope="module")
def shaped():
    return logs.patient_log(40_000, seed=1, shaped=True)


@pytest.fixture(scope="module")
def with_classes(shaped):
    return capopt.fit(shaped, **logs.SHAPED_COLUMNS)


def test_classes_get_their_own_calendars_and_stays(with_classes, shaped):
    rate = shaped.id.nunique() / logs.DAYS
    used = set()
    for job_class, stations in with_classes.pathways:
        share, truth, factor = logs.CLASSES[job_class.name]
        emergency, medicine = (
            stations[with_classes.names.index(n)] for n in ("Emergency", "Medicine")
        )
        assert emergency.arrival_rate == pytest.approx(0.7 * share * rate, rel=0.06)
        calendar = with_classes.calendars[emergency.arrival_calendar]
        assert calendar.hours == pytest.approx(truth["hours"], rel=0.15)
        assert calendar.weekdays == pytest.approx(truth["weekdays"], rel=0.08)
        assert calendar.daily_sd == pytest.approx(truth["daily_sd"], abs=0.03)
        assert medicine.mean_stay == pytest.approx(5.5 * factor, rel=0.08)
        assert medicine.exit_delay == pytest.approx(0.8, rel=0.05)
        used.add(emergency.arrival_calendar)
    assert len(used) == 2  # the classes that share their busy days share a calendar


def test_only_the_wards_with_rounds_get_a_discharge_calendar(with_classes):
    named = {s.name: s.discharge_calendar for s in with_classes.stations if s.discharge_calendar}
    assert sorted(named) == sorted(logs.ON_ROUNDS)
    calendar = with_classes.calendars[named["Medicine"]]
    assert calendar.hours == pytest.approx(logs.ROUNDS["hours"], rel=0.15, abs=0.08)
    assert calendar.weekdays == pytest.approx(logs.ROUNDS["weekdays"], rel=0.12)


def test_stays_are_measured_on_the_discharge_clock():
    """Admitted on Friday for two working days on average, they spend four days in bed."""
    ward = capopt.Station(
        "Ward", 99, arrival_rate=10, mean_stay=2.8, arrival_calendar="in", discharge_calendar="out"
    )
    calendars = {"in": {"weekdays": "Fri"}, "out": {"weekdays": "Mon-Fri"}}
    log = capopt.fitting.invented_log(capopt.Network([ward], time_unit="day", calendars=calendars))
    assert (log.End - log.Start).mean().days >= 3
    (fitted,) = capopt.fit(log).stations
    assert fitted.mean_stay == pytest.approx(2.8, rel=0.07)
    assert fitted.stay.distribution == "exponential"


def test_short_stays_in_office_hours_do_not_pass_for_a_discharge_calendar(ward_log):
    fitted = capopt.fit(ward_log(40 * WORKING_WEEK, stay=0.1))
    assert fitted.stations[0].discharge_calendar is None
    assert arrival_calendar(fitted).hours == pytest.approx(WORKING_WEEK[:24] / 1.4, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_a_steady_log_gives_a_steady_study(ward_log, seed):
    fitted = capopt.fit(ward_log(3 * (1 + seed), seed=seed), beds={"Ward": 200})
    assert not fitted.calendars
    assert codes_of(fitted.warnings) == ["log-no-ready"]


@pytest.mark.parametrize("seed", range(4))
def test_a_small_ward_that_is_often_full_gets_no_busy_days(ward_log, seed):
    log = ward_log(1.5, stay=3, beds=4, seed=seed)
    assert not capopt.fit(log, beds={"Ward": 4}).calendars


def test_a_small_log_gives_a_simple_study(ward_log):
    assert not capopt.fit(ward_log(WORKING_WEEK, days=30)).calendars


def test_arrivals_turned_away_at_the_busy_hours_are_restored_there(ward_log):
    log = ward_log(30 * WORKING_WEEK, stay=0.1, beds=10)
    assert len(log) / 365 < 0.85 * 30
    fitted = capopt.fit(log, beds={"Ward": 10})
    assert (fitted.stations[0].arrival_rate, fitted.buffers) == (pytest.approx(30, rel=0.04), (0,))
    assert arrival_calendar(fitted).hours[8:16] == pytest.approx([3] * 8, rel=0.12)


def test_holidays_are_named_and_are_not_busy_and_quiet_days(ward_log):
    rates = np.resize(20 * WORKING_WEEK, (364, 24))
    rates[[0, 88, 91, 126, 147, 238, 359, 360]] *= 0.05
    fitted = capopt.fit(ward_log(rates.ravel(), days=364))
    assert arrival_calendar(fitted).daily_sd == 0
    assert fitted.stations[0].arrival_rate == pytest.approx(20, rel=0.025)
    assert "2024-03-29, 2024-04-01, 2024-05-06" in notice(fitted, "log-holidays")


def test_very_busy_and_quiet_days_are_not_holidays(ward_log):
    factors = np.random.default_rng(1).gamma(4, 1 / 4, 365)
    fitted = capopt.fit(ward_log(40 * np.repeat(factors, 24), stay=1))
    assert arrival_calendar(fitted).daily_sd == pytest.approx(factors.std(), rel=0.06)
    assert "log-holidays" not in codes_of(fitted.warnings)


@pytest.mark.parametrize("days", [200, 365, 900])
def test_a_trend_is_told_and_is_no_calendar(ward_log, days):
    fitted = capopt.fit(ward_log(np.linspace(21, 39, 24 * days), stay=1, days=days))
    assert not fitted.calendars
    assert notice(fitted, "log-trend").figures["last"] == pytest.approx(1.3, abs=0.05)


def test_a_step_is_no_season(ward_log):
    fitted = capopt.fit(ward_log(np.repeat([24, 36], 24 * 183), stay=1))
    assert not fitted.calendars
    assert "log-trend" in codes_of(fitted.warnings)


@pytest.mark.parametrize(("years", "codes"), [(1, ["log-season-seen-once"]), (3, [])])
def test_a_winter_is_a_calendar_of_months(ward_log, years, codes):
    by_day = np.where((np.arange(365) < 60) | (np.arange(365) >= 335), 39, 30)
    log = ward_log(np.repeat(by_day, 24), stay=1, days=365 * years)
    fitted = capopt.fit(log, beds={"Ward": 99})
    months = np.array([39] * 2 + [30] * 9 + [39]) / 32.25
    assert arrival_calendar(fitted).months == pytest.approx(months, rel=0.09)
    assert arrival_calendar(fitted).daily_sd == 0
    assert codes_of(fitted.warnings) == [*codes, "log-no-ready"]


def test_dates_alone_give_weekdays_but_no_hours(ward_log):
    log = ward_log(10 * WORKING_WEEK)
    fitted = capopt.fit(log.assign(start=log.start.dt.date, end=log.end.dt.date))
    assert arrival_calendar(fitted).hours is None
    assert arrival_calendar(fitted).weekdays == pytest.approx([1.4] * 5 + [0] * 2, rel=0.12)
    assert fitted.stations[0].discharge_calendar is None


def test_hours_are_those_on_the_hospitals_wall_in_summer_and_winter(ward_log):
    log = ward_log(10 * WORKING_WEEK, stay=0.05)
    in_utc = {
        t: log[t].dt.tz_localize("Europe/Zurich").dt.tz_convert("UTC") for t in ("start", "end")
    }
    hours = arrival_calendar(capopt.fit(log.assign(**in_utc), timezone="Europe/Zurich")).hours
    assert np.flatnonzero(hours).tolist() == list(range(8, 16))


def test_steady_writes_only_rates_stays_and_routes(shaped):
    fitted = capopt.fit(shaped, steady=True, **logs.SHAPED_COLUMNS)
    document = fitted.to_dict()
    assert set(document) == {"time_unit", "notes", "stations"}
    written = {key for station in document["stations"] for key in station}
    assert written == {"name", "servers", "mean_stay", "arrival_rate", "routes", "stay"}
    assert "log-steady" in codes_of(fitted.warnings)


def test_every_method_that_takes_a_steady_fit_takes_an_unasked_one(ward_log):
    factors = np.repeat(np.random.default_rng(1).gamma(9, 1 / 9, 364), 24)
    log = ward_log(20 * np.resize(WORKING_WEEK, 364 * 24) * factors, stay=0.1, days=364)
    log["ready"] = log.start + 0.8 * (log.end - log.start)
    fitted, steady = (capopt.fit(log, ready="ready", steady=s) for s in (False, True))
    assert arrival_calendar(fitted).daily_sd > 0
    assert fitted.stations[0].exit_delay > 0
    for name in METHODS:
        method = capopt.evaluators.methods.method_named(name)
        assert method.refusal(steady) or not method.refusal(fitted), name
    assert capopt.evaluate(fitted, "loss").warnings[0].code == "averaged"
