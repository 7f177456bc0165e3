import io

import openpyxl
import pytest

import capopt


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Load text or bytes as the file `wards.EXTENSION`."""
    monkeypatch.chdir(tmp_path)

    def read(content, extension="csv"):
        path = tmp_path / f"wards.{extension}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return capopt.load(path.name)

    return read


@pytest.fixture
def read_book(read):
    """Load sheets, each a list of rows, after `edit` has had the first."""

    def read_book(*, edit=lambda sheet: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        edit(book.worksheets[0])
        file = io.BytesIO()
        book.save(file)
        return read(file.getvalue(), "xlsx")

    return read_book
