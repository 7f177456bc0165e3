"""Files that are damaged or past the limits: nothing but a CapoptError escapes."""

import io
import random
import re
import zipfile
from pathlib import Path

import pytest

from capopt import CapoptError, InputError, example
from capopt.files.studies import to_bytes

pytestmark = pytest.mark.filterwarnings("ignore::capopt.FileWarning")

STORED = Path(__file__).parent / "stored"
SHEET = "xl/worksheets/sheet1.xml"
SCRAPS = [b"", b"-1", b"0", b"1e999", b"nan", b"9" * 5000, b"1,500", b"200%", b"true", b"null"]
SCRAPS += [b"[]", b"{}", b"[[1]]", b'"', b'""', b"\n", b",", b";", b"\x00", b"\xff", b"\\ud800"]
SCRAPS += [b"1979-05-27", b"name", b"population", b"to Acute (%)", b"LOS (h)", b"e", b"b", b"="]
SCRAPS += [
    b"NA",
    b"none",
    b"unlimited",
    b"class",
    b"station",
    b"calendar",
    b"from,to,share",
    b"\n\n",
]
SCRAPS += [b"Mon-Fri", b"9-5", b"4 hours", b"+15%", b"median", b"IQR", b"IAT", b"to Home", b"days"]
SCRAPS += [
    b"overflow",
    b"routes",
    b"uncertainty",
    b"words",
    b"at",
    b"stay",
    b"ICU 50%; Rehab",
    b"inf",
]


def stored(extension):
    return (STORED / f"wards.{extension}").read_bytes()


def mutated(content, rng):
    pieces = re.split(rb"([\w.]+)", content)
    for _ in range(rng.randint(1, 3)):
        pieces[rng.randrange(len(pieces))] = rng.choice(rng.choice([SCRAPS, pieces]))
    return b"".join(pieces)


def workbook_with(edit, part=SHEET, workbook=None):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook or stored("xlsx"))) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == part else old.read(name))
    return file.getvalue()


def with_rows(xml):
    return workbook_with(lambda sheet: sheet.replace(b"</sheetData>", xml + b"</sheetData>"))


def outcomes(read, extension, files):
    def outcome(content):
        try:
            read(content, extension)
        except CapoptError as error:
            return "refused" if str(error).startswith(f"wards.{extension}") else str(error)
        return "read"

    return set(map(outcome, files))


@pytest.mark.parametrize("extension", ["toml", "json", "csv"])
def test_fuzzed_text(read, extension):
    rng, content = random.Random(extension), stored(extension)
    files = (mutated(content, rng) for _ in range(250))
    assert outcomes(read, extension, files) == {"read", "refused"}


@pytest.mark.parametrize("extension", ["toml", "json", "csv"])
def test_fuzzed_calendars_and_classes(read, extension):
    rng, content = random.Random(extension), to_bytes(example("district"), f".{extension}")
    files = (mutated(content, rng) for _ in range(100))
    assert outcomes(read, extension, files) == {"read", "refused"}


def test_fuzzed_sheets_of_calendars_and_classes(read):
    rng, workbook = random.Random(0), to_bytes(example("district"), ".xlsx")
    parts = [f"xl/worksheets/sheet{number}.xml" for number in (1, 2, 3)] * 6
    files = [workbook_with(lambda xml: retyped(xml, rng), part, workbook) for part in parts]
    assert outcomes(read, "xlsx", files) == {"read", "refused"}


def retyped(xml, rng):
    """With other text in one cell, so that the sheet is still well formed."""
    cell = rng.choice(list(re.finditer(rb't="\w+">(?:<v>[^<]*</v>|<is>.*?</is>)', xml)))
    typed = b't="inlineStr"><is><t>%s</t></is>' % rng.choice(SCRAPS)
    return xml[: cell.start()] + typed + xml[cell.end() :]


def test_fuzzed_workbooks(read):
    rng = random.Random(0)
    parts = [SHEET] * 40 + zipfile.ZipFile(STORED / "wards.xlsx").namelist() * 2
    files = [workbook_with(lambda xml: mutated(xml, rng), part) for part in parts]
    files += [mutated(stored("xlsx"), rng) for _ in range(20)]
    assert outcomes(read, "xlsx", files) == {"read", "refused"}


@pytest.mark.parametrize(
    ("extension", "content", "message"),
    [
        ("toml", lambda: b"#" * 10_000_001, "limit of 10 MB"),
        ("json", lambda: "[" * 100_000, "more than 20 levels"),
        ("json", lambda: "[" * 21 + "]" * 21, "more than 20 levels"),
        ("toml", lambda: "a = " + "[" * 100_000, "more than 20 levels"),
        ("toml", lambda: "a." * 100_000 + "a = 1", "more than 20 levels"),
        ("toml", lambda: "[[stations]]\n" * 2001, "2,001 stations"),
        ("csv", lambda: "name,beds,LOS\n" + "a,1,1\n" * 100_000, "limit of 2,000 stations"),
        ("csv", lambda: "name,beds" + "," * 2500, "limit of 2,500 columns"),
        ("xlsx", lambda: with_rows(b" " * 20_000_001), "unpacks to more than the limit"),
        ("xlsx", lambda: with_rows(b"<c/>" * 2_000_000), "unpacks to more than the limit"),
        ("xlsx", lambda: with_rows(b'<row r="99999999999"/>'), "limit of 5,000 rows"),
        ("xlsx", lambda: workbook_with(b'<!DOCTYPE a [<!ENTITY b "c">]>'.__add__), "damaged"),
    ],
)
def test_past_a_limit(read, monkeypatch, extension, content, message):
    monkeypatch.setattr("capopt.files.tables.grid.MAX_ROWS", 5_000)  # a million take seconds
    with pytest.raises(InputError, match=message):
        read(content(), extension)
