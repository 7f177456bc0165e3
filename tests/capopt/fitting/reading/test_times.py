import datetime

import pandas as pd
import pytest

import capopt
from capopt.fitting.reading import read_log

START, END = datetime.datetime(2024, 1, 9, 0, 5), datetime.datetime(2024, 2, 13, 12, 5)
STAY = 35.5


def stay(fit_rows, start, end, **settings):
    return fit_rows([(1, "A", start, end)], **settings).stations[0].mean_stay


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M\u202f%p",
        "%d.%m.%Y, %H.%M",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%a, %d %b %Y %H:%M:%S +0100",
        "%B %d, %Y at %I:%M%p",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
        " %Y-%m-%d %H%M ",
    ],
)
def test_spellings(fit_rows, spelling):
    fitted = fit_rows([(1, "A", START.strftime(spelling), END.strftime(spelling))])
    assert (fitted.stations[0].mean_stay, fitted.time_unit) == (STAY, "day")
    assert fitted.period["to"] == "2024-02-13"


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (START, END),
        (START, "13/2/2024 12:05"),
        (datetime.date(2024, 1, 9), "13th Feb 2024 12 pm"),
        (pd.Timestamp(START, tz="UTC"), pd.Timestamp(END, tz="UTC").tz_convert("Asia/Kolkata")),
        ("2024-01-09 01:05+01:00", "2024-02-13 08:35 -0330"),
        ("2024-01-09 00:05 GMT", "2024-02-13 07:05 EST"),
        ("2300-01-09", "2300-02-13 12:00"),
        (45_300, 45_335.5),
        (45_300, "2024-02-13 12:00"),
        (1_704_758_400, 1_707_825_600),
        (1_704_758_400_000, 1_707_825_600_000),
        (pd.Timedelta(hours=12), pd.Timedelta(days=36)),
        (-1, 34.5),
        ("1,25", "36,750"),
    ],
)
def test_types_zones_and_numbers(fit_rows, start, end):
    assert stay(fit_rows, start, end) == STAY


def test_the_time_unit_converts_dates_and_labels_numbers(fit_rows):
    assert stay(fit_rows, START, END, time_unit="Hours") == 24 * STAY
    fitted = fit_rows([(1, "A", 0, 36)], time_unit="h", days=2)
    assert (fitted.time_unit, fitted.stations[0].mean_stay) == ("hour", 36)
    assert fitted.stations[0].arrival_rate == pytest.approx(1 / 48)


def test_a_timezone_allows_for_summer_time(fit_rows):
    night = ("2024-03-30 12:00", "2024-03-31 12:00")
    assert stay(fit_rows, *night, time_unit="hour") == 24
    assert stay(fit_rows, *night, time_unit="hour", timezone="Europe/Zurich") == 23
    assert (
        stay(fit_rows, night[0], f"{night[1]}Z", time_unit="hour", timezone="Europe/Zurich") == 25
    )


def test_the_flag_decides_between_day_and_month(fit_rows):
    assert stay(fit_rows, "01/02/2024", "02/02/2024", day_first=True) == 1
    assert stay(fit_rows, "01/02/2024", "02/02/2024", day_first=False) == 31


@pytest.mark.parametrize(
    ("start", "end", "settings", "message"),
    [
        ("01/01/2024", "02/03/2024", {}, "row 0, column 'end': '02/03/2024' may.*--day-first"),
        ("13/01/2024", "01/14/2024", {}, "has the day first, but row 0, column 'end'"),
        ("13/01/2024", "14/01/2024", {"day_first": False}, "month first. Pass --day-first"),
        ("2024-01-01 10:00", "2024-01-02 10:00Z", {}, "'start'.*has no time zone.*--timezone"),
        (START, END, {"timezone": "Europe/Zurick"}, "Did you mean 'Europe/Zurich'"),
        ("1,250", "2,500", {}, "decimals or thousands"),
        ("2024-02-01", "2024-02-30", {}, "column 'end': '2024-02-30' cannot be read"),
        ("2024-02-01", "2024-02-02 25:00", {}, "cannot be read as a date"),
        ("2024-02-01", 3.5, {}, "another column with --end"),
        ("08:00", "09:30", {}, "cannot be read as a date"),
        (0, float("inf"), {}, "cannot be read as a number"),
    ],
)
def test_what_is_unclear_is_refused(fit_rows, start, end, settings, message):
    with pytest.raises(capopt.InputError, match=message):
        stay(fit_rows, start, end, **settings)


def test_a_short_year_that_comes_first_is_not_taken_for_a_day(fit_rows):
    rows = [(day, "A", f"24/03/{day:02}", f"24/03/{day + 1:02}") for day in range(1, 29)]
    with pytest.raises(capopt.InputError, match="Write dates as 2024-01-31"):
        fit_rows(rows)


@pytest.mark.parametrize("end", ["", "NULL", "9999-12-31", "1900-01-01", "0000-00-00 00:00:00"])
def test_placeholders_mean_unfinished(fit_rows, end):
    fitted = fit_rows([(1, "A", "2024-01-01", "2024-01-05"), (2, "A", "2024-01-03", end)])
    assert (fitted.counts["unfinished"], fitted.stations[0].mean_stay) == (1, 6)


def test_a_rare_unreadable_time_is_set_aside_by_its_row(fit_rows):
    rows = [(i, "A", i, i + 2) for i in range(200)]
    fitted = fit_rows([*rows, (200, "A", 5, "see notes")])
    assert fitted == fit_rows(rows)
    assert "1 row set aside (unreadable time). The first is row 200." in " ".join(fitted.warnings)


@pytest.mark.parametrize("clock", ["12:05", "1205 ", datetime.time(12, 5), 725 / 1440])
def test_dates_and_times_of_day_in_two_columns(clock):
    log = pd.DataFrame(
        [(1, "A", "2024-01-09", "0:05", pd.Timestamp("2024-02-13"), clock)],
        columns=["MRN", "Ward", "Start date", "Start time", "D", "T"],
    )
    fitted = capopt.fit(log, end="D+T")
    assert fitted.stations[0].mean_stay == STAY
    assert fitted.columns["start"] == "Start date+Start time"


def clock_and_starts(starts, **settings):
    log = read_log(pd.DataFrame({"unit": "A", "start": starts, "LOS (days)": 1}), **settings)
    return log.clock, log.rows.start


NINE = pd.Series(pd.to_datetime(["2024-01-08 09:00", "2024-07-08 09:00"]))  # both on a Monday
ZURICH = NINE.dt.tz_localize("Europe/Zurich")


@pytest.mark.parametrize(
    ("starts", "timezone"),
    [
        (NINE, "Europe/Zurich"),
        (NINE, "W. Europe Standard Time"),
        (ZURICH, None),
        (ZURICH.astype(str), None),
        (ZURICH.convert_dtypes(dtype_backend="pyarrow"), None),
        (ZURICH.dt.tz_convert("UTC"), "romance standard time"),
        ([f"{NINE[0]} W. Europe Standard Time", f"{NINE[1]} W. Europe Daylight Time"], None),
        (NINE.astype(str) + " Europe/Zurich", None),
        (ZURICH.dt.strftime("%a %b %d %Y %H:%M:%S GMT%z (W. Europe Standard Time)"), None),
    ],
)
def test_the_wall_clock_is_kept_beside_the_time_that_passed(starts, timezone):
    clock, times = clock_and_starts(starts, timezone=timezone)
    assert times.tolist() == [moment.timestamp() for moment in ZURICH]
    assert clock.since_monday(times).tolist() == [9 * 3600] * 2
    assert clock.datetime(times[1]) == NINE[1]
    assert (clock.real_dates, clock.times_of_day) == (True, True)


@pytest.mark.parametrize("kind", ["date32", "date64", "timestamp[ms]", "string"])
def test_arrow_dates(kind):
    days = pd.Series([datetime.date(2024, 1, 8), None], dtype="date32[pyarrow]")
    clock, times = clock_and_starts(days.astype(f"{kind}[pyarrow]"))
    assert [clock.datetime(time) for time in times] == [datetime.datetime(2024, 1, 8)]
    assert not clock.times_of_day


@pytest.mark.parametrize("start", ["２０２４-01-09 00:05", "\u200e2024\u201301\u201309\xa000:05"])
def test_wide_digits_and_unseen_marks(fit_rows, start):
    assert stay(fit_rows, start, END) == STAY


def test_ends_without_the_times_that_starts_have_are_pointed_out():
    log = pd.DataFrame({"unit": ["A"] * 10, "start": "2024-01-01 14:00", "end": "2024-01-05"})
    (warning,) = read_log(log).tally.warnings
    assert (warning.code, warning.figures["error"]) == ("dates-without-times", "short")
