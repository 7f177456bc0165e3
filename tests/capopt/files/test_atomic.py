"""An output is checked before the work, and written whole or not at all."""

import os
from pathlib import Path

import pytest

from capopt import InputError
from capopt.files.atomic import check_writable, write_atomically


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text("mine")


def test_an_output_is_none_of_the_inputs_under_any_name(tmp_path):
    os.link("log.csv", "twin.csv")
    for output in ("log.csv", "twin.csv", tmp_path / "log.csv", f"../{tmp_path.name}/log.csv"):
        with pytest.raises(InputError, match=r"would replace log\.csv, which is being read"):
            check_writable(output, reads=[None, "geneva", {"a": 1}, "log.csv"])


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (".", "is a folder"),
        ("new/a.csv", "folder does not exist"),
        ("a" * 300, "cannot be written"),
    ],
    ids=range(3),
)
def test_a_hopeless_output_is_refused(output, message):
    with pytest.raises(InputError, match=message):
        check_writable(output)


def test_neither_the_check_nor_a_failed_write_leaves_a_trace(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    check_writable("new.csv")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically("log.csv", b"other")
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"log.csv": "mine"}
