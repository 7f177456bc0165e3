"""A log gives the same study however it was saved, and a damaged one gives a CapoptError."""

import gzip
import io
import random
import sys
import warnings

import logs
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import capopt
from capopt.files.tables import columns
from capopt.fitting.reading import sheets

LOG = logs.patient_log(120).replace({"Medicine": "Médecine, Süd"})


@pytest.fixture(scope="module")
def expected():
    return capopt.fit(LOG)


def fit_bytes(tmp_path, content, name="log.csv", **settings):
    (tmp_path / name).write_bytes(content)
    return capopt.fit(tmp_path / name, **settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("sep", "newline"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")]
)
def test_encodings_delimiters_and_line_ends(tmp_path, expected, encoding, sep, newline):
    text = LOG.to_csv(index=False, sep=sep, lineterminator=newline, date_format="%d.%m.%Y %H:%M:%S")
    assert fit_bytes(tmp_path, text.encode(encoding)) == expected


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: f'"Ward stays,\nby unit"\n\nExported today,,,\n{text}\n,,,\n120 rows\n',
        lambda text: f"sep=,\n{text}",
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("\n", ",\n").replace("end,", "end"),
        lambda text: text.replace(",2", " , 2").replace("Emergency", " emergency", 3),
        lambda text: text.replace("\n1", "\nP-1").replace("\nP-100000", "\n P-100000", 9),
        lambda text: text.replace(",\n", "\n"),
    ],
)
def test_titles_footers_and_stray_cells(tmp_path, expected, retype):
    assert fit_bytes(tmp_path, retype(LOG.to_csv(index=False)).encode()) == expected


def test_cells_unlike_those_of_the_first_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_CHUNK_CELLS", 1_000)
    name = "A ward with a much longer name "
    rows = [f"{i},A,{i},{i + 2}" for i in range(600)]
    rows += [f'X,{name}1,600,"602,5"', f"599,{name}2,601,604", ",A,1,2"]
    fitted = fit_bytes(tmp_path, "\n".join(["id,unit,start,end", *rows]).encode())
    assert {s.name: s.mean_stay for s in fitted.stations} == {
        "A": 2,
        f"{name}1": 2.5,
        f"{name}2": 3,
    }
    assert fitted.stations[0].routes == {f"{name}2": pytest.approx(1 / 600)}
    assert "The first is row 604." in fitted.warnings[0]


def test_an_encoding_that_cannot_be_told_is_asked_for(tmp_path):
    content = "id,unit,start,end\n1,集中治療室,0,1\n".encode("cp932")
    assert fit_bytes(tmp_path, content, encoding="cp932").names == ("集中治療室",)
    for encoding in (None, "ascii", "none"):
        with pytest.raises(capopt.InputError, match="--encoding"):
            fit_bytes(tmp_path, content, encoding=encoding)


def test_ids_keep_their_leading_zeros(tmp_path):
    fitted = fit_bytes(tmp_path, b"id,unit,start,end\n007,1,0,1\n7,2,1,2\n")
    assert (fitted.names, fitted.counts["arrivals"]) == (("1", "2"), 2)


def test_a_workbook(tmp_path, expected):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    for title in ("2024", "2025"):
        sheet = book.create_sheet(title)
        for row in [["Stays"], [], list(LOG), *LOG.astype(object).where(LOG.notna(), None).values]:
            sheet.append(list(row))
    book.save(tmp_path / "log.xlsx")
    fitted = capopt.fit(tmp_path / "log.xlsx")
    assert fitted == expected
    assert "Sheet '2025' was not read" in fitted.warnings[0]


def test_gzip_parquet_and_files_in_memory(tmp_path, expected):
    text = LOG.to_csv(index=False).encode()
    assert fit_bytes(tmp_path, gzip.compress(text), "log.csv.gz") == expected
    assert fit_bytes(tmp_path, LOG.to_parquet(), "log.parquet") == expected
    assert fit_bytes(tmp_path, LOG.astype(str).set_index("id").to_parquet(), "log") == expected
    assert capopt.fit(io.BytesIO(text)) == expected
    with pytest.raises(capopt.InputError, match=r"log\.parquet: this is not a Parquet file"):
        fit_bytes(tmp_path, LOG.to_parquet()[:-20], "log.parquet")


def test_parquet_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    content = LOG.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(capopt.InputError, match=r"capopt\[parquet\]"):
        fit_bytes(tmp_path, content, "log.parquet")


def test_an_end_that_was_never_calculated_is_not_an_unfinished_stay(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([list(LOG), [1, "A", 1, 3], [2, "A", 2, "=C3+4"]]):
            sheet.write_row(number, 0, row)
    with pytest.raises(capopt.InputError, match="cell D3 holds a formula that was never"):
        capopt.fit(tmp_path / "log.xlsx")


def test_a_dataframe_of_any_types_is_read_and_left_as_it_was(expected):
    for frame in (
        LOG.set_index("id"),
        LOG.astype("category"),
        LOG.convert_dtypes(),
        LOG.convert_dtypes(dtype_backend="pyarrow"),
        LOG.astype(str),
    ):
        before = frame.copy()
        assert capopt.fit(frame) == expected
        pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("headers", "others"),
    [
        (["hadm_id", "careunit", "intime", "outtime"], ["subject_id", "transfer_id", "admittime"]),
        (["Patient ID", "Ward", "Admitted", "Discharged"], ["id", "Department", "Notes"]),
        (["SpellNo", "WARD_NAME", "WardStartDTTM", "Ward end (UTC)"], ["ward_code", "Start date"]),
    ],
)
def test_columns_are_found_by_their_usual_names(expected, headers, others):
    frame = LOG.set_axis(headers, axis=1).assign(**dict.fromkeys(others, "x"))
    fitted = capopt.fit(frame[others + headers])
    assert list(fitted.columns.values()) == headers
    assert fitted == expected


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ("id,unit,start,bis", {}, "when a stay ends. Name it with --end. The columns are: 'id'"),
        ("id,unit,ward,start,end", {}, "'unit' and 'ward' could each.*--unit"),
        ("id,unit,start,end", {"ready": "rady"}, "no column 'rady' for --ready"),
        ("id,unit,start,end", {"end": "start"}, "cannot be both --start and --end"),
        ("id,unit,start,x,x", {"end": "x"}, "2 columns are named 'x'"),
        ("id,unit,start,end", {}, "no row that can be used"),
        ('id,unit,start,end\n1,"A,0,1', {}, "quotation mark"),
        ("\nid,unit,start,end\n\n1,A,0,soon", {}, "log.csv, row 4, column 'end': 'soon'"),
    ],
)
def test_bad_files_are_refused(tmp_path, header, settings, message):
    with pytest.raises(capopt.InputError, match=message):
        fit_bytes(tmp_path, f"{header}\n".encode(), **settings)


@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "100 rows"), ("MAX_BYTES", "larger")])
def test_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(sheets, limit, 100)
    with pytest.raises(capopt.InputError, match=message):
        fit_bytes(tmp_path, LOG.to_csv().encode())


def test_too_many_units_are_refused(fit_rows):
    with pytest.raises(capopt.InputError, match=r"2,001 units.*--pool"):
        fit_rows([(i, f"Bed {i}", i, i + 1) for i in range(2_001)])


SCRAPS = ["", '"', ",", ";", "\n", "\0", "é", "\xa0", "-1", "0", "1e308", "1e-300", "nan", "inf"]
SCRAPS += ["True", "9" * 30, "x" * 300, "0001-01-01", "2022-13-01", "1/2/22", "12:00Z", "1,500"]
SETTINGS = [{}, {"days": 1e-9}, {"days": 1e12}, {"pool": 5}, {"ready": "end"}, {"max_gap": 1e9}]
SETTINGS += [{"beds": {"Surgery": 1}}, {"timezone": "Asia/Tokyo"}, {"start": "start+end"}]


def damaged(chance):
    log = LOG.sample(chance.choice([1, 2, 5, 120]), random_state=chance.randrange(99))
    if chance.random() < 0.4:
        log = log.assign(
            **{t: log[t].dt.day_of_year * chance.choice([1, 1e-12, 1e9]) for t in ("start", "end")}
        )
    cells = [line.split("\t") for line in log.to_csv(index=False, sep="\t").splitlines()]
    for _ in range(chance.randrange(4)):
        row, column = chance.choice(cells), chance.randrange(4)
        other = chance.choice(cells)[chance.randrange(4)]
        row[column] = chance.choice([*SCRAPS, other, other, row[column] + chance.choice(SCRAPS)])
    content = bytearray("\n".join(map("\t".join, cells)).encode())
    if chance.random() < 0.2:
        content[chance.randrange(len(content))] = chance.randrange(256)
    return bytes(content[: chance.randrange(10 * len(content))])


def test_nothing_but_a_capopt_error_escapes(tmp_path):
    chance, fitted = random.Random(0), 0
    LOG.head(5).to_excel(tmp_path / "book.xlsx")
    book = (tmp_path / "book.xlsx").read_bytes()
    cuts = (chance.randrange(len(book)) for _ in range(20))
    for content in [
        *(damaged(chance) for _ in range(250)),
        *(book[:i] + b"?" + book[i + 1 :] for i in cuts),
    ]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                warnings.simplefilter("ignore", UserWarning)
                network = fit_bytes(tmp_path, content, **chance.choice(SETTINGS))
        except capopt.CapoptError:
            continue
        assert capopt.Network.from_dict(network.to_dict()) == network
        fitted += 1
    assert fitted > 50
