"""A file as people save or type it gives the clean file's network, or a message."""

import datetime
import json
import re
import unicodedata

import pytest

from capopt import FileWarning, InputError, Network, Station
from capopt.files.studies import dumps
from capopt.files.tables.numerals import Numerals

pytestmark = pytest.mark.filterwarnings("error::capopt.FileWarning")

WARDS = Network(
    [
        Station("Acute", 10, mean_stay=5.46, arrival_rate=1.531, routes={"Réhab": 0.07}),
        Station("Réhab", 12, mean_stay=27),
    ]
)
HEADER = "name,servers,mean_stay,arrival_rate,to Réhab\n"
BODY = "Acute,10,5.46,1.531,0.07\nRéhab,12,27,,\n"
CSV = HEADER + BODY
TOML = dumps(WARDS)
JSON = json.dumps(WARDS.to_dict(), indent=1, ensure_ascii=False)
TEXTS = {"csv": CSV, "toml": TOML, "json": JSON}
ROWS = [HEADER.strip().split(","), ["Acute", 10, 5.46, 1.531, 0.07], ["Réhab", 12, 27]]


def with_column(header, first, second=""):
    cells = [header, first, second]
    return "".join(f"{line},{cell}\n" for line, cell in zip(CSV.splitlines(), cells, strict=True))


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))


@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(read, extension, line_end, encoding):
    assert read(TEXTS[extension].replace("\n", line_end).encode(encoding), extension) == WARDS


@pytest.mark.parametrize(("name", "page"), [("Oddział", "cp1250"), ("Терапия", "cp1251")])
def test_other_code_pages_are_read_with_a_warning(read, name, page):
    with pytest.warns(FileWarning, match=page[2:]):
        assert read(CSV.replace("Réhab", name).encode(page)).names == ("Acute", name)


@pytest.mark.parametrize(
    "content", [CSV.replace("Réhab", "康复病房").encode("gbk"), CSV.encode() + b"caf\xe9"]
)
def test_an_encoding_that_cannot_be_told_is_not_guessed(read, content):
    with pytest.raises(InputError, match=r"wards\.csv, line \d: .*Save the file as UTF-8"):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", ";"),
        CSV.replace(",", "\t"),
        CSV.replace(",", " , "),
        CSV.replace(",", ";").replace(".", ","),
        "sep=;\nBeds, by ward, 2025\n" + CSV.replace(",", ";").replace(".", ","),
        HEADER + 'Acute,10,"5,46","1,531",7 %\nRéhab,12,27e0,-,-\n',
        "WARD,Beds ,Length of Stay,Arrivals, TO  RÉHAB \n" + BODY,
        "Unit,# beds,LOS,Arrival-Rate,% to réhab\n" + BODY.replace("0.07", "7"),
        HEADER.replace("Réhab", "Réhab (%)") + BODY.replace("0.07", "7%"),
        unicodedata.normalize("NFD", HEADER) + BODY,
        "Bed plan\nUnit:,all\n\n" + CSV.replace("\n", "\n,,,\n \n"),
        CSV.replace("\n", ",\n") + "# checked in May\n",
        with_column("Comments", '"see 3,5; or ask"'),
        "\n".join(",".join(reversed(line.split(","))) for line in CSV.splitlines()),
    ],
)
def test_tables_as_typed(read, text):
    assert read(text) == WARDS


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (with_column("Manager", "AB"), "column F ('Manager') is not a field"),
        (with_column("Notes 2", "x"), "column F ('Notes 2') is not a field"),
        (with_column("To do", "paint"), "column F ('To do') is not a field"),
        (CSV + "Total,22,32.46,1.531,0.07\n", "row 4: 'Total' was not read"),
        (CSV + "\nSource: census\n", "row 5: 'Source: census' was not read"),
        (with_column("cost", "1"), "no cost is given for Réhab"),
    ],
)
def test_what_is_passed_over_is_named(read, text, warning):
    with pytest.warns(FileWarning, match=re.escape(warning)):
        assert read(text) == WARDS


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("bufer", "buffer"),
        ("cots", "cost"),
        ("Max server", "max_servers"),
        ("max_wait (shifts)", "max_wait"),
        ("distrbution", "distribution"),
        ("Acute", "to Acute"),
        ("ot Acute", "to Acute"),
        ("use nurses", "uses nurses"),
    ],
)
def test_a_misspelt_header_is_refused(read, header, meant):
    with refused(f"row 1: column F ({header!r}) is not a field. Did you mean {meant!r}?"):
        read(with_column(header, "2"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_column("to Acute", "95%"), "wards.csv, row 2 (Acute): its routes add up to 102%."),
        (with_column("to Acut", "5%"), "unknown station 'Acut'. Did you mean 'Acute'?"),
        (with_column("Beds", "4"), "column B ('servers') and column F ('Beds') both give servers"),
        (
            with_column("cost", '"1,500"'),
            "row 2 (Acute): cell F2 (cost) holds '1,500', which is am",
        ),
        (with_column("cost", "5%"), "cell F2 (cost) holds 5%, but is not a share"),
        (with_column("", "3"), "cell F2 holds a number, but has no header"),
        (with_column("time_unit", "day", "hour"), "row 3 (Réhab): time_unit is 'hour' here and"),
        (with_column("notes", '"open'), "row 2: a quotation mark is never closed"),
        (CSV.replace("0.07", "7"), "cell E2 (routes.Réhab) is 7. Give a share from 0 to 1, or"),
        (CSV.replace("to Réhab", "to Réhab %"), "cell E2 is ambiguous"),
        (CSV.replace("27", "27,5"), "row 3 (Réhab): it has 6 cells under 5 headers"),
        (CSV.replace("27", "27 days"), "cell C3 (mean_stay) holds '27 days', which is not a num"),
        (CSV.replace("12", "-1"), "row 3 (Réhab): servers is -1"),
        (CSV.replace("servers,", "").replace(",10,", ",").replace(",12,", ","), "headed servers"),
        (CSV + "Acute,1,1\n", "row 4 (Acute): two stations have this name"),
        (CSV + "Annex\n", "row 4 (Annex): servers is missing"),
        (CSV + ",1,1\n", "row 4: its name is missing"),
        ("name;beds;LOS;arrivals\nA;1;1.500;1\n", "cell C2 (mean_stay) holds '1.500', which is am"),
        (HEADER, "no stations stand below the headers"),
        (BODY, "no row of headers was found"),
        ("", "the file is empty"),
    ],
)
def test_a_table_in_error_names_the_place_and_the_cause(read, text, message):
    with refused(message):
        read(text)


@pytest.mark.parametrize(
    ("text", "others", "number"),
    [
        ("1.531", [], 1.531),
        ("1,531", ["0,5"], 1.531),
        ("0,531", ["0.5"], 0.531),
        ("1,500", ["1,200.5"], 1500),
        ("1.500", ["1.200,5"], 1500),
        ("1\u202f234,5", [], 1234.5),
        ("1,234,567", [], 1234567),
        ("１２", [], 12),
        ("16,15%", [], 0.1615),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(text, others, number):
    assert Numerals([text, *others]).read(text) == number


@pytest.mark.parametrize(
    ("text", "others"),
    [("1,500", []), ("1,500", ["0.5"]), ("1.500", ["0,5"]), ("1,500", ["0,5", "0.5"])],
)
def test_a_number_with_two_readings_is_refused(text, others):
    with refused("may mark decimals (1.5) or thousands (1500)"):
        Numerals([text, *others]).read(text)


@pytest.mark.parametrize("text", ["1,2,3", "1 2", "10²", "1_000", "nan", ".", "%", "3-5"])
def test_what_is_no_number(text):
    with refused("not a number"):
        Numerals([]).read(text)


def test_units_of_time_in_headers_are_converted(read):
    network = read("Ward,Beds,LOS (days),Arrivals per week\nA,3,2,14\n")
    assert network == Network([Station("A", 3, mean_stay=2, arrival_rate=2)], time_unit="day")
    network = read("Time unit:,Hours\nWard,Beds,LOS (days),Arrivals\nA,3,2,14\n")
    assert network == Network([Station("A", 3, mean_stay=48, arrival_rate=14)], time_unit="Hours")
    with refused("column E ('max_wait') names none"):
        read("Ward,Beds,LOS (days),Arrivals/week,max_wait\nA,3,2,14,1\n")


def test_a_resource_keeps_its_name_under_a_header_in_capitals(read):
    assert read(with_column("USES NURSES", "2")).stations[0].uses == {"nurses": 2}
    assert read(with_column("uses MRI", "2")).stations[0].uses == {"MRI": 2}


def put(reference, value, number_format="General"):
    def edit(sheet):
        sheet[reference] = value
        sheet[reference].number_format = number_format

    return edit


@pytest.mark.parametrize(
    "edit",
    [
        put("E2", 0.07, "0%"),
        put("E2", 7, '0"%"'),
        put("E2", "7%"),
        put("C2", " 5.46"),
        put("Z9", ""),
    ],
)
def test_cells_as_typed(read_book, edit):
    assert read_book(Wards=ROWS, edit=edit) == WARDS


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (put("B2", "=5+5"), "row 2 (Acute): cell B2 (servers) holds a formula that was never"),
        (put("E2", "#REF!"), "cell E2 (routes.Réhab) shows the error #REF!"),
        (put("C2", datetime.date(2025, 4, 5), "d.m"), "cell C2 (mean_stay) holds a date"),
        (lambda sheet: sheet.merge_cells("D2:D3"), "cell D3 (arrival_rate) is merged"),
    ],
)
def test_a_cell_without_a_value_is_not_taken_as_empty(read_book, edit, message):
    with refused(message):
        read_book(Wards=ROWS, edit=edit)


def test_the_table_is_found_among_sheets_and_titles(read_book):
    offset = [["Bed plan"], [], *([None, *row] for row in ROWS)]
    assert read_book(About=[["Unit", "all"]], Wards=offset, Empty=[]) == WARDS
    with refused("sheets 'Old' and 'New' each hold a table"):
        read_book(Old=ROWS, New=ROWS)
    with pytest.warns(FileWarning, match="'Old' was ignored"):
        assert read_book(Old=ROWS[:2], Stations=ROWS) == WARDS
    with pytest.warns(FileWarning, match="'Matrix' was ignored"):
        assert read_book(Wards=ROWS, Matrix=[[None, "Acute", "Réhab"]]) == WARDS


@pytest.mark.parametrize(
    ("extension", "text"),
    [
        ("toml", TOML.replace("0.07", "7%").replace("5.46", "5,46").replace("1.531", "1,531")),
        ("toml", TOML.replace("mean_stay =", "Mean-Stay\xa0=").replace('{ "Réhab', '{ " RÉHAB')),
        ("toml", f"```toml\n{TOML}```\n"),
        ("json", JSON.replace("0.07", '"7%"').replace("5.46", '"5.46"').replace("serv", " Serv")),
    ],
)
def test_documents_as_typed(read, extension, text):
    assert read(text, extension) == WARDS


def test_text_in_quotes_is_left_alone(read):
    assert read('name = "a = 5,5 # = 7%"\n' + TOML, "toml").name == "a = 5,5 # = 7%"


def test_a_resource_in_two_spellings_is_one(read):
    text = TOML.replace("5.46", "5.46\nuses = { nurses = 2 }") + "uses = { Nurses = 1 }"
    assert [station.uses for station in read(text, "toml").stations] == [
        {"nurses": n} for n in (2, 1)
    ]


@pytest.mark.parametrize(
    ("extension", "text", "message"),
    [
        (
            "toml",
            TOML + "bufer = 1",
            "station 'Réhab': unknown field 'bufer'. Did you mean 'buffer'",
        ),
        ("toml", TOML.replace("servers", "beds"), "unknown field 'beds'. Did you mean 'servers'"),
        ("toml", TOML + "sd = 1", "It belongs in stay = {"),
        ("toml", TOML + "population = 1", "It belongs at the top"),
        ("toml", TOML + "servers = 1\n", "line 12: 'servers = 1' is not valid TOML"),
        ("toml", TOML + "Servers = 1", "'servers' is given twice"),
        ("toml", TOML + "cost = 1,500", "station 'Réhab': cost holds '1,500', which is ambiguous"),
        ("toml", TOML + "notes = “new”\n", "Use straight quotation marks"),
        ("toml", "[stations]\nname = 'a'", "begin each with [[stations]]"),
        ("json", JSON.replace("12,", '12, "servers": 3,'), "'Réhab': 'servers' is given twice"),
        ("json", JSON.replace("5.46", "NaN"), "wards.json, station 'Acute': mean_stay is nan"),
        ("json", "// mine\n" + JSON, "wards.json, line 1: '// mine' is not valid JSON"),
        ("json", "[]", "the study is a list"),
        ("xlsx", CSV, "this is not an .xlsx workbook"),
        ("xlsx", b"\xd0\xcf\x11\xe0", "a password or the old .xls format"),
        ("toml", b"PK\x03\x04", "this is a workbook, not text"),
    ],
)
def test_a_file_in_error_names_the_place_and_the_cause(read, extension, text, message):
    with refused(message):
        read(text, extension)


@pytest.mark.parametrize(("text", "cost"), [("£120,000", 120_000), ("$1,500", 1500), ("$1,5", 1.5)])
def test_a_comma_after_a_pound_or_dollar_sign_marks_thousands(read, text, cost):
    assert read(f'name,beds,LOS,arrivals,cost\nA,1,1.5,1,"{text}"').stations[0].cost == cost


def test_a_hidden_sheet_is_not_read(read_book):
    def hide(sheet):
        sheet.parent.active, sheet.sheet_state = 1, "hidden"

    assert read_book(Stations=ROWS[:2], Wards=ROWS, edit=hide) == WARDS


def test_a_dash_for_a_cost_is_not_taken_as_1(read):
    with refused("cell F2 (cost) holds '-', which is not a number"):
        read(with_column("cost", "-", "2"))
