"""What planners write in place of the fields: NA, exits, rounded shares, gaps, medians, units."""

import csv
import io
import json
import re

import pytest
import tomli_w
from scipy.stats import lognorm

from capopt import InputError
from capopt.files import studies
from capopt.files.tables.sources import Source
from capopt.files.tables.writing import Sheet, workbook_bytes

ACUTE = {"name": "Acute", "servers": 14, "mean_stay": 5, "arrival_rate": 2}
OTHERS = [
    {"name": name, "servers": 9, "mean_stay": 5} for name in ("Rehabilitation", "ICU", "Ward 1")
]


def read(content, name="wards.csv"):
    notices = []
    content = content.encode() if isinstance(content, str) else content
    network = studies.read(Source(name, content), notices.append)
    return network, [notice.code for notice in notices]


def first(text):
    return read(text)[0].stations[0]


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))


def flat(station):
    routes = {f"To {name}": share for name, share in station.get("routes", {}).items()}
    plain = {key: value for key, value in station.items() if key not in ("routes", "stay")}
    return plain | routes | station.get("stay", {})


@pytest.fixture(params=["toml", "json", "csv", "xlsx"])
def acute_with(request):
    """Acute with other fields, as read from each format, and the codes of the warnings."""

    def acute_with(**fields):
        acute = {key: value for key, value in (ACUTE | fields).items() if value is not None}
        study = {"time_unit": "day", "stations": [acute, *OTHERS]}
        records = [flat(station) | {"time_unit": "day"} for station in study["stations"]]
        headers = list(records[0] | records[1])
        rows = [[record.get(header) for header in headers] for record in records]
        table = io.StringIO()
        csv.writer(table).writerows([headers, *rows])
        content = {
            "toml": lambda: tomli_w.dumps(study),
            "json": lambda: json.dumps(study),
            "csv": table.getvalue,
            "xlsx": lambda: workbook_bytes(Sheet("Wards", headers, rows)),
        }[request.param]()
        network, codes = read(content, f"wards.{request.param}")
        return network.stations[0], codes

    return acute_with


def test_na_in_place_of_a_number_is_empty(acute_with):
    gaps = {"buffer": "NA", "max_servers": "n/a", "max_full": "N/A", "routes": {"ICU": "n.a."}}
    assert acute_with(**gaps, notes="NA") == acute_with()
    assert acute_with(notes="NA")[0].notes == "NA"
    with refused("servers is missing"):
        acute_with(servers="NA")


@pytest.mark.parametrize("failure", ["#N/A", "NaN"])
def test_a_failed_calculation_is_not_empty(failure):
    with refused("not a number"):
        read(f"Ward,Beds,LOS,Arrivals,Buffer\nNA,1,1,1,{failure}")


def test_routes_to_no_station_are_exits_where_they_make_up_the_whole(acute_with):
    for home in (0.72, 0.71):  # the second is 99%, by rounding
        acute, codes = acute_with(routes={"ICU": 0.2, "Home": home, "Died": 0.08})
        assert (acute.routes, codes) == ({"ICU": 0.2}, ["route-is-an-exit"])
    with refused("unknown station 'Home'. If they leave the network, remove this route, or make"):
        acute_with(routes={"ICU": 0.2, "Home": 0.5})


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Rehabilitaton", "Rehabilitation"),
        ("Rehab", "Rehabilitation"),
        ("IUC", "ICU"),
        ("Ward 2", "Ward 1"),
    ],
)
def test_a_route_near_a_stations_name_is_no_exit(acute_with, typed, meant):
    with refused(f"unknown station {typed!r}. Did you mean {meant!r}?"):
        acute_with(routes={typed: 0.2, "Home": 0.8})


def test_home_is_an_exit_beside_a_route_to_home_care():
    header, care = "Ward,Beds,LOS,Arrivals,To Home,To Home care\n", "\nHome care,9,9"
    assert first(f"{header}Acute,1,1,1,70%,30%{care}").routes == {"Home care": 0.3}
    with refused("Did you mean 'Home care'?"):
        read(f"{header}Acute,1,1,1,100%,{care}")


@pytest.mark.parametrize(
    "shares", [(0.3334, 0.3334, 0.3333), (0.34, 0.34, 0.33), ("66.7%", "16.7%", "16.7%")]
)
def test_an_excess_that_rounding_explains_is_scaled_away(acute_with, shares):
    acute, codes = acute_with(
        routes=dict(zip(["Rehabilitation", "ICU", "Ward 1"], shares, strict=True))
    )
    assert (sum(acute.routes.values()), codes) == (pytest.approx(1, abs=1e-12), ["shares-scaled"])
    numbers = [float(str(share).rstrip("%")) for share in shares]
    assert acute.routes["ICU"] == pytest.approx(numbers[1] / sum(numbers))


@pytest.mark.parametrize("shares", [(0.6, 0.5), (0.6, 0.42), (0.505, 0.505), ("50.0%", "51.0%")])
def test_any_other_excess_is_refused(acute_with, shares):
    with refused("its routes add up to 1"):
        acute_with(routes=dict(zip(["ICU", "Ward 1"], shares, strict=True)))


def test_rounding_explains_at_most_two_points():
    names = "ABCDEFGH"
    header = "Ward,Beds,LOS,Arrivals," + ",".join(f"To {name}" for name in names)
    wards = "".join(f"\n{name},1,1" for name in names)
    assert read(f"{header}\nX,1,1,1{',13%' * 6},12%,12%{wards}")[1] == ["shares-scaled"]
    with refused("add up to 103%"):
        read(f"{header}\nX,1,1,1{',13%' * 7},12%{wards}")


@pytest.mark.parametrize("word", ["unlimited", "No limit", "∞"])
def test_unlimited_servers(acute_with, word):
    acute, _ = acute_with(servers=word, max_wait=word)
    assert (acute.servers, acute.max_wait) == ("unlimited", None)


def test_an_unlimited_station_needs_no_cost():
    assert read("Ward,Beds,LOS,Arrivals,Cost\nA,1,1,1,2\nHome care,unlimited,1,1,")[1] == []


def test_a_time_between_arrivals_gives_the_rate(acute_with):
    assert acute_with(arrival_rate=None, time_between_arrivals=0.5) == acute_with()
    assert acute_with(arrival_rate=None, interarrival_time="12 hours") == acute_with()
    with refused("makes an arrival_rate of 4, not 2"):
        acute_with(time_between_arrivals=0.25)
    with refused("time_between_arrivals is 0"):
        acute_with(arrival_rate=None, time_between_arrivals=0)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Mean time between arrivals (hours)", 12),
        ("Average inter-arrival time [min]", 720),
        ("Hours between admissions", 12),
        ("IAT", 0.5),
        ("Weekly admissions", 14),
        ("Average arrivals (patients/week)", 14),
        ("Arrivals", "14 per week"),
    ],
)
def test_ways_to_give_two_arrivals_a_day(header, cell):
    assert first(f"Ward,Beds,LOS (days),{header}\nA,1,5,{cell}").arrival_rate == pytest.approx(2)


def test_a_stay_that_takes_its_unit_from_another_column_says_so():
    assert read("Ward,Beds,LOS,IAT (hours)\nA,1,5,12")[1] == ["time-unit-assumed"]


STAYS = lognorm(0.9, scale=3.5)
LOWER, UPPER = map(float, STAYS.ppf([0.25, 0.75]))


@pytest.mark.parametrize(
    "spread",
    [
        {"stay": {"sd": float(STAYS.std())}},
        {"lower_quartile": LOWER, "upper_quartile": UPPER},
        {"upper_quartile": UPPER},
        {"iqr": UPPER - LOWER},
        {"quartiles": f"{LOWER} - {UPPER}"},
    ],
)
def test_a_median_and_a_spread_define_a_lognormal_stay(acute_with, spread):
    acute, codes = acute_with(mean_stay=None, median_stay=3.5, **spread)
    assert (acute.mean_stay, acute.stay.sd) == pytest.approx((STAYS.mean(), STAYS.std()))
    assert (acute.stay.distribution, codes) == ("lognormal", ["mean-from-median"])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Median LOS,LOS Q1,LOS Q3", f"3.5,{LOWER},{UPPER}"),
        ("LOS (median),25th percentile,75th percentile", f"3.5,{LOWER},{UPPER}"),
        ("Median length of stay (IQR)", f"3.5 ({LOWER}–{UPPER})"),
        ("Median stay (hours),SD (hours),time_unit", f"84,{24 * STAYS.std()},day"),
    ],
)
def test_medians_as_they_are_headed(headers, cells):
    assert first(f"Ward,Beds,Arrivals,{headers}\nA,1,1,{cells}").mean_stay == pytest.approx(
        STAYS.mean()
    )


def test_a_median_alone_is_not_a_mean(acute_with):
    with pytest.raises(InputError, match=r"a median is not a mean.*add an sd or the quartiles"):
        acute_with(mean_stay=None, median_stay=3.5)
    with refused("either side of its median"):
        acute_with(mean_stay=None, median_stay=3.5, quartiles="4-7")
    with refused("only define a lognormal"):
        acute_with(mean_stay=None, median_stay=3.5, stay={"distribution": "gamma", "sd": 2})
    assert acute_with(median_stay=3.5) == (acute_with()[0], ["median-unused"])


@pytest.mark.parametrize(
    "units",
    [",number,days,per week,%", "name,(beds),[d],patients/week,percent", "Units,-,Days,1/wk,%"],
)
def test_a_row_of_units(units):
    network, codes = read(f"Ward,Beds,LOS,Arrivals,To A\n{units}\nA,14,5,14,20")
    [ward] = network.stations
    assert (network.time_unit, ward.mean_stay, ward.arrival_rate) == ("day", 5, pytest.approx(2))
    assert (ward.routes, codes) == ({"A": 0.2}, [])


@pytest.mark.parametrize(
    ("stay", "units", "message"),
    [
        ("LOS", ",,shifts,per day", "row 2: cell C2 (mean_stay) holds 'shifts', which is no unit"),
        ("LOS (hours)", ",,days,per day", "but its header says hour"),
    ],
)
def test_a_row_of_units_in_error(stay, units, message):
    with refused(message):
        read(f"Ward,Beds,{stay},Arrivals\n{units}\nA,14,5,14")


def test_a_row_of_units_may_name_no_unit_of_time():
    assert first("Ward,Beds,LOS,Arrivals,Cost\n,n,-,number,$\nA,1,5,2,3").mean_stay == 5


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("Average LOS (median)", "'median_stay'? A median is not a mean"),
        ("Median ward stay", "'median_stay'? A median is not a mean"),
        ("Arrivals (gap between patients)", "'time_between_arrivals'"),
    ],
)
def test_no_advice_turns_a_median_into_a_mean_or_a_gap_into_a_rate(header, meant):
    with refused(f"Did you mean {meant}"):
        read(f"Ward,Beds,{header}\nA,1,3")


def test_columns_near_a_new_fields_name_are_still_only_passed_over():
    text = "Ward,Beds,LOS,Arrivals,Patients,Priority,Class,Median age\nA,1,1,1,30,2,3,70"
    assert read(text)[1] == ["column-ignored"] * 4
