"""What studies and logs share: sources, encodings and workbooks."""

import gzip
import io
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter

from capopt import FileWarning, InputError
from capopt.files.tables.columns import read_columns
from capopt.files.tables.grid import Unreadable
from capopt.files.tables.opening import grids_of
from capopt.files.tables.sources import Source, read_source
from capopt.files.tables.writing import Sheet, workbook_bytes

pytestmark = pytest.mark.filterwarnings("error::capopt.FileWarning")


def grid_of(content, name="a"):
    return grids_of(read_source(Source(name, content), 10**6), str.isalpha)[0]


def cells(content):
    return [list(row.cells.values()) for row in grid_of(content).rows()]


def by_xlsxwriter(*rows):
    """A tuple is a formula and the result to store with it."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Stays")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(i, j, cell[0], None, cell[1])
                else:
                    sheet.write(i, j, cell)
    return file.getvalue()


def by_openpyxl(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Stays"
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def edited(workbook, *replacements):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for before, after in replacements:
                xml = xml.replace(before, after)
            new.writestr(name, xml)
    return file.getvalue()


@pytest.mark.parametrize("write", [by_xlsxwriter, by_openpyxl])
def test_a_formula_that_was_never_calculated_has_no_value(write):
    workbook = write(["id", "end"], [1, 5], [2, "=B2+1"])
    [*_, (_, formula)] = cells(workbook)
    assert isinstance(formula, Unreadable)
    grid = grid_of(workbook)
    with pytest.raises(InputError, match=r"a, sheet 'Stays': cell B3 .* save it once"):
        read_columns(grid, grid.top[0], [0, 1], [0], 100)
    assert read_columns(grid, grid.top[0], [0], [0], 100)[0].tolist() == [1, 2]


def test_calculated_formulas_give_their_results():
    workbook = by_xlsxwriter([("=1-1", 0), ("=1+1", 2), 0, ('=""', "empty"), ('="a"', "a")])
    as_excel_saves_it = edited(workbook, (' fullCalcOnLoad="1"', ""), ("empty", ""))
    assert cells(as_excel_saves_it) == [[0, 2, 0, "a"]]
    assert cells(workbook)[0][1:3] == [2, 0]


def test_escapes_are_undone():
    workbook = by_xlsxwriter(["ward"], ["Acute\r"], ["East\r\nwing"], ["_x0041_"])
    assert b"Acute_x000D_" in edited(workbook)
    assert cells(workbook)[1:] == [["Acute"], ["East\nwing"], ["_x0041_"]]
    grid = grid_of(workbook)
    assert read_columns(grid, grid.top[0], [0], [0], 9)[0][1:].tolist() == ["East\nwing", "_x0041_"]
    assert cells(by_openpyxl(["Day_x0020_unit_x000d_"])) == [["Day unit"]]


def test_text_like_an_escape_is_written_so_that_it_stays():
    names = ["_x000D_", "_x0041_x0042_", "_x005F_"]
    assert cells(workbook_bytes(Sheet("a", names, []))) == [names]


def test_a_strict_workbook_is_read():
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    workbook = edited(
        by_xlsxwriter(["ward", "beds"], ["Acute", 10]),
        (f"{usual}spreadsheetml/2006/main", f"{strict}spreadsheetml/main"),
        (f"{usual}officeDocument/2006/relationships", f"{strict}officeDocument/relationships"),
        ("<workbook ", '<workbook conformance="strict" '),
    )
    assert cells(workbook) == [["ward", "beds"], ["Acute", 10]]


@pytest.mark.parametrize(
    ("name", "codec", "said"),
    [
        *((name, "cp850", "850") for name in ["Réanimation", "Unité", "Médecine légère"]),
        *((name, "cp437", "850") for name in ["Gynäkologie", "Hôpital", "Cirugía", "Süd", "Höhe"]),
        ("Réanimation", "mac-roman", "Macintosh"),
        ("Терапия", "cp866", "866"),
        ("Oddział", "cp1250", "1250"),
        ("Терапия", "cp1251", "1251"),
    ],
)
def test_a_code_page_is_told_and_named(name, codec, said):
    with pytest.warns(FileWarning, match=said) as caught:
        assert cells(f"ward,beds\n{name},3".encode(codec))[1] == [name, "3"]
    assert caught[0].message.code == "code-page-guessed"


@pytest.mark.parametrize(
    "name",
    [
        *["Réanimation", "St John’s", "A–B", "the “annex”", "Cost£", "N°2", "ÉTAGE", "m²"],
        *["Œuvre", "„Süd“", "and so on…", "Ward\xa0two", "Größe", "¿Dónde?", "1ª planta"],
    ],
)
def test_western_windows_text_is_read_as_it_is(name):
    assert cells(f"ward,beds\n{name},3".encode("cp1252"))[1] == [name, "3"]


def test_a_source_may_be_in_memory_and_packed():
    upload = io.BytesIO(gzip.compress(b"a,b"))
    upload.name = "Stays.CSV.gz"
    upload.read()
    source = read_source(upload, 100)
    assert (source.name, source.extension, source.content) == ("Stays.CSV.gz", ".csv", b"a,b")
    assert read_source(io.StringIO("é"), 100).content == "é".encode()


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (gzip.compress(b"a" * 2_000_001), "larger than the limit of 2 MB"),
        (gzip.compress(b"abc" * 100)[:-9], "gzip file is damaged"),
        (gzip.compress(b""), "is empty"),
        (3, "the path is 3"),
    ],
    ids=range(4),
)
def test_a_bad_source_is_refused(file, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_source(file, 2_000_000)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_columns_start_below_the_header(end):
    grid = grid_of(end.join(['"Séjours,', 'mai"', "", "id;stay", "1;2", "", "3;4"]).encode())
    header = grid.header({"id", "stay"}.__contains__)
    stays = read_columns(grid, header, [1], [], 100)[1]
    assert (header.number, stays[::2].tolist()) == (3, [2, 4])


def test_a_sheet_is_read_whatever_size_it_declares():
    workbook = edited(by_xlsxwriter(["a", "b"], [1, 2]), ('ref="A1:B2"', 'ref="A1"'))
    assert cells(workbook) == [["a", "b"], [1, 2]]
