"""The manual's tables of fields and of warnings are those of the product."""

import re
from pathlib import Path

import pytest

import capopt.files
from capopt.files.studies.stand_ins import STAND_INS
from capopt.problems.fields import CLASS_FIELDS, STATION_FIELDS, STUDY_FIELDS
from capopt.problems.values import Choice

PAGE = (Path(__file__).parents[4] / "docs" / "study-files.md").read_text(encoding="utf-8")


def default(field):
    if field.required:
        return "required"
    if isinstance(field.default, bool | int | float | str):
        return str(field.default).lower().removesuffix(".0")
    return ""


def meaning(field):
    if isinstance(field.kind, Choice):
        return f"{field.help} One of {', '.join(field.kind.options)}."
    return field.help


COLUMNS = {"Default": default, "By class": lambda f: "yes" * f.per_class, "Meaning": meaning}
TABLES = {
    "Station field": (STATION_FIELDS, ["Default", "By class", "Meaning"]),
    "Class field": (CLASS_FIELDS, ["Default", "Meaning"]),
    "Study field": (STUDY_FIELDS, ["Meaning"]),
    "Stand-in": (STAND_INS, ["Meaning"]),
}


def table(title):
    fields, headers = TABLES[title]
    rows = [[f"`{name}`", *(COLUMNS[h](field) for h in headers)] for name, field in fields.items()]
    lines = [[title, *headers], ["---"] * len(rows[0]), *rows]
    return "".join(f"| {' | '.join(line)} |\n".replace("|  ", "| ") for line in lines)


@pytest.mark.parametrize("title", TABLES)
def test_a_table_of_fields(title):
    assert f"\n\n{table(title)}\n" in PAGE, f"Put this in the page:\n{table(title)}"


def test_every_warning_is_listed_by_its_code():
    source = "".join(p.read_text("utf-8") for p in Path(capopt.files.__path__[0]).rglob("*.py"))
    listed = re.findall(r"^\| `(\w+(?:-\w+)+)` \|", PAGE, re.MULTILINE)
    assert sorted(listed) == sorted(re.findall(r'Caution\(\s*"([\w-]+)"', source))
