"""Study files: reading and writing them, and the studies that come with capopt."""

from __future__ import annotations

import json
import os
import tomllib
from importlib import resources
from pathlib import Path

import tomli_w

from capopt.atomic import write_atomically
from capopt.problems import checks
from capopt.problems.errors import InputError
from capopt.problems.network import Network

EXAMPLES = {
    "geneva": "Geneva University Hospital: 77 beds in nine units (Osorio and Bierlaire)",
    "tandem": "Three stations in a line, with 30 servers (de Boer et al., Table 4)",
    "stroke": "An acute stroke unit and its rehabilitation ward, lognormal stays (Monks et al.)",
}


def example(name: str) -> Network:
    """One of the bundled studies: `geneva`, `tandem` or `stroke`."""
    file = resources.files(__name__) / "bundled" / f"{checks.choice(name, EXAMPLES, 'study')}.toml"
    return Network.from_dict(tomllib.loads(file.read_text("utf-8")))


def resolve(study: str) -> Network:
    return example(study) if study in EXAMPLES else load(study)


def load(path: str | os.PathLike[str]) -> Network:
    try:
        text = Path(path).read_text("utf-8")
        parse = json.loads if Path(path).suffix == ".json" else tomllib.loads
        return Network.from_dict(parse(text))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error


def dumps(network: Network) -> str:
    return tomli_w.dumps(network.to_dict())


def save(network: Network, path: str | os.PathLike[str]) -> None:
    text = (
        json.dumps(network.to_dict(), indent=2) if Path(path).suffix == ".json" else dumps(network)
    )
    write_atomically(path, text.encode())
