"""Study files: reading and writing them, and the studies that come with capopt."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from importlib import resources
from pathlib import Path

from capopt.files.atomic import write_atomically
from capopt.files.studies import sheets, syntax
from capopt.files.studies.document import read_document
from capopt.files.studies.finding import table_in_csv, table_in_workbook
from capopt.files.studies.syntax import dumps
from capopt.files.studies.table import read_table
from capopt.files.tables import text, words
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network

__all__ = ["EXAMPLES", "check_format", "dumps", "example", "load", "resolve", "save"]

MAX_BYTES = 10_000_000
EXAMPLES = {
    "geneva": "Geneva University Hospital: 77 beds in nine units (Osorio and Bierlaire)",
    "tandem": "Three stations in a line, with 30 servers (de Boer et al., Table 4)",
    "stroke": "An acute stroke unit and its rehabilitation ward, lognormal stays (Monks et al.)",
    "district": "An invented whole hospital, with a working week, two classes and outliers",
}


def _read_toml(content: bytes, source: str) -> Network:
    return read_document(syntax.parse_toml(text.decode(content, source), source), source)


def _read_json(content: bytes, source: str) -> Network:
    return read_document(syntax.parse_json(text.decode(content, source), source), source)


def _read_csv(content: bytes, source: str) -> Network:
    return read_table(table_in_csv(content, source))


def _read_workbook(content: bytes, source: str) -> Network:
    return read_table(table_in_workbook(content, source))


_READERS = {".toml": _read_toml, ".json": _read_json, ".csv": _read_csv, ".xlsx": _read_workbook}
_READERS |= {".tsv": _read_csv, ".txt": _read_csv, ".xlsm": _read_workbook}
_WRITERS: dict[str, Callable[[Network], bytes]] = {
    ".toml": lambda network: dumps(network).encode(),
    ".json": lambda network: syntax.dumps_json(network.to_dict()).encode(),
    ".csv": sheets.as_csv,
    ".xlsx": sheets.as_workbook,
}


def check_format(path: str | os.PathLike[str], extensions: Collection[str] = _WRITERS) -> str:
    """The path's extension in lower case, if it is one of `extensions`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {checks.shown(path)}. Give the name of a file.")
    extension = Path(path).suffix.lower()
    if extension not in extensions:
        known = ", ".join(extensions)
        raise InputError(f"{path}: the extension gives the format. Use one of {known}.")
    return extension


def load(path: str | os.PathLike[str]) -> Network:
    """The study in a TOML, JSON, CSV or XLSX file. The extension gives the format."""
    read = _READERS[check_format(path, _READERS)]
    return read(text.read_bytes(path, MAX_BYTES), os.fspath(path))


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a study as TOML, JSON, CSV or XLSX, whole or not at all."""
    check_network(network)
    write = _WRITERS[check_format(path)]
    if len(set(map(words.tidy, network.names))) < len(network.names):
        reason = "two stations' names differ only in spaces or in how an accent is stored."
        raise InputError(f"{path}: {reason} Rename one, so that the file can be read again.")
    content = write(network)
    if len(content) > MAX_BYTES:
        limit = f"the limit of {MAX_BYTES / 1e6:.0f} MB"
        raise InputError(f"{path}: the file would be larger than {limit}. Try another format.")
    write_atomically(path, content)


def example(name: str) -> Network:
    """One of the bundled studies: `geneva`, `tandem`, `stroke` or `district`."""
    file = f"{checks.choice(name, EXAMPLES, 'study')}.toml"
    return _read_toml((resources.files(__name__) / "bundled" / file).read_bytes(), file)


def resolve(study: str) -> Network:
    """The study in a file, or the bundled one of that name."""
    if words.fold(study) in EXAMPLES:
        return example(study)
    if not Path(study).suffix and not os.path.exists(study):
        advice = checks.suggestion(study, EXAMPLES)
        raise InputError(f"{study}: there is no such file or bundled study. {advice}")
    return load(study)
