"""Study files: reading and writing them, and the studies that come with capopt.

TOML and JSON (`syntax`, `document`) and tables (`finding`, `table`) each become a document of typed
`values`, which `settling` makes a network. `layouts` derives the columns from the table of fields.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection
from importlib import resources
from pathlib import Path

from capopt.files.atomic import write_atomically
from capopt.files.studies import sheets, syntax
from capopt.files.studies.document import read_document
from capopt.files.studies.finding import sections_in
from capopt.files.studies.headers import column_headed
from capopt.files.studies.syntax import dumps as dumps
from capopt.files.studies.table import read_tables
from capopt.files.tables import text, words
from capopt.files.tables.cautions import Say, warn
from capopt.files.tables.opening import grids_of
from capopt.files.tables.sources import File, Source, extension_of, read_source
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network, check_network

MAX_BYTES = 10_000_000
EXAMPLES = {
    "geneva": "Geneva University Hospital: 77 beds in nine units (Osorio and Bierlaire)",
    "tandem": "Three stations in a line, with 30 servers (de Boer et al., Table 4)",
    "stroke": "An acute stroke unit and its rehabilitation ward, lognormal stays (Monks et al.)",
    "district": "An invented whole hospital, with a working week, two classes and outliers",
}
_PARSERS = {".toml": syntax.parse_toml, ".json": syntax.parse_json}
_READ = (*_PARSERS, ".csv", ".xlsx", ".tsv", ".txt", ".xlsm")
_WRITERS: dict[str, Callable[[Network], bytes]] = {
    ".toml": lambda network: dumps(network).encode(),
    ".json": lambda network: syntax.dumps_json(network.to_dict()).encode(),
    ".csv": sheets.as_csv,
    ".xlsx": sheets.as_workbook,
}


def check_format(path: str | os.PathLike[str], extensions: Collection[str] = _WRITERS) -> str:
    """The path's extension in lower case, if it is one of `extensions`.

    >>> check_format("Plan.XLSX")
    '.xlsx'
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {checks.shown(path)}. Give the name of a file.")
    return _checked(Path(path).suffix.lower(), path, extensions)


def _checked(extension: str, name: object, known: Collection[str]) -> str:
    if extension not in known:
        raise InputError(f"{name}: the extension gives the format. Use one of {', '.join(known)}.")
    return extension


def load(path: File) -> Network:
    r"""The study in a TOML, JSON, CSV or XLSX file.

    Parameters
    ----------
    path
        The file's path, whose extension gives the format. Or an open file, such as an upload, or
        its bytes; where these have no name, the content tells the format.

    Returns
    -------
    Network
        The study. What was passed over or adjusted on the way draws a `FileWarning`.

    Examples
    --------
    >>> load(b"Ward,Beds,LOS (days),Arrivals per week\nAcute,14,5,14").stations
    (Station(name='Acute', servers=14, mean_stay=5.0, arrival_rate=2.0),)
    """
    return read(path, warn)


def read(file: File, say: Say) -> Network:
    """As `load`, but each warning is given to `say`, which is safe among threads."""
    if isinstance(file, str | os.PathLike):
        _checked(extension_of(file), file, _READ)
    source = read_source(file, MAX_BYTES)
    extension = _checked(source.extension or _format_of(source), source.name, _READ)
    if extension in _PARSERS:
        document = _PARSERS[extension](text.decode(source, say=say), source.name)
        return read_document(document, source.name, say)
    grids = grids_of(source, column_headed, say=say)
    return read_tables(sections_in(grids, say), say, grids[0].usual_point)


def _format_of(source: Source) -> str:
    if source.is_workbook:
        return ".xlsx"
    content = text.decode(source, say=lambda notice: None)
    if content.lstrip().startswith("{"):
        return ".json"
    is_toml = re.search(r"^ *(\[\[ *stations|stations *=)", content, re.MULTILINE | re.IGNORECASE)
    return ".toml" if is_toml else ".csv"


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a study, whole or not at all.

    Parameters
    ----------
    network
        The study. Every format holds all of it.
    path
        The file, which is replaced if it exists. It ends in .toml, .json, .csv or .xlsx.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(example("district"), f"{folder}/plan.csv")
    ...     load(f"{folder}/plan.csv") == example("district")
    True
    """
    check_network(network)
    extension = check_format(path)
    try:
        content = to_bytes(network, extension)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    write_atomically(path, content)


def to_bytes(network: Network, extension: str) -> bytes:
    """The content of the file that `save` would write with this extension.

    >>> to_bytes(example("tandem"), ".csv")[:12]
    b'name,servers'
    """
    check_network(network)
    classes = [job_class.name for job_class in network.classes]
    named = {"stations": network.names, "classes": classes, "calendars": network.calendars}
    for kind, names in named.items():
        if len(set(map(words.tidy, names))) < len(names):
            reason = f"two {kind}' names differ only in spaces or in how an accent is stored."
            raise InputError(f"{reason} Rename one, so that the file can be read again.")
    content = _WRITERS[checks.choice(extension, _WRITERS, "format")](network)
    if len(content) > MAX_BYTES:
        limit = f"the limit of {MAX_BYTES / 1e6:.0f} MB"
        raise InputError(f"the file would be larger than {limit}. Try another format.")
    return content


def example(name: str) -> Network:
    """One of the bundled studies.

    Parameters
    ----------
    name
        `geneva`, `tandem` or `stroke`, which are from papers, or the invented `district`.

    Returns
    -------
    Network
        The study, whose `notes` say where its figures are from.

    Examples
    --------
    >>> example("stroke").names
    ('Acute', 'Rehab')
    """
    file = f"{checks.choice(name, EXAMPLES, 'study')}.toml"
    return load(Source(file, (resources.files(__name__) / "bundled" / file).read_bytes()))


def resolve(study: str, say: Say = warn) -> Network:
    """The study in a file, or the bundled one of that name.

    >>> resolve("Stroke") == example("stroke")
    True
    """
    if words.fold(study) in EXAMPLES:
        return example(study)
    if not Path(study).suffix and not os.path.exists(study):
        advice = checks.suggestion(study, EXAMPLES)
        raise InputError(f"{study}: there is no such file or bundled study. {advice}")
    return read(study, say)
